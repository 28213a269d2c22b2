import itertools
import math

import numpy as np
import pytest
from numba import njit

from hpcwind.base.rng import new_rng
from hpcwind.problem.design import Design
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.crossing import conflicts
from hpcwind.routing.exact import ExactRouter
from hpcwind.routing.feeders import may_cost_less, new_cover
from hpcwind.routing.network import Network, node_points, to_design
from hpcwind.routing.tolls import relax, relaxed_cost
from hpcwind.verify.rules import _crossings
from hpcwind.verify.valuation import verify
from tests.support import brute_force
from tests.support.cases import random_case, tiny

# These are for kernels to call, so Python needs a wrapper.
cover_search = njit(lambda relaxation, cover, count, budget: may_cost_less(relaxation, cover, count, budget))
bound_at = njit(lambda relaxation, count: relaxed_cost(relaxation, count))


def fixed_cases(count):
    cases = (random_case(seed, sites=5) for seed in itertools.count())
    return list(
        itertools.islice((f for f in (c.with_fixed_layout(c.sites) for c in cases) if f.counts), count)
    )


@pytest.fixture(params=fixed_cases(40))
def case(request):
    return request.param


def cost_of(case, parents):
    return verify(case, to_design(case, case.sites, parents)).cable_cost


def test_the_exact_router_agrees_with_brute_force(case):
    best = brute_force.cheapest_cables(case, case.sites)
    network, points = Network.of(case), node_points(case, case.sites)
    routing = ExactRouter(network, points, math.inf).solve()
    assert routing.bound == pytest.approx(best)
    assert (math.inf if routing.parents is None else cost_of(case, routing.parents)) == pytest.approx(best)
    if best < math.inf:
        assert ExactRouter(network, points, best - 0.01).solve().parents is None
        assert ExactRouter(network, points, best + 0.01).solve().cost == pytest.approx(best)
        router = ExactRouter(network, points, 2 * best, iterations=20)
        assert router.solve(router.regret_of_best(8)).bound <= best + 1e-6


def test_any_tolls_give_a_bound_and_the_cover_search_is_exact(case):
    least, rng = brute_force.trees_by_cost(case, case.sites)[0][0], np.random.default_rng(0)
    bound, relaxation = relax(Network.of(case), node_points(case, case.sites), least * 1.02, 400)
    assert 0.7 * least < bound <= least + 1e-6
    for _ in range(10):
        assert bound_at(relaxation, 5) <= least + 1e-6
        assert cover_search(relaxation, new_cover(relaxation), 5, least + 0.01)
        assert not cover_search(relaxation, new_cover(relaxation), 5, least - 0.01)
        relaxation.toll[:, 1:] += rng.normal(0, least / 20, relaxation.toll[:, 1:].shape)


def test_annealing_finds_the_cheapest_cables(case):
    cost, parents = anneal_cables(Network.of(case), node_points(case, case.sites), new_rng(0), 50_000)
    assert cost == pytest.approx(brute_force.cheapest_cables(case, case.sites))
    assert parents is None or cost_of(case, parents) == pytest.approx(cost)


@pytest.mark.parametrize("angle", [0, 0.3])
def test_the_kernels_and_the_verifier_agree_on_what_crosses(angle):
    """On a grid with UTM coordinates, where rounding leaves points a hair off their lines."""
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    grid = np.array(list(itertools.product(range(5), range(2)))) * 333.3 @ turn + [431_000, 6_120_000]
    case = tiny(
        sites__points=grid.tolist(), substations=[{"x": x, "y": y} for x, y in (grid + 0.5).tolist()][:1]
    )
    edges = np.array(list(itertools.combinations(range(len(grid)), 2)))
    found = conflicts(grid - case.substation_xy[0], edges, edges)
    for (row, (a, b)), (column, (c, d)) in itertools.combinations(enumerate(edges), 2):
        nodes = list(dict.fromkeys([a, d if c == a else c, b, c, d]))
        parents = nodes.index(b), nodes.index(c if c == a else d)
        pair = Design(grid[nodes[:2]], parents, ("thin", "thin"))
        stand_in = tiny(
            substations=[{"x": x, "y": y} for x, y in grid[nodes[2:]].tolist()],
            sites__points=[[431e3, 6119e3]],
        )
        assert found[row, column] == any(_crossings(stand_in, pair)), (a, b, c, d)
