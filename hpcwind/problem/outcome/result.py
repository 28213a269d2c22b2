"""What a run reports."""

from dataclasses import dataclass
from typing import Any

from hpcwind.base.arrays import Floats
from hpcwind.base.notebook import figures_html
from hpcwind.problem.design import Design
from hpcwind.problem.money.objective import LCOE, Objective, objective_named
from hpcwind.problem.outcome.progress import RacerReport
from hpcwind.problem.outcome.receptors import ReceptorLevel
from hpcwind.problem.outcome.record import RunRecord
from hpcwind.problem.outcome.valuation import (
    Alternative,
    Audit,
    Baseline,
    SubstationUse,
    Valuation,
)
from hpcwind.problem.sites.patterns import Grid, Rows

AUDIT_WARNING_SHARE = 0.02


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(RunRecord):
    """The outcome of `hpcwind.solve` or `hpcwind.route`. The figures are None when there is no design."""

    valuation: Valuation | None = None
    audit: Audit | None = None
    baseline: Baseline | None = None
    alternatives: tuple[Alternative, ...] = ()  # the best first
    portfolio: str = "auto"
    cautions: tuple[str, ...] = ()  # those of the warnings that belong beside the headline figures

    @property
    def goal(self) -> Objective:
        """The objective that `objective` names."""
        return objective_named(self.objective)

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
        return getattr(self._figures, "lcoe_per_kwh", None) if self.goal is LCOE else None

    @property
    def substations(self) -> tuple[SubstationUse, ...]:
        """All those of the case, in its order, each with `built`."""
        return getattr(self._figures, "substations", None) or ()

    @property
    def receptors(self) -> tuple[ReceptorLevel, ...]:
        """Each home, with its `level_db` and `limit_db`, its `periods`, and its flicker."""
        return getattr(self._figures, "receptors", None) or ()

    @property
    def modes(self) -> tuple[dict[str, str], ...]:
        """For each turbine, its mode by period; empty if the case has no modes or periods."""
        return getattr(self._figures, "modes", None) or ()

    @property
    def noise_loss_kwh(self) -> float | None:
        """The yearly energy that is given up to quiet modes and stops."""
        return getattr(self._figures, "noise_loss_kwh", None)

    @property
    def export_loss_kwh(self) -> float | None:
        """The yearly energy that is given up to the export limit."""
        return getattr(self._figures, "export_loss_kwh", None)

    @property
    def capture_rate(self) -> float | None:
        """The revenue over that at the plain price."""
        return getattr(self._figures, "capture_rate", None)

    @property
    def turbulence_ratios(self) -> Floats | None:
        """For each turbine, its effective turbulence over what its class allows."""
        return getattr(self._figures, "turbulence_ratios", None)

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
        return self.all_cable_paths[: len(self.design)] if self.design else ()

    @property
    def all_cable_paths(self) -> tuple[Floats, ...]:
        """The same, followed by those of the links."""
        return getattr(self._figures, "cable_paths", None) or ()

    @property
    def links(self) -> tuple[dict[str, Any], ...]:
        """The cables that close the rings, each as in `result.json`."""
        return getattr(self._figures, "links", None) or ()

    @property
    def gap(self) -> float | None:
        """How far the bound lies above the NPV or below the LCOE, as a fraction of it."""
        return self.goal.gap_of(self)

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
            ("NPV under the yield model", self.yield_model.npv if self.yield_model else None, ",.0f"),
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
