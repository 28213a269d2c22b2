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
    """So that choosing a level takes a few percent of the `nodes` that are then searched."""
    depths, sites = tables.starting_at.shape
    return int(np.clip(nodes / (depths * sites**2), *_SAMPLES))


def children_of(
    tables: Tables, walk: Walk, size: int, threshold: float, paths: Ints
) -> tuple[Ints, Ints, Floats, Floats]:
    """Each child's row in `paths`, its site and its room below the threshold; and each path's own work."""
    room, work = np.zeros((len(paths), len(tables.pair)), np.float32), np.zeros(len(paths))
    list_children(tables, walk, size, threshold, paths, room, work)
    parents, sites = np.nonzero(room)
    return parents, sites, room[parents, sites].clip(max=1e30).astype(float), work


def forecast(tables: Tables, walk: Walk, size: int, threshold: float, sample: int, enough: float) -> Forecast:
    """It stops early with more than `enough` nodes."""
    random = np.random.default_rng(0)
    paths, weights = np.zeros((1, 0), np.int64), np.ones(1)
    depths: list[tuple[Ints, Floats]] = []
    for _ in range(size):
        parents, sites, rooms, work = children_of(tables, walk, size, threshold, paths)
        depths.append((paths, weights * work))
        if not len(parents) or sum(nodes.sum() for _, nodes in depths) > enough:
            return _summed(depths)
        weights = weights[parents]
        if len(parents) > sample:
            # A node with more room below the threshold has a far larger subtree.
            chances = weights * (1 + (rooms / np.average(rooms, weights=weights)) ** 3)
            chances = (sample * chances / chances.sum()).clip(max=1)
            kept = np.diff(np.floor(np.cumsum(np.append(random.random(), chances)))) > 0
            parents, sites, weights = parents[kept], sites[kept], weights[kept] / chances[kept]
        paths = np.column_stack([paths[parents], sites])
    share = 1.0 if walk.state["half"][0] < 0 else _OWN_LAYOUTS
    return _summed([*depths, (paths, share * NODES_PER_TURBINE * size * weights)])


def _summed(depths: list[tuple[Ints, Floats]]) -> Forecast:
    """From the sampled paths of each depth, and the work that each stands for."""
    total = float(sum(nodes.sum() for _, nodes in depths))
    places = (np.arange(MARKS) + 0.5) * total / MARKS
    marks: list[tuple[int, ...]] = []
    for paths, nodes in depths:
        rows = np.searchsorted(np.cumsum(nodes), places[places > 0])
        marks += map(tuple, paths[rows[rows < len(paths)]].tolist())
        places -= nodes.sum()
    return Forecast(total, tuple(sorted(marks)))


def lowest_level(nodes_at: Callable[[float], float], low: float, high: float, budget: float) -> float:
    """The level between the two whose sweep takes about `budget` nodes."""
    top, low_nodes, high_nodes = high, math.inf, 0.0
    for _ in range(_MOST_TRIALS):
        share = 0.5
        if high_nodes > 1 and low_nodes < math.inf:  # the work is nearly exponential in the level
            share = min(
                max(math.log(0.9 * budget / high_nodes) / math.log(low_nodes / high_nodes), 0.05), 0.9
            )
        level = high - share * (high - low)
        if (nodes := nodes_at(level)) > budget:
            low, low_nodes = level, nodes
        else:
            high, high_nodes = level, nodes
            if nodes > 0.8 * budget:
                break
    return high if high < top else low
