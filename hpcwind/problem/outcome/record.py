"""What a result says of its run. Each field here is a key of `result.json`, and a field of `Result`.

`io/results/stored.py` reads and writes these by their names and types, so a new one needs no other change. A
name that is released must stay.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from hpcwind.problem.case import Source
from hpcwind.problem.money.finance import Indicators
from hpcwind.problem.outcome.progress import FinishedRun, Milestone, RacerReport
from hpcwind.problem.outcome.valuation import ModelValue

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RunRecord:
    """The defaults are what holds for a file that lacks the key."""

    status: Status = "feasible"
    bound: float | None = None
    objective: str = "npv"
    lcoe_bound: float | None = None  # per kWh; it takes the place of `bound` if the objective is "lcoe"
    indicators: Indicators | None = None  # by the audit
    # The (x, y) of sites that every better design is proved to build, or to leave empty.
    must_build: tuple[tuple[float, float], ...] = ()
    must_leave_empty: tuple[tuple[float, float], ...] = ()
    racers: tuple[RacerReport, ...] = ()
    found_by: str | None = None
    proved_by: str | None = None
    stop_reason: str = ""
    interrupted: bool = False
    seconds: float = 0.0
    search_seconds: float | None = None  # that the solvers had, less the time that they spent compiling
    created: str = ""  # the date and time, in ISO 8601
    requested_gap: float | None = None
    time_limit: float | None = None
    seed: int = 0
    fixed_layout: bool = False
    free_placement: bool = False
    case_name: str = ""
    case_hash: str = ""
    inputs: tuple[Source, ...] = ()
    warnings: tuple[str, ...] = ()
    versions: Mapping[str, Any] = field(default_factory=dict)
    independent_runs: tuple[FinishedRun, ...] = ()
    wake_models: tuple[ModelValue, ...] = ()
    history: tuple[Milestone, ...] = ()


def recorded_values(record: RunRecord) -> dict[str, Any]:
    """The fields of a `RunRecord` by name, to pass from a result to its stored form or back."""
    return {part.name: getattr(record, part.name) for part in fields(RunRecord)}
