"""One race, as rank 0 runs it."""

import time
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Protocol

from hpcwind.model.model import Model
from hpcwind.problem.case import Case
from hpcwind.problem.outcome.progress import FinishedRun, RacerReport, finite, longest_runs
from hpcwind.problem.outcome.valuation import Valuation
from hpcwind.race.alternatives import AlternativeSearch, seconds_for_annealing
from hpcwind.race.board import Board
from hpcwind.race.cluster.team import Team
from hpcwind.race.contest import Contest
from hpcwind.race.field import Field, Runner
from hpcwind.race.judge import Judge, Verdict
from hpcwind.race.lineup import Allocation, Lineup, no_racer_error
from hpcwind.race.messages import Compiling, Ended, Event, Notice, Proved, Submitted
from hpcwind.race.options import Options
from hpcwind.race.storage.checkpoint_format import Checkpoint
from hpcwind.race.storage.writer import CheckpointWriter
from hpcwind.race.tensor.jobs import TensorJobs
from hpcwind.solvers.bounds.plain import fixed_layout_ceiling, plain_ceilings
from hpcwind.solvers.portfolio import FOR_A_START_LAYOUT, Entry
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS, Assignment, Clock, Incumbent
from hpcwind.solvers.registry import ALTERNATIVES
from hpcwind.solvers.shared_proof import Ready, SharedProof, Ticket
from hpcwind.verifier.valuation import InfeasibleDesignError
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.tensor import WakeInputs

GAP_CLOSED = "the gap was closed"
INFEASIBLE = "no design satisfies all the rules"
TIME_LIMIT = "the time limit was reached"
ALL_ENDED = "every solver has ended"
ALL_ENDED_TEXTS = (ALL_ENDED, "every racer has ended")  # results of earlier releases have the second
PLAIN_BOUND = "plain bound"
# No design can refute a claim that none exists until one is found, so the other racers get time to try.
_INFEASIBILITY_GRACE_SECONDS = 8.0
_OVERTIME_SECONDS = 0.5
# The loop waits so long for a message. A verdict does not wake it, so it waits less while one is to come.
_POLL_SECONDS = 0.1
_POLL_SECONDS_WHILE_JUDGING = 0.003


class Observer(Protocol):
    """Whoever is told what happens in a race."""

    def notice(self, text: str) -> None:
        """A step of the work."""

    def warning(self, text: str) -> None:
        """Something that the user should look into."""

    def search_begins(self) -> None:
        """Racers get their work, for which they may have waited on the wake tensor. It may happen again."""

    def progress(self, seconds: float, board: Board) -> None:
        """Called many times a second."""

    def design_found(self, board: Board) -> None:
        """The board has a better design."""


@dataclass(frozen=True)
class RaceFiles:
    """Where a race keeps its checkpoints and logs, its wake tensor, and its racers' own files."""

    folder: Path
    wake_file: Path
    scratch: Path


class Race:
    """Starts the racers, judges what they send, and stops them when the gap closes or the time is up."""

    def __init__(
        self,
        team: Team,
        case: Case,
        options: Options,
        lineup: Lineup,
        files: RaceFiles,
        clock: Clock,
        observer: Observer,
        given: dict[str, Any] | None = None,
    ) -> None:
        """Books the plain bound, and opens the provers' ledgers. It starts no process yet.

        Args:
            team: the ranks that do the work.
            case: the problem.
            options: how to run it.
            lineup: which racers run where.
            files: where the race keeps its files.
            clock: the race's time limit.
            observer: is told what happens.
            given: the user's layouts, which every checkpoint keeps as they are.
        """
        self._given = given
        self._team = team
        self._case = case
        self._options = options
        self._lineup = lineup
        self._files = files
        self._clock = clock
        self._observer = observer
        self._field = Field(team=team, lineup=lineup, logs=files.folder / "logs", clock=clock)
        self.board = Board(case, observer.warning, options.fixed_layout)
        model = Model.of(case)
        if options.fixed_layout:
            ceilings = {len(case.sites): fixed_layout_ceiling(model)}
        else:
            ceilings = plain_ceilings(model)
        self.board.claim(max(ceilings.values()), PLAIN_BOUND)
        self._ledgers = self._open_ledgers(model, ceilings)
        self._contest = Contest(lineup.rivalry, self._ledgers, options.gap) if lineup.rivalry else None
        self._earlier_ledgers: dict[str, Any] = {}  # kept for a later run, if this one lacks their racers
        self.runs: tuple[FinishedRun, ...] = ()
        self._tensor: TensorJobs | None = None
        self._earlier_seconds = 0.0
        self._judge = Judge(self.board.verify)
        self._checkpoints = CheckpointWriter(files.folder)
        self._infeasible_since: float | None = None

    def _open_ledgers(self, model: Model, ceilings: dict[int, float]) -> dict[str, SharedProof]:
        """One for each prover that may run.

        Its copies share that proof, which goes to the least of their gaps.
        """
        entries = [allocation.entry for allocation in self._lineup.allocations] + self._lineup.waiting
        if self._lineup.rivalry:
            entries.append(self._lineup.rivalry.rival)
        ledgers: dict[str, SharedProof] = {}
        for entry in sorted(entries, key=self._gap_of):
            if entry.racer.ledger and entry.racer.name not in ledgers:
                open_ledger = resolve_name(entry.racer.ledger)
                ledgers[entry.racer.name] = open_ledger(model, self._gap_of(entry), ceilings)
        return ledgers

    def resume(self, checkpoint: Checkpoint) -> None:
        """Takes up a checkpoint's design, bounds and shared proofs. It comes before `run`."""
        self._earlier_seconds = checkpoint.seconds
        self.board.history = checkpoint.history
        if checkpoint.design:
            self.board.submit(checkpoint.design, checkpoint.found_by or "")
        for prover, bound in checkpoint.claims.items():
            self.board.claim(bound, prover)
        for name in self._ledgers.keys() & checkpoint.ledgers.keys():
            self._ledgers[name].restore(checkpoint.ledgers[name])
        self._earlier_ledgers = checkpoint.ledgers

    def run(self) -> str:
        """Races, and returns why it stopped. Raises `InputError` if no racer could run."""
        with closing(self._judge), closing(self._checkpoints):
            reason = self._race()
            # It is saved twice, so that the spare copy is as good as the newest.
            for _ in range(2):
                self._checkpoints.save(self._checkpoint(), self._clock.elapsed)
            self._checkpoints.wait()
        return reason

    def _race(self) -> str:
        try:
            if not self.board.within(self._options.gap):
                self._begin()
            reason = None
            while not reason:
                while not self._reason_to_stop():
                    self._step()
                # The last designs may close the gap, or refute a bound.
                self._take_verdicts(wait=True)
                reason = self._reason_to_stop()
            if reason in (GAP_CLOSED, TIME_LIMIT, ALL_ENDED):
                self._seek_alternatives()
        finally:
            for job, runner in list(self._field.running.items()):
                self._retire(job, self._outcome(runner, "stopped"))
            self._team.halt_all()
        if reason == ALL_ENDED and all(row.status == "unavailable" for row in self.table()):
            raise no_racer_error([(row.name, row.detail) for row in self.table()])
        self.board.record(self._earlier_seconds + self._clock.elapsed)
        for name, ledger in self._ledgers.items():
            if work := ledger.work_done():
                self._observer.notice(f"the {name} searched {work}")
        return reason

    def table(self) -> tuple[RacerReport, ...]:
        """A row for each racer."""
        for runner in self._field.everyone:
            prover, bound = self._claim_of(runner)
            runner.report.bound = finite(bound)
            if prover in self.board.discredited:
                runner.report.status = "faulty"
                runner.report.detail = "its bound was below a verified design"
        return self._field.table()

    def settled_sites(self) -> tuple[list[int], list[int]]:
        """The sites that every better design is proved to build, and those that none builds."""
        built: set[int] = set()
        empty: set[int] = set()
        for name in self._ledgers.keys() - self.board.discredited:
            if (npv := self._npv_of_any_better_design()) is not None and not self.board.within(0):
                its_built, its_empty = self._ledgers[name].settled_sites(npv)
                built = built | its_built
                empty = empty | its_empty
        return sorted(built), sorted(empty)

    def time_spent(self) -> tuple[float, float]:
        """Once it is over: the most seconds that any racer had for searching, and spent compiling."""
        racers = [runner for runner in self._field.everyone if not runner.racer.goes_first]
        searched = max((r.report.seconds - r.compiling_seconds for r in racers), default=0.0)
        return max(searched, 0.0), max((r.compiling_seconds for r in self._field.everyone), default=0.0)

    def _npv_of_any_better_design(self) -> float | None:
        """A value that the NPV of every better design exceeds; None if none is known."""
        return self.board.npv

    def _begin(self) -> None:
        if not self._options.fixed_layout and not self._case.free_area:
            build = WakeBuild(WakeInputs.of(self._case), self._files.wake_file)
            self._tensor = TensorJobs(self._team, build, self._team.cores(self._options.threads))
            self._observer.notice(
                "reusing the wake tensor" if self._tensor.reused else "computing the wake tensor"
            )
        if self._options.start_layout is not None:
            if reason := FOR_A_START_LAYOUT.racer.why_unavailable(self._case):
                self._observer.warning(f"the start layout is not used: {reason}")
            else:
                job = self._field.launch(Allocation(FOR_A_START_LAYOUT, 0, 1))
                self._field.start(job, self._assignment, None)
        for allocation in self._lineup.allocations:
            self._field.launch(allocation)

    def _step(self) -> None:
        self._start_racers_when_ready()
        for event in self._team.poll(_POLL_SECONDS_WHILE_JUDGING if self._judge.is_busy else _POLL_SECONDS):
            self._handle(event)
        self._take_verdicts(wait=False)
        for name, ledger in self._ledgers.items():
            self.board.claim(ledger.bound, name)
            for job, ticket in ledger.hand_out(self.board.npv, time.monotonic(), self._clock.left):
                self._team.deliver(job, ticket)
        self._retire_the_satisfied()
        if self._contest and (move := self._contest.next_move(self.board.npv, self._clock.left)):
            self._move_cores(*move)
        self.board.record(self._earlier_seconds + self._clock.elapsed)
        if self._checkpoints.is_due(self._clock.elapsed):
            self._checkpoints.save(self._checkpoint(), self._clock.elapsed)
        self._observer.progress(self._clock.elapsed, self.board)

    def _take_verdicts(self, wait: bool) -> None:
        """Books the verified designs, and tells everyone if there is a better one."""
        best = self.board.best
        for runner, verdict in self._judge.verdicts(wait):
            self._book(runner, verdict)
            # Verifying a large design takes a second, and many ranks may have sent one. So once the time is
            # up, one better design is enough.
            is_overdue = self._team.stop.reason or self._clock.left < -_OVERTIME_SECONDS
            if is_overdue and self.board.best is not best:
                break
        if self.board.best and self.board.best is not best:
            self._field.share(Incumbent(self.board.best.design, self.board.best.npv))
            self._observer.design_found(self.board)
            self._checkpoints.note_news()

    def _seek_alternatives(self) -> None:
        best = self.board.best
        has_tables = self._case.free_area or (self._tensor and self._tensor.done)
        if not (best and has_tables and self._options.alternatives_seconds):
            return
        self._judge.close()  # the case is pickled again
        search = AlternativeSearch(self._team, self._field, self._observer.warning)
        host = search.host()
        for job, runner in list(self._field.running.items()):
            if job != host:
                self._retire(job, self._outcome(runner, "stopped"))
        assignment = Assignment(
            case=self._case,
            wake_file=self._files.wake_file,
            scratch=self._files.scratch / "alternatives",
            threads=1,
            seed=(self._options.seed,),
            gap=self._options.gap,
            seconds=seconds_for_annealing(self._clock.elapsed),
        )
        search.start(host, assignment, Incumbent(best.design, best.npv))
        finder = Runner(
            Allocation(Entry(ALTERNATIVES), 0, 1), ALTERNATIVES.name, RacerReport(ALTERNATIVES.name)
        )
        for design in search.designs(max(self._clock.left, 0) + self._options.alternatives_seconds):
            self._book(finder, partial(self.board.verify, design))

    def _reason_to_stop(self) -> str | None:
        if self.board.within(self._options.gap):
            return GAP_CLOSED
        out_of_time = self._clock.left <= 0
        if self.board.bound == NO_DESIGN_EXISTS:
            self._infeasible_since = self._infeasible_since or self._clock.elapsed
            waited = self._clock.elapsed > self._infeasible_since + _INFEASIBILITY_GRACE_SECONDS
            own_proof = any(self.board.claims.get(name) == NO_DESIGN_EXISTS for name in self._ledgers)
            if own_proof or waited or out_of_time or not self._field.running:
                return INFEASIBLE
        if self._team.stop.reason:
            return f"interrupted by {self._team.stop.reason}"
        if out_of_time:
            return TIME_LIMIT
        return None if self._field.running else ALL_ENDED

    def _start_racers_when_ready(self) -> None:
        runners = self._field.running
        if (self._tensor and not self._tensor.done) or any(r.racer.goes_first for r in runners.values()):
            return
        if unstarted := [job for job, runner in runners.items() if runner.started is None]:
            # The verifier fills the case's caches, and the case is about to be pickled.
            self._take_verdicts(wait=True)
            self._observer.search_begins()
        best = self.board.best
        for job in unstarted:
            self._field.start(job, self._assignment, Incumbent(best.design, best.npv) if best else None)

    def _gap_of(self, entry: Entry) -> float:
        return self._options.gap if entry.gap is None else entry.gap

    def _assignment(self, runner: Runner) -> Assignment:
        number = self._field.everyone.index(runner)
        return Assignment(
            case=self._case,
            wake_file=self._files.wake_file,
            scratch=self._files.scratch / str(number),
            threads=runner.allocation.threads,
            # A resumed run must not repeat the random choices of the earlier one.
            seed=(self._options.seed, number, int(self._earlier_seconds)),
            gap=self._gap_of(runner.allocation.entry),
            seconds=self._clock.left,
            first_of_its_kind=runner.label == runner.report.name,
            memory_share=self._options.memory_share / self._field.racers_beside(runner),
            start_layout=self._options.start_layout,
        )

    def _handle(self, event: Event) -> None:
        job = event.job
        message = event.message
        if isinstance(message, Notice):
            self._observer.notice(message.text)
        elif self._tensor and job in self._tensor.jobs and isinstance(message, Ended):
            self._tensor.job_ended(job, message)
            if self._tensor.done:
                self._observer.notice("the wake tensor is ready")
        elif runner := self._field.running.get(job):
            self._handle_racer(job, runner, message)

    def _handle_racer(self, job: int, runner: Runner, message: object) -> None:
        if isinstance(message, Submitted):
            self._judge.submit(runner, message.design)
        elif isinstance(message, Proved):
            self.board.claim(message.bound, runner.label)
        elif isinstance(message, Compiling):
            runner.note_compiling(message.is_compiling, self._clock.elapsed)
        elif isinstance(message, FinishedRun):
            self.runs = longest_runs([*self.runs, message])
        elif isinstance(message, Ready):
            self._ledgers[runner.racer.name].join(job, message.threads)
        elif isinstance(message, Ticket):
            self._ledgers[runner.racer.name].accept(job, message)
        elif isinstance(message, Ended):
            self._take_verdicts(wait=True)  # its outcome depends on its last designs
            is_unasked = message.outcome == "unavailable" and self._options.portfolio == "auto"
            if message.outcome != "finished" and not is_unasked:
                self._observer.warning(f"{runner.label} {message.outcome}: {message.detail}")
            self._retire(job, self._outcome(runner, message.outcome), message.detail)
            if not runner.racer.goes_first and not self.board.within(self._options.gap):
                self._field.reuse_cores(runner.allocation)

    def _book(self, runner: Runner, verdict: Verdict) -> None:
        try:
            valuation = verdict()
            self.board.book(valuation, runner.label)
            self._credit(runner, valuation)
        except InfeasibleDesignError as error:
            if not runner.report.detail:
                runner.report.detail = f"an infeasible design was rejected ({str(error).splitlines()[0]})"
                self._observer.warning(f"{runner.label}: {runner.report.detail}")

    def _credit(self, runner: Runner, valuation: Valuation) -> None:
        npv = valuation.npv
        runner.report.npv = npv if runner.report.npv is None else max(runner.report.npv, npv)

    def _retire_the_satisfied(self) -> None:
        """Solvers stop at their own gap by themselves; the built-in racers are stopped here."""
        for job, runner in list(self._field.running.items()):
            entry = runner.allocation.entry
            ledger = self._ledgers.get(entry.racer.name)
            is_within_its_gap = entry.racer.scales and entry.gap is not None and self.board.within(entry.gap)
            if is_within_its_gap or (ledger and ledger.is_exhausted(self.board.npv)):
                self._retire(job, self._outcome(runner, "finished"))
                self._field.reuse_cores(runner.allocation)

    def _move_cores(self, giver: Entry, taker: Entry) -> None:
        self._observer.notice(f"the {taker} takes over from the {giver}")
        for job, runner in list(self._field.running.items()):
            if runner.allocation.entry == giver:
                self._retire(job, "stopped", f"its cores went to the {taker}")
                self._field.hand_over(runner.allocation, taker)

    def _claim_of(self, runner: Runner) -> tuple[str, float | None]:
        """The name under which the board has a runner's bound, and that bound."""
        prover = runner.racer.name if runner.racer.ledger else runner.label
        return prover, self.board.claims.get(prover)

    def _outcome(self, runner: Runner, otherwise: str) -> str:
        """The status for a runner's row: what it has proved, if it has, or else how it ended."""
        _, bound = self._claim_of(runner)
        if otherwise in ("stopped", "finished") and bound is not None:
            if bound == NO_DESIGN_EXISTS:
                return "infeasible"
            if self.board.within(self._gap_of(runner.allocation.entry), bound):
                return "optimal"
        return otherwise

    def _retire(self, job: int, status: str, detail: str = "") -> None:
        self._field.retire(job, status, detail)
        for ledger in self._ledgers.values():
            ledger.leave(job)

    def _checkpoint(self) -> Checkpoint:
        board = self.board
        ledgers = self._earlier_ledgers | {name: ledger.snapshot() for name, ledger in self._ledgers.items()}
        design = board.best.design if board.best else None
        seconds = self._earlier_seconds + self._clock.elapsed
        return Checkpoint(
            case_hash=self._case.fingerprint,
            seconds=seconds,
            design=design,
            found_by=board.found_by,
            claims=board.claims,
            history=board.history,
            ledgers=ledgers,
            exact_case_hash=self._case.exact_fingerprint,
            given=self._given,
        )
