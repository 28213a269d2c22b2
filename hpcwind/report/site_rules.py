"""A case's optional rules, in words."""

from collections.abc import Iterator

import numpy as np

from hpcwind.problem.case import Case
from hpcwind.report.numbers import span_text
from hpcwind.report.permit_words import margin_text


def site_rules(case: Case) -> Iterator[str]:
    """What the case adds to turbines and straight cables, a sentence for each."""
    rules = case.routing
    foundations = case.foundations
    neighbours = case.neighbours
    yield from _permit_rules(case)
    yield from _onshore_rules(case)
    if rules.area:
        yield f"Cables keep inside an area of {len(rules.area)} polygon(s)."
    if rules.obstacles:
        yield f"Cables go around {len(rules.obstacles)} obstacle(s)."
    if case.setbacks.obstacle_m:
        yield f"Cables keep {case.setbacks.obstacle_m:g} m from every obstacle."
    if rules.clearance_m:
        yield f"Cables keep {rules.clearance_m:g} m from every turbine and substation but their own ends."
    if rules.max_cables_per_turbine:
        yield f"A turbine has at most {rules.max_cables_per_turbine} cable(s), its own included."
    if rules.rings:
        yield "Cables form rings: the far end of each string is joined to another by a link, which is open."
    if rules.detours:
        yield "Cables may bend around turbines and other cables."
    if rules.voltage_kv:
        yield f"Electrical losses are counted at {rules.voltage_kv:g} kV."
    if foundations:
        depths = foundations.depths_at(case.sites)
        known = depths[~np.isnan(depths)]
        span = f"; the sites are {known.min():.3g} to {known.max():.3g} m deep" if len(known) else ""
        yield f"Foundations are priced by the nearest of {len(foundations.soundings):,} soundings{span}."
    if neighbours:
        rotors = span_text(2 * neighbours.rotor_radii_m)
        yield f"{len(neighbours.points)} turbines of other farms, with {rotors} m rotors, cast wakes."


def _permit_rules(case: Case) -> Iterator[str]:
    if case.setbacks.boundary_m:
        yield f"Towers keep {case.setbacks.boundary_m:g} m inside the boundary."
    if case.setbacks.exclusion_m:
        yield f"Towers keep {case.setbacks.exclusion_m:g} m from every exclusion."
    if case.fixed:
        yield f"{len(case.fixed)} turbine(s) are fixed."
    if case.pattern and case.pattern.min_width_m:
        yield f"Lanes are at least {case.pattern.min_width_m:g} m wide, from tower to tower."
    if case.pattern and (directions := case.pattern.direction_deg):
        yield f"Lanes run between {directions[0]:g}° and {directions[1]:g}°."
    if case.network.has_optional_substations:
        most = (
            f", of which at most {case.layout.max_substations} are"
            if case.layout.max_substations
            else ", which may be"
        )
        yield f"There are {len(case.substations)} substation(s){most} built."


def _onshore_rules(case: Case) -> Iterator[str]:
    if case.wind.resource:
        speeds = case.wind.mean_speeds_at(case.sites)
        yield (
            f"Each turbine has the wind of its own place, with a mean of {speeds.min():.2f} to "
            f"{speeds.max():.2f} m/s. Wakes run straight, as over flat ground."
        )
    if case.layout.ellipse:
        yield f"Turbines keep an ellipse of {case.layout.ellipse}, from tower to tower."
    if noise := case.noise:
        limits = span_text(noise.limits_db if noise.period_limits_db is None else noise.period_limits_db)
        yield (
            f"The noise at {len(noise.receptors):,} home(s) is limited to {limits} dB(A), for a sound "
            f"power of {noise.total_power_db:.1f} dB(A) and a ground factor of {noise.ground_factor:g}. A "
            f"level is a downwind LAeq, {span_text(noise.heights_m)} m above the ground, "
            f"{margin_text(noise)}."
        )
    if case.operation:
        modes = ", ".join(mode.name for mode in case.modes)
        periods = ", ".join(f"{period.name} ({period.share:.0%})" for period in case.operation.periods)
        yield f"Each turbine has one of the modes {modes} in each of the periods {periods}."
    if turbulence := case.turbulence:
        lowest_ms, highest_ms = turbulence.speeds_ms
        yield (
            f"The effective turbulence stays within {turbulence.class_text} from {lowest_ms:g} to "
            f"{highest_ms:g} m/s, for a Wöhler exponent of {turbulence.woehler_exponent:g}."
        )
    if flicker := case.flicker:
        yield (
            f"Shadow flicker is reported for {len(flicker.receptors):,} home(s) at a latitude of "
            f"{flicker.latitude:.2f}°, from the turbines within {flicker.reach_m:,.0f} m."
        )
