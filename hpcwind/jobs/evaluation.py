"""The energy of any layout."""

from dataclasses import dataclass, field
from typing import Any

from hpcwind.base.arrays import Floats
from hpcwind.base.notebook import figures_html
from hpcwind.problem.case import Case
from hpcwind.problem.result import finite
from hpcwind.verifier.energy import audited_energy_kwh, turbine_energy_kwh, unwaked_energy_kwh


@dataclass(frozen=True, eq=False)
class Energy:
    """A layout's yearly energy under one way of counting it."""

    aep_kwh: float
    wake_loss: float  # a fraction
    npv_before_cables: float | None  # None if a foundation has no price
    turbine_aep_kwh: Floats = field(repr=False)

    def document(self) -> dict[str, Any]:
        """The figures as plain values."""
        figures = {name: getattr(self, name) for name in ("aep_kwh", "wake_loss", "npv_before_cables")}
        return figures | {"turbine_aep_kwh": self.turbine_aep_kwh.tolist()}


@dataclass(frozen=True, eq=False)
class Evaluation(Energy):
    """The outcome of `hpcwind.evaluate`: the energy in the model that is optimized, and in the `audit`."""

    audit: Energy
    foundation_cost: float | None

    def _repr_html_(self) -> str:
        rows = [
            ("Energy (kWh a year)", self.aep_kwh, ",.0f"),
            ("Wake loss", self.wake_loss, ".2%"),
            ("NPV before cables", self.npv_before_cables, ",.0f"),
            ("Audited energy (kWh a year)", self.audit.aep_kwh, ",.0f"),
            ("Audited NPV before cables", self.audit.npv_before_cables, ",.0f"),
        ]
        return figures_html(f"{len(self.turbine_aep_kwh)} turbines", rows)


def evaluate(case: Case, turbines: Floats) -> Evaluation:
    """Values the turbines at these places, without cables."""
    foundation_cost = finite(float(case.foundation_costs(turbines).sum()))
    capex = None if foundation_cost is None else foundation_cost + len(turbines) * case.fixed_cost_per_turbine
    unwaked_kwh = len(turbines) * unwaked_energy_kwh(case)

    def figures(per_turbine: Floats) -> tuple[float, float, float | None, Floats]:
        aep_kwh = float(per_turbine.sum())
        npv = None if capex is None else case.economics.npv(aep_kwh, 0, capex)
        return aep_kwh, 1 - aep_kwh / unwaked_kwh if unwaked_kwh else 0.0, npv, per_turbine

    audited = Energy(*figures(audited_energy_kwh(case, turbines)))
    return Evaluation(*figures(turbine_energy_kwh(case, turbines)), audited, foundation_cost)


def evaluation_document(case: Case, evaluation: Evaluation) -> dict[str, Any]:
    """What `evaluate --json` prints."""
    return {
        "format_version": 1,
        "turbine_count": len(evaluation.turbine_aep_kwh),
        "mean_wind_speed_ms": case.wind.mean_speed_ms,
        "rated_kw": case.turbine.rated_kw,
        "foundation_cost": evaluation.foundation_cost,
        **evaluation.document(),
        "audit": evaluation.audit.document(),
    }
