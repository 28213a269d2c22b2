"""Where the solver stands on a node's program."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.solvers.relaxation import site_sets
from hpcwind.solvers.relaxation.arcs import cheapest_arcs
from hpcwind.solvers.relaxation.program import MomentMatrix, Program

# The sizes that prices tend to have: of a group, as a share of its promise; of a group that promises nothing,
# as a share of a middling promise; and of the matrix, as a share of a typical pair's cost.
_GROUP_PRICE = 2.0
_LEAST_PROMISE = 0.1
_MATRIX_PRICE = 1.0
_SPACING_PRICE = 1.0
_CABLE_PRICES = {"trees": 0.4, "one cable": 1.2, "edges": 0.3}  # as shares of a typical cable's cost
_SPACING_ROW_PRICE = 4.0  # as a share of a typical pair's cost
_RESOURCE_PRICE = 4.0  # as a share of what a turbine may gain by standing elsewhere


class Prices(NamedTuple):
    """The dual variables of a `Program`."""

    states: Floats  # [entry of the groups' tables]
    matrix: Floats  # S, which is as large as X
    rows: Floats  # [row of the frame]


class Weights(NamedTuple):
    """How boldly each kind of price is moved. The solver adapts them."""

    groups: Floats  # [group]
    matrix: float
    cables: float
    rules: float


@dataclass(frozen=True, eq=False)
class Point:
    """The values of a program's variables and prices."""

    moments: Floats
    arcs: Ints  # those that are in use, by their numbers
    arc_values: Floats
    prices: Prices
    weights: Weights

    def chances(self, program: Program) -> Floats:
        """[site]: how much of a turbine stands there."""
        chances = program.layouts.is_built * 1.0
        signs = np.nan_to_num(self.moments[1 : program.matrix.size]).clip(-1, 1)
        chances[program.matrix.sites] = (1 + signs) / 2
        return chances


def typical_pair_cost(program: Program) -> float:
    """The size of a pair's moment's cost. It is above 0, even where there are no wakes."""
    matrix = program.matrix
    costs = np.abs(program.cost[1 : matrix.moments])
    cable = program.frame.cables.typical_cost if program.frame.cables else 0.0
    return float(max(costs[matrix.size - 1 :].sum(), 1e-2 * costs.sum(), 1e-2 * cable, 1e-9) / len(costs))


def first_group_weights(program: Program) -> Floats:
    """[group]: the size that its prices are likely to have; 0 if it only fills its block."""
    groups = program.groups
    typical = typical_pair_cost(program)
    promised = groups.promise[groups.promise > 0]
    least = max(_LEAST_PROMISE * np.median(promised) if len(promised) else 0.0, 0.01 * typical)
    weights = _GROUP_PRICE * (groups.promise + least) * (groups.keys > 0)
    # A pair that is too close together is pinned to one side of its table, and needs a high price there.
    rules = program.rows[program.frame.blocks["spacing"]]
    pinned = rules.indices[(rules.indices >= program.matrix.size) & (rules.data != 0)]
    weights[groups.owner[pinned]] += _SPACING_PRICE * typical
    return weights


def row_price_sizes(program: Program) -> Floats:
    """[row]: how far its price tends to move."""
    frame = program.frame
    typical = typical_pair_cost(program)
    site_costs = program.cost[1 : program.matrix.size]
    sizes = np.full(len(frame.limits), _RESOURCE_PRICE * (frame.count * typical + site_costs.std()))
    sizes[frame.blocks["spacing"]] = _SPACING_ROW_PRICE * typical
    if frame.cables:
        for block, share in _CABLE_PRICES.items():
            sizes[frame.blocks[block]] = share * (frame.cables.typical_cost + typical)
    return sizes


def _prices_of_the_count(matrix: MomentMatrix, cost: Floats) -> Floats:
    """The count is fixed, so what all sites, or all of a site's pairs, cost alike can go into S at once."""
    count_row = matrix.null_vector / matrix.null_vector[1]
    pairs = cost[matrix.moment_at[1:, 1:]]
    np.fill_diagonal(pairs, 0)
    by_site = pairs.sum(axis=1) / (len(pairs) - 1)
    by_site -= by_site.mean() / 2
    for_all = np.mean(cost[1 : matrix.size] - count_row[0] * by_site)
    prices = np.outer(np.append(for_all, by_site), count_row)
    return (prices + prices.T) / 2


def cold_point(program: Program) -> Point:
    """A start that knows nothing: each open site is built by its own chance."""
    frame = program.frame
    matrix = program.matrix
    mean_signs = np.append(2 * program.layouts.chance - 1, 1)  # the last is for the position −1
    moments = mean_signs[site_sets.members_of(program.groups.moments.added)].prod(axis=1)

    cost = program.cost[: matrix.moments].copy()
    rows = np.zeros(len(frame.limits))
    if cables := frame.cables:
        rows[frame.blocks["trees"]] = cables.first_prices
        cheapest = np.nan_to_num(cheapest_arcs(cables.arcs, rows, program.may_join), posinf=0)
        rows[frame.blocks["one cable"]] = -cheapest
        cost[1 : matrix.size] += cheapest[matrix.sites] / 2

    prices = Prices(
        states=np.zeros(len(program.groups.moment_at), np.float32),
        matrix=_prices_of_the_count(matrix, cost),
        rows=rows,
    )
    weights = Weights(
        groups=first_group_weights(program),
        matrix=_MATRIX_PRICE * typical_pair_cost(program),
        cables=1.0,
        rules=1.0,
    )
    return Point(moments, arcs=np.zeros(0, np.int64), arc_values=np.zeros(0), prices=prices, weights=weights)
