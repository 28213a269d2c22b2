"""What a result says of its run. Each field here is a key of `result.json`, and a field of `Result`.

`io/results/stored.py` reads and writes these by their names and types, so a new one needs no other change. A
name that is released must stay.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from hpcwind.problem.case import Source
from hpcwind.problem.energy.wind import MOST_STRENGTH
from hpcwind.problem.money.exceedance import Exceedance
from hpcwind.problem.money.finance import Indicators
from hpcwind.problem.money.market import FactorsBySpeed
from hpcwind.problem.outcome.progress import FinishedRun, Milestone, RacerReport
from hpcwind.problem.outcome.valuation import ModelValue, YieldValue

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]


class StrengthFactors(TypedDict):
    """Those of a calibrated model, as `wake.strength_factors` takes them."""

    speed_ms: list[float]
    factor: list[float]


def stored_factors(factors: FactorsBySpeed | None) -> StrengthFactors | None:
    """As results and checkpoints hold them."""
    return {"speed_ms": factors.speed_ms.tolist(), "factor": factors.factor.tolist()} if factors else None


def factors_from(stored: StrengthFactors | None) -> FactorsBySpeed | None:
    """The reverse. Raises `BadValueError` if they are no such table."""
    if not stored:
        return None
    return FactorsBySpeed.checked(
        "strength_factors", stored["speed_ms"], stored["factor"], (0, MOST_STRENGTH)
    )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RunRecord:
    """The defaults are what holds for a file that lacks the key."""

    status: Status = "feasible"
    bound: float | None = None
    objective: str = "npv"
    lcoe_bound: float | None = None  # per kWh; it takes the place of `bound` if the objective is "lcoe"
    indicators: Indicators | None = None  # by the audit
    exceedance: dict[str, Exceedance] | None = None  # likewise, if the case states an uncertainty
    yield_model: YieldValue | None = None
    strength_factors: StrengthFactors | None = None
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
    detours: bool = False  # the cables' paths are part of the design, and the bound allows for any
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
