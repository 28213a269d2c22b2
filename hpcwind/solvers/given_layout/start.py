"""Turning a user's layout into a first design on the candidate sites."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.rng import new_rng
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances, take_spaced
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.network import Network, node_points, to_design
from hpcwind.solvers.protocol import Assignment, Link

_MOVES_PER_TURBINE = 50_000


def race(assignment: Assignment, link: Link) -> None:
    case, layout = assignment.case, assignment.start_layout
    assert layout is not None
    sites = snap_to_sites(case, layout)
    if len(sites) < case.layout.min_turbines:
        link.notify(
            f"the start layout is not used: only {len(sites)} of its turbines find a well-spaced site"
        )
        return
    turbines = case.sites[sites]
    if (moved := distances(turbines, layout).min(axis=1).max()) > SPACING_TOLERANCE_M:
        link.notify(f"the start layout's turbines were moved to candidate sites, by up to {moved:,.0f} m")
    rng, moves = new_rng(*assignment.seed), _MOVES_PER_TURBINE * len(sites)
    _, parents = anneal_cables(
        Network.of(case), node_points(case, turbines), rng, moves if case.cables else 0
    )
    if parents is None:
        link.notify("the start layout is not used: no cables were found that keep the rules")
    else:
        link.submit(to_design(case, turbines, parents))


def snap_to_sites(case: Case, layout: Floats) -> Ints:
    """Each turbine takes the nearest site that keeps the spacing; those that are nearest to one go first."""
    to_sites = distances(layout, case.sites)
    in_turn = to_sites[np.argsort(to_sites.min(axis=1), kind="stable")]
    return np.array(
        take_spaced(case.sites, case.layout.min_spacing_m - SPACING_TOLERANCE_M, in_turn), np.int64
    )
