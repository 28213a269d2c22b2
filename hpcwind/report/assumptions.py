"""What a design's figures rest on, in words."""

from collections.abc import Iterator

from hpcwind.problem.case import Case
from hpcwind.report.numbers import money, span_text
from hpcwind.report.objectives import words_for
from hpcwind.report.site_rules import site_rules


def assumptions(case: Case) -> Iterator[tuple[str, str]]:
    """A title and a sentence for each."""
    turbine = case.turbine
    wind = case.wind
    prices = case.economics
    rules = case.layout
    unit = f" {prices.currency}" if prices.currency else ""
    hub = f", hub at {turbine.hub_height_m:g} m" if turbine.hub_height_m else ""
    notes = [note for source in case.sources if source.role == "turbine" for note in source.notes]
    table = "".join(f" Read {note}." for note in notes if note.startswith("as a WAsP turbine"))
    rotor = f"{turbine.rotor_diameter_m:g} m rotor"
    yield "Turbine", f"{turbine.rated_kw:,.7g} kW, {rotor}{hub}{_files(case, 'turbine')}.{table}"
    changes = "".join(
        f" Its {note}." for source in case.sources if source.role.startswith("wind ") for note in source.notes
    )
    yield (
        "Wind",
        (
            f"Mean wind speed {wind.mean_speed_ms:.2f} m/s, most often from {wind.main_direction_deg:g}°, in "
            f"{len(wind.direction_deg)} directions{_files(case, 'wind')}.{changes}"
        ),
    )
    calibration = ""
    if factors := case.wake.factors:
        calibration = (
            f" As optimized, its wakes are scaled by {span_text(factors.factor.round(2))}, by wind speed."
        )
    yield "Wake model", f"{case.wake}.{calibration}"
    count = " to ".join(map(str, dict.fromkeys((rules.min_turbines, rules.max_turbines))))
    places = "anywhere in the area" if case.free_area else f"on {len(case.sites):,} candidate sites"
    if case.pattern:
        places = "on a grid in the area" if case.pattern.kind == "grid" else "in rows in the area"
    is_given = len(case.sites) == rules.min_turbines and not case.free_area
    yield (
        "Layout",
        f"{count} turbines, "
        + ("where they were given." if is_given else f"{places}, at least {rules.min_spacing_m:g} m apart."),
    )
    yield (
        "Prices",
        (
            f"Energy sells at {prices.price_per_kwh:g}{unit} a kWh. "
            f"A turbine costs {money(case, prices.turbine_cost)}, "
            f"and {money(case, prices.opex_per_year(turbine.rated_kw))} a year to run."
        ),
    )
    if case.has_price_factors:
        yield (
            "Price factors",
            f"That price is multiplied by {span_text(case.price_factors.round(2))}, by the wind.",
        )
    if prices.export_limit_kw:
        yield "Export limit", f"The grid takes at most {prices.export_limit_kw:,.7g} kW."
    if prices.energy_losses:
        yield "Losses", f"{100 * prices.energy_losses:g} % of the energy is never sold."
    if prices.fixed_cost:
        yield "Fixed cost", f"{money(case, prices.fixed_cost)}, paid once."
    if objective := words_for(case.objective).assumption:
        yield "Objective", objective
    if case.cables:
        yield (
            "Cables",
            "; ".join(
                f"{c.name}: {c.cost_per_m:g}{unit} a metre, for up to {case.network.capacity_of(c)} "
                "turbine(s)"
                for c in case.cables
            )
            + ".",
        )
    if foundations := case.foundations:
        steps = zip(foundations.cost[:12], foundations.depth_m, strict=False)
        yield "Foundations", ", ".join(f"{money(case, cost)} at {depth:g} m" for cost, depth in steps) + "."
    yield (
        "Finance",
        f"{prices.lifetime_years} years at a discount rate of {100 * prices.discount_rate:g} %, "
        "with all CAPEX paid in year 0.",
    )
    yield "Currency", prices.currency or "Not named: that of the case's prices."
    if site := " ".join(site_rules(case)):
        yield "Site", site
    if case.crs:
        yield "Projection", case.crs if len(case.crs) < 100 else f"{case.crs[:100]}…"
    others = [] if prices.energy_losses else ["downtime", "blockage"]
    others += (
        []
        if case.network.has_optional_substations or prices.fixed_cost
        else ["the substations", "the export cable"]
    )
    *first, last = "Tax", "inflation", *others
    yield "Not counted", f"{', '.join(first)} and {last}, unless the prices hold them."


def _files(case: Case, section: str) -> str:
    names = dict.fromkeys(s.path.name for s in case.sources if s.role.partition(".")[0] == section)
    return f" (from {', '.join(names)})" if names else ""
