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
    # NaN fails this test too, so it proves nothing.
    if not all((np.abs(part) < _LARGEST_PRICE).all() for part in prices):
        return -math.inf
    frame = program.frame
    entries = frame.entries

    # Step 1: no inequality has a negative price.
    rows = np.where(frame.is_equality, prices.rows, prices.rows.clip(min=0))
    if frame.cables:
        rows[frame.blocks["one cable"]] = 0  # step 4 keeps these rows exactly

    # Step 2: the prices of a triple's floors sum to at most its weight.
    floors = prices.floors.clip(min=0)
    floors = floors * (program.weights / np.maximum(floors.sum(axis=0), program.weights))

    # Step 3: the matrix of prices is paid for by its least eigenvalue.
    matrix = (prices.matrix + prices.matrix.T) / 2
    least_eigenvalue = np.linalg.eigvalsh(frame.without_null(matrix))[0]

    # Step 4: each entry of X pays its reduced cost, and each site its cheapest arc.
    reduced = (program.cost + frame.rows.T @ rows + program.floors.T @ floors.ravel())[:entries]
    reduced -= np.bincount(frame.entry.ravel(), matrix.ravel())
    low = program.low[:entries]
    high = program.high[:entries].copy()
    if frame.cables:
        edge_prices = np.where(high > 0, 0.0, np.inf)
        edge_prices[frame.edges] += rows[frame.blocks["edges"]]
        arcs = frame.cables.cheapest_arcs(rows[frame.blocks["trees"]], edge_prices[frame.y], program.barred)
        reduced[frame.z] += np.nan_to_num(arcs, posinf=0)
        high[frame.z[arcs == np.inf]] = 0
        if (low > high).any():
            return math.inf
    bound = np.minimum(reduced * low, reduced * high).sum() - rows @ frame.limits
    bound += (frame.count + 1) * least_eigenvalue

    # Rounding can have raised the bound by only a small share of its terms' sizes.
    sizes = np.abs(program.cost[:entries]).sum() + np.abs(reduced).sum() + program.weights.sum()
    sizes += (frame.count + 1) * (np.abs(rows).sum() + np.abs(matrix).sum())
    return float(bound - _ROUNDING * sizes)
