"""Quick proofs that a case has no design, each with its cause."""

import math

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M
from hpcwind.problem.siting import can_reach_the_area, dropped_sites
from hpcwind.problem.spacing import Spacing


def why_infeasible(case: Case) -> str | None:
    """Why nothing can be built, if a count shows it. None proves nothing."""
    needed, feeders = case.layout.min_turbines, sum(case.feeder_limits)
    if case.max_load == 0:
        largest = max(cable.capacity_kw for cable in case.cables)
        return (
            f"one turbine ({case.turbine.rated_kw:,.0f} kW) is larger than every cable "
            f"(the largest capacity_kw is {largest:,g}). Add a larger cable"
        )
    if cause := _no_free_place(case) if case.free_area else _too_many_barred(case):
        return cause
    if case.most_turbines < needed:
        return f"min_turbines is {needed}, but there are only {len(case.sites)} candidate sites"
    if feeders * case.max_load < needed:
        return (
            f"{feeders} feeder(s) of at most {case.max_load} turbine(s) carry {feeders * case.max_load}, "
            f"but min_turbines is {needed}. Raise max_feeders or add a larger cable"
        )
    if (room := most_spaced_turbines(case)) < needed:
        return (
            f"at most {room} turbine(s) fit with a spacing of {case.layout.min_spacing_m:g} m, "
            f"but min_turbines is {needed}. Lower min_spacing_m or min_turbines"
        )
    return None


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
    return f"; the rules on cables are {', '.join(given)}" if given else ""


def most_spaced_turbines(case: Case) -> int:
    """An upper bound on how many turbines the spacing allows."""
    spacing = Spacing.relaxed(case.layout).least_m
    if spacing <= 0:
        return case.most_turbines if case.free_area else len(case.sites)
    if case.free_area:  # less the tolerance by which a turbine may stand outside
        return _fit_in_hull(np.vstack(case.free_area[0]), spacing - 2 * SPACING_TOLERANCE_M)
    sites = case.sites - case.sites.min(axis=0)
    # A square whose diagonal is shorter than the spacing holds one turbine.
    squares = len(np.unique(np.floor(sites / (spacing / math.sqrt(2))), axis=0))
    return min(squares, _fit_in_hull(sites, spacing))


def _fit_in_hull(points: Floats, spacing_m: float) -> int:
    """Oler's inequality for points at least 1 apart in a convex region."""
    hull = shapely.MultiPoint((points - points.min(axis=0)) / max(spacing_m, 1e-9)).convex_hull
    perimeter = hull.length if hull.area > 0 else 2 * hull.length
    return math.floor(2 / math.sqrt(3) * hull.area + perimeter / 2 + 1 + 1e-9)
