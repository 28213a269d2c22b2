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
from hpcwind.problem.noise import ReceptorLevel
from hpcwind.problem.patterns import Grid, Rows
from hpcwind.problem.valuation import Alternative, Audit, Baseline, ModelValue, SubstationUse, Valuation

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
AUDIT_WARNING_SHARE = 0.02
LCOE_GAP_TOLERANCE = 1e-7  # for rounding
_MOST_RUNS = 200


def relative_gap(npv: float, bound: float) -> float:
    """How far the bound lies above the NPV, as a share of it."""
    return (bound - npv) / max(abs(npv), 1.0)


def lcoe_gap(lcoe: float, bound: float) -> float:
    """How far the bound lies below the LCOE, as a share of it."""
    return 1 - bound / lcoe


def finite(value: float | None) -> float | None:
    """The value, or None if JSON could not hold it."""
    return value if value is not None and math.isfinite(value) else None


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
    lcoe_per_kwh: float | None = None  # these two replace the NPV and its bound, if the LCOE is the objective
    lcoe_bound: float | None = None

    @property
    def gap(self) -> float | None:
        """Between this racer's own design and its own bound."""
        if self.lcoe_per_kwh and self.lcoe_bound is not None:
            return lcoe_gap(self.lcoe_per_kwh, self.lcoe_bound)
        return None if self.npv is None or self.bound is None else relative_gap(self.npv, self.bound)


@dataclass(frozen=True)
class Milestone:
    """The board at a moment when the design or the bound improved."""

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


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """The outcome of `hpcwind.solve` or `hpcwind.route`. The figures are None when there is no design."""

    status: Status
    stop_reason: str
    bound: float | None
    objective: str = "npv"
    lcoe_bound: float | None = None  # per kWh; it takes the place of `bound` if the objective is "lcoe"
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
    # The (x, y) of sites that every better design is proved to build, or to leave empty.
    must_build: tuple[tuple[float, float], ...] = ()
    must_leave_empty: tuple[tuple[float, float], ...] = ()
    free_placement: bool = False
    portfolio: str = "auto"
    baseline: Baseline | None = None
    alternatives: tuple[Alternative, ...] = ()  # the best first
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
    def net_aep_kwh(self) -> float | None:
        """The part of it that is sold."""
        return getattr(self._figures, "net_aep_kwh", None)

    @property
    def lcoe_per_kwh(self) -> float | None:
        """If that is the objective: the price at which `npv` would be 0. `indicators` has the audited one."""
        return getattr(self._figures, "lcoe_per_kwh", None) if self.objective == "lcoe" else None

    @property
    def substations(self) -> tuple[SubstationUse, ...]:
        """All those of the case, in its order, each with `built`."""
        return getattr(self._figures, "substations", None) or ()

    @property
    def receptors(self) -> tuple[ReceptorLevel, ...]:
        """Each home of the case's `noise`, with its `level_db` and `limit_db`."""
        return getattr(self._figures, "receptors", None) or ()

    @property
    def substation_cost(self) -> float | None:
        """Part of `capex`."""
        return getattr(self._figures, "substation_cost", None)

    @property
    def grid(self) -> Grid | None:
        """With placement on a grid: its `origin` and `steps`."""
        pattern = self.design.pattern if self.design else None
        return pattern if isinstance(pattern, Grid) else None

    @property
    def rows(self) -> Rows | None:
        """With placement in rows: their `origin`, `direction_deg` and `distance_m`."""
        pattern = self.design.pattern if self.design else None
        return pattern if isinstance(pattern, Rows) else None

    @property
    def opex_per_year(self) -> float | None:
        """Of all the turbines."""
        return getattr(self._figures, "opex_per_year", None)

    @property
    def capex(self) -> float | None:
        """Turbines, cables, foundations, substations and the fixed cost."""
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
        """How far the bound lies above the NPV or below the LCOE, as a fraction of it."""
        if self.lcoe_per_kwh and self.lcoe_bound is not None:
            return lcoe_gap(self.lcoe_per_kwh, self.lcoe_bound)
        return None if self.npv is None or self.bound is None else relative_gap(self.npv, self.bound)

    @property
    def gain(self) -> float | None:
        """In NPV over the baseline, audit to audit."""
        return self.baseline.gain if self.baseline else None

    @property
    def cable_bound(self) -> float | None:
        """For a fixed layout: no cables cost less than this, their losses and substations included."""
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
        return (self.cable_cost or 0.0) + (self.cable_loss_cost or 0.0) + (self.substation_cost or 0.0)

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

    def _shown_figures(self) -> list[tuple[str, float | None, str]]:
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
            ("LCOE bound per MWh", self.lcoe_bound and 1000 * self.lcoe_bound, ",.2f"),
            ("Gap", self.proof_gap, ".2%"),
        ]

    def __repr__(self) -> str:
        wanted = ("Turbines", "NPV", "Audited NPV", "Gain over the baseline", "Gap")
        figures = [
            f"{name} {value:{form}}"
            for name, value, form in self._shown_figures()
            if name in wanted and value is not None
        ]
        return f"<Result {self.case_name!r}: {'; '.join([self.status, *figures])}>"

    def _repr_html_(self) -> str:
        return figures_html(
            f"{self.case_name}: {self.status} after {self.seconds:.1f} s", self._shown_figures()
        )
