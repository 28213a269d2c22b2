"""Quick proofs that a case has no design, each with its cause."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, TOUCH_M, distances
from hpcwind.problem.siting import barred_places, can_reach_the_area, dropped_sites, fixed_name
from hpcwind.problem.spacing import Spacing

_MOST_NAMED = 5


def why_infeasible(case: Case) -> str | None:
    """Why nothing can be built, if a count shows it. None proves nothing."""
    needed, feeders = case.fewest_turbines, case.choices.most_feeders(case.choices.everything)
    if case.max_load == 0:
        largest = max(cable.capacity_kw for cable in case.cables)
        return (
            f"one turbine ({case.turbine.rated_kw:,.0f} kW) is larger than every cable "
            f"(the largest capacity_kw is {largest:,g}). Add a larger cable"
        )
    if causes := list(_breaches_of_fixed_turbines(case)):
        more = f" (and {len(causes) - _MOST_NAMED} more)" if len(causes) > _MOST_NAMED else ""
        return f"{'; '.join(causes[:_MOST_NAMED])}{more}. Change layout.fixed, or that rule"
    if cause := _no_free_place(case) if case.free_area else _too_many_barred(case):
        return cause
    if case.most_turbines < needed:
        return f"min_turbines is {needed}, but there are only {len(case.sites)} candidate sites"
    if feeders * case.max_load < needed:
        limited = "layout.max_substations or " if case.layout.max_substations else ""
        return (
            f"{feeders} feeder(s) of at most {case.max_load} turbine(s) carry {feeders * case.max_load}, "
            f"but {_needed(case)}. Raise {limited}max_feeders or add a larger cable"
        )
    if (room := most_spaced_turbines(case)) < needed:
        return (
            f"at most {room} turbine(s) fit with a spacing of {case.layout.min_spacing_m:g} m, "
            f"but min_turbines is {needed}. Lower min_spacing_m or min_turbines"
        )
    return _too_few_on_a_grid(case)


def _needed(case: Case) -> str:
    if case.fewest_turbines > case.layout.min_turbines:
        return f"{case.fewest_turbines} are fixed"
    return f"min_turbines is {case.layout.min_turbines}"


def _breaches_of_fixed_turbines(case: Case) -> Iterator[str]:
    if not case.fixed:
        return
    apart, spacing = distances(case.fixed.xy, case.fixed.xy), case.layout.min_spacing_m
    for first, second in np.argwhere(np.triu(apart < spacing - SPACING_TOLERANCE_M, 1)).tolist():
        yield (
            f"{fixed_name(case, first)} and {fixed_name(case, second)} are {apart[first, second]:.6g} m "
            f"apart, less than the {spacing:g} m of layout.min_spacing_m"
        )
    for _, cause, barred in barred_places(case, case.fixed.xy):
        for index in np.flatnonzero(barred).tolist():
            yield f"{fixed_name(case, index)} is {cause}"


def _too_few_on_a_grid(case: Case) -> str | None:
    """Two nodes differ in at least one index, so they are at least a lane's width apart."""
    if not (case.free_area and case.pattern and case.pattern.kind == "grid"):
        return None
    width = case.pattern.min_width_m
    room = _fit_in_hull(np.vstack([*case.free_area[0], case.fixed_xy]), width - 3 * TOUCH_M)
    if room >= case.fewest_turbines:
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
    kept, causes = (
        len(case.sites) - sum(count for count, _ in dropped),
        [f"{n:,} {cause}" for n, cause in dropped],
    )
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
        "routing.area": rules.area,
        "routing.obstacles": rules.obstacles,
    }
    given = [name for name, value in named.items() if value]
    causes = [f"the rules on cables are {', '.join(given)}"] if given else []
    if case.layout.max_substations:
        causes.append(f"layout.max_substations is {case.layout.max_substations}")
    if case.fixed:
        causes.append(f"{len(case.fixed)} turbine(s) are fixed")
    return "".join(f"; {cause}" for cause in causes)


def most_spaced_turbines(case: Case) -> int:
    """An upper bound on how many turbines the spacing allows."""
    spacing = Spacing.relaxed(case.layout).least_m
    if spacing <= 0:
        return case.most_turbines if case.free_area else len(case.sites)
    if case.free_area:  # less the tolerance by which a turbine may stand outside
        return _fit_in_hull(np.vstack([*case.free_area[0], case.fixed_xy]), spacing - 2 * SPACING_TOLERANCE_M)
    sites = case.sites - case.sites.min(axis=0)
    # A square whose diagonal is shorter than the spacing holds one turbine.
    squares = len(np.unique(np.floor(sites / (spacing / math.sqrt(2))), axis=0))
    return min(squares, _fit_in_hull(sites, spacing))


def _fit_in_hull(points: Floats, spacing_m: float) -> int:
    """Oler's inequality for points at least 1 apart in a convex region."""
    hull = shapely.MultiPoint((points - points.min(axis=0)) / max(spacing_m, 1e-9)).convex_hull
    perimeter = hull.length if hull.area > 0 else 2 * hull.length
    return math.floor(2 / math.sqrt(3) * hull.area + perimeter / 2 + 1 + 1e-9)
