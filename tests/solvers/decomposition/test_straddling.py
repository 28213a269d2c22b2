"""Deep trees with crowded wakes, against the energy of every layout."""

import math

import numpy as np
import pytest

from hpcwind.solvers.decomposition.nodes import new_walk
from hpcwind.solvers.decomposition.orders import CANDIDATES, site_order
from hpcwind.solvers.decomposition.tables import SHARE
from hpcwind.solvers.decomposition.walk import seek
from tests.support.sweeps import seeds, sweep
from tests.support.walks import crowded_losses, passing


def ordered_and_losses(seed, sites, count, rows):
    bounds, losses = crowded_losses(seed, sites, count, rows)
    order = site_order(bounds.model, seed % CANDIDATES)
    prefixes = {tuple(sorted(map(order.index, layout))): loss for layout, loss in losses.items()}
    return bounds.model.energy.turbine_value, bounds.in_order(order), prefixes


@pytest.mark.parametrize(
    ("seed", "sites", "count"),
    sweep(
        [(0, 10, 5), (1, 11, 5), (2, 11, 7), (3, 11, 6), (4, 18, 3), (5, 21, 19), (6, 16, 3), (7, 17, 3)],
        quick=[(0, 10, 5)],
    ),
)
def test_every_layout_passes_at_its_own_value(seed, sites, count):
    value, ordered, losses = ordered_and_losses(seed, sites, count, 2)
    tables = ordered.tables
    for limit in np.quantile(list(losses.values()), [0, 0.01, 0.05, 0.2, 0.6]) + 0.01:
        found = set(passing(ordered, count, count * value - limit))
        assert {prefix for prefix, loss in losses.items() if loss < limit} <= found
    for prefix, loss in losses.items():
        assert np.triu(tables.allowance[np.ix_(prefix, prefix)]).sum() <= SHARE * loss
    assert tables.allowance.any() and tables.overlap.any()


def excess_over_the_losses(tables, losses):
    """The most by which any node's bound exceeds a layout below it."""
    walk, excess = new_walk(tables), -math.inf
    for prefix, loss in losses.items():
        seek(tables, walk, len(prefix), np.array(prefix), 0, len(tables.pair), 1e30)
        excess = max(excess, walk.bound[range(len(prefix)), prefix].max() - loss)
    return excess


@pytest.mark.parametrize("seed", seeds(2, quick=1))
def test_every_nodes_bound_holds_in_a_deeper_tree(seed):
    _, ordered, losses = ordered_and_losses(seed, 11, 5, 1)
    assert excess_over_the_losses(ordered.tables, losses) <= 0


@pytest.mark.parametrize("seed", sweep([0, 1, 3, 4], quick=[0]))
def test_every_nodes_bound_holds_but_would_not_without_the_charges(seed):
    _, ordered, losses = ordered_and_losses(seed, 11, 4, 1)
    tables = ordered.tables
    assert excess_over_the_losses(tables, losses) <= 0
    tables.allowance[...] += 1e6
    assert excess_over_the_losses(tables, losses) > 1000
