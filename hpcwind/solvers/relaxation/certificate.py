"""A valid lower bound on a node's cost from any dual prices whatever.

This is weak duality, with nothing assumed of the solver. Take any layout of the node, with its cables, as x.

1. Each row is at most its limit. So adding price × (row − limit) lowers the cost, if the price of an
   inequality is not negative.
2. A triple is at least any mix of its floors and 0. So its weight may be shared out among its floors.
3. X is positive semidefinite with the trace N + 1, and maps the null vector to 0. So for any symmetric S, the
   sum of S times X is at least N + 1 times the least eigenvalue of S, once S is projected in the same way.
4. What is left is linear in x. Each built site has one arc, which costs at least its cheapest. Each entry
   of X lies between its limits, and is charged at the worse one.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.solvers.relaxation.program import Program

_ROUNDING = 1e-10  # of the sum of all the terms' sizes; double precision errs by far less
_LARGEST_PRICE = 1e30  # no sum of such can overflow


class Prices(NamedTuple):
    """The dual variables of a `Program`."""

    rows: Floats  # [row]
    floors: Floats  # [floor, triple]
    matrix: Floats  # S


def least_cost(program: Program, prices: Prices) -> float:
    """No design of the node costs less, its turbines aside. Infinite if a built site can have no cable."""
    if not all((np.abs(part) < _LARGEST_PRICE).all() for part in prices):  # nor does NaN prove anything
        return -math.inf
    frame, entries = program.frame, program.frame.entries
    rows = np.where(frame.is_equality, prices.rows, prices.rows.clip(min=0))
    floors = prices.floors.clip(min=0)
    floors = floors * (program.weights / np.maximum(floors.sum(axis=0), program.weights))
    matrix = (prices.matrix + prices.matrix.T) / 2
    if frame.cables:
        rows[frame.blocks["one cable"]] = 0  # step 4 keeps these rows exactly
    reduced = (program.cost + frame.rows.T @ rows + program.floors.T @ floors.ravel())[:entries]
    reduced -= np.bincount(frame.entry.ravel(), matrix.ravel())
    low, high = program.low[:entries], program.high[:entries].copy()
    if frame.cables:
        by_entry = np.where(high > 0, 0.0, np.inf)
        by_entry[frame.edges] += rows[frame.blocks["edges"]]
        arcs = frame.cables.cheapest_arcs(rows[frame.blocks["trees"]], by_entry[frame.y], program.barred)
        reduced[frame.z] += np.nan_to_num(arcs, posinf=0)
        high[frame.z[arcs == np.inf]] = 0
        if (low > high).any():
            return math.inf
    least_eigenvalue = np.linalg.eigvalsh(frame.without_null(matrix))[0]
    bound = np.minimum(reduced * low, reduced * high).sum() - rows @ frame.limits
    bound += (frame.count + 1) * least_eigenvalue
    sizes = np.abs(program.cost[:entries]).sum() + np.abs(reduced).sum() + program.weights.sum()
    sizes += (frame.count + 1) * (np.abs(rows).sum() + np.abs(matrix).sum())
    return float(bound - _ROUNDING * sizes)
