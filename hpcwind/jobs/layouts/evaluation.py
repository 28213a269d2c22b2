"""The energy and the worth of any layout, with its own cables or with none."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from hpcwind.advice.flicker import too_much_flicker
from hpcwind.base.arrays import Floats
from hpcwind.base.errors import warn
from hpcwind.base.notebook import figures_html
from hpcwind.io.results.writer import cable_rows
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import plan_of
from hpcwind.problem.layout import Layout
from hpcwind.problem.money.finance import lcoe_per_kwh
from hpcwind.problem.outcome.progress import finite
from hpcwind.problem.outcome.receptors import ReceptorLevel
from hpcwind.problem.outcome.valuation import SubstationUse
from hpcwind.problem.sites.turbulence_ratios import turbulence_ratios
from hpcwind.verifier.energy import TurbineEnergies, audited_energies, planned_energies, unwaked_energies_kwh
from hpcwind.verifier.flicker import with_flicker
from hpcwind.verifier.modes import modes_for
from hpcwind.verifier.valuation import value_as_given

_CABLE_FIGURES = ("capex", "cable_cost", "cable_loss_cost", "substation_cost")


@dataclass(frozen=True, eq=False)
class Energy:
    """A layout's yearly energy under one way of counting it."""

    aep_kwh: float
    wake_loss: float  # a fraction
    npv_before_cables: float | None  # and before substations; None if a foundation has no price
    turbine_aep_kwh: Floats = field(repr=False)
    net_aep_kwh: float  # that is sold
    npv: float | None  # with the cables; this and the next are None if the case has some and none were given
    lcoe_per_kwh: float | None
    noise_loss_kwh: float = field(default=0.0, kw_only=True)  # given up to quiet modes and stops

    def document(self) -> dict[str, Any]:
        """The figures as plain values."""
        names = (
            "aep_kwh",
            "wake_loss",
            "npv_before_cables",
            "net_aep_kwh",
            "npv",
            "lcoe_per_kwh",
            "noise_loss_kwh",
        )
        return {name: getattr(self, name) for name in names} | {
            "turbine_aep_kwh": self.turbine_aep_kwh.tolist()
        }


@dataclass(frozen=True, eq=False)
class Evaluation(Energy):
    """The outcome of `hpcwind.evaluate`: the figures in the model that is optimized, and in the `audit`."""

    audit: Energy
    foundation_cost: float | None
    receptors: tuple[ReceptorLevel, ...] = field(default=(), repr=False, kw_only=True)
    modes: tuple[dict[str, str], ...] = field(default=(), repr=False, kw_only=True)  # [turbine], by period
    turbulence_ratios: Floats | None = field(default=None, repr=False, kw_only=True)
    layout: Layout = field(repr=False, kw_only=True)
    # With cables that were given.
    capex: float | None = None
    cable_cost: float | None = None
    cable_loss_cost: float | None = None
    substation_cost: float | None = None
    substations: tuple[SubstationUse, ...] = field(default=(), repr=False)
    cables: tuple[dict[str, Any], ...] = field(default=(), repr=False)  # as the rows of cables.csv

    def _repr_html_(self) -> str:
        rows = [
            ("Energy (kWh a year)", self.aep_kwh, ",.0f"),
            ("Wake loss", self.wake_loss, ".2%"),
            ("NPV before cables", self.npv_before_cables, ",.0f"),
            ("Audited energy (kWh a year)", self.audit.aep_kwh, ",.0f"),
            ("Audited NPV before cables", self.audit.npv_before_cables, ",.0f"),
            ("Cable cost", self.cable_cost, ",.0f"),
            ("Audited NPV", self.audit.npv if self.cables else None, ",.0f"),
        ]
        return figures_html(f"{len(self.turbine_aep_kwh)} turbines", rows)


def evaluate(case: Case, layout: Layout) -> Evaluation:
    """Values the turbines where they stand, and their cables, if they have any, as they are."""
    money = case.economics
    count = len(layout)
    foundation_cost = finite(float(case.placement.foundation_costs(layout.xy).sum()))
    layout = replace(layout, modes=modes_for(case, layout.xy, layout.modes))
    plan = plan_of(case.modes, layout.modes) if layout.modes else None
    periods = [period.name for period in case.scenarios.periods]
    homes = with_flicker(case, layout.xy, case.receptor_levels(layout.xy, plan))
    for concern in too_much_flicker(case, homes):
        warn(concern)
    cabled = value_as_given(case, layout) if layout.cables else None
    opex = money.opex_per_year(count * case.turbine.rated_kw)
    unwaked_kwh = float(unwaked_energies_kwh(case, layout.xy).sum())

    def figures(energies: TurbineEnergies) -> Energy:
        aep_kwh = float(energies.aep_kwh.sum())
        noise_loss_kwh = float(energies.noise_loss_kwh.sum())
        before = None
        npv = None
        lcoe = None
        if foundation_cost is not None:
            capex = foundation_cost + count * money.turbine_cost + money.fixed_cost
            before = money.npv(aep_kwh, opex, capex)
            if cabled:
                npv = before - cabled.cabling_cost
                lcoe = lcoe_per_kwh(case, count, aep_kwh, cabled.capex, cabled.cable_loss_kwh)
            elif not case.cables:
                npv = before
                lcoe = lcoe_per_kwh(case, count, aep_kwh, capex, 0.0)
        wake_loss = 1 - (aep_kwh + noise_loss_kwh) / unwaked_kwh if unwaked_kwh else 0.0
        return Energy(
            aep_kwh=aep_kwh,
            wake_loss=wake_loss,
            npv_before_cables=before,
            turbine_aep_kwh=energies.aep_kwh,
            noise_loss_kwh=noise_loss_kwh,
            net_aep_kwh=money.net_kwh(aep_kwh),
            npv=npv,
            lcoe_per_kwh=lcoe,
        )

    of_cables: dict[str, Any] = {}
    if cabled:
        of_cables = {name: finite(getattr(cabled, name)) for name in _CABLE_FIGURES}
        of_cables |= {"substations": cabled.substations, "cables": tuple(cable_rows(cabled))}
    return Evaluation(
        **vars(figures(planned_energies(case, layout.xy, plan))),
        audit=figures(audited_energies(case, layout.xy, plan)),
        foundation_cost=foundation_cost,
        layout=layout,
        receptors=homes,
        modes=tuple(dict(zip(periods, names, strict=True)) for names in layout.modes),
        turbulence_ratios=turbulence_ratios(case, layout.xy) if case.turbulence else None,
        **of_cables,
    )


def _turbine_entries(evaluation: Evaluation) -> list[dict[str, Any]]:
    layout = evaluation.layout
    entries: list[dict[str, Any]] = []
    for turbine, (x, y) in enumerate(layout.xy.tolist()):
        name = layout.names[turbine] if layout.names else f"T{turbine + 1}"
        entries.append({"id": name, "x": x, "y": y, "aep_kwh": float(evaluation.turbine_aep_kwh[turbine])})
        if evaluation.turbulence_ratios is not None:
            entries[-1]["turbulence_ratio"] = float(evaluation.turbulence_ratios[turbine])
        if evaluation.modes:
            entries[-1]["modes"] = evaluation.modes[turbine]
    return entries


def evaluation_document(case: Case, evaluation: Evaluation) -> dict[str, Any]:
    """What `evaluate --json` prints."""
    return {
        "format_version": 1,
        "turbine_count": len(evaluation.turbine_aep_kwh),
        "mean_wind_speed_ms": case.wind.mean_speed_ms,
        "rated_kw": case.turbine.rated_kw,
        "foundation_cost": evaluation.foundation_cost,
        **evaluation.document(),
        **{name: getattr(evaluation, name) for name in _CABLE_FIGURES},
        "substations": list(map(asdict, evaluation.substations)),
        "turbines": _turbine_entries(evaluation),
        "receptors": [home.document() for home in evaluation.receptors],
        "cables": list(evaluation.cables),
        "audit": evaluation.audit.document(),
    }
