"""Quick proofs that a case has no design, each with its cause."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, TOUCH_M, close_pairs, distances
from hpcwind.problem.proofs.quiet_ground import too_loud_in_the_area
from hpcwind.problem.sites.noise_rule import NoiseRule
from hpcwind.problem.sites.siting import (
    barred_places,
    can_reach_the_area,
    dropped_sites,
    fixed_name,
    which_exclusion,
)
from hpcwind.problem.sites.spacing import Spacing
from hpcwind.problem.sites.turbulence import HIGHEST_RATIO
from hpcwind.problem.sites.turbulence_ratios import turbulence_ratios

_MOST_NAMED = 5


def why_infeasible(case: Case) -> str | None:
    """Why nothing can be built, if a count shows it. None proves nothing."""
    needed = case.placement.fewest_turbines
    feeders = case.network.choices.most_feeders(case.network.choices.everything)
    if case.network.max_load == 0:
        largest = max(cable.capacity_kw for cable in case.cables)
        return (
            f"one turbine ({case.turbine.rated_kw:,.0f} kW) is larger than every cable "
            f"(the largest capacity_kw is {largest:,g}). Add a larger cable"
        )
    if cause := _too_loud_already(case) or _too_turbulent_already(case):
        return cause
    if causes := list(_breaches_of_fixed_turbines(case)):
        more = f" (and {len(causes) - _MOST_NAMED} more)" if len(causes) > _MOST_NAMED else ""
        return f"{'; '.join(causes[:_MOST_NAMED])}{more}. Change layout.fixed, or that rule"
    if cause := _no_free_place(case) if case.free_area else _too_many_barred(case):
        return cause
    if case.placement.most_turbines < needed:
        return f"min_turbines is {needed}, but there are only {len(case.sites)} candidate sites"
    if cause := _no_rings(case, feeders):
        return cause
    if feeders * case.network.max_load < needed:
        if cause := _substations_under_turbines(case):
            return cause
        limited = "layout.max_substations or " if case.layout.max_substations else ""
        return (
            f"{feeders} feeder(s) of at most {case.network.max_load} turbine(s) carry "
            f"{feeders * case.network.max_load}, but {_needed(case)}. Raise {limited}max_feeders or add a "
            "larger cable"
        )
    if (room := most_spaced_turbines(case)) < needed:
        ellipse = f" and an ellipse of {case.layout.ellipse}" if case.layout.ellipse else ""
        return (
            f"at most {room} turbine(s) fit with a spacing of {case.layout.min_spacing_m:g} m{ellipse}, "
            f"but min_turbines is {needed}. Lower {'the spacing' if ellipse else 'min_spacing_m'} or "
            "min_turbines"
        )
    return _too_few_on_a_grid(case) or _too_loud_anywhere(case) or too_loud_in_the_area(case)


def _no_rings(case: Case, feeders: int) -> str | None:
    """A ring has two feeders, and at least one turbine on each."""
    if not case.network.topology.has_rings:
        return None
    otherwise = "or remove routing.rings"
    max_load = case.network.max_load
    needed = case.placement.fewest_turbines
    if case.placement.most_turbines < 2:
        return f"a ring needs two turbines, but there can be only one. Add one, {otherwise}"
    if feeders < 2:
        return _substations_under_turbines(case) or (
            f"a ring needs two feeders, but the substations take {feeders}. Raise max_feeders, {otherwise}"
        )
    if (carried := feeders // 2 * 2 * max_load) < needed <= feeders * max_load:
        return (
            f"rings take feeders in pairs, so {feeders - 1} of the {feeders} can be used. They carry "
            f"{carried} turbines, but {_needed(case)}. Raise max_feeders, add a larger cable, {otherwise}"
        )
    if max_load == 1 and len(case.counts) == 1 and case.counts[0] % 2:
        return (
            f"no cable carries more than one turbine, so each ring has two, and {case.counts[0]} is odd. Add "
            f"a larger cable, {otherwise}"
        )
    return None


def _substations_under_turbines(case: Case) -> str | None:
    """For a case that lacks feeders: the optional substation that a turbine of every design stands on."""
    is_full = not case.free_area and case.layout.min_turbines >= len(case.sites)
    turbines = case.sites if is_full else case.fixed_xy
    pairs = close_pairs(case.substation_xy, turbines, TOUCH_M).T.tolist()
    if not pairs:
        return None
    substation, turbine = pairs[0]
    is_fixed = case.placement.are_fixed(turbines[[turbine]])[0]
    if is_fixed:
        who = fixed_name(case, int(distances(turbines[[turbine]], case.fixed_xy).argmin()))
    else:
        who = f"the turbine that every design has at {case.placement.site_text(turbines[turbine])}"
    name = case.network.substation_name(substation)
    if len(case.substations) == 1:
        return f"{who} stands on {name}, the only substation. Move one of the two"
    return (
        f"{who} stands on the substation {name}, and those that are left have too few feeders for "
        f"{case.placement.fewest_turbines} turbine(s). Move one of the two, or add a substation"
    )


def _too_loud_already(case: Case) -> str | None:
    """With only the turbines that every design has."""
    rule = case.noise_limits
    if not rule or not (case.fixed or case.neighbours):
        return None
    in_any_mode = " in their quietest mode" if len(case.modes) > 1 else ""
    for who, turbines in (
        ("the neighbours", np.zeros((0, 2))),
        (f"the fixed turbines{in_any_mode}", case.fixed_xy),
    ):
        least_energies = rule.energies(turbines).min(axis=0).sum(axis=1)
        homes = rule.levels(turbines, rule.quietest_plan(turbines))
        for index in np.flatnonzero(least_energies > rule.rooms().min(axis=0)).tolist():
            return f"{who} already give {homes[index].excess_text()}. Raise the limit, or leave some out"
    return None


def _too_turbulent_already(case: Case) -> str | None:
    """In the free wind, or with only the turbines that every design has. A further one lowers no ratio."""
    if not (turbulence := case.turbulence_limit):
        return None
    speeds_ms = case.wind.speed_ms[turbulence.speed_bins(case.wind)]
    free_ratios = turbulence.ambient_ms(speeds_ms) / turbulence.allowed_ms(speeds_ms)
    blows_at_every_site = turbulence.direction_shares(case.wind, case.sites).any(axis=1).all(axis=0)
    for index in np.flatnonzero(blows_at_every_site & (free_ratios > HIGHEST_RATIO + 1e-12)).tolist():
        return (
            f"the ambient turbulence alone is {free_ratios[index]:.3f} times what {turbulence.class_text} "
            f"allows at {speeds_ms[index]:g} m/s. Check turbulence.ambient, or take a stronger class"
        )
    ratios = turbulence_ratios(case, case.fixed_xy)
    for index in np.flatnonzero(ratios > HIGHEST_RATIO + 1e-12).tolist():
        return (
            f"{fixed_name(case, index)} already has {ratios[index]:.3f} times the turbulence that "
            f"{turbulence.class_text} allows. Change layout.fixed, or take a stronger class"
        )
    return None


def _too_loud_anywhere(case: Case) -> str | None:
    """A receptor hears at least the quietest sites, if enough of them are built."""
    if not (rule := case.noise_limits) or case.free_area:
        return None
    in_any_mode = ", in their quietest mode," if len(case.modes) > 1 else ""
    for receptor in np.flatnonzero(_least_shares(case, rule) > 1).tolist():
        return (
            f"even the {case.placement.fewest_turbines} quietest sites{in_any_mode} break the noise limit of "
            f"{rule.limit_text(receptor)}, but {_needed(case)}. Lower min_turbines, or give sites farther "
            "from it"
        )
    return None


def _least_shares(case: Case, rule: NoiseRule) -> Floats:
    """[receptor]: the least part of its room that a layout on the sites takes; 0 if it cannot be filled."""
    noise = rule.quietest
    heights_m = noise.heights_m
    needed = case.placement.fewest_turbines
    shares = np.zeros(len(noise.receptors))
    for index, room in enumerate(rule.rooms().min(axis=0).clip(min=1e-100)):
        apart = np.hypot(*(case.sites - noise.receptors[index]).T)
        if needed * noise.most_energy_beyond(apart.min(keepdims=True), heights_m[index])[0] > room:
            shares[index] = np.sort(noise.energy_at(apart, heights_m[index]))[:needed].sum() / room
    return shares


def _needed(case: Case) -> str:
    if case.placement.fewest_turbines > case.layout.min_turbines:
        return f"{case.placement.fewest_turbines} are fixed"
    return f"min_turbines is {case.layout.min_turbines}"


def _breaches_of_fixed_turbines(case: Case) -> Iterator[str]:
    if not case.fixed:
        return
    offsets = case.fixed.xy[:, None] - case.fixed.xy
    rules = case.layout
    for first, second in np.argwhere(np.triu(rules.too_close(offsets), 1)).tolist():
        shortfall = rules.shortfall_text(offsets[first, second])
        yield f"{fixed_name(case, first)} and {fixed_name(case, second)} are {shortfall}"
    for _, cause, barred in barred_places(case, case.fixed.xy):
        for index in np.flatnonzero(barred).tolist():
            yield f"{fixed_name(case, index)} is {cause}{which_exclusion(case, case.fixed.xy[index], cause)}"


def _too_few_on_a_grid(case: Case) -> str | None:
    """Two nodes differ in at least one index, so they are at least a lane's width apart."""
    if not (case.free_area and case.pattern and case.pattern.kind == "grid"):
        return None
    width = case.pattern.min_width_m
    room = _fit_in_hull(np.vstack([*case.free_area[0], case.fixed_xy]), width - 3 * TOUCH_M)
    if room >= case.placement.fewest_turbines:
        return None
    return (
        f"at most {room} turbine(s) fit on a grid with lanes {width:g} m wide, but {_needed(case)}. "
        "Lower layout.lanes.min_width_m or min_turbines"
    )


def _no_free_place(case: Case) -> str | None:
    """The lattice proves nothing here, since a turbine may stand between its sites."""
    if not can_reach_the_area(case):
        return "no part of sites.area is both outside the exclusions and within reach of a cable"
    if case.foundations and np.isnan(case.foundations.costs_for(case.foundations.soundings[:, 2])).all():
        return "every depth lies outside the table of foundations.depth_m"
    return None


def _too_many_barred(case: Case) -> str | None:
    dropped = [(int(sites.sum()), cause) for cause, sites in dropped_sites(case)]
    kept = len(case.sites) - sum(count for count, _ in dropped)
    causes = [f"{n:,} {cause}" for n, cause in dropped]
    if not dropped or kept >= case.layout.min_turbines:
        return None
    return (
        f"{case.layout.min_turbines} turbine(s) must be built, but only {kept:,} of the {len(case.sites):,} "
        f"places can take one: {'; '.join(causes)}"
    )


def why_search_found_none(case: Case) -> str:
    """The rules that no count settles, for when a search has proved that they cannot all be kept."""
    rules = case.routing
    named = {
        f"routing.clearance_m ({rules.clearance_m or 0:g} m)": rules.clearance_m,
        f"routing.max_cables_per_turbine ({rules.max_cables_per_turbine})": rules.max_cables_per_turbine,
        "routing.rings": rules.rings,
        "routing.area": rules.area,
        "routing.obstacles": rules.obstacles,
    }
    given = [name for name, value in named.items() if value]
    causes = [f"the rules on cables are {', '.join(given)}"] if given else []
    if case.layout.max_substations:
        causes.append(f"layout.max_substations is {case.layout.max_substations}")
    if case.fixed:
        causes.append(f"{len(case.fixed)} turbine(s) are fixed")
    if case.layout.ellipse:
        causes.append(f"layout.ellipse asks for {case.layout.ellipse}")
    if rule := case.noise_limits:
        causes.append(
            f"the noise is limited at {len(rule.noise.receptors):,} receptor(s){_tightest(case, rule)}"
        )
    if turbulence := case.turbulence_limit:
        causes.append(f"the turbulence must stay within {turbulence.class_text}")
    return "".join(f"; {cause}" for cause in causes)


def why_none_was_found(case: Case) -> Iterator[str]:
    """Likely causes, for a search that has ended with no design and with no proof that there is none."""
    needed = case.placement.fewest_turbines
    if rule := case.noise_limits:
        yield (
            f"no design was found that keeps the noise limits at the {len(rule.noise.receptors):,} "
            f"home(s){_tightest(case, rule)}; they may leave too little room for {needed} turbine(s)"
        )
    if turbulence := case.turbulence_limit:
        yield (
            f"no design was found that keeps the turbulence within {turbulence.class_text}; that may leave "
            f"too little room for {needed} turbine(s)"
        )


def _tightest(case: Case, rule: NoiseRule) -> str:
    """For the end of a phrase: the limit of which even the quietest sites take the most."""
    shares = _least_shares(case, rule)
    return f", most tightly by the {rule.limit_text(int(shares.argmax()))}" if shares.any() else ""


def most_spaced_turbines(case: Case) -> int:
    """An upper bound on how many turbines the spacing allows."""
    spacing = Spacing.relaxed(case.layout)
    places = np.vstack([*case.free_area[0], case.fixed_xy]) if case.free_area else case.sites
    places = places - places.min(axis=0)
    outside_m = 2 * SPACING_TOLERANCE_M if case.free_area else 0.0  # by which a turbine may miss the area
    most = case.placement.most_turbines if case.free_area else len(case.sites)
    if spacing.least_m > 0:
        most = _most_apart(case, places, spacing.least_m - outside_m)
    if ellipse := case.layout.ellipse:  # stretched into a circle, of which the radii are at least 1 m
        most = min(
            most, _most_apart(case, places @ ellipse.to_circle, 1 - 2 * SPACING_TOLERANCE_M - outside_m)
        )
    return most


def _most_apart(case: Case, places: Floats, spacing: float) -> int:
    if case.free_area:
        return _fit_in_hull(places, spacing)
    # A square whose diagonal is shorter than the spacing holds one turbine.
    squares = len(np.unique(np.floor(places / (spacing / math.sqrt(2))), axis=0))
    return min(squares, _fit_in_hull(places, spacing))


def _fit_in_hull(points: Floats, spacing_m: float) -> int:
    """Oler's inequality for points at least 1 apart in a convex region."""
    hull = shapely.MultiPoint((points - points.min(axis=0)) / max(spacing_m, 1e-9)).convex_hull
    perimeter = hull.length if hull.area > 0 else 2 * hull.length
    return math.floor(2 / math.sqrt(3) * hull.area + perimeter / 2 + 1 + 1e-9)
