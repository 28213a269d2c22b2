"""The conic program whose minimum is at most the cost of every layout of a node.

Its variables x are the moments of `groups.py`, and then the listed arcs. The moments of up to two sites form
the matrix X. For a layout with the signs s, X is (1, s) times its own transpose. So X is positive
semidefinite with ones on its diagonal, and since the count is fixed, it maps one known vector to 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Flags, Floats
from hpcwind.model.model import Model
from hpcwind.problem.network.substations import Shortlist
from hpcwind.solvers.relaxation.frame import Frame
from hpcwind.solvers.relaxation.groups import Groups, choose_groups
from hpcwind.solvers.relaxation.upwind import Layouts, Upwind
from hpcwind.solvers.relaxation.wake_prices import wake_prices


class MomentMatrix:
    """The matrix X of a node. Its first row stands for the number 1, and the others for the open sites."""

    def __init__(self, layouts: Layouts) -> None:
        self.sites = np.flatnonzero(layouts.is_open)
        self.size = len(self.sites) + 1
        self.upper = np.triu_indices(self.size, 1)  # in the order of the moments from 1 on
        self.moments = 1 + len(self.upper[0])  # how many it has
        self.moment_at = np.zeros((self.size, self.size), np.int64)
        self.moment_at[self.upper] = np.arange(1, self.moments)
        self.moment_at += self.moment_at.T
        # The signs sum to the number of open sites that are built, less the number of the others.
        self.sum_of_signs = float(2 * (layouts.turbines - layouts.is_built.sum()) - len(self.sites))
        self.null_vector = np.append(-self.sum_of_signs, np.ones(len(self.sites)))
        self.null_vector /= np.linalg.norm(self.null_vector)
        self.products = self._products(layouts)

    def without_null(self, matrix: Floats) -> Floats:
        """The symmetric matrix, projected so that it maps the null vector to 0, as every X does."""
        image = matrix @ self.null_vector
        image -= 0.5 * (image @ self.null_vector) * self.null_vector
        change = np.outer(image, self.null_vector)
        return matrix - change - change.T

    def _products(self, layouts: Layouts) -> sparse.csr_matrix:
        """[i × sites + k, moment]: z[i] × z[k] as a sum of moments, with z = `fixed` + `free` × its sign."""
        free = layouts.is_open / 2
        fixed = layouts.is_built + free
        row = np.cumsum(layouts.is_open) * layouts.is_open
        first_row = np.zeros_like(row)
        parts = [(fixed, first_row), (free, row)]
        factors = [np.outer(left, right) for left, _ in parts for right, _ in parts]
        moments = [self.moment_at[np.ix_(left, right)] for _, left in parts for _, right in parts]
        starts = 4 * np.arange(len(row) ** 2 + 1)
        entries = np.stack(factors, axis=2).ravel(), np.stack(moments, axis=2).ravel(), starts
        return sparse.csr_matrix(entries, (len(row) ** 2, self.moments))


@dataclass(frozen=True, eq=False)
class Program:
    """Minimize `cost` times the moments, plus the arcs' costs."""

    frame: Frame
    layouts: Layouts
    groups: Groups
    matrix: MomentMatrix
    cost: Floats  # [moment]
    may_join: Flags  # [site, node]: whether some design of the node may have that cable
    rows: sparse.csr_matrix  # [row of the frame, moment of the matrix]


def node_program(
    model: Model, upwind: Upwind, frame: Frame, layouts: Layouts, shortlist: Shortlist | None = None
) -> Program:
    """The program of a node with at least two open sites.

    Args:
        model: the problem.
        upwind: its wakes.
        frame: for the node's number of turbines.
        layouts: those of the node.
        shortlist: its choices of substations; all of them by default. The program has all of these
            substations for the price of the cheapest choice.
    """
    shortlist = shortlist or model.cables.choices.everything
    matrix = MomentMatrix(layouts)
    groups = choose_groups(upwind, model.energy.least_loss_lines(matrix.sites[0]), layouts)
    cost, by_pair = wake_prices(model, upwind, layouts, groups)
    by_pair[np.diag_indices_from(by_pair)] += model.sites.costs
    cost[: matrix.moments] += by_pair.ravel() @ matrix.products
    cost[0] += model.cables.base_cost_of(shortlist)

    may_be_built = layouts.is_built | layouts.is_open
    substations = np.arange(len(model.cables.substations))
    may_be_a_parent = np.append(np.isin(substations, [*shortlist.chosen, *shortlist.undecided]), may_be_built)
    return Program(
        frame=frame,
        layouts=layouts,
        groups=groups,
        matrix=matrix,
        cost=cost,
        may_join=np.outer(may_be_built, may_be_a_parent),
        rows=frame.on_products @ matrix.products,
    )
