"""Suffix bounds: for each size and first site, a lower bound on the cost of any such set of sites.

This is Russian doll search. Each bound is found by the same walk as the layouts, which the bounds for smaller
sizes prune. The set's cables may end at any earlier site, because in a whole layout any of those may be
built.
"""

import threading

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import kernel
from hpcwind.solvers.decomposition.nodes import Walk, new_walk
from hpcwind.solvers.decomposition.tables import Tables, lowered
from hpcwind.solvers.decomposition.walk import begin, next_layout

_ROUNDING = 2.0**-22


class SuffixBounds:
    """Fills the tables' suffix bounds, smallest first.

    Every entry is valid at every moment, and only ever rises.
    """

    def __init__(self, tables: Tables, margin: float, headroom: float) -> None:
        """A suffix bound far above its neighbours prunes little more, so its search stops `headroom` above
        them.
        """
        self._tables = tables
        self._margin = margin
        self._headroom = headroom
        self._sites = len(tables.pair)
        self._walk = new_walk(tables)
        self._refining = threading.Lock()
        # The bound that is being searched for is that of `_size` sites, from the site `_first` on.
        self._size = 2
        self._first = self._sites - 2
        self._searching = False
        self._cheapest = np.inf
        # [site]: the least that a turbine there costs, whichever others are built.
        self.alone = np.minimum(tables.direct[: self._sites], tables.arc.min(axis=1))
        to_earlier_sites = [row[:site].min(initial=np.inf) for site, row in enumerate(tables.arc)]
        self._raise(1, np.minimum(tables.direct[: self._sites], to_earlier_sites))
        self._infer_larger()

    @property
    def nodes(self) -> int:
        """How many the suffix bounds' own searches have taken."""
        return int(self._walk.state["nodes"][0])

    @property
    def complete(self) -> bool:
        """Whether all the suffix bounds that are worth it have been searched.

        The largest suffix bounds cost the most and prune only near the root, where there are few nodes.
        """
        return self._size > len(self._tables.starting_at) - 3

    def least_cost(self, size: int) -> float:
        """No set of this many sites costs less."""
        return float(self._tables.starting_at[size].min())

    def refine(self, node_limit: int, may_wait: bool = True) -> None:
        """Searches on until the suffix bounds have taken `node_limit` nodes in all.

        One thread does so at a time.
        """
        if self.nodes < node_limit and self._refining.acquire(blocking=may_wait):
            try:
                self._search(node_limit)
            finally:
                self._refining.release()

    def _search(self, node_limit: int) -> None:
        tables = self._tables
        while not self.complete and self.nodes < node_limit:
            size = self._size
            first = self._first
            if not self._searching:
                self._cheapest = float(tables.starting_after[size, first]) + self._headroom
            self._cheapest = _shrink(
                tables, self._walk, size, first, self._searching, self._cheapest, node_limit
            )
            self._searching = self._walk.state["depth"][0] >= 0
            if self._searching:
                break
            found = self._cheapest - self._margin * abs(self._cheapest) if self._cheapest < np.inf else np.inf
            tables.starting_at[size, first] = max(tables.starting_at[size, first], found)
            self._walk.state["nodes"][0] += (
                50 + first * self._sites // 200
            )  # the cost of starting a suffix bound
            if first:
                least = min(tables.starting_at[size, first], tables.starting_after[size, first])
                tables.starting_after[size, first - 1] = max(tables.starting_after[size, first - 1], least)
                self._first -= 1
            else:
                self._size = size + 1
                self._first = self._sites - size - 1
        self._infer_larger()

    def _infer_larger(self) -> None:
        """A set costs at least its first site alone plus the best suffix bound after it."""
        for size in range(self._size, len(self._tables.starting_at)):
            after = self._tables.starting_after[size - 1, : self._sites]
            # Both terms and their sum are lowered, because single precision may round each of them up.
            total = lowered(self.alone, _ROUNDING) + lowered(after, _ROUNDING)
            self._raise(size, lowered(total, _ROUNDING))

    def _raise(self, size: int, bounds: Floats) -> None:
        at = self._tables.starting_at[size]
        after = self._tables.starting_after[size]
        np.maximum(at[: self._sites], bounds, out=at[: self._sites])
        after[:] = least_after(at)


def least_after(values: Floats) -> Floats:
    """For each index, the least of the later values."""
    return np.append(np.minimum.accumulate(values[::-1])[-2::-1], np.inf)


@kernel
def _shrink(
    tables: Tables, walk: Walk, size: int, first: int, going_on: bool, cheapest: float, node_limit: int
) -> float:
    """Lowers `cheapest` to the least bound that the walk meets. All other sets cost at least that."""
    if not going_on:
        begin(tables, walk, size, first, first, first, cheapest)
    while True:
        found = next_layout(tables, walk, cheapest, node_limit)
        if found == np.inf:
            return cheapest
        cheapest = found
