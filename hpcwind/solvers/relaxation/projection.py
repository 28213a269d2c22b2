"""The negative part of a symmetric matrix, quickly and nearly. Nothing here bears on validity.

The solver takes that part out of its matrix of prices in every step, and an eigendecomposition would be most
of the step's work. But the matrix M changes slowly. Near one that was decomposed, the negative part is nearly
linear in M: it is H + Hᵀ, with H = U (Ω ∘ Uᵀ M V) Vᵀ. V holds all the eigenvectors, and U those of the
negative eigenvalues. So a few small products serve for many steps.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import helper, unsigned
from hpcwind.base.lanes import WIDTH, aligned, load, multiply_add, padded, spread, store
from hpcwind.solvers.relaxation.program import MomentMatrix

_ROWS_AT_ONCE = 4


class Projection(NamedTuple):
    """The linear map. Its matrices are padded with zeros to whole sets of lanes."""

    vectors: Floats  # V
    vectors_as_rows: Floats  # Vᵀ, which begins with Uᵀ
    shares: Floats  # Ω, with a row for each column of U
    thin: Floats  # room for two matrices of the shape of Ω
    half: Floats  # gets H

    @classmethod
    def at(cls, moved: Floats, matrix: MomentMatrix) -> "Projection":
        """The map that is exact for the matrix `moved`, once that maps the null vector of `matrix` to 0."""
        size = matrix.size
        projected = matrix.without_null(np.nan_to_num(moved[:size, :size]).astype(float))
        # The null vector gets the highest eigenvalue. It is left out, so that the prices stay free along it.
        lift = 2 * np.abs(projected).sum(axis=1).max() + 1
        values, vectors = np.linalg.eigh(projected + lift * np.outer(matrix.null_vector, matrix.null_vector))
        rank = int((values < 0).sum())
        width = padded(size)
        height = -(-rank // _ROWS_AT_ONCE) * _ROWS_AT_ONCE
        projection = cls(
            vectors=aligned(width, width),
            vectors_as_rows=aligned(width, width),
            shares=aligned(height, width),
            thin=aligned(2, height, width),
            half=aligned(width, width),
        )
        projection.vectors[:size, : size - 1] = vectors[:, :-1]
        projection.vectors_as_rows[:] = projection.vectors.T
        # These are the factors of the negative part's derivative. Within U, H and Hᵀ each bring a half.
        projection.shares[:rank, :rank] = 0.5
        projection.shares[:rank, rank:size] = values[:rank, None] / (values[:rank, None] - values[rank:])
        return projection


@helper
def find_half(projection: Projection, moved: Floats, size: int) -> None:
    """Works out H for a padded matrix of this size."""
    height = len(projection.shares)
    one = projection.thin[0]
    other = projection.thin[1]
    _multiply(projection.vectors_as_rows, moved, size, one)
    _multiply(one, projection.vectors, size, other)
    for row in range(height):
        for column in range(0, other.shape[1], WIDTH):
            store(other, (row, column), load(other, (row, column)) * load(projection.shares, (row, column)))
    _multiply(other, projection.vectors_as_rows, size, one)
    _multiply(projection.vectors, one, height, projection.half)


@helper
def _multiply(left: Floats, right: Floats, depth: int, product: Floats) -> None:
    """Fills `product` from the first `depth` columns of `left`, and as many rows of `right`.

    A kernel that cannot allocate cannot call BLAS either.
    """
    one = unsigned(1)
    for column in range(unsigned(0), unsigned(product.shape[1]), unsigned(WIDTH)):
        for row in range(unsigned(0), unsigned(len(product)), unsigned(_ROWS_AT_ONCE)):
            first = second = third = fourth = spread(0.0)
            for inner in range(unsigned(depth)):
                lanes = load(right, (inner, column))
                first = multiply_add(spread(left[row, inner]), lanes, first)
                second = multiply_add(spread(left[row + one, inner]), lanes, second)
                third = multiply_add(spread(left[row + unsigned(2), inner]), lanes, third)
                fourth = multiply_add(spread(left[row + unsigned(3), inner]), lanes, fourth)
            store(product, (row, column), first)
            store(product, (row + one, column), second)
            store(product, (row + unsigned(2), column), third)
            store(product, (row + unsigned(3), column), fourth)
