"""Deep trees with crowded wakes, and the energy of every layout in them."""

import itertools
import math
from dataclasses import replace

import numpy as np
from numba import njit

from hpcwind.problem.energy.neighbours import Neighbours
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.nodes import new_walk
from hpcwind.solvers.decomposition.walk import next_layout, seek
from tests.support import brute_force
from tests.support.cases import BELL_WAKES, tiny
from tests.support.drivers import model_of
from tests.support.reading import TURBINE

_go_on = njit(lambda tables, walk, threshold: next_layout(tables, walk, threshold, 10**12))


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


def crowded_losses(seed, sites, count, rows):
    case = crowded(seed, sites, count, rows)
    layouts = itertools.combinations(range(sites), count)
    losses = {layout: brute_force.wake_loss(case, list(layout)) for layout in layouts}
    return Bounds(model_of(case), None, (0,)), losses


def passing(ordered, count, level, halves=None):
    """The prefixes that the walk reaches."""
    tables, walk, threshold = ordered.tables, new_walk(ordered.tables), ordered.threshold(count, level)
    ordered.narrow(walk, halves)
    seek(tables, walk, count, np.zeros(1, np.int64), 0, len(tables.pair), threshold)
    while _go_on(tables, walk, threshold) < math.inf:
        yield tuple(walk.site[:count].tolist())
