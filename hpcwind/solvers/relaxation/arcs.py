"""The arcs' reduced costs, and the choice of those that the solver works with.

The solver has only the arcs that look best at its present prices. The certificate prices all the others too.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.compiled import helper, inlined, kernel


class SparseRows(NamedTuple):
    """A sparse matrix by rows, as kernels take it."""

    starts: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_matrix) -> "SparseRows":
        """The same matrix in single precision, which holds the cables' small integers exactly."""
        return cls(
            starts=matrix.indptr.astype(np.uint32),
            columns=matrix.indices.astype(np.uint32),
            values=matrix.data.astype(np.float32),
        )

    def magnitudes(self, width: int) -> sparse.csr_matrix:
        """The sizes of its entries, as a matrix with so many columns."""
        entries = np.abs(self.values, dtype=float), self.columns.view(np.int32), self.starts.view(np.int32)
        return sparse.csr_matrix(entries, (len(self.starts) - 1, width))


class Arcs(NamedTuple):
    """All the arcs, with their entries in a `Frame`'s rows. An arc's number is its flat index in `costs`."""

    costs: Floats  # [site, parent node, load − 1]; infinite if there is no such arc
    max_load: int  # a further entry after its own is for half of a link
    leaving: SparseRows  # [site × loads + load − 1, row]
    entering: SparseRows  # [parent node × loads + load − 1, row]
    one_cable_row: Ints  # [site]
    edge_row: Ints  # [site, parent node]; −1 for a substation


class ListedArcs(NamedTuple):
    """Some of them."""

    numbers: Ints  # in order
    entries: SparseRows  # [listed arc, row]


NO_ARCS = ListedArcs(np.zeros(0, np.int64), SparseRows.of(sparse.csr_matrix((0, 1))))


def cheapest_arcs(arcs: Arcs, prices: Floats, may_join: Flags) -> Floats:
    """[site]: the least reduced cost of any arc with a load that leaves it; infinite if it has none.

    Args:
        arcs: all of them.
        prices: [row]. Those of the rows "one cable" are left out.
        may_join: [site, parent node]: the cables that are not barred.
    """
    return _reduced_costs(arcs, prices, may_join)[..., : arcs.max_load].min(axis=(1, 2))


def cheapest_links(arcs: Arcs, prices: Floats, may_join: Flags) -> Floats:
    """The same for the halves of links."""
    return _reduced_costs(arcs, prices, may_join)[..., arcs.max_load].min(axis=1)


def best_arcs(arcs: Arcs, prices: Floats, may_join: Flags, in_use: Ints, most: int) -> ListedArcs:
    """The arcs for the solver.

    Args:
        arcs: all of them.
        prices: [row].
        may_join: [site, parent node]: the cables that are not barred.
        in_use: the numbers of the arcs that stay, unless they are barred.
        most: how many others each site gets, by their reduced costs.
    """
    reduced = _reduced_costs(arcs, np.nan_to_num(prices), may_join)
    is_listed = _are_among_the_least(reduced[..., : arcs.max_load], most)
    if reduced.shape[2] > arcs.max_load:
        links = _are_among_the_least(reduced[..., arcs.max_load :], most // 3)
        is_listed = np.concatenate([is_listed, links], axis=2)
    is_listed = is_listed.ravel()
    is_listed[in_use] = reduced.ravel()[in_use] < np.inf
    numbers = np.flatnonzero(is_listed)
    longest = 2 + sum(int(np.diff(rows.starts).max()) for rows in (arcs.leaving, arcs.entering))
    entries = SparseRows(
        starts=np.zeros(len(numbers) + 1, np.uint32),
        columns=np.empty(longest * len(numbers), np.uint32),
        values=np.empty(longest * len(numbers), np.float32),
    )
    _copy_entries(arcs, numbers, entries)
    used = entries.starts[-1]
    return ListedArcs(numbers, SparseRows(entries.starts, entries.columns[:used], entries.values[:used]))


def _are_among_the_least(reduced: Floats, most: int) -> Flags:
    """For each site, about so many of its arcs."""
    by_site = reduced.reshape(len(reduced), -1)
    last = min(most, by_site.shape[1]) - 1
    threshold = np.partition(by_site, last, axis=1)[:, last].clip(max=np.finfo(float).max)
    return np.asarray(reduced <= threshold[:, None, None])


def _reduced_costs(arcs: Arcs, prices: Floats, may_join: Flags) -> Floats:
    """In the shape of `arcs.costs`."""
    reduced = np.empty(arcs.costs.shape)
    _add_prices(
        arcs, prices, may_join, np.empty(arcs.costs.shape[1:]), np.empty(arcs.costs.shape[2]), reduced
    )
    return reduced


@inlined
def row_times(rows: SparseRows, row: int, vector: Floats) -> float:
    """One row of the matrix times the vector."""
    total = 0.0
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        total += rows.values[entry] * vector[rows.columns[entry]]
    return total


@inlined
def _share_of_its_edge(arcs: Arcs, load_index: int) -> float:
    return 1.0 if load_index < arcs.max_load else 0.5


@kernel
def _add_prices(
    arcs: Arcs, prices: Floats, may_join: Flags, to_enter: Floats, to_leave: Floats, reduced: Floats
) -> None:
    """Fills in `reduced`. `to_enter` is room for prices by parent and load, and `to_leave` by load."""
    sites, nodes, loads = arcs.costs.shape
    for parent in range(nodes):
        for load in range(loads):
            to_enter[parent, load] = row_times(arcs.entering, parent * loads + load, prices)
    for site in range(sites):
        for load in range(loads):
            to_leave[load] = row_times(arcs.leaving, site * loads + load, prices)
        for parent in range(nodes):
            edge = arcs.edge_row[site, parent]
            surcharge = 0.0 if edge < 0 else prices[edge]
            if not may_join[site, parent]:
                surcharge = np.inf
            for load in range(loads):
                paid = to_leave[load] + to_enter[parent, load] + surcharge * _share_of_its_edge(arcs, load)
                reduced[site, parent, load] = arcs.costs[site, parent, load] + paid


@kernel
def _copy_entries(arcs: Arcs, numbers: Ints, entries: SparseRows) -> None:
    _, nodes, loads = arcs.costs.shape
    used = 0
    for index in range(len(numbers)):
        cable, load = divmod(numbers[index], loads)
        site, parent = divmod(cable, nodes)
        used = _copy_row(arcs.leaving, site * loads + load, entries, used)
        used = _copy_row(arcs.entering, parent * loads + load, entries, used)
        one_cable_row = arcs.one_cable_row[site] if load < arcs.max_load else -1
        for row in (one_cable_row, arcs.edge_row[site, parent]):
            if row >= 0:
                entries.columns[used] = row
                entries.values[used] = _share_of_its_edge(arcs, load)
                used += 1
        entries.starts[index + 1] = used


@helper
def _copy_row(source: SparseRows, row: int, entries: SparseRows, used: int) -> int:
    for entry in range(source.starts[row], source.starts[row + 1]):
        entries.columns[used] = source.columns[entry]
        entries.values[used] = source.values[entry]
        used += 1
    return used
