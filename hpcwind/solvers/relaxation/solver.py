"""A first-order method that looks for good dual prices. Nothing here bears on validity.

It is the primal-dual hybrid gradient method of Chambolle and Pock, with Halpern's anchor, reflection and
restarts. A step takes two sparse products and one eigendecomposition, and any point may start it.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Floats, Ints
from hpcwind.solvers.relaxation.certificate import Prices
from hpcwind.solvers.relaxation.program import DENSE, Program
from hpcwind.solvers.relaxation.steps import Iterates, Rows, dual_step, primal_step

# The sizes that the prices tend to have, as shares of a typical pair's cost and of a typical cable's.
_PRODUCT_PRICE = 1.0
_MATRIX_PRICE = 2.0
_CABLE_PRICES = {"trees": 0.4, "one cable": 1.2, "edges": 0.1}
_RESOURCE_PRICE = 1.0  # as a share of what a turbine may gain by standing elsewhere
_ARC_VALUE = 0.15  # how far an arc tends to move, where an entry of X moves by 1
_CAUTION = 0.6  # on the steps of the prices, since only their accuracy counts for the bound
_SCALES = 0.06, 4.0  # the least and the most


@dataclass(frozen=True, eq=False)
class Point:
    """Where a solver stands. It can start any other node with the same frame."""

    x: Floats
    prices: Prices
    triples: Ints  # that the floors' prices are for
    scales: Floats  # of the steps, by group of prices


class Solver:
    """Works on one program, in short runs."""

    def __init__(self, program: Program, start: Point | None = None) -> None:
        self._program = program
        frame = program.frame
        self._matrix = sparse.vstack([frame.rows, program.floors], "csr")
        self._rows = Rows.of(self._matrix)
        self._columns = Rows.of(self._matrix.T.tocsr())
        rows = frame.rows.shape[0]
        triples = len(program.triples)
        self._ends = np.cumsum([frame.size, rows, 3 * triples]).tolist()
        self._least_prices = np.where(frame.is_equality, -np.inf, 0)
        self._state = self._first_state(start)
        # The dual variables form five groups: for the products, the cables, the resources, the floors and
        # the matrix.
        cables_start = frame.blocks["products"].stop
        resources_start = frame.blocks["resources"].start
        starts = [0, cables_start, resources_start, rows, rows + 3 * triples, None]
        self._groups = [slice(*ends) for ends in pairwise(starts)]
        self._scales = start.scales.copy() if start else np.ones(len(self._groups))
        self._reach = np.where(np.arange(frame.size) < frame.entries, 1, _ARC_VALUE)
        self._magnitudes = abs(self._matrix)
        self._row_sums = np.append(
            np.maximum(self._magnitudes @ self._reach, 1e-9), np.ones(frame.entry.size)
        )
        self._price_sizes = self._first_price_sizes()
        self._choose_steps()

    @property
    def point(self) -> Point:
        """The newest iterate."""
        x, rows, floors, matrix = np.split(self._state, self._ends)
        prices = Prices(rows, floors.reshape(3, -1), matrix.reshape(self._program.frame.entry.shape))
        return Point(x=x, prices=prices, triples=self._program.triples, scales=self._scales.copy())

    def run(self, steps: int) -> None:
        """Takes this many steps, anchored at the present point."""
        anchor = self._state
        self._state = self._state.copy()
        current = anchor.copy()

        def iterates(part: slice) -> Iterates:
            return Iterates(current=current[part], newest=self._state[part], anchor=anchor[part])

        # The state holds x, then the prices of the rows and the floors, and then the matrix of prices.
        x = iterates(slice(0, self._ends[0]))
        duals = iterates(slice(self._ends[0], self._ends[2]))
        matrix = iterates(slice(self._ends[2], None))
        for step in range(steps):
            self._step(x, duals, matrix, 1 / (step + 2))
        self._balance(self._state - anchor)

    def _first_state(self, start: Point | None) -> Floats:
        program = self._program
        frame = self._program.frame
        floors = np.zeros((3, len(program.triples)))
        floors[2] = program.weights * (frame.count > DENSE * len(frame.z))
        if start:
            _, ours, theirs = np.intersect1d(program.triples, start.triples, return_indices=True)
            floors[:, ours] = start.prices.floors[:, theirs]
            return np.concatenate([start.x, start.prices.rows, floors.ravel(), start.prices.matrix.ravel()])
        x = np.zeros(frame.size)
        share = frame.count / len(frame.z)
        x[frame.y] = share * (frame.count - 1) / max(len(frame.z) - 1, 1)
        x[frame.z] = share
        x[0] = 1
        rows = np.zeros(frame.rows.shape[0])
        if cables := frame.cables:
            rows[frame.blocks["trees"]] = cables.first_prices
            rows[frame.blocks["one cable"]] = -np.nan_to_num(
                cables.cheapest_arcs(cables.first_prices, np.zeros(1), program.barred), posinf=0
            )
        # The count is fixed, so what all sites or all of a site's pairs cost alike can go into S at once.
        slope = program.cost + self._matrix.T @ np.append(rows, floors)
        by_site = (slope[frame.y].sum(axis=1) - slope[frame.z]) / max(len(frame.z) - 1, 1)
        by_site -= by_site.mean() / 2
        shares = np.append(np.mean(slope[frame.z] + (frame.count - 1) * by_site), by_site) / 2
        matrix = np.outer(shares, np.append(-frame.count, np.ones(len(frame.z))))
        return np.concatenate([x, rows, floors.ravel(), (matrix + matrix.T).ravel()])

    def _first_price_sizes(self) -> Floats:
        """[dual variable]: how far each tends to move on the way from `_first_state`."""
        program = self._program
        frame = self._program.frame
        cable = 0.0
        if frame.cables:
            cable = float(np.median(np.nan_to_num(frame.cables.costs.min(axis=(1, 2)), posinf=0)))
        costs = np.abs(program.cost[1 : frame.entries])
        typical = max(costs[len(frame.z) :].sum(), 1e-2 * costs.sum(), 1e-2 * cable, 1e-9) / len(costs)
        rows = np.full(frame.rows.shape[0], _PRODUCT_PRICE * typical)
        for block, share in _CABLE_PRICES.items() if frame.cables else ():
            rows[frame.blocks[block]] = share * (cable + typical)
        rows[frame.blocks["resources"]] = _RESOURCE_PRICE * (
            frame.count * typical + frame.model.sites.costs.std()
        )
        return np.concatenate(
            [rows, np.tile(program.weights, 3), np.full(frame.entry.size, _MATRIX_PRICE * typical)]
        )

    def _choose_steps(self) -> None:
        """Pock and Chambolle's diagonal rule, with each row weighed by the likely move of its price."""
        sizes = self._price_sizes.copy()
        for group, scale in zip(self._groups, self._scales, strict=True):
            sizes[group] *= scale
        steps = sizes / self._row_sums
        floors = steps[self._groups[3]].reshape(3, -1)
        floors[:] = floors.min(axis=0)  # one projection serves a triple's three floors
        self._dual_steps = steps
        pulls = steps * self._row_sums
        pull = self._magnitudes.T @ pulls[: self._matrix.shape[0]]
        frame = self._program.frame
        pull += steps[-1] * np.bincount(frame.entry.ravel(), minlength=frame.size)
        self._primal_steps = self._reach / np.maximum(pull, 1e-30)

    def _balance(self, move: Floats) -> None:
        """Scales each group's steps, so that its prices and its rows would have moved equally far."""
        primal = move[: self._ends[0]]
        dual = move[self._ends[0] :]
        squares = np.append(
            self._magnitudes @ (primal**2 / self._reach), primal[self._program.frame.entry] ** 2
        )
        for index, group in enumerate(self._groups):
            steps = self._dual_steps[group]
            by_prices = dual[group] ** 2 @ (1 / steps)
            by_rows = (steps * self._row_sums[group]) @ squares[group]
            if by_prices > 0 and by_rows > 0:
                self._scales[index] *= np.clip(_CAUTION * np.sqrt(by_prices / by_rows), 0.25, 4) ** 0.5
        self._scales = self._scales.clip(*_SCALES)
        self._choose_steps()

    def _step(self, x: Iterates, duals: Iterates, matrix: Iterates, pull: float) -> None:
        program = self._program
        frame = self._program.frame
        ahead = program.cost.copy()
        ahead[: frame.entries] -= np.bincount(frame.entry.ravel(), matrix.current)
        primal_step(
            self._columns, duals.current, ahead, self._primal_steps, program.low, program.high, x, pull
        )
        dual_step(
            self._rows,
            ahead,
            self._dual_steps,
            frame.limits,
            self._least_prices,
            program.weights,
            duals,
            pull,
        )
        # The matrix of prices is made positive semidefinite, by taking out its negative eigenvalues.
        moved = matrix.current.reshape(frame.entry.shape) - self._dual_steps[-1] * ahead[frame.entry]
        values, vectors = np.linalg.eigh(frame.without_null(moved))
        negative = vectors[:, values < 0] * np.sqrt(-values[values < 0])
        matrix.newest[:] = (moved + negative @ negative.T).ravel()
        matrix.current[:] = (1 - pull) * (2 * matrix.newest - matrix.current) + pull * matrix.anchor
