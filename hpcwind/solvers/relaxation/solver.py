"""A first-order method that looks for good dual prices. Nothing here bears on validity.

It is the primal-dual hybrid gradient method of Chambolle and Pock, with Halpern's anchor and reflection. Each
run starts anew from the point at which the last one ended, with the arcs and the step sizes that suit it.
"""

import math

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import kernel
from hpcwind.base.lanes import WIDTH, aligned, padded
from hpcwind.solvers.relaxation.arcs import NO_ARCS, SparseRows, best_arcs
from hpcwind.solvers.relaxation.groups import MOST_STATES
from hpcwind.solvers.relaxation.point import (
    Point,
    Prices,
    Weights,
    first_group_weights,
    row_price_sizes,
    typical_pair_cost,
)
from hpcwind.solvers.relaxation.program import Program
from hpcwind.solvers.relaxation.projection import Projection
from hpcwind.solvers.relaxation.steps import (
    FARTHEST,
    Cone,
    GroupBlocks,
    Iterates,
    LinearRows,
    Variables,
    take_steps,
)

_STEPS_PER_DECOMPOSITION = 30
_ARCS_PER_SITE = 14  # if all the sites are built; a sparser farm has more arcs to choose from
# How far a variable tends to move.
_MOMENT_REACH = 2.0
_ARC_REACH = 0.5
_CAUTION = 0.6  # on the steps of the prices, since only their accuracy counts for the bound
_MOST_CHANGE = 2.0  # of a weight, in one run
_MOST_RISE = 100.0  # of a weight, from its first value
_MOST_FALL = 15.0


class Solver:
    """Works on one program, in short runs."""

    def __init__(self, program: Program, point: Point) -> None:
        self.point = point
        self._program = program
        self._first_group_weights = first_group_weights(program)
        self._typical = typical_pair_cost(program)
        self._row_price_sizes = row_price_sizes(program)
        self._on_moments = SparseRows.of(program.rows)
        self._moment_magnitudes = abs(program.rows)
        self._moment_reach = np.append(
            0, np.full(program.matrix.moments - 1, _MOMENT_REACH)
        )  # the first is 1

    def run(self, steps: int) -> None:
        """Takes this many steps from `point`, and replaces that."""
        start = self.point
        self._list_arcs()
        groups = self._group_blocks()
        rows = self._linear_rows()
        variables = self._variables(groups)
        matrix = self._program.matrix
        matrix_prices = _iterates(start.prices.matrix.ravel())
        moment_at = matrix.moment_at.astype(np.uint32)
        moved = aligned(padded(matrix.size), padded(matrix.size))
        moved[: matrix.size, : matrix.size] = (
            start.prices.matrix - start.weights.matrix * start.moments[moment_at]
        )
        for first in range(0, steps, _STEPS_PER_DECOMPOSITION):
            cone = Cone(matrix_prices, moment_at, start.weights.matrix, moved, Projection.at(moved, matrix))
            last = min(first + _STEPS_PER_DECOMPOSITION, steps)
            take_steps(variables, groups, rows, cone, first or -1, last)

        moments, arc_values = np.split(variables.values.newest, [len(start.moments)])
        is_in_use = arc_values > 0
        self.point = Point(
            moments=moments,
            arcs=self._arcs.numbers[is_in_use],
            arc_values=arc_values[is_in_use],
            prices=Prices(
                states=groups.prices.newest,
                matrix=matrix_prices.newest.reshape(moment_at.shape),
                rows=rows.prices.newest,
            ),
            weights=self._balanced(variables.values, groups, rows, matrix_prices),
        )

    def _list_arcs(self) -> None:
        """Chooses the arcs for one run, and the rows that then matter."""
        program = self._program
        frame = program.frame
        point = self.point
        self._arcs = NO_ARCS
        self._arc_costs: Floats = np.zeros(0)
        if frame.cables:
            most = math.ceil(_ARCS_PER_SITE * math.sqrt(len(program.may_join) / frame.count))
            self._arcs = best_arcs(frame.cables.arcs, point.prices.rows, program.may_join, point.arcs, most)
            self._arc_costs = frame.cables.costs.ravel()[self._arcs.numbers]
        self._arc_magnitudes = self._arcs.entries.magnitudes(len(frame.limits))
        by_arcs = self._arc_magnitudes.T @ np.full(len(self._arc_costs), _ARC_REACH)
        self._row_reach = self._moment_magnitudes @ self._moment_reach + by_arcs
        self._is_moving = self._row_reach > 1e-9
        # An edge without a listed arc needs no row, once its price has gone.
        edges = frame.blocks["edges"]
        self._is_moving[edges] &= (by_arcs[edges] > 0) | (point.prices.rows[edges] > 0)
        scales = np.where(frame.is_for_cables, point.weights.cables, point.weights.rules)
        self._row_weights = self._row_price_sizes * scales * self._is_moving

    def _variables(self, groups: GroupBlocks) -> Variables:
        """The steps follow Pock and Chambolle's diagonal rule, with each price weighed by its likely move."""
        program = self._program
        point = self.point
        pull = np.append(np.zeros(len(program.cost)), self._arc_magnitudes @ self._row_weights / _ARC_REACH)
        by_rows = self._moment_magnitudes.T @ self._row_weights / _MOMENT_REACH
        pull[: program.matrix.moments] = by_rows + 2 * point.weights.matrix
        _add_group_weights(groups, pull)
        steps = (1 / np.maximum(pull, 1e-30)).astype(np.float32)
        steps[0] = 0  # the empty set's moment is 1

        arcs = np.zeros(len(self._arc_costs))
        _, listed, in_use = np.intersect1d(self._arcs.numbers, point.arcs, True, return_indices=True)
        arcs[listed] = point.arc_values[in_use]
        values = _iterates(np.concatenate([point.moments, arcs]))
        cost = np.concatenate([program.cost, self._arc_costs], dtype=np.float32)
        return Variables(
            values=values,
            cost=cost,
            low=np.repeat(np.array([-FARTHEST, 0], np.float32), [len(program.cost), len(arcs)]),
            steps=steps,
            slope=cost.copy(),
            reflected=values.current.copy(),
            open_sites=len(program.matrix.sites),
            sum_of_signs=program.matrix.sum_of_signs,
        )

    def _group_blocks(self) -> GroupBlocks:
        groups = self._program.groups
        return GroupBlocks(
            prices=_iterates(self.point.prices.states),
            sizes=groups.block_sizes,
            moment_at=groups.moment_at,
            weights=self.point.weights.groups.astype(np.float32),
            table=aligned(WIDTH * MOST_STATES),
        )

    def _linear_rows(self) -> LinearRows:
        frame = self._program.frame
        # A row without variables holds by itself, so its price could only cost. But the certificate needs
        # an equality's price for the arcs that are not listed.
        prices = self.point.prices.rows * (self._is_moving | frame.is_equality)
        return LinearRows(
            prices=Iterates(current=prices.copy(), newest=prices.copy(), anchor=prices),
            on_moments=self._on_moments,
            by_arc=self._arcs.entries,
            moving=np.flatnonzero(self._is_moving).astype(np.uint32),
            limits=frame.limits,
            least=np.where(frame.is_equality, -np.inf, 0),
            steps=self._row_weights / np.maximum(self._row_reach, 1e-9),
            arcs_part=np.zeros(len(prices)),
        )

    def _balanced(self, values: Iterates, groups: GroupBlocks, rows: LinearRows, matrix: Iterates) -> Weights:
        """The weights with which each kind of price would have moved as far as the variables under it."""
        program = self._program
        old = self.point.weights
        squares = np.square(values.newest - values.anchor, dtype=float)
        by_prices, by_values = np.zeros((2, len(old.groups)))
        _sum_group_moves(groups, squares, by_prices, by_values)
        group_weights = _rescaled(old.groups, by_prices, by_values * old.groups**2, self._first_group_weights)

        by_prices = np.square(matrix.newest - matrix.anchor, dtype=float).sum()
        by_values = squares[program.matrix.moment_at].sum() * old.matrix**2
        matrix_weight = _rescaled(old.matrix, by_prices, by_values, self._typical)

        by_prices = np.square(rows.prices.newest - rows.prices.anchor) / np.maximum(rows.steps, 1e-30)
        by_values = self._moment_magnitudes @ squares[: program.matrix.moments] / _MOMENT_REACH
        by_values += self._arc_magnitudes.T @ squares[len(program.cost) :] / _ARC_REACH
        by_values *= self._row_weights
        cables = program.frame.is_for_cables
        return Weights(
            groups=group_weights,
            matrix=float(matrix_weight),
            cables=float(_rescaled(old.cables, by_prices[cables].sum(), by_values[cables].sum(), 1.0)),
            rules=float(_rescaled(old.rules, by_prices[~cables].sum(), by_values[~cables].sum(), 1.0)),
        )


def _rescaled(weight: Floats | float, by_prices: Floats, by_values: Floats, first: Floats | float) -> Floats:
    """The weight, moved half of the way to where the two sums of squared moves would be equal."""
    with np.errstate(all="ignore"):
        ratio = _CAUTION * np.sqrt(by_prices / by_values)
    factor = np.sqrt(np.where(np.isnan(ratio), 1.0, ratio)).clip(1 / _MOST_CHANGE, _MOST_CHANGE)
    return np.clip(weight * factor, first / _MOST_FALL, first * _MOST_RISE)


def _iterates(start: Floats) -> Iterates:
    iterates = Iterates(*aligned(3, padded(len(start)))[:, : len(start)])
    for version in iterates:
        version[:] = start
    return iterates


@kernel
def _add_group_weights(groups: GroupBlocks, pull: Floats) -> None:
    """Adds each group's weight to all its moments."""
    entry = 0
    for block in range(len(groups.sizes)):
        for _ in range(1 << groups.sizes[block]):
            for group in range(WIDTH * block, WIDTH * (block + 1)):
                pull[groups.moment_at[entry]] += groups.weights[group]
                entry += 1


@kernel
def _sum_group_moves(groups: GroupBlocks, squares: Floats, by_prices: Floats, by_values: Floats) -> None:
    """For each group, sums the squared moves of its moments' prices, and those of its moments."""
    entry = 0
    for block in range(len(groups.sizes)):
        states = 1 << groups.sizes[block]
        for _ in range(states):
            for group in range(WIDTH * block, WIDTH * (block + 1)):
                by_prices[group] += (groups.prices.newest[entry] - groups.prices.anchor[entry]) ** 2 / states
                by_values[group] += squares[groups.moment_at[entry]]
                entry += 1
