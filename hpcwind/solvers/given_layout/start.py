"""Turning a user's layout into a first design."""

from dataclasses import replace

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.rng import new_rng
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import MAX_SITES, SPACING_TOLERANCE_M, distances, take_spaced
from hpcwind.problem.siting import are_buildable, free_region
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.network import Network, node_points, to_design
from hpcwind.solvers.protocol import Assignment, Link

_MOVES_PER_TURBINE = 50_000


def race(assignment: Assignment, link: Link) -> None:
    case, layout = assignment.case, assignment.start_layout
    assert layout is not None
    turbines = onto_the_area(case, layout) if case.free_area else case.sites[snap_to_sites(case, layout)]
    if len(turbines) < case.layout.min_turbines:
        link.notify(
            f"the start layout is not used: only {len(turbines)} of its turbines find a well-spaced site"
        )
        return
    if (moved := distances(turbines, layout).min(axis=1).max()) > SPACING_TOLERANCE_M:
        link.notify(
            "the start layout's turbines were moved "
            f"{'into the area' if case.free_area else 'to candidate sites'}, by up to {moved:,.0f} m"
        )
    rng, moves = new_rng(*assignment.seed), _MOVES_PER_TURBINE * len(turbines)
    _, parents = anneal_cables(
        Network.of(case), node_points(case, turbines), rng, moves if case.cables else 0
    )
    if parents is None:
        link.notify("the start layout is not used: no cables were found that keep the rules")
    else:
        link.submit(to_design(case, turbines, parents))


def onto_the_area(case: Case, layout: Floats) -> Floats:
    """Each turbine stays, or goes to the nearest edge; if it then breaks a rule, to the nearest site."""
    moves = shapely.shortest_line(free_region(case), shapely.points(layout - case.origin))
    is_inside = shapely.length(moves) <= SPACING_TOLERANCE_M / 2
    wanted = np.where(is_inside[:, None], layout, shapely.get_coordinates(moves)[::2] + case.origin)
    places = np.vstack([wanted[are_buildable(case, wanted)], case.sites])
    return places[snap_to_sites(replace(case, sites=places[:MAX_SITES]), layout)]


def snap_to_sites(case: Case, layout: Floats) -> Ints:
    """Each turbine takes the nearest site that keeps the spacing; those that are nearest to one go first."""
    to_sites = distances(layout, case.sites)
    in_turn = to_sites[np.argsort(to_sites.min(axis=1), kind="stable")]
    return np.array(
        take_spaced(case.sites, case.layout.min_spacing_m - SPACING_TOLERANCE_M, in_turn), np.int64
    )
