"""The racers of one race: starting them, replacing them, and keeping the race table."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from hpcwind.base.files import safe_name
from hpcwind.problem.outcome.progress import RacerReport
from hpcwind.race.cluster.team import Team
from hpcwind.race.lineup import Allocation, Lineup
from hpcwind.solvers.portfolio import Entry
from hpcwind.solvers.protocol import Assignment, Clock, Incumbent
from hpcwind.solvers.registry import Racer


@dataclass(eq=False)
class Runner:
    """One copy of a racer, in one child process."""

    allocation: Allocation
    label: str  # unique in the race
    report: RacerReport
    started: float | None = None
    compiling_seconds: float = 0.0
    _compiling_since: float | None = None

    @property
    def racer(self) -> Racer:
        """What kind of solver it is."""
        return self.allocation.entry.racer

    def note_compiling(self, is_compiling: bool, now: float) -> None:
        """Keeps count of the time that it spends compiling."""
        if self._compiling_since is not None:
            self.compiling_seconds += now - self._compiling_since
        self._compiling_since = now if is_compiling else None


class Field:
    """All the runners of a race, by the numbers of their jobs."""

    def __init__(self, team: Team, lineup: Lineup, logs: Path, clock: Clock) -> None:
        """A field in which nobody runs yet.

        Args:
            team: the ranks that do the work.
            lineup: which racers run where.
            logs: the folder for the racers' logs.
            clock: the race's time limit.
        """
        self._team = team
        self._lineup = lineup
        self._logs = logs
        self._clock = clock
        self._waiting = list(lineup.waiting)
        self._names: Counter[str] = Counter()
        self.running: dict[int, Runner] = {}
        self.everyone: list[Runner] = []

    def launch(self, allocation: Allocation) -> int:
        """Starts a runner's process, which loads its libraries while it waits. Returns its job."""
        name = str(allocation.entry)
        self._names[name] += 1
        label = name if self._names[name] == 1 else f"{name} #{self._names[name]}"
        job = self._team.launch(
            allocation.rank, allocation.entry.racer.target, self._logs / f"{safe_name(label)}.log"
        )
        self.running[job] = Runner(
            allocation,
            label,
            RacerReport(name=name, rank=allocation.rank, threads=allocation.threads, status="running"),
        )
        self.everyone.append(self.running[job])
        return job

    def start(self, job: int, assign: Callable[[Runner], Assignment], incumbent: Incumbent | None) -> None:
        """Gives a launched runner its assignment, and the best design so far."""
        runner = self.running[job]
        runner.started = self._clock.elapsed
        if incumbent:
            self._team.deliver(job, incumbent)
        self._team.deliver(job, assign(runner))

    def racers_beside(self, runner: Runner) -> int:
        """How many run on its node, itself included."""
        hosts = [seat.host for seat in self._team.seats]
        return sum(
            hosts[other.allocation.rank] == hosts[runner.allocation.rank] for other in self.running.values()
        )

    def share(self, incumbent: Incumbent) -> None:
        """Tells all the runners of a better design."""
        for job in self.running:
            self._team.deliver(job, incumbent)

    def retire(self, job: int, status: str, detail: str = "") -> Runner:
        """Ends a runner, and completes its row."""
        self._team.halt(job)
        runner = self.running.pop(job)
        runner.note_compiling(False, self._clock.elapsed)
        runner.report.status = status
        runner.report.detail = detail or runner.report.detail
        runner.report.seconds = 0.0 if runner.started is None else self._clock.elapsed - runner.started
        return runner

    def reuse_cores(self, vacated: Allocation) -> None:
        """Hands a retired runner's cores to the racers that had none, and the rest to the filler."""
        free = vacated.threads
        filler = self._lineup.filler
        while self._waiting and free:
            self.launch(Allocation(self._waiting.pop(0), vacated.rank, 1))
            free -= 1
        # A filler that has failed or finished would only do so again.
        fillers = [runner for runner in self.everyone if runner.allocation.entry == filler]
        filler_ended = any(runner.report.status not in ("running", "stopped") for runner in fillers)
        if free and filler and not filler_ended:
            self.launch(Allocation(filler, vacated.rank, free))

    def hand_over(self, vacated: Allocation, successor: Entry) -> None:
        """Gives a retired runner's cores to this racer. If that fails, they go to the filler as usual."""
        self.launch(replace(vacated, entry=successor))

    def table(self) -> tuple[RacerReport, ...]:
        """A row for each runner, and for each racer that never ran."""
        rows = [runner.report for runner in self.everyone]
        for entry in self._waiting:
            rows.append(RacerReport(str(entry), status="not started", detail="no core came free"))
        for entry, reason in self._lineup.unavailable:
            rows.append(RacerReport(str(entry), status="unavailable", detail=reason))
        return tuple(rows)
