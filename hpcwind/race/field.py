"""The racers of one race: starting them, replacing them, and keeping the race table."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hpcwind.base.files import safe_name
from hpcwind.problem.result import RacerReport
from hpcwind.race.lineup import Lineup, Place
from hpcwind.race.team import Team
from hpcwind.solvers.protocol import Assignment, Clock, Incumbent


@dataclass(eq=False)
class Runner:
    place: Place
    label: str  # unique in the race
    report: RacerReport
    started: float | None = None
    compiling_seconds: float = 0.0
    _compiling_since: float | None = None

    def note_compiling(self, is_compiling: bool, now: float) -> None:
        if self._compiling_since is not None:
            self.compiling_seconds += now - self._compiling_since
        self._compiling_since = now if is_compiling else None


class Field:
    def __init__(self, team: Team, lineup: Lineup, logs: Path, clock: Clock) -> None:
        self._team, self._lineup, self._logs, self._clock = team, lineup, logs, clock
        self._waiting = list(lineup.waiting)
        self._names: Counter[str] = Counter()
        self.running: dict[int, Runner] = {}
        self.everyone: list[Runner] = []

    def launch(self, place: Place) -> int:
        """The process loads its libraries while it waits for its assignment."""
        name = str(place.entry)
        self._names[name] += 1
        label = name if self._names[name] == 1 else f"{name} #{self._names[name]}"
        job = self._team.launch(place.rank, place.entry.target, self._logs / f"{safe_name(label)}.log")
        self.running[job] = Runner(place, label, RacerReport(name, place.rank, place.threads, "running"))
        self.everyone.append(self.running[job])
        return job

    def start(self, job: int, assign: Callable[[Runner], Assignment], incumbent: Incumbent | None) -> None:
        runner = self.running[job]
        runner.started = self._clock.elapsed
        if incumbent:
            self._team.deliver(job, incumbent)
        self._team.deliver(job, assign(runner))

    def racers_beside(self, runner: Runner) -> int:
        """How many run on its node, itself included."""
        hosts = [seat.host for seat in self._team.seats]
        return sum(hosts[other.place.rank] == hosts[runner.place.rank] for other in self.running.values())

    def share(self, incumbent: Incumbent) -> None:
        for job in self.running:
            self._team.deliver(job, incumbent)

    def retire(self, job: int, status: str, detail: str = "") -> Runner:
        self._team.halt(job)
        runner = self.running.pop(job)
        runner.note_compiling(False, self._clock.elapsed)
        runner.report.status, runner.report.detail = status, detail or runner.report.detail
        runner.report.seconds = 0.0 if runner.started is None else self._clock.elapsed - runner.started
        return runner

    def reuse_cores(self, vacated: Place) -> None:
        """They go to the racers that had none, and the rest to the filler, unless that is what ended."""
        free, filler = vacated.threads, self._lineup.filler
        while self._waiting and free:
            self.launch(Place(self._waiting.pop(0), vacated.rank, 1))
            free -= 1
        filler_ended = any(r.place.entry == filler and r.report.status != "running" for r in self.everyone)
        if free and filler and not filler_ended:
            self.launch(Place(filler, vacated.rank, free))

    def table(self) -> tuple[RacerReport, ...]:
        return (
            *(runner.report for runner in self.everyone),
            *(
                RacerReport(str(entry), status="not started", detail="no core came free")
                for entry in self._waiting
            ),
            *(RacerReport(str(e), status="unavailable", detail=why) for e, why in self._lineup.unavailable),
        )
