"""One race, as rank 0 runs it."""

import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.result import FinishedRun, RacerReport, finite, longest_runs
from hpcwind.race.board import Board
from hpcwind.race.checkpoint import Checkpoint, save_checkpoint
from hpcwind.race.field import Field, Runner
from hpcwind.race.lineup import Lineup, Place, no_racer_error
from hpcwind.race.messages import Compiling, Ended, Event, Notice, Proved, Submitted
from hpcwind.race.options import Options
from hpcwind.race.team import Team
from hpcwind.race.tensor_jobs import TensorJobs
from hpcwind.solvers.bounds.plain import fixed_layout_ceiling, plain_ceilings
from hpcwind.solvers.decomposition.ledger import Ledger
from hpcwind.solvers.decomposition.work import Ready, Ticket
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS, Assignment, Clock, Incumbent
from hpcwind.solvers.registry import DECOMPOSITION, START_LAYOUT, Entry
from hpcwind.verifier.valuation import InfeasibleDesignError
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.tensor import WakeInputs

GAP_CLOSED, INFEASIBLE = "the gap was closed", "no design satisfies all the rules"
TIME_LIMIT, ALL_ENDED = "the time limit was reached", "every racer has ended"
PLAIN_BOUND = "plain bound"
_CHECKPOINT_SECONDS = 2.0, 30.0  # at first and at most; in between, 1 % of the time so far
# No design can refute a claim that none exists until one is found, so the other racers get time to try.
_INFEASIBILITY_GRACE_SECONDS = 8.0
_OVERTIME_SECONDS = 0.5


class Observer(Protocol):
    def notice(self, text: str) -> None: ...

    def warning(self, text: str) -> None: ...

    def progress(self, seconds: float, board: Board) -> None:
        """Called many times a second."""

    def design_found(self, board: Board) -> None: ...


@dataclass(frozen=True)
class Paths:
    folder: Path
    wake_file: Path
    scratch: Path


class Race:
    def __init__(
        self,
        team: Team,
        case: Case,
        options: Options,
        lineup: Lineup,
        paths: Paths,
        clock: Clock,
        observer: Observer,
        given: dict[str, Any] | None = None,
    ) -> None:
        """`given` is kept in every checkpoint as it is."""
        self._given = given
        self._team, self._case, self._options, self._lineup = team, case, options, lineup
        self._paths, self._clock, self._observer = paths, clock, observer
        self._field = Field(team, lineup, paths.folder / "logs", clock)
        self.board = Board(case, observer.warning, options.fixed_layout)
        ceilings = (
            {len(case.sites): fixed_layout_ceiling(case)} if options.fixed_layout else plain_ceilings(case)
        )
        self.board.claim(max(ceilings.values()), PLAIN_BOUND)
        entries = [place.entry for place in lineup.places] + lineup.waiting
        gaps = [self._gap_of(entry) for entry in entries if entry.name == DECOMPOSITION]
        self._ledger = Ledger(case, min(gaps), ceilings) if gaps else None
        self.runs: tuple[FinishedRun, ...] = ()
        self._unused_ledger: dict[str, Any] | None = None
        self._tensor: TensorJobs | None = None
        self._earlier_seconds, self._saved_at = 0.0, -math.inf
        self._infeasible_since: float | None = None

    def resume(self, checkpoint: Checkpoint) -> None:
        self._earlier_seconds, self.board.history = checkpoint.seconds, checkpoint.history
        if checkpoint.design:
            self.board.submit(checkpoint.design, checkpoint.found_by or "")
        for prover, bound in checkpoint.claims.items():
            self.board.claim(bound, prover)
        if self._ledger and checkpoint.ledger:
            self._ledger.restore(checkpoint.ledger)
        self._unused_ledger = checkpoint.ledger

    def run(self) -> str:
        """Returns why it stopped."""
        try:
            if not self.board.within(self._options.gap):
                self._begin()
            while not (reason := self._reason_to_stop()):
                self._step()
        finally:
            for job, runner in list(self._field.running.items()):
                self._retire(job, self._outcome(runner, "stopped"))
            self._team.halt_all()
        if reason == ALL_ENDED and all(row.status == "unavailable" for row in self.table()):
            raise no_racer_error([(row.name, row.detail) for row in self.table()])
        self.board.record(self._earlier_seconds + self._clock.elapsed)
        if self._ledger and (planner := self._ledger.planner).nodes:
            work = f"{planner.nodes:,} nodes in {planner.search_seconds:.1f} core-seconds"
            self._observer.notice(f"the decomposition searched {work}")
        for _ in range(2):  # so that the spare copy is as good as the newest
            self._save()
        return reason

    def table(self) -> tuple[RacerReport, ...]:
        for runner in self._field.everyone:
            prover, bound = self._claim_of(runner)
            runner.report.bound = finite(bound)
            if prover in self.board.discredited:
                runner.report.status, runner.report.detail = "faulty", "its bound was below a verified design"
        return self._field.table()

    def time_spent(self) -> tuple[float, float]:
        """Once it is over: the most seconds that any racer had for searching, and spent compiling."""
        racers = [runner for runner in self._field.everyone if runner.place.entry.name != START_LAYOUT]
        searched = max((r.report.seconds - r.compiling_seconds for r in racers), default=0.0)
        return max(searched, 0.0), max((r.compiling_seconds for r in self._field.everyone), default=0.0)

    def _begin(self) -> None:
        if not self._options.fixed_layout and not self._case.free_area:
            build = WakeBuild(WakeInputs.of(self._case), self._paths.wake_file)
            self._tensor = TensorJobs(self._team, build, self._team.cores(self._options.threads))
            self._observer.notice(
                "reusing the wake tensor" if self._tensor.reused else "computing the wake tensor"
            )
        if self._options.start_layout is not None:
            self._field.start(self._field.launch(Place(Entry(START_LAYOUT), 0, 1)), self._assignment, None)
        for place in self._lineup.places:
            self._field.launch(place)

    def _step(self) -> None:
        self._start_racers_when_ready()
        best = self.board.best
        for event in self._team.poll(0.1):
            # Verifying a large design takes a second, and many ranks may have sent one.
            is_overdue = self._team.stop.reason or self._clock.left < -_OVERTIME_SECONDS
            if not (is_overdue and isinstance(event.message, Submitted) and self.board.best is not best):
                self._handle(event)
        if self._ledger:
            self.board.claim(self._ledger.bound, DECOMPOSITION)
            for job, ticket in self._ledger.hand_out(self.board.npv, time.monotonic(), self._clock.left):
                self._team.deliver(job, ticket)
        self._retire_the_satisfied()
        self.board.record(self._earlier_seconds + self._clock.elapsed)
        if self.board.best and self.board.best is not best:
            self._field.share(Incumbent(self.board.best.design, self.board.best.npv))
            self._observer.design_found(self.board)
        interval = min(max(self._saved_at / 100, _CHECKPOINT_SECONDS[0]), _CHECKPOINT_SECONDS[1])
        if self.board.best is not best or self._clock.elapsed > self._saved_at + interval:
            self._save()
        self._observer.progress(self._clock.elapsed, self.board)

    def _reason_to_stop(self) -> str | None:
        if self.board.within(self._options.gap):
            return GAP_CLOSED
        out_of_time = self._clock.left <= 0
        if self.board.bound == NO_DESIGN_EXISTS:
            self._infeasible_since = self._infeasible_since or self._clock.elapsed
            waited = self._clock.elapsed > self._infeasible_since + _INFEASIBILITY_GRACE_SECONDS
            own_proof = self.board.claims.get(DECOMPOSITION) == NO_DESIGN_EXISTS
            if own_proof or waited or out_of_time or not self._field.running:
                return INFEASIBLE
        if self._team.stop.reason:
            return f"interrupted by {self._team.stop.reason}"
        if out_of_time:
            return TIME_LIMIT
        return None if self._field.running else ALL_ENDED

    def _start_racers_when_ready(self) -> None:
        runners = self._field.running
        if (self._tensor and not self._tensor.done) or any(
            r.place.entry.name == START_LAYOUT for r in runners.values()
        ):
            return
        best = self.board.best
        for job in [job for job, runner in runners.items() if runner.started is None]:
            self._field.start(job, self._assignment, Incumbent(best.design, best.npv) if best else None)

    def _gap_of(self, entry: Entry) -> float:
        return self._options.gap if entry.gap is None else entry.gap

    def _assignment(self, runner: Runner) -> Assignment:
        number = self._field.everyone.index(runner)
        return Assignment(
            case=self._case,
            wake_file=self._paths.wake_file,
            scratch=self._paths.scratch / str(number),
            threads=runner.place.threads,
            # A resumed run must not repeat the random choices of the earlier one.
            seed=(self._options.seed, number, int(self._earlier_seconds)),
            gap=self._gap_of(runner.place.entry),
            seconds=self._clock.left,
            first_of_its_kind=runner.label == runner.report.name,
            memory_share=self._options.memory_share / self._field.racers_beside(runner),
            start_layout=self._options.start_layout,
        )

    def _handle(self, event: Event) -> None:
        job, message = event.job, event.message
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
            self._judge(runner, message.design)
        elif isinstance(message, Proved):
            self.board.claim(message.bound, runner.label)
        elif isinstance(message, Compiling):
            runner.note_compiling(message.is_compiling, self._clock.elapsed)
        elif isinstance(message, FinishedRun):
            self.runs = longest_runs([*self.runs, message])
        elif isinstance(message, Ready) and self._ledger:
            self._ledger.join(job, message.threads)
        elif isinstance(message, Ticket) and self._ledger:
            self._ledger.accept(job, message)
        elif isinstance(message, Ended):
            is_unasked = message.outcome == "unavailable" and self._options.portfolio == "auto"
            if message.outcome != "finished" and not is_unasked:
                self._observer.warning(f"{runner.label} {message.outcome}: {message.detail}")
            self._retire(job, self._outcome(runner, message.outcome), message.detail)
            if runner.place.entry.name != START_LAYOUT and not self.board.within(self._options.gap):
                self._field.reuse_cores(runner.place)

    def _judge(self, runner: Runner, design: Design) -> None:
        try:
            npv = self.board.submit(design, runner.label).npv
            runner.report.npv = npv if runner.report.npv is None else max(runner.report.npv, npv)
        except InfeasibleDesignError as error:
            if not runner.report.detail:
                runner.report.detail = f"an infeasible design was rejected ({str(error).splitlines()[0]})"
                self._observer.warning(f"{runner.label}: {runner.report.detail}")

    def _retire_the_satisfied(self) -> None:
        """Solvers stop at their own gap by themselves; the built-in racers are stopped here."""
        for job, runner in list(self._field.running.items()):
            entry = runner.place.entry
            if entry.scales and entry.gap is not None and self.board.within(entry.gap):
                self._retire(job, self._outcome(runner, "finished"))
                self._field.reuse_cores(runner.place)

    def _claim_of(self, runner: Runner) -> tuple[str, float | None]:
        prover = DECOMPOSITION if runner.place.entry.name == DECOMPOSITION else runner.label
        return prover, self.board.claims.get(prover)

    def _outcome(self, runner: Runner, otherwise: str) -> str:
        _, bound = self._claim_of(runner)
        if otherwise in ("stopped", "finished") and bound is not None:
            if bound == NO_DESIGN_EXISTS:
                return "infeasible"
            if self.board.within(self._gap_of(runner.place.entry), bound):
                return "optimal"
        return otherwise

    def _retire(self, job: int, status: str, detail: str = "") -> None:
        self._field.retire(job, status, detail)
        if self._ledger:
            self._ledger.leave(job)

    def _save(self) -> None:
        self._saved_at, board = self._clock.elapsed, self.board
        ledger = self._ledger.snapshot() if self._ledger else self._unused_ledger
        design = board.best.design if board.best else None
        seconds = self._earlier_seconds + self._saved_at
        checkpoint = Checkpoint(
            self._case.fingerprint,
            seconds,
            design,
            board.found_by,
            board.claims,
            board.history,
            ledger,
            self._case.exact_fingerprint,
            self._given,
        )
        save_checkpoint(self._paths.folder, checkpoint)
