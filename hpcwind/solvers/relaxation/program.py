"""The conic program whose minimum is at most the cost of every layout of a node.

Its variables x are the entries of the matrix X = [[1, zᵀ], [z, y]], and then the listed arcs. For a layout, X
is (1, z) times its own transpose. So X is positive semidefinite, its diagonal is z, and X (−N, 1, …, 1) = 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.model.model import Model
from hpcwind.problem.substations import Shortlist
from hpcwind.solvers.relaxation.cables import CableRows
from hpcwind.solvers.relaxation.wake_prices import WakePrices

# The dearest triples get rows of their own: at most so many, and without those that weigh so little in all.
_TRIPLES_PER_SITE, _SHARE_UNLISTED = 100, 0.005
_MOST_NOISE_ENTRIES = 500_000  # in the rows that are multiplied, for the first receptors
DENSE = 0.55  # of the open sites are built; then the third floor of a triple is the best single one


class Frame:
    """What all the nodes with one number of turbines share: the variables, and all the rows but the triples'.

    The `rows` are `rows @ x ≤ limits`, or = where `is_equality`. They come in named `blocks`.
    """

    def __init__(self, model: Model, count: int) -> None:
        self.model, self.count, sites = model, count, len(model.sites)
        self.entry = np.zeros((sites + 1, sites + 1), np.int64)  # the variable at each place of X
        self.entry[np.triu_indices(sites + 1, 1)] = 1 + np.arange(sites * (sites + 1) // 2)
        self.entry += self.entry.T
        np.fill_diagonal(self.entry, self.entry[0].copy())
        self.z, self.y, self.entries = self.entry[0, 1:], self.entry[1:, 1:], int(self.entry.max()) + 1
        self.cables = CableRows(model, count) if model.has_cables else None
        self.size = self.entries + (len(self.cables.arcs) if self.cables else 0)
        self.null_vector = np.append(-count, np.ones(sites)) / np.sqrt(count**2 + sites)
        first, second = np.triu_indices(sites, 1)
        y, one = self.y[first, second], np.zeros(len(first), np.int64)
        mccormick = [
            self.sums((1, y), (-1, self.z[first])),
            self.sums((1, y), (-1, self.z[second])),
            self.sums((-1, y), (1, self.z[first]), (1, self.z[second]), (-1, one)),
        ]
        parts = {"products": sparse.vstack(mccormick)} | self._cable_parts() | {"noise": self._noise_rows()}
        ends = np.cumsum([0, *(part.shape[0] for part in parts.values())]).tolist()
        self.blocks = {name: slice(*ends[index : index + 2]) for index, name in enumerate(parts)}
        self.rows = sparse.vstack(list(parts.values()), "csr")
        self.limits, self.is_equality = np.zeros(ends[-1]), np.zeros(ends[-1], bool)
        if self.cables:
            self.limits[self.blocks["trees"]] = self.cables.limits
            self.is_equality[self.blocks["trees"]][: self.cables.equalities] = True
            self.is_equality[self.blocks["one cable"]] = True

    def sums(self, *terms: tuple[int, Ints]) -> sparse.csr_matrix:
        """Rows that each add up one variable from every term, times that term's factor."""
        rows = np.arange(len(terms[0][1]))
        values = np.repeat([float(factor) for factor, _ in terms], len(rows))
        places = np.tile(rows, len(terms)), np.concatenate([variables for _, variables in terms])
        return sparse.csr_matrix((values, places), (len(rows), self.size))

    def without_null(self, matrix: Floats) -> Floats:
        """The symmetric matrix, projected so that it maps the null vector to 0, as every X does."""
        image = matrix @ self.null_vector
        image -= 0.5 * (image @ self.null_vector) * self.null_vector
        change = np.outer(image, self.null_vector)
        return matrix - change - change.T

    def _noise_rows(self) -> sparse.csr_matrix:
        """At each receptor, the built sites' shares are at most X[0, 0], which is 1.

        That row times z[i] holds too, and is the same row on X[i]. Those halve the gap where the limits bind.
        """
        shares = self.model.noise_shares.T
        rows = sparse.csr_matrix(np.column_stack([-np.ones(len(shares)), shares]))
        multiplied = rows[: _MOST_NOISE_ENTRIES // self.entry.size]
        on_products = [multiplied @ self.sums((1, entries)) for entries in self.entry[1:] if multiplied.size]
        return sparse.vstack([rows @ self.sums((1, self.entry[0])), *on_products], "csr")

    def _cable_parts(self) -> dict[str, sparse.csr_matrix]:
        """The trees' own rows; that a built site has one cable; and that an edge needs both its ends."""
        if not (cables := self.cables):
            return {}
        site, parent = cables.arcs[:, 0], cables.arcs[:, 1] - cables.substations
        arcs, between = self.entries + np.arange(len(site)), parent >= 0
        self.edges, edge = np.unique(self.y[site[between], parent[between]], return_inverse=True)

        def adding(rows: Ints, columns: Ints, height: int) -> sparse.csr_matrix:
            return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), (height, self.size))

        return {
            "trees": sparse.hstack([sparse.csr_matrix((len(cables.limits), self.entries)), cables.on_arcs()]),
            "one cable": adding(site, arcs, len(self.z)) - self.sums((1, self.z)),
            "edges": adding(edge, arcs[between], len(self.edges)) - self.sums((1, self.edges)),
        }


@dataclass(frozen=True, eq=False)
class Program:
    """Minimize `cost @ x` plus, for each triple, its weight times the largest of 0 and its three floors."""

    frame: Frame
    cost: Floats
    low: Floats
    high: Floats
    triples: Ints  # their flat indices in `WakePrices.triple`, in order
    weights: Floats  # [triple]
    floors: sparse.csr_matrix  # [floor × triples + triple, variable]
    barred: Ints  # the substations that no design of the node builds


def node_program(
    frame: Frame, prices: WakePrices, is_built: Flags, is_open: Flags, shortlist: Shortlist | None = None
) -> Program:
    """The program of a node. It uses up the `prices`.

    It has all the substations of the `shortlist` for the price of its cheapest choice.

    For 0 and 1, the triple z[i] z[k] (1 − z[a]) is at least each of these *floors*:

        y[i,k] − y[i,a]      y[i,k] − y[a,k]      z[i] + z[a] + z[k] − 1 − y[i,a] − y[a,k]
    """
    model, y, z, weights = frame.model, frame.y, frame.z, prices.triple.reshape(-1)
    triples = np.flatnonzero(weights)
    if len(triples) > (most := _TRIPLES_PER_SITE * len(z)):
        triples = triples[np.argpartition(weights[triples], -most)[-most:]]
    lightest_first = triples[np.argsort(weights[triples])]
    triples = np.sort(
        lightest_first[np.cumsum(weights[lightest_first], dtype=float) > _SHARE_UNLISTED * weights.sum()]
    )
    kept, weights[triples] = weights[triples].astype(float), 0
    a, i, k = np.unravel_index(triples, prices.triple.shape)
    floors = [
        frame.sums((1, y[i, k]), (-1, y[i, a])),
        frame.sums((1, y[i, k]), (-1, y[a, k])),
        frame.sums((1, z[i]), (1, z[a]), (1, z[k]), (-1, 0 * a), (-1, y[i, a]), (-1, y[a, k])),
    ]
    cost = np.bincount(y.ravel(), prices.pair.ravel(), frame.size).astype(float)
    shortlist = shortlist or model.choices.everything
    cost[0] += prices.constant[0] + model.base_cost_of(shortlist)
    cost[z] += model.site_costs
    if frame.count - is_built.sum() > DENSE * is_open.sum():  # the other triples stand on their third floor
        # [a, i or k]
        with_a = prices.triple.sum(axis=1, dtype=float) + prices.triple.sum(axis=2, dtype=float)
        cost -= np.bincount(y.ravel(), with_a.ravel(), frame.size)
        cost[z] += with_a.sum(axis=0) + with_a.sum(axis=1) / 2
        cost[0] -= with_a.sum() / 2
    if frame.cables:
        cost[frame.entries :] = frame.cables.costs[tuple(frame.cables.arcs.T)]
    low, high, may_be_built = np.zeros(frame.size), np.ones(frame.size), is_built | is_open
    low[0], low[y] = 1, np.outer(is_built, is_built)
    high[y] = np.outer(may_be_built, may_be_built) & ~model.conflicts
    barred = np.setdiff1d(np.arange(len(model.substations)), [*shortlist.chosen, *shortlist.undecided])
    if frame.cables:
        high[frame.entries :] = ~np.isin(frame.cables.arcs[:, 1], barred)
    return Program(frame, cost, low, high, triples, kept, sparse.vstack(floors, "csr"), barred)
