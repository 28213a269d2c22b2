"""The linear part of one step of `solver.py`, in two passes over the rows' coefficients."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined, kernel


class Rows(NamedTuple):
    """A sparse matrix by rows. Single precision will do, since the certificate uses the exact one."""

    starts: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_matrix) -> "Rows":
        """The same matrix, as kernels take it."""
        return cls(
            matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.astype(np.float32)
        )


class Iterates(NamedTuple):
    """Some of the variables, each in three versions."""

    current: Floats  # from which a step starts
    newest: Floats  # at which it ends
    anchor: Floats  # at which the run began


@inlined
def _product(rows: Rows, row: int, vector: Floats) -> float:
    total = 0.0
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        total += rows.values[entry] * vector[rows.columns[entry]]
    return total


@helper
def _move(variables: Iterates, index: int, value: float, pull: float) -> None:
    """Ends one variable's step. The next starts from its reflection, drawn by `pull` towards the anchor."""
    reflected = 2 * value - variables.current[index]
    variables.newest[index] = value
    variables.current[index] = reflected + pull * (variables.anchor[index] - reflected)


@kernel
def primal_step(
    columns: Rows,
    prices: Floats,
    slopes: Floats,
    steps: Floats,
    low: Floats,
    high: Floats,
    x: Iterates,
    pull: float,
) -> None:
    """Moves x down its reduced costs.

    Args:
        columns: the program's matrix, transposed.
        prices: those of its rows.
        slopes: the reduced costs without the rows' part. It is left holding the reflection of x.
        steps: [variable]: its step size.
        low, high: [variable]: its limits.
        x: the variables, which are changed.
        pull: how strongly the next step's start is drawn towards the anchor.
    """
    for index in range(len(slopes)):
        moved = x.current[index] - steps[index] * (slopes[index] + _product(columns, index, prices))
        moved = min(max(moved, low[index]), high[index])
        slopes[index] = 2 * moved - x.current[index]
        _move(x, index, moved, pull)


@kernel
def dual_step(
    rows: Rows,
    x: Floats,
    steps: Floats,
    limits: Floats,
    least: Floats,
    weights: Floats,
    prices: Iterates,
    pull: float,
) -> None:
    """Raises the price of each row that x breaks.

    Args:
        rows: the program's matrix. After the rows with `limits` come the triples' floors.
        x: the reflected variables.
        steps: [row]: its step size.
        limits: the rows' right sides.
        least: [row]: its lowest price, which is 0 unless it is an equality.
        weights: [triple]: the most that the prices of its floors may sum to.
        prices: those of the rows, which are changed.
        pull: how strongly the next step's start is drawn towards the anchor.
    """
    for row in range(len(limits)):
        raised = prices.current[row] + steps[row] * (_product(rows, row, x) - limits[row])
        _move(prices, row, max(raised, least[row]), pull)
    triples = len(weights)
    for triple in range(triples):
        row = len(limits) + triple
        first = prices.current[row] + steps[row] * _product(rows, row, x)
        second = prices.current[row + triples] + steps[row] * _product(rows, row + triples, x)
        third = prices.current[row + 2 * triples] + steps[row] * _product(rows, row + 2 * triples, x)
        # The nearest prices that are not negative and sum to at most the weight are all lower by one cut.
        excess = first + second + third - weights[triple]
        cut = max(
            0.0,
            max(first, second, third) - weights[triple],
            (excess - min(first, second, third)) / 2,
            excess / 3,
        )
        _move(prices, row, max(first - cut, 0.0), pull)
        _move(prices, row + triples, max(second - cut, 0.0), pull)
        _move(prices, row + 2 * triples, max(third - cut, 0.0), pull)
