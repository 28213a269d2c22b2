"""A valid lower bound on a node's cost from any dual prices whatever.

This is weak duality, with nothing assumed of the solver. Take any layout of the node, with its cables.

1. Each row is at most its limit. So adding price × (row − limit) lowers the cost, if the price of an
   inequality is not negative.
2. Each built site has one arc, which costs at least its cheapest, whether the solver knew of that or not.
   The same holds for its half of a link, if it has one.
3. The cost is now a polynomial in the signs. Tables of the groups' states are taken out of it, such that no
   term of more than two sites is left. Each table is worth at least its least entry.
4. X is positive semidefinite with ones on its diagonal, and maps the null vector to 0. So for any symmetric
   S, the sum of S times X is at least X's size times the least eigenvalue of S, once S is projected in the
   same way. What is left of the cost is such a sum. S's diagonal is free to choose, since X's is known.
"""

import math

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import kernel
from hpcwind.solvers.relaxation.arcs import cheapest_arcs, cheapest_links
from hpcwind.solvers.relaxation.groups import MOST_STATES, Groups, entry_of, transform
from hpcwind.solvers.relaxation.point import Point
from hpcwind.solvers.relaxation.program import Program
from hpcwind.solvers.relaxation.site_sets import size_of

_ROUNDING = 1e-10  # of the sum of all the terms' sizes; double precision errs by far less
_LARGEST_PRICE = 1e30  # no sum of such can overflow


def least_cost(program: Program, point: Point) -> float:
    """No design of the node costs less, its turbines aside. Infinite if a built site can have no cable."""
    # NaN fails this test too, so it proves nothing.
    parts = (*point.prices, point.weights.groups, point.moments)
    if not all((np.abs(part) < _LARGEST_PRICE).all() for part in parts):
        return -math.inf
    matrix = program.matrix
    cost = program.cost.copy()
    sizes = np.abs(cost).sum()

    # Step 1.
    frame = program.frame
    rows = np.where(frame.is_equality, point.prices.rows, point.prices.rows.clip(min=0))
    if frame.cables:
        # Step 2. A site's price for having an arc is set to make its cheapest arc free, and so no arc gains.
        if (link_rows := frame.cables.link_rows) is not None:
            rows[link_rows] -= np.nan_to_num(
                cheapest_links(frame.cables.arcs, rows, program.may_join), posinf=0
            )
        cheapest = cheapest_arcs(frame.cables.arcs, rows, program.may_join)
        if np.isinf(cheapest[program.layouts.is_built]).any():
            return math.inf
        one_cable = frame.blocks["one cable"]
        rows[one_cable] = np.where(cheapest < np.inf, -cheapest, rows[one_cable])
    cost[: matrix.moments] += rows @ program.rows
    cost[0] -= rows @ frame.limits
    sizes += (frame.count + 1) * np.abs(rows).sum()

    # Step 3.
    states = point.prices.states.astype(np.float32)
    weights = np.maximum(point.weights.groups.astype(float), 1 / _LARGEST_PRICE)
    scratch = np.zeros(len(cost)), np.zeros(MOST_STATES)
    bound = _take_out_tables(program.groups, states, weights, matrix.moments, cost, *scratch)
    sizes += np.abs(states).sum(dtype=float)

    # Step 4. The solver's S is nearly what is left, but for the price of the count. Its diagonal is changed
    # so that, row by row, the difference costs nothing at the solver's X. That keeps the least eigenvalue
    # near 0.
    given = point.prices.matrix.astype(float)
    given = (given + given.T) / 2
    signs = slice(1, matrix.size)
    count_price = np.mean(cost[signs] - 2 * given[0, signs])
    cost[signs] -= count_price
    cost[0] += count_price * matrix.sum_of_signs
    in_matrix = cost[matrix.moment_at] / 2
    np.fill_diagonal(in_matrix, given.diagonal())
    in_matrix -= np.diag(((in_matrix - given) * point.moments[matrix.moment_at]).sum(axis=1))
    least_eigenvalue = np.linalg.eigvalsh(matrix.without_null(in_matrix))[0]
    bound += cost[0] - in_matrix.trace() + matrix.size * least_eigenvalue
    sizes += matrix.size * np.abs(in_matrix).sum()

    # Rounding can have raised the bound by only a small share of its terms' sizes.
    return float(bound - _ROUNDING * sizes)


@kernel
def _take_out_tables(
    groups: Groups, prices: Floats, weights: Floats, kept: int, cost: Floats, shared_by: Floats, table: Floats
) -> float:
    """Step 3. Returns the sum of the tables' least entries.

    Args:
        groups: the node's.
        prices: of their states. A table is these, plus a share of what they leave of its larger sets' costs.
        weights: [group]: by which that is shared out. Any positive ones are valid.
        kept: the number of moments of up to two sites. Afterwards only their `cost` counts.
        cost: [moment].
        shared_by: zeros, as room for the sum of the weights of each moment's groups.
        table: room for one group's.
    """
    for group in range(len(groups.keys)):
        size = size_of(groups.keys[group])
        for state in range(1 << size):
            table[state] = prices[entry_of(groups, group, state)]
        transform(table, size)
        for subset in range(1 << size):
            moment = groups.moment_at[entry_of(groups, group, subset)]
            cost[moment] -= table[subset] / (1 << size)
            shared_by[moment] += weights[group]
    total = 0.0
    for group in range(len(groups.keys)):
        size = size_of(groups.keys[group])
        for subset in range(1 << size):
            moment = groups.moment_at[entry_of(groups, group, subset)]
            table[subset] = 0.0 if moment < kept else cost[moment] * (weights[group] / shared_by[moment])
        transform(table, size)
        least = np.inf
        for state in range(1 << size):
            least = min(least, table[state] + prices[entry_of(groups, group, state)])
        total += least
    return total
