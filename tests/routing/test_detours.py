"""Detours for a fixed layout. Brute force gives the cost without them, and the cost if they were free."""

import math

import numpy as np
import pytest

from hpcwind.base.rng import new_rng
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.detours import with_detours
from hpcwind.routing.exact import ExactRouter
from hpcwind.routing.wiring import Wiring
from tests.support import brute_force
from tests.support.cable_bounds import cost_of, network_of, routed_layouts
from tests.support.cases import tiny
from tests.support.sweeps import seed_range, seeds

COUNT = len(seed_range(30, quick=3))
LAYOUTS = {rings: routed_layouts(COUNT, rings=rings, detours=True) for rings in (False, True)}


@pytest.fixture(params=seeds(30, quick=3))
def number(request):
    return request.param


@pytest.mark.parametrize("rings", [False, True])
def test_the_exact_router_bounds_any_detour_and_is_never_worse_than_without(number, rings):
    case = LAYOUTS[rings][number]
    routing = ExactRouter(*network_of(case), math.inf).solve()
    assert routing.bound == pytest.approx(brute_force.cheapest_cables(case, case.sites, may_cross=True))
    assert routing.cost == pytest.approx(cost_of(case, routing.wiring))
    assert routing.bound - 1e-6 <= routing.cost <= brute_force.cheapest_cables(case, case.sites) + 1e-6


@pytest.mark.parametrize("rings", [False, True])
def test_whatever_is_mended_passes_the_verifier(number, rings):
    case = LAYOUTS[rings][number]
    network, points = network_of(case)
    nodes = np.roll(np.arange(len(points)), -len(case.substations))
    for direct_cost, parents, links in brute_force.networks_by_cost(case, case.sites)[:60:6]:
        wiring = Wiring(nodes[parents], nodes[np.array(links, int).reshape(-1, 2)])
        cost, mended = with_detours(network, points, wiring)
        assert direct_cost - 1e-6 <= cost == pytest.approx(cost_of(case, mended))
    cost, annealed = anneal_cables(network, points, new_rng(0), 20_000)
    assert cost == pytest.approx(cost_of(case, annealed))


def row_of(turbines, clearance_m):
    """Each turbine needs a feeder of its own, and all stand in line with the substation."""
    routing = {"detours": True, "clearance_m": clearance_m, "max_cables_per_turbine": 1}
    case = tiny(routing=routing, substations=[{"x": 0, "y": 0}], sites={"points": [[500, 0], [0, 500]]})
    return case.with_fixed_layout(np.outer(np.arange(1, turbines + 1), [500.0, 0.0]))


def test_a_detour_is_nearly_as_short_as_tangents_and_an_arc():
    case = row_of(2, clearance_m=100)
    _, wiring = with_detours(*network_of(case), Wiring(np.zeros(2, int)))
    shortest = 2 * math.sqrt(500**2 - 100**2) + 2 * 100 * math.asin(100 / 500)
    assert shortest < np.linalg.norm(np.diff(wiring.paths[1], axis=0), axis=1).sum() < 1.002 * shortest


def test_many_feeders_pass_one_turbine_side_by_side():
    case = row_of(6, clearance_m=50)
    cost, wiring = with_detours(*network_of(case), Wiring(np.zeros(6, int)))
    assert brute_force.cheapest_cables(case.with_fixed_layout(case.sites[:2]), case.sites[:2]) == math.inf
    assert cost == pytest.approx(cost_of(case, wiring)) and cost < 1.01 * 200 * 500 * 21
