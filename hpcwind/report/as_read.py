"""`hpcwind check`: a case as it was understood."""

import os
from collections.abc import Iterator

import numpy as np

from hpcwind.problem.case import Case
from hpcwind.report.numbers import money, span_text
from hpcwind.report.objectives import words_for
from hpcwind.report.site_rules import site_rules
from hpcwind.verifier.energy import unwaked_energy_kwh


def case_as_read(case: Case) -> str:
    """The text, in sections."""
    sections = {
        "Files": _files(case),
        "Wind": _wind(case),
        "Turbine": _turbine(case),
        "Cables": _cables(case),
        "Sites": _sites(case),
        "Economics": _economics(case),
        "Rules": site_rules(case),
    }
    parts = ["\n  ".join([title, *lines]) for title, found in sections.items() if (lines := list(found))]
    return "\n\n".join([case.name, *parts])


def _files(case: Case) -> Iterator[str]:
    for source in case.sources:
        yield f"{source.role}: {min(os.path.relpath(source.path), str(source.path), key=len)}"
        yield from (f"  {note}" for note in source.notes)


def _wind(case: Case) -> Iterator[str]:
    wind = case.wind
    yield (
        f"mean wind speed {wind.mean_speed_ms:.2f} m/s; main direction {wind.main_direction_deg:g}° (where "
        "it comes from)"
    )
    yield (
        f"{len(wind.sector_deg)} sector(s) in {wind.subdivisions} part(s) each: "
        f"{len(wind.direction_deg)} directions"
    )
    yield (
        f"{len(wind.speed_ms)} speed(s) from {wind.speed_ms[0]:.3g} to {wind.speed_ms[-1]:.3g} m/s, "
        f"which cover {wind.sector_probability.sum():.1%} of the time"
    )


def _turbine(case: Case) -> Iterator[str]:
    turbine = case.turbine
    energy_kwh = unwaked_energy_kwh(case)
    hub = f", hub at {turbine.hub_height_m:g} m" if turbine.hub_height_m else ""
    peak = "" if turbine.nameplate_kw is None else f" (the curve peaks at {turbine.peak_kw:,.10g} kW)"
    yield f"rated power {turbine.rated_kw:,.7g} kW{peak}; rotor {turbine.rotor_diameter_m:g} m{hub}"
    yield f"wake model: {case.wake}"
    yield f"its curve runs from {turbine.knots_ms[0]:g} to {turbine.knots_ms[-1]:g} m/s"
    capacity_factor = energy_kwh / turbine.rated_kw / case.economics.hours_per_year
    where = " in the mean over the sites" if case.wind.resource else ""
    yield f"alone it makes {energy_kwh:,.0f} kWh a year{where}, a capacity factor of {capacity_factor:.1%}"


def _cables(case: Case) -> Iterator[str]:
    for cable in case.cables:
        carried = f"{cable.capacity_kw:,.10g} kW carries {case.network.capacity_of(cable)} turbine(s)"
        yield f"{cable.name}: {carried}, at {cable.cost_per_m:,.10g} a metre"
    for index, substation in enumerate(case.substations):
        feeders = "any number of" if substation.max_feeders is None else f"up to {substation.max_feeders}"
        cost = "" if substation.cost is None else f", and costs {money(case, substation.cost)} if it is built"
        yield (
            f"{case.network.substation_name(index)} at ({substation.x:.10g}, {substation.y:.10g}) takes "
            f"{feeders} feeders{cost}"
        )


def _economics(case: Case) -> Iterator[str]:
    prices = case.economics
    weights = (case.wind.sector_probability * case.price_factors).sum(axis=0)
    energy_kwh = (
        float(weights @ case.turbine.power_kw_at(case.wind.speed_ms)) * prices.hours_per_year
    )  # paid for
    opex = prices.opex_per_year(case.turbine.rated_kw)
    unit = f" {prices.currency}".rstrip()
    yield (
        f"energy sells at {prices.price_per_kwh:g}{unit} a kWh, which is {1000 * prices.price_per_kwh:,.6g} "
        "a MWh"
    )
    yield f"a turbine costs {prices.turbine_cost:,.10g}{unit}, and {money(case, opex)} a year to run"
    yield f"{prices.lifetime_years} years, at a discount rate of {100 * prices.discount_rate:g} %"
    if case.has_price_factors:
        yield f"that price is multiplied by {span_text(case.price_factors.round(2))}, by the wind"
    if prices.export_limit_kw:
        turbines = prices.export_limit_kw / case.turbine.rated_kw
        yield f"the grid takes at most {prices.export_limit_kw:,.10g} kW, which {turbines:.4g} turbines make"
    if prices.energy_losses:
        yield f"{100 * prices.energy_losses:g} % of the energy is never sold"
    if prices.fixed_cost:
        yield f"the farm has a fixed cost of {money(case, prices.fixed_cost)}"
    if objective := words_for(case.objective).as_read:
        yield objective
    if case.foundations:
        yield (
            f"a foundation costs {case.foundations.cost.min():,.10g} to "
            f"{case.foundations.cost.max():,.10g}{unit}"
        )
    revenue = prices.net_kwh(energy_kwh) * prices.price_per_kwh
    yield (
        f"alone, a turbine earns {money(case, revenue)} a year, and has an NPV of "
        f"{money(case, prices.npv(energy_kwh, opex, prices.turbine_cost))} before its cable and foundation"
    )


def _sites(case: Case) -> Iterator[str]:
    rules = case.layout
    east_km, north_km = np.ptp(case.sites, axis=0) / 1000
    places = case.placement.text or f"{len(case.sites):,} candidate sites"
    yield f"{places} over {east_km:.3g} km east by {north_km:.3g} km north"
    count = " to ".join(map(str, dict.fromkeys((rules.min_turbines, rules.max_turbines))))
    if case.crs:
        yield f"in the projection {case.crs:.100}"
    yield f"for {count} turbines, at least {rules.min_spacing_m:g} m apart"
