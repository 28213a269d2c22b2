"""What the solvers did during a run. These are rows of `result.json`, and their fields are its keys."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hpcwind.problem.money.objective import objective_of

_MOST_RUNS = 200


def finite(value: float | None) -> float | None:
    """The value, or None if JSON could not hold it."""
    return value if value is not None and math.isfinite(value) else None


@dataclass
class RacerReport:
    """One row of the table of solvers."""

    name: str
    rank: int | None = None
    threads: int = 0
    status: str = "waiting"
    detail: str = ""
    npv: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    lcoe_per_kwh: float | None = None  # these two replace the NPV and its bound, if the LCOE is the objective
    lcoe_bound: float | None = None

    @property
    def gap(self) -> float | None:
        """Between this solver's own design and its own bound."""
        return objective_of(self).gap_of(self)


@dataclass(frozen=True)
class Milestone:
    """The best design and the bound, at a moment when one of them improved."""

    seconds: float
    npv: float | None
    bound: float | None
    lcoe_per_kwh: float | None = None  # only if that is the objective
    lcoe_bound: float | None = None


@dataclass(frozen=True)
class FinishedRun:
    """An annealing run from a random layout. Its NPV is the search's own estimate."""

    npv: float
    seconds: float


def longest_runs(runs: Sequence[FinishedRun]) -> tuple[FinishedRun, ...]:
    """Those that are long enough to be set beside the longest."""
    longest = max((run.seconds for run in runs), default=0.0)
    alike = [run for run in runs if run.seconds >= longest / 3]
    return tuple(alike[-_MOST_RUNS:])
