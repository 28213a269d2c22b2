import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from numba import njit

from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.infeasibility import why_infeasible
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.cableways import Cableways
from hpcwind.routing.exact import ExactRouter
from hpcwind.routing.feeders import may_cost_less, new_cover
from hpcwind.routing.network import Network
from hpcwind.routing.tolls import relax, relaxed_cost
from hpcwind.solvers.bounds.plain import fixed_layout_ceiling
from hpcwind.verifier.valuation import verify
from tests.support import brute_force
from tests.support.cases import random_case

# These are for kernels to call, so Python needs a wrapper.
cover_search = njit(
    lambda relaxation, cover, count, budget: may_cost_less(relaxation, cover, count, budget, 10**7)
)
bound_at = njit(lambda relaxation, count: relaxed_cost(relaxation, count))


def fixed_cases(count, features):
    cases = (random_case(seed, features, sites=5) for seed in itertools.count())
    fixed = (case.with_fixed_layout(case.sites) for case in cases if case.cables and len(case.sites) == 5)
    return list(itertools.islice((case for case in fixed if not why_infeasible(case)), count))


@pytest.fixture(params=fixed_cases(25, False) + fixed_cases(30, True))
def case(request):
    return request.param


def relaxed(case, target):
    network, points = Network.of(case), Model(case).nodes(case.sites - case.origin)
    return relax(network, points, Cableways(network.paths, points).lengths, target, 400)


def cost_of(case, parents):
    return verify(case, Model(case).design_on_sites(range(len(case.sites)), parents)).cabling_cost


def test_the_exact_router_agrees_with_brute_force(case):
    best = brute_force.cheapest_cables(case, case.sites)
    network, points = Network.of(case), Model(case).nodes(case.sites - case.origin)
    routing = ExactRouter(network, points, math.inf).solve()
    assert routing.bound == pytest.approx(best)
    assert (math.inf if routing.parents is None else cost_of(case, routing.parents)) == pytest.approx(best)
    if best < math.inf:
        assert ExactRouter(network, points, best - 0.01).solve().parents is None
        assert ExactRouter(network, points, best + 0.01).solve().cost == pytest.approx(best)
        router = ExactRouter(network, points, 2 * best, iterations=20)
        assert router.solve(router.regret_of_best(8)).bound <= best + 1e-6


def test_the_shortest_forest_gives_a_bound_above_zero(case):
    bound = Model(case).npv_without_cables - fixed_layout_ceiling(Model(case))
    assert 0 < bound <= brute_force.cheapest_cables(case, case.sites) + 1e-6


def test_any_tolls_give_a_bound_and_the_cover_search_is_exact(case):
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
        relaxation.toll[:, 1:] += rng.normal(0, least / 20, relaxation.toll[:, 1:].shape)


def test_annealing_finds_the_cheapest_cables(case):
    cost, parents = anneal_cables(
        Network.of(case), Model(case).nodes(case.sites - case.origin), new_rng(0), 50_000
    )
    assert cost == pytest.approx(brute_force.cheapest_cables(case, case.sites))
    assert parents is None or cost_of(case, parents) == pytest.approx(cost)
