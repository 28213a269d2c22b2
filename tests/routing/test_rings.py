"""Cables in rings for a fixed layout, against brute force."""

import math
from dataclasses import replace

import numpy as np
import pytest

from hpcwind.base.rng import new_rng
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.exact import ExactRouter
from hpcwind.routing.feeders import new_cover
from hpcwind.routing.first_rings import as_rings
from hpcwind.routing.wiring import Wiring
from tests.support import brute_force
from tests.support.cable_bounds import bound_at, cost_of, cover_search, network_of, relaxed, routed_layouts
from tests.support.sweeps import seed_range, seeds

LAYOUTS = routed_layouts(len(seed_range(40, quick=4)), rings=True)


@pytest.fixture(params=seeds(40, quick=4))
def case(request):
    return LAYOUTS[request.param]


def test_the_exact_router_agrees_with_brute_force(case):
    best = brute_force.cheapest_cables(case, case.sites)
    routing = ExactRouter(*network_of(case), math.inf).solve()
    assert routing.bound == pytest.approx(best) and cost_of(case, routing.wiring) == pytest.approx(best)
    if best < math.inf:
        assert ExactRouter(*network_of(case), best - 0.01).solve().wiring is None
        assert ExactRouter(*network_of(case), best + 0.01).solve().cost == pytest.approx(best)
        router = ExactRouter(*network_of(case), 2 * best, iterations=20)
        assert all(router.solve(router.regret_of_best(arcs)).bound <= best + 1e-6 for arcs in (6, 10, 20))


def test_any_dual_prices_give_a_bound(case):
    case = replace(case, routing=replace(case.routing, clearance_m=None))
    least, rng = brute_force.cheapest_cables(case, case.sites, may_cross=True), np.random.default_rng(0)
    bound, relaxation = relaxed(case, least * 1.02)
    assert 0.5 * least < bound <= least + 1e-6
    for _ in range(10):
        assert bound_at(relaxation, 5) <= least + 1e-6
        assert cover_search(relaxation, new_cover(relaxation), 5, least + 0.01)
        relaxation.dual_price[:] += rng.normal(0, least / 20, relaxation.dual_price.shape)


def test_annealing_finds_the_cheapest_rings(case):
    cost, wiring = anneal_cables(*network_of(case), new_rng(0), 50_000)
    assert cost == pytest.approx(brute_force.cheapest_cables(case, case.sites))
    assert cost_of(case, wiring) == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(10))
def test_any_tree_becomes_rings_which_then_stay(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 1000, (14, 2))
    rings = as_rings(Wiring(rng.integers(0, np.arange(2, 14))), points)
    cables_at = np.bincount(rings.ends(2).ravel())[2:]
    lone = np.flatnonzero(cables_at != 2)
    assert len(lone) <= 1 and (rings.parents[lone] < 2).all() and (cables_at[lone] == 1).all()
    again = as_rings(rings, points)
    assert (again.parents == rings.parents).all() and (again.links == rings.links).all()
