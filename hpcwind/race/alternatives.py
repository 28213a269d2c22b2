"""The last step of a race: a short search for the designs next to the best one.

Racers submit only designs that may win. An owner also wants to know what one turbine more or fewer would be
worth, or another substation. And the audit may rank those differently than the optimized model does.
"""

import time
from collections.abc import Callable, Iterator

from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.race.cluster.team import Team
from hpcwind.race.field import Field
from hpcwind.race.messages import Ended, Errand, ErrandDone, Submitted
from hpcwind.solvers.protocol import Assignment, Incumbent
from hpcwind.solvers.registry import ALTERNATIVES

_SHARE_OF_THE_TIME = 0.03
_LONGEST_SECONDS = 10.0
_LONGEST_WAIT_SECONDS = 30.0


def may_have_alternatives(case: Case) -> bool:
    """Whether the case leaves the number of turbines, or the substations, open."""
    return len(case.counts) > 1 or case.network.has_optional_substations


def seconds_for_annealing(race_seconds: float) -> float:
    """How long the search should anneal, after a race of this length."""
    return min(_SHARE_OF_THE_TIME * race_seconds, _LONGEST_SECONDS)


def seconds_for_alternatives(time_limit: float) -> float:
    """What a run keeps back for the search. Its start and the verifier take as long again."""
    return 2 * seconds_for_annealing(time_limit)


class AlternativeSearch:
    """Has one process search, and passes on the designs that it finds."""

    def __init__(self, team: Team, field: Field, warn: Callable[[str], None]) -> None:
        self._team = team
        self._field = field
        self._warn = warn
        self._job: int | None = None

    def host(self) -> int | None:
        """The job of a racer whose process can do the search, having the model loaded already."""
        running = self._field.running.items()
        return next(
            (job for job, runner in running if runner.racer.scales and runner.report.npv is not None), None
        )

    def start(self, host: int | None, assignment: Assignment, best: Incumbent) -> None:
        """Starts the search in the process of the `host`, or in a new one."""
        self._job = self._team.launch(0, ALTERNATIVES.target) if host is None else host
        self._team.deliver(self._job, best)
        self._team.deliver(
            self._job, assignment if host is None else Errand(ALTERNATIVES.target, assignment.seconds)
        )

    def designs(self, seconds: float) -> Iterator[Design]:
        """Yields them as they arrive, until the search ends, the time is up or a signal comes."""
        deadline = time.monotonic() + min(seconds, _LONGEST_WAIT_SECONDS)
        while time.monotonic() < deadline and not self._team.stop.reason:
            for event in self._team.poll(0.05):
                message = event.message
                if isinstance(message, Submitted):
                    yield message.design
                elif event.job == self._job and isinstance(message, Ended | ErrandDone):
                    if isinstance(message, Ended) and message.outcome == "failed":
                        self._warn(f"the search for alternatives failed: {message.detail}")
                    return
