"""What a run reports."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from hpcwind.base.arrays import Floats
from hpcwind.base.notebook import figures_html
from hpcwind.problem.case import Source
from hpcwind.problem.design import Design
from hpcwind.problem.finance import Indicators

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
AUDIT_WARNING_SHARE = 0.02
_MOST_RUNS = 200


def relative_gap(npv: float, bound: float) -> float:
    """How far the bound lies above the NPV, as a share of it."""
    return (bound - npv) / max(abs(npv), 1.0)


def finite(value: float | None) -> float | None:
    """The value, or None if JSON could not hold it."""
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
        """The present value of all the cables' electrical losses."""
        return float(self.cable_loss_costs.sum())

    @property
    def foundation_cost(self) -> float:
        """Of all the turbines."""
        return float(self.foundation_costs.sum())

    @property
    def cabling_cost(self) -> float:
        """What `route` minimizes: the cables and their losses."""
        return self.cable_cost + self.cable_loss_cost

    @property
    def wake_loss(self) -> float:
        """The share of the energy that wakes take."""
        return self.wake_loss_at(self.aep_kwh)

    def wake_loss_at(self, aep_kwh: float) -> float:
        """The same, if the farm makes this energy, as it does in an audit."""
        unwaked = self.unwaked_turbine_aep_kwh * len(self.design)
        return 1 - aep_kwh / unwaked if unwaked else 0.0

    def turbine_wake_losses_at(self, turbine_aep_kwh: Floats) -> Floats:
        """The share that each turbine loses to wakes, if they make these energies."""
        return (self.unwaked_turbine_aep_kwh - turbine_aep_kwh) / (self.unwaked_turbine_aep_kwh or 1.0)


@dataclass(frozen=True)
class Audit:
    """The same design on directions at most 1° apart, with thrust read at the waked speed."""

    aep_kwh: float
    npv: float
    # None in a result that was stored without them.
    wake_loss: float | None = field(default=None, compare=False)
    turbine_aep_kwh: Floats | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class Baseline:
    """The user's own layout with the cheapest cables found for it, and what the design gains over it."""

    valuation: Valuation = field(repr=False)
    audit: Audit
    cable_gap: float | None  # its cables could be cheaper by at most this fraction
    gain: float  # audit to audit
    gain_parts: Mapping[str, float]  # from energy, cables, foundations and the number of turbines

    @property
    def design(self) -> Design:
        """The user's layout with its cables."""
        return self.valuation.design

    @property
    def npv(self) -> float:
        """In the model that was optimized."""
        return self.valuation.npv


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
        """Between this racer's own design and its own bound."""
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
    start_aep_kwh: float | None  # of the layout that is the baseline


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """The outcome of `hpcwind.solve` or `hpcwind.route`. The figures are None when there is no design."""

    status: Status
    stop_reason: str
    bound: float | None
    valuation: Valuation | None = None
    audit: Audit | None = None
    found_by: str | None = None
    proved_by: str | None = None
    interrupted: bool = False
    fixed_layout: bool = False
    seconds: float = 0.0
    seed: int = 0
    requested_gap: float = 0.0
    time_limit: float | None = 0.0
    search_seconds: float | None = None  # that the racers had, less the time that they spent compiling
    created: str = ""  # the date and time, in ISO 8601
    inputs: tuple[Source, ...] = ()
    case_name: str = ""
    case_hash: str = ""
    racers: tuple[RacerReport, ...] = ()
    history: tuple[Milestone, ...] = ()
    runs: tuple[FinishedRun, ...] = ()
    wake_models: tuple[ModelValue, ...] = ()
    # The (x, y) of sites that every design with a higher `npv` is proved to build, or to leave empty.
    must_build: tuple[tuple[float, float], ...] = ()
    must_leave_empty: tuple[tuple[float, float], ...] = ()
    free_placement: bool = False
    portfolio: str = "auto"
    baseline: Baseline | None = None
    indicators: Indicators | None = None  # by the audit
    warnings: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()  # those of the warnings that belong beside the headline figures
    versions: Mapping[str, str] = field(default_factory=dict)

    @property
    def _figures(self) -> Any:
        return self.valuation

    @property
    def design(self) -> Design | None:
        """`turbines`, `parents`, `cable_types` and `names`."""
        return getattr(self._figures, "design", None)

    @property
    def npv(self) -> float | None:
        """In the model that was optimized; `audit.npv` is the fairer figure."""
        return getattr(self._figures, "npv", None)

    @property
    def aep_kwh(self) -> float | None:
        """The yearly energy at the turbines."""
        return getattr(self._figures, "aep_kwh", None)

    @property
    def opex_per_year(self) -> float | None:
        """Of all the turbines."""
        return getattr(self._figures, "opex_per_year", None)

    @property
    def capex(self) -> float | None:
        """Turbines, cables and foundations."""
        return getattr(self._figures, "capex", None)

    @property
    def cable_cost(self) -> float | None:
        """Part of `capex`."""
        return getattr(self._figures, "cable_cost", None)

    @property
    def cable_loss_cost(self) -> float | None:
        """The present value of the electrical losses."""
        return getattr(self._figures, "cable_loss_cost", None)

    @property
    def foundation_cost(self) -> float | None:
        """Part of `capex`."""
        return getattr(self._figures, "foundation_cost", None)

    @property
    def cable_paths(self) -> tuple[Floats, ...]:
        """For each turbine, the points of its cable."""
        return getattr(self._figures, "cable_paths", None) or ()

    @property
    def gap(self) -> float | None:
        """How far the bound lies above the NPV, as a fraction of it."""
        return None if self.npv is None or self.bound is None else relative_gap(self.npv, self.bound)

    @property
    def gain(self) -> float | None:
        """In NPV over the baseline, audit to audit."""
        return self.baseline.gain if self.baseline else None

    @property
    def cable_bound(self) -> float | None:
        """For a fixed layout: no cables cost less than this, their losses included."""
        if not self.fixed_layout or self.npv is None or self.bound is None:
            return None
        return self._cabling_cost - (self.bound - self.npv)

    @property
    def cable_gap(self) -> float | None:
        """For a fixed layout: how far `cable_bound` lies below the cables' cost, as a share of it."""
        bound = self.cable_bound
        return None if bound is None else (self._cabling_cost - bound) / max(self._cabling_cost, 1.0)

    @property
    def _cabling_cost(self) -> float:
        return (self.cable_cost or 0.0) + (self.cable_loss_cost or 0.0)

    @property
    def shown_racers(self) -> list[RacerReport]:
        """A solver that nobody asked for, and that did not run, is of no interest."""
        idle = ("unavailable", "not started") if self.portfolio == "auto" else ()
        return [racer for racer in self.racers if racer.status not in idle]

    @property
    def proof_gap(self) -> float | None:
        """The gap that the run set out to close."""
        return self.cable_gap if self.fixed_layout else self.gap

    @property
    def exit_status(self) -> int:
        """That of the command; see docs/commands.md."""
        return {"infeasible": 3, "no_solution": 4}.get(self.status, 0)

    def _rows(self) -> list[tuple[str, float | None, str]]:
        shown = self.indicators
        return [
            ("Audited NPV", self.audit.npv if self.audit else None, ",.0f"),
            ("Gain over the baseline", self.gain, "+,.0f"),
            ("Turbines", len(self.design) if self.design else None, "d"),
            ("Audited energy (kWh a year)", self.audit.aep_kwh if self.audit else None, ",.0f"),
            ("Audited wake loss", self.audit.wake_loss if self.audit else None, ".1%"),
            ("Capacity factor", shown.capacity_factor if shown else None, ".1%"),
            ("LCOE per MWh", shown.lcoe_per_mwh if shown else None, ",.2f"),
            ("IRR", shown.irr if shown else None, ".1%"),
            ("Cable cost", self.cable_cost or None, ",.0f"),
            ("NPV", self.npv, ",.0f"),
            ("Bound", self.bound, ",.0f"),
            ("Gap", self.proof_gap, ".2%"),
        ]

    def __repr__(self) -> str:
        wanted = ("Turbines", "NPV", "Audited NPV", "Gain over the baseline", "Gap")
        figures = [
            f"{name} {value:{form}}"
            for name, value, form in self._rows()
            if name in wanted and value is not None
        ]
        return f"<Result {self.case_name!r}: {'; '.join([self.status, *figures])}>"

    def _repr_html_(self) -> str:
        return figures_html(f"{self.case_name}: {self.status} after {self.seconds:.1f} s", self._rows())
