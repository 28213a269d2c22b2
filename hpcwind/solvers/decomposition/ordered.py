"""The bounds for one order of the sites and one set of tolls."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.solvers.decomposition.dolls import Dolls, least_after
from hpcwind.solvers.decomposition.halves import Halves
from hpcwind.solvers.decomposition.nodes import Walk
from hpcwind.solvers.decomposition.tables import Tables, lowered

_MOST_FIRST_DOLL_NODES = 2.5e7
_FIRST_DOLL_SHARE, _LATER_DOLL_SHARE, _DOLL_STEP = 0.005, 0.1, 5e5


@dataclass(eq=False)
class OrderedBounds:
    """The tables and the dolls for one order, with the conversion between their costs and NPVs."""

    order: Ints
    toll: Floats
    free_npvs: Mapping[int, float]  # [count]: no layout's NPV exceeds this less its bound from the tables
    margin: float
    tables: Tables
    dolls: Dolls
    searched_nodes: int = 0

    def ceiling(self, count: int) -> float:
        """An upper bound on the NPV with this many turbines, from the dolls alone."""
        return self.free_npvs[count] - self.dolls.least_cost(count)

    def threshold(self, count: int, level: float) -> float:
        """Layouts whose bound reaches this cannot beat `level`. Rounded up to single precision."""
        threshold = float(np.nextafter(np.float32(self.free_npvs[count] - level), np.float32(np.inf)))
        return math.inf if math.isnan(threshold) else threshold

    def prepare(self, coming_nodes: float) -> None:
        """Searches the dolls for a small share of the work that is to come."""
        self.dolls.refine(int(min(_FIRST_DOLL_SHARE * coming_nodes, _MOST_FIRST_DOLL_NODES)))

    def spend_on_dolls(self, searched_nodes: int, nodes_ahead: float) -> None:
        """Searches the dolls a little further.

        The dolls grow with the search, so a hard case gets deep ones and an easy one does not wait.
        """
        self.searched_nodes += searched_nodes
        allowed = int(_DOLL_STEP + _LATER_DOLL_SHARE * max(self.searched_nodes, min(nodes_ahead, 1e8)))
        if not self.dolls.complete and allowed > self.dolls.nodes + _DOLL_STEP:
            self.dolls.refine(allowed, may_wait=False)

    def narrow(self, walk: Walk, halves: Halves | None) -> None:
        """Lets the walk pass over the layouts whose first half has the larger excess.

        The sites still to come then cost at least the chosen ones' excess, plus the second half's reference,
        plus twice the cables that the first half still lacks.
        """
        walk.state["half"] = halves.size if halves else -1
        if not halves:
            return
        sites, (first, second) = len(self.order), halves.references
        walk.last_reference[:] = lowered(-first, self.margin)
        at = lowered(second, self.margin)
        after: Floats = least_after(at) + walk.last_reference
        for depth in range(halves.size, -1, -1):
            walk.rest_at[depth, :sites], walk.rest_after[depth, :sites] = at, after
            at = after + 2 * self.dolls.alone
            after = least_after(at)
