"""Estimating a walk's work before it is done.

A sample of the nodes at each depth gives those of the next, each weighted by how many it stands for. That is
far steadier than single descents, most of which end early.
"""

import math
from collections.abc import Callable

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.solvers.decomposition.nodes import Walk
from hpcwind.solvers.decomposition.subtree import MARKS, Forecast
from hpcwind.solvers.decomposition.survivors import NODES_PER_TURBINE
from hpcwind.solvers.decomposition.tables import Tables
from hpcwind.solvers.decomposition.walk import list_children

_MOST_TRIALS = 16
_OWN_LAYOUTS = 0.65  # of those that a walk from one of two ends reaches
_SAMPLES = 40, 6000  # at least and at most


def affordable_sample(tables: Tables, nodes: float) -> int:
    """How many nodes to sample at each depth, so that forecasts take a few percent of `nodes`."""
    depths, sites = tables.starting_at.shape
    return int(np.clip(nodes / (depths * sites**2), *_SAMPLES))


def children_of(
    tables: Tables, walk: Walk, size: int, threshold: float, prefixes: Ints
) -> tuple[Ints, Ints, Floats, Floats]:
    """Expands some nodes of one depth.

    Args:
        tables: the terms of the bound, for one order of the sites.
        walk: the state of the search, which is changed.
        size: how many sites a layout has.
        threshold: layouts whose bound reaches this cost are pruned.
        prefixes: [node, depth]: the sites that each has chosen.

    Returns:
        For each child: its parent's row, its site, and how far its bound is below the threshold. Then each
        node's own work.
    """
    room = np.zeros((len(prefixes), len(tables.pair)), np.float32)
    work = np.zeros(len(prefixes))
    list_children(tables, walk, size, threshold, prefixes, room, work)
    parents, sites = np.nonzero(room)
    return parents, sites, room[parents, sites].clip(max=1e30).astype(float), work


def forecast(tables: Tables, walk: Walk, size: int, threshold: float, sample: int, enough: float) -> Forecast:
    """Estimates the work of a whole walk.

    Args:
        tables: the terms of the bound, for one order of the sites.
        walk: the state of the search, which is changed.
        size: how many sites a layout has.
        threshold: layouts whose bound reaches this cost are pruned.
        sample: how many nodes to follow at each depth.
        enough: it stops once the work is known to exceed this.
    """
    random = np.random.default_rng(0)
    prefixes = np.zeros((1, 0), np.int64)
    weights = np.ones(1)
    depths: list[tuple[Ints, Floats]] = []
    for _ in range(size):
        parents, sites, rooms, work = children_of(tables, walk, size, threshold, prefixes)
        depths.append((prefixes, weights * work))
        if not len(parents) or sum(nodes.sum() for _, nodes in depths) > enough:
            return _summed(depths)
        weights = weights[parents]
        if len(parents) > sample:
            # A node with more room below the threshold has a far larger subtree.
            chances = weights * (1 + (rooms / np.average(rooms, weights=weights)) ** 3)
            chances = (sample * chances / chances.sum()).clip(max=1)
            kept = np.diff(np.floor(np.cumsum(np.append(random.random(), chances)))) > 0
            parents = parents[kept]
            sites = sites[kept]
            weights = weights[kept] / chances[kept]
        prefixes = np.column_stack([prefixes[parents], sites])
    share = 1.0 if walk.state["half"][0] < 0 else _OWN_LAYOUTS
    return _summed([*depths, (prefixes, share * NODES_PER_TURBINE * size * weights)])


def _summed(depths: list[tuple[Ints, Floats]]) -> Forecast:
    """From the sampled prefixes of each depth, and the work that each stands for."""
    total = float(sum(nodes.sum() for _, nodes in depths))
    places = (np.arange(MARKS) + 0.5) * total / MARKS
    marks: list[tuple[int, ...]] = []
    for prefixes, nodes in depths:
        rows = np.searchsorted(np.cumsum(nodes), places[places > 0])
        marks += map(tuple, prefixes[rows[rows < len(prefixes)]].tolist())
        places -= nodes.sum()
    return Forecast(total, tuple(sorted(marks)))


def lowest_level(nodes_at: Callable[[float], float], low: float, high: float, budget: float) -> float:
    """The lowest level whose iteration fits the budget.

    Args:
        nodes_at: forecasts an iteration's work from its level.
        low, high: the levels to search between.
        budget: in nodes.

    Returns:
        That level, or `low` if none that was tried fits.
    """
    top = high
    low_nodes = math.inf
    high_nodes = 0.0
    for _ in range(_MOST_TRIALS):
        share = 0.5
        if high_nodes > 1 and low_nodes < math.inf:  # the work is nearly exponential in the level
            share = min(
                max(math.log(0.9 * budget / high_nodes) / math.log(low_nodes / high_nodes), 0.05), 0.9
            )
        level = high - share * (high - low)
        if (nodes := nodes_at(level)) > budget:
            low = level
            low_nodes = nodes
        else:
            high = level
            high_nodes = nodes
            if nodes > 0.8 * budget:
                break
    return high if high < top else low
