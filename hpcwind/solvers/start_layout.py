"""Turning a user's layout into a first design on the candidate sites."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.dice import new_dice
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances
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
    dice, moves = new_dice(*assignment.seed), _MOVES_PER_TURBINE * len(sites)
    _, parents = anneal_cables(Network.of(case), node_points(case, turbines), dice, moves)
    if parents is None:
        link.notify("the start layout is not used: no cables were found that keep the rules")
    else:
        link.submit(to_design(case, turbines, parents))


def snap_to_sites(case: Case, layout: Floats) -> Ints:
    """Each turbine takes the nearest site that keeps the spacing; those that are nearest to one go first."""
    to_sites = distances(layout, case.sites)
    spacing = max(case.layout.min_spacing_m - SPACING_TOLERANCE_M, 1e-9)
    free, chosen = np.ones(len(case.sites), bool), []
    for turbine in np.argsort(to_sites.min(axis=1), kind="stable"):
        if free.any():
            chosen.append(np.where(free, to_sites[turbine], np.inf).argmin())
            free &= distances(case.sites[chosen[-1:]], case.sites)[0] >= spacing
    return np.array(chosen, np.int64)
