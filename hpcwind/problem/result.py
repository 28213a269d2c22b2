"""What a run reports."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from hpcwind.base.arrays import Floats
from hpcwind.problem.design import Design

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
AUDIT_WARNING_SHARE = 0.02
_MOST_RUNS = 200


def relative_gap(npv: float, bound: float) -> float:
    return (bound - npv) / max(abs(npv), 1.0)


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


@dataclass(frozen=True, eq=False)
class Valuation:
    """The verifier's figures for a feasible design."""

    design: Design
    npv: float
    aep_kwh: float
    opex_per_year: float
    capex: float
    cable_cost: float
    turbine_aep_kwh: Floats
    unwaked_turbine_aep_kwh: float
    cable_costs: Floats
    cable_paths: tuple[Floats, ...]  # each from its turbine to its parent
    cable_lengths_m: Floats
    cable_loss_costs: Floats
    foundation_costs: Floats

    @property
    def cable_loss_cost(self) -> float:
        return float(self.cable_loss_costs.sum())

    @property
    def foundation_cost(self) -> float:
        return float(self.foundation_costs.sum())

    @property
    def cabling_cost(self) -> float:
        """What `route` minimizes: the cables and their losses."""
        return self.cable_cost + self.cable_loss_cost

    @property
    def wake_loss(self) -> float:
        """The share of the energy that wakes take."""
        unwaked = self.unwaked_turbine_aep_kwh * len(self.design)
        return 1 - self.aep_kwh / unwaked if unwaked else 0.0

    @property
    def turbine_wake_loss(self) -> Floats:
        return (self.unwaked_turbine_aep_kwh - self.turbine_aep_kwh) / (self.unwaked_turbine_aep_kwh or 1.0)


@dataclass(frozen=True)
class Audit:
    """The same design on directions at most 1° apart, with thrust read at the waked speed."""

    aep_kwh: float
    npv: float


@dataclass
class RacerReport:
    """One row of the race table."""

    name: str
    rank: int | None = None
    threads: int = 0
    status: str = "waiting"
    detail: str = ""
    npv: float | None = None
    bound: float | None = None
    seconds: float = 0.0

    @property
    def gap(self) -> float | None:
        return None if self.npv is None or self.bound is None else relative_gap(self.npv, self.bound)


@dataclass(frozen=True)
class Milestone:
    """The board at a moment when the design or the bound improved."""

    seconds: float
    npv: float | None
    bound: float | None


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


@dataclass(frozen=True)
class ModelValue:
    """The design audited under one wake model."""

    model: str
    aep_kwh: float
    npv: float
    start_aep_kwh: float | None  # of the layout that the run started from


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of `hpcwind.solve`. The figures are None when there is no design."""

    status: Status
    stop_reason: str
    bound: float | None
    valuation: Valuation | None = field(default=None, repr=False)
    audit: Audit | None = None
    found_by: str | None = None
    proved_by: str | None = None
    interrupted: bool = False
    fixed_layout: bool = False
    seconds: float = 0.0
    seed: int = 0
    requested_gap: float = 0.0
    time_limit: float = 0.0
    case_name: str = ""
    case_hash: str = ""
    racers: tuple[RacerReport, ...] = field(default=(), repr=False)
    history: tuple[Milestone, ...] = field(default=(), repr=False)
    runs: tuple[FinishedRun, ...] = field(default=(), repr=False)
    wake_models: tuple[ModelValue, ...] = field(default=(), repr=False)
    free_placement: bool = False
    warnings: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def design(self) -> Design | None:
        return self.valuation.design if self.valuation else None

    @property
    def npv(self) -> float | None:
        return self.valuation.npv if self.valuation else None

    @property
    def gap(self) -> float | None:
        return None if self.npv is None or self.bound is None else relative_gap(self.npv, self.bound)

    @property
    def aep_kwh(self) -> float | None:
        return self.valuation.aep_kwh if self.valuation else None

    @property
    def opex_per_year(self) -> float | None:
        return self.valuation.opex_per_year if self.valuation else None

    @property
    def capex(self) -> float | None:
        return self.valuation.capex if self.valuation else None

    @property
    def cable_cost(self) -> float | None:
        return self.valuation.cable_cost if self.valuation else None

    @property
    def cable_loss_cost(self) -> float | None:
        return self.valuation.cable_loss_cost if self.valuation else None

    @property
    def foundation_cost(self) -> float | None:
        return self.valuation.foundation_cost if self.valuation else None

    @property
    def cable_bound(self) -> float | None:
        """For a fixed layout: no cables cost less than this, their losses included."""
        if not self.fixed_layout or self.valuation is None or self.bound is None:
            return None
        return self.valuation.cabling_cost - (self.bound - self.valuation.npv)

    @property
    def cable_gap(self) -> float | None:
        if self.cable_bound is None or self.valuation is None:
            return None
        return (self.valuation.cabling_cost - self.cable_bound) / max(self.valuation.cabling_cost, 1.0)

    @property
    def proof_gap(self) -> float | None:
        """The gap that the run set out to close."""
        return self.cable_gap if self.fixed_layout else self.gap

    @property
    def exit_status(self) -> int:
        return {"infeasible": 3, "no_solution": 4}.get(self.status, 0)
