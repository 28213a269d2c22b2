"""Deep trees with crowded wakes, against the energy of every layout."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from numba import njit

from hpcwind.problem.case import Neighbours
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.nodes import new_walk
from hpcwind.solvers.decomposition.orders import CANDIDATES, site_order
from hpcwind.solvers.decomposition.tables import SHARE
from hpcwind.solvers.decomposition.walk import next_layout, seek
from hpcwind.wake.losses import turbine_value
from tests.support import brute_force
from tests.support.cases import BELL_WAKES, tiny
from tests.support.drivers import search_space
from tests.support.reading import TURBINE

go_on = njit(lambda tables, walk, threshold: next_layout(tables, walk, threshold, 10**12))


def crowded(seed, sites, count, rows):
    """A narrow strip, in which most wakes overlap."""
    random = np.random.default_rng(seed)
    points = np.column_stack(
        [np.arange(sites) // rows * 320, np.arange(sites) % rows * 260]
    ) + random.uniform(-20, 20, (sites, 2))
    case = tiny(
        sites__points=points.tolist(),
        layout={"min_turbines": count, "max_turbines": count, "min_spacing_m": 200},
        turbine=TURBINE,
        wake=[{"expansion": 0.1}, *BELL_WAKES][seed % 3],
        wind__subdivisions=6,
        cables=None,
        substations=None,
    )
    return replace(case, neighbours=Neighbours(np.array([[-400.0, 50]]), 100)) if seed % 2 else case


def tables_and_losses(seed, sites, count, rows):
    case = crowded(seed, sites, count, rows)
    bounds, order = Bounds(search_space(case), None, (0,)), site_order(case, seed % CANDIDATES)
    paths = itertools.combinations(range(sites), count)
    losses = {path: brute_force.wake_loss(case, [order[rank] for rank in path]) for path in paths}
    return bounds, bounds.in_order(order).tables, losses


def passing(tables, count, threshold):
    walk = new_walk(tables)
    seek(tables, walk, count, np.zeros(1, np.int64), 0, len(tables.pair), threshold)
    while go_on(tables, walk, threshold) < math.inf:
        yield tuple(walk.site[:count].tolist())


@pytest.mark.parametrize(
    ("seed", "sites", "count"),
    [
        (0, 10, 5),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in [(1, 11, 5), (2, 11, 7), (3, 11, 6), (4, 18, 3), (5, 21, 19), (6, 16, 3), (7, 17, 3)]
        ),
    ],
)
def test_every_layout_passes_at_its_own_value(seed, sites, count):
    bounds, tables, losses = tables_and_losses(seed, sites, count, 2)
    case = bounds.space.case
    for limit in np.quantile(list(losses.values()), [0, 0.01, 0.05, 0.2, 0.6]) + 0.01:
        found = set(passing(tables, count, bounds.threshold(count, count * turbine_value(case) - limit)))
        assert {path for path, loss in losses.items() if loss < limit} <= found
    for path, loss in losses.items():
        assert np.triu(tables.allowance[np.ix_(path, path)]).sum() <= SHARE * loss
    assert tables.allowance.any() and tables.overlap.any()


def excess_over_the_losses(tables, losses):
    """The most by which any node's bound exceeds a layout below it."""
    walk, excess = new_walk(tables), -math.inf
    for path, loss in losses.items():
        seek(tables, walk, len(path), np.array(path), 0, len(tables.pair), 1e30)
        excess = max(excess, walk.bound[range(len(path)), path].max() - loss)
    return excess


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_every_nodes_bound_holds_but_would_not_without_the_charges(seed):
    tables, losses = tables_and_losses(seed, 11, 5, 1)[1:]
    assert excess_over_the_losses(tables, losses) <= 0
    tables.allowance[...] += 1e6
    assert excess_over_the_losses(tables, losses) > 1000
