"""The energy and the worth of any layout, with its own cables or with none."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from hpcwind.advice.flicker import too_much_flicker
from hpcwind.base.arrays import Floats
from hpcwind.base.errors import warn
from hpcwind.base.notebook import figures_html
from hpcwind.jobs.yields.model import YieldModel
from hpcwind.jobs.yields.valuing import energy_from, kwh_by_speed
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import plan_of
from hpcwind.problem.layout import Layout
from hpcwind.problem.money.exceedance import Exceedance, exceedance
from hpcwind.problem.money.finance import lcoe_per_kwh
from hpcwind.problem.outcome.progress import finite
from hpcwind.problem.outcome.receptors import ReceptorLevel
from hpcwind.problem.outcome.record import StrengthFactors, stored_factors
from hpcwind.problem.outcome.valuation import SubstationUse, Valuation, YieldValue
from hpcwind.problem.sites.turbulence_ratios import turbulence_ratios
from hpcwind.verifier.calibration import audited_kwh_by_speed, fitted_factors
from hpcwind.verifier.energy import audited_energy, modelled_energy, unwaked_energies_kwh
from hpcwind.verifier.flicker import with_flicker
from hpcwind.verifier.modes import modes_for
from hpcwind.verifier.sales import FarmEnergy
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
    export_loss_kwh: float = field(default=0.0, kw_only=True)
    capture_rate: float = field(default=1.0, kw_only=True)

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
            "export_loss_kwh",
            "capture_rate",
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
    exceedance: dict[str, Exceedance] | None = field(
        default=None, kw_only=True
    )  # without cables, before them
    yield_model: YieldValue | None = field(default=None, kw_only=True)
    strength_factors: StrengthFactors | None = field(default=None, repr=False, kw_only=True)
    # With cables that were given.
    capex: float | None = None
    cable_cost: float | None = None
    cable_loss_cost: float | None = None
    substation_cost: float | None = None
    substations: tuple[SubstationUse, ...] = field(default=(), repr=False)
    cables: tuple[dict[str, Any], ...] = field(default=(), repr=False)  # as the rows of cables.csv
    links: tuple[dict[str, Any], ...] = field(default=(), repr=False)  # the same, for where loops are open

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


def evaluate(case: Case, layout: Layout, yield_model: YieldModel | None = None) -> Evaluation:
    """Values the turbines where they stand, and their cables, if they have any, as they are.

    A case with `wake.calibrate` is fitted to this layout. Raises `InputError` if the yield model fails.
    """
    its_kw = yield_model.power_kw(layout.xy) if yield_model else None
    if case.wake.calibrates:
        by_speed_kwh = (
            audited_kwh_by_speed(case, layout.xy) if its_kw is None else kwh_by_speed(case, layout.xy, its_kw)
        )
        case = case.calibrated(fitted_factors(case, layout.xy, by_speed_kwh))
    layout = replace(layout, modes=modes_for(case, layout.xy, layout.modes))
    plan = plan_of(case.modes, layout.modes) if layout.modes else None
    periods = [period.name for period in case.scenarios.periods]
    homes = with_flicker(case, layout.xy, case.receptor_levels(layout.xy, plan))
    for concern in too_much_flicker(case, homes):
        warn(concern)
    cabled = value_as_given(case, layout) if layout.cables else None
    of_cables: dict[str, Any] = {}
    if cabled:
        of_cables = {name: finite(getattr(cabled, name)) for name in _CABLE_FIGURES}
        schedule = tuple(cabled.cable_schedule)
        of_cables |= {
            "substations": cabled.substations,
            "cables": schedule[: len(layout)],
            "links": schedule[len(layout) :],
        }

    audited = audited_energy(case, layout.xy, plan)
    audit = _figures(case, layout, cabled, audited)
    audited_npv = audit.npv_before_cables if audit.npv is None else audit.npv
    own_value = None
    if yield_model and its_kw is not None:
        its = _figures(case, layout, cabled, energy_from(case, layout.xy, plan, its_kw))
        own_value = YieldValue(
            name=yield_model.name,
            aep_kwh=its.aep_kwh,
            net_aep_kwh=its.net_aep_kwh,
            npv=its.npv,
            npv_before_cables=its.npv_before_cables,
            lcoe_per_kwh=its.lcoe_per_kwh,
        )
    return Evaluation(
        **vars(_figures(case, layout, cabled, modelled_energy(case, layout.xy, plan))),
        audit=audit,
        foundation_cost=_foundation_cost(case, layout),
        layout=layout,
        receptors=homes,
        modes=tuple(dict(zip(periods, names, strict=True)) for names in layout.modes),
        turbulence_ratios=turbulence_ratios(case, layout.xy) if case.turbulence else None,
        exceedance=None if audited_npv is None else exceedance(case.economics, audited.sales, audited_npv),
        yield_model=own_value,
        strength_factors=stored_factors(case.wake.factors),
        **of_cables,
    )


def _foundation_cost(case: Case, layout: Layout) -> float | None:
    return finite(float(case.placement.foundation_costs(layout.xy).sum()))


def _figures(case: Case, layout: Layout, cabled: Valuation | None, energy: FarmEnergy) -> Energy:
    money = case.economics
    count = len(layout)
    sales = energy.sales
    before = None
    npv = None
    lcoe = None
    if (foundation_cost := _foundation_cost(case, layout)) is not None:
        capex = foundation_cost + count * money.turbine_cost + money.fixed_cost
        before = money.npv(sales.paid_kwh, money.opex_per_year(count * case.turbine.rated_kw), capex)
        if cabled:
            npv = before - cabled.cabling_cost
            lcoe = lcoe_per_kwh(case, count, sales.exported_kwh, cabled.capex, cabled.cable_loss_kwh)
        elif not case.cables:
            npv = before
            lcoe = lcoe_per_kwh(case, count, sales.exported_kwh, capex, 0.0)
    unwaked_kwh = float(unwaked_energies_kwh(case, layout.xy).sum())
    return Energy(
        aep_kwh=sales.aep_kwh,
        wake_loss=1 - (sales.aep_kwh + energy.noise_loss_kwh) / unwaked_kwh if unwaked_kwh else 0.0,
        npv_before_cables=before,
        turbine_aep_kwh=energy.turbine_aep_kwh,
        net_aep_kwh=money.net_kwh(sales.exported_kwh),
        npv=npv,
        lcoe_per_kwh=lcoe,
        noise_loss_kwh=energy.noise_loss_kwh,
        export_loss_kwh=sales.export_loss_kwh,
        capture_rate=sales.capture_rate,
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
        "links": list(evaluation.links),
        "audit": evaluation.audit.document(),
        "exceedance": evaluation.exceedance
        and {name: asdict(level) for name, level in evaluation.exceedance.items()},
        "yield_model": evaluation.yield_model and asdict(evaluation.yield_model),
        "strength_factors": evaluation.strength_factors,
    }
