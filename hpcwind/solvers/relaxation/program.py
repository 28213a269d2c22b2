"""The conic program whose minimum is at most the cost of every layout of a node.

Its variables x are the entries of the matrix X = [[1, zᵀ], [z, y]], and then the listed arcs. For a layout, X
is (1, z) times its own transpose. So X is positive semidefinite, its diagonal is z, and X (−N, 1, …, 1) = 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.model.model import Model
from hpcwind.problem.network.substations import Shortlist
from hpcwind.solvers.relaxation.cables import CableRows
from hpcwind.solvers.relaxation.wake_prices import WakePrices

# The dearest triples get rows of their own: at most so many, and without those that weigh so little in all.
_TRIPLES_PER_SITE = 100
_SHARE_UNLISTED = 0.005
_MOST_RESOURCE_ENTRIES = 500_000  # in the rows that are multiplied, for the first resources
# If more than this share of the open sites is built, the third floor of a triple is its best single one.
DENSE = 0.55


class Frame:
    """What all the nodes with one number of turbines share: the variables, and all the rows but the triples'.

    The `rows` are `rows @ x ≤ limits`, or = where `is_equality`. They come in named `blocks`.
    """

    def __init__(self, model: Model, count: int) -> None:
        self.model = model
        self.count = count
        sites = len(model.sites)
        # [row, column]: the variable at each place of X. X is symmetric, and its diagonal repeats its first
        # row.
        self.entry = np.zeros((sites + 1, sites + 1), np.int64)
        self.entry[np.triu_indices(sites + 1, 1)] = 1 + np.arange(sites * (sites + 1) // 2)
        self.entry += self.entry.T
        np.fill_diagonal(self.entry, self.entry[0].copy())
        self.z = self.entry[0, 1:]
        self.y = self.entry[1:, 1:]
        self.entries = int(self.entry.max()) + 1  # how many variables X has; those of the arcs follow
        self.cables = CableRows(model, count) if model.cables.are_real else None
        self.size = self.entries + (len(self.cables.arcs) if self.cables else 0)
        self.null_vector = np.append(-count, np.ones(sites)) / np.sqrt(count**2 + sites)
        parts = {"products": self._product_rows(), **self._cable_parts(), "resources": self._resource_rows()}
        ends = np.cumsum([0, *(part.shape[0] for part in parts.values())]).tolist()
        self.blocks = {name: slice(*ends[index : index + 2]) for index, name in enumerate(parts)}
        self.rows = sparse.vstack(list(parts.values()), "csr")
        self.limits = np.zeros(ends[-1])
        self.is_equality = np.zeros(ends[-1], bool)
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

    def _product_rows(self) -> sparse.csr_matrix:
        """McCormick's inequalities: y[i, j] ≤ z[i], y[i, j] ≤ z[j], and y[i, j] ≥ z[i] + z[j] − 1."""
        first, second = np.triu_indices(len(self.z), 1)
        y = self.y[first, second]
        one = np.zeros(len(first), np.int64)  # the variable X[0, 0]
        return sparse.vstack(
            [
                self.sums((1, y), (-1, self.z[first])),
                self.sums((1, y), (-1, self.z[second])),
                self.sums((-1, y), (1, self.z[first]), (1, self.z[second]), (-1, one)),
            ]
        )

    def _resource_rows(self) -> sparse.csr_matrix:
        """For each resource, the built sites' shares sum to at most X[0, 0], which is 1.

        That row times z[i] holds too, and is the same row on X[i]. Those halve the gap where the limits bind.
        """
        shares = self.model.sites.resource_shares.T
        rows = sparse.csr_matrix(np.column_stack([-np.ones(len(shares)), shares]))
        multiplied = rows[: _MOST_RESOURCE_ENTRIES // self.entry.size]
        on_products = [multiplied @ self.sums((1, entries)) for entries in self.entry[1:] if multiplied.size]
        return sparse.vstack([rows @ self.sums((1, self.entry[0])), *on_products], "csr")

    def _cable_parts(self) -> dict[str, sparse.csr_matrix]:
        """The trees' own rows; that a built site has one cable; and that an edge needs both its ends."""
        if not (cables := self.cables):
            return {}
        site = cables.arcs[:, 0]
        parent = cables.arcs[:, 1] - cables.substations
        arcs = self.entries + np.arange(len(site))
        between = parent >= 0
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
    """The program of a node.

    Args:
        frame: the variables and rows for the node's number of turbines.
        prices: of its wakes. They are changed, and of no further use.
        is_built: [site]: whether all its layouts build it.
        is_open: [site]: whether that is still undecided.
        shortlist: its choices of substations; all of them by default. The program has all of these
            substations for the price of the cheapest choice.
    """
    model = frame.model
    shortlist = shortlist or model.cables.choices.everything
    all_weights = prices.triple.reshape(-1)
    triples = _dearest_triples(all_weights, most=_TRIPLES_PER_SITE * len(frame.z))
    weights = all_weights[triples].astype(float)
    all_weights[triples] = 0  # which leaves in `prices` the triples that get no rows

    cost = np.bincount(frame.y.ravel(), prices.pair.ravel(), frame.size).astype(float)
    cost[0] += prices.constant[0] + model.cables.base_cost_of(shortlist)
    cost[frame.z] += model.sites.costs
    if frame.count - is_built.sum() > DENSE * is_open.sum():
        _add_third_floors(frame, prices.triple, cost)

    low = np.zeros(frame.size)
    low[0] = 1
    low[frame.y] = np.outer(is_built, is_built)
    may_be_built = is_built | is_open
    high = np.ones(frame.size)
    high[frame.y] = np.outer(may_be_built, may_be_built) & ~model.sites.conflicts
    barred = np.setdiff1d(np.arange(len(model.cables.substations)), [*shortlist.chosen, *shortlist.undecided])
    if frame.cables:
        cost[frame.entries :] = frame.cables.costs[tuple(frame.cables.arcs.T)]
        high[frame.entries :] = ~np.isin(frame.cables.arcs[:, 1], barred)
    return Program(
        frame=frame,
        cost=cost,
        low=low,
        high=high,
        triples=triples,
        weights=weights,
        floors=_floor_rows(frame, triples),
        barred=barred,
    )


def _dearest_triples(weights: Floats, most: int) -> Ints:
    """The flat indices of the triples that get rows of their own, in order."""
    triples = np.flatnonzero(weights)
    if len(triples) > most:
        triples = triples[np.argpartition(weights[triples], -most)[-most:]]
    lightest_first = triples[np.argsort(weights[triples])]
    matters = np.cumsum(weights[lightest_first], dtype=float) > _SHARE_UNLISTED * weights.sum()
    return np.sort(lightest_first[matters])


def _floor_rows(frame: Frame, triples: Ints) -> sparse.csr_matrix:
    """For 0 and 1, the triple z[i] z[k] (1 − z[a]) is at least each of three linear *floors*:

    y[i,k] − y[i,a]      y[i,k] − y[a,k]      z[i] + z[a] + z[k] − 1 − y[i,a] − y[a,k]
    """
    y = frame.y
    z = frame.z
    a, i, k = np.unravel_index(triples, (len(z),) * 3)
    one = np.zeros_like(a)  # the variable X[0, 0]
    floors = [
        frame.sums((1, y[i, k]), (-1, y[i, a])),
        frame.sums((1, y[i, k]), (-1, y[a, k])),
        frame.sums((1, z[i]), (1, z[a]), (1, z[k]), (-1, one), (-1, y[i, a]), (-1, y[a, k])),
    ]
    return sparse.vstack(floors, "csr")


def _add_third_floors(frame: Frame, weights: Floats, cost: Floats) -> None:
    """Adds to `cost` each triple's weight times its third floor. In a dense farm that is mostly above 0."""
    with_a = weights.sum(axis=1, dtype=float) + weights.sum(axis=2, dtype=float)  # [a, i or k]
    cost -= np.bincount(frame.y.ravel(), with_a.ravel(), frame.size)
    cost[frame.z] += with_a.sum(axis=0) + with_a.sum(axis=1) / 2
    cost[0] -= with_a.sum() / 2
