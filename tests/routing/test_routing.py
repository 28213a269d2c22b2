import math
from dataclasses import replace

import numpy as np
import pytest

from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.exact import ExactRouter
from hpcwind.routing.feeders import new_cover
from hpcwind.routing.network import Network
from hpcwind.solvers.bounds.plain import fixed_layout_ceiling
from tests.support import brute_force
from tests.support.cable_bounds import bound_at, cost_of, cover_search, fixed_cases, relaxed


@pytest.fixture(params=fixed_cases(25, False) + fixed_cases(30, True))
def case(request):
    return request.param


def test_the_exact_router_agrees_with_brute_force(case):
    best = brute_force.cheapest_cables(case, case.sites)
    network, points = Network.of(case), Model.of(case).cables.nodes(case.sites - case.origin)
    routing = ExactRouter(network, points, math.inf).solve()
    assert routing.bound == pytest.approx(best)
    assert (cost_of(case, routing.wiring)) == pytest.approx(best)
    if best < math.inf:
        assert ExactRouter(network, points, best - 0.01).solve().wiring is None
        assert ExactRouter(network, points, best + 0.01).solve().cost == pytest.approx(best)
        router = ExactRouter(network, points, 2 * best, iterations=20)
        assert router.solve(router.regret_of_best(8)).bound <= best + 1e-6


def test_the_shortest_forest_gives_a_bound_above_zero(case):
    bound = Model.of(case).npv_without_cables - fixed_layout_ceiling(Model.of(case))
    assert 0 < bound <= brute_force.cheapest_cables(case, case.sites) + 1e-6


def test_any_dual_prices_give_a_bound_and_the_cover_search_is_exact(case):
    # The relaxation knows strings and paths, but neither the clearance nor other limits on branching.
    strings = {1: 1, 2: 2}.get(case.routing.max_cables_per_turbine)
    case = replace(case, routing=replace(case.routing, clearance_m=None, max_cables_per_turbine=strings))
    least, rng = brute_force.trees_by_cost(case, case.sites)[0][0], np.random.default_rng(0)
    bound, relaxation = relaxed(case, least * 1.02)
    assert 0.7 * least < bound <= least + 1e-6
    for _ in range(10):
        assert bound_at(relaxation, 5) <= least + 1e-6
        assert cover_search(relaxation, new_cover(relaxation), 5, least + 0.01)
        assert not cover_search(relaxation, new_cover(relaxation), 5, least - 0.01)
        relaxation.dual_price[:, 1:] += rng.normal(0, least / 20, relaxation.dual_price[:, 1:].shape)


def test_annealing_finds_the_cheapest_cables(case):
    cost, wiring = anneal_cables(
        Network.of(case), Model.of(case).cables.nodes(case.sites - case.origin), new_rng(0), 50_000
    )
    assert cost == pytest.approx(brute_force.cheapest_cables(case, case.sites))
    assert cost_of(case, wiring) == pytest.approx(cost)
