"""The bounds for one order of the sites and one set of dual prices."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.solvers.decomposition.halves import Halves
from hpcwind.solvers.decomposition.nodes import Walk
from hpcwind.solvers.decomposition.suffix_bounds import SuffixBounds, least_after
from hpcwind.solvers.decomposition.tables import Tables, lowered

_MOST_FIRST_SUFFIX_BOUND_NODES = 2.5e7
_FIRST_SUFFIX_BOUND_SHARE = 0.005
_LATER_SUFFIX_BOUND_SHARE = 0.1
_SUFFIX_BOUND_STEP = 5e5


@dataclass(eq=False)
class OrderedBounds:
    """The tables and the suffix bounds for one order, with the conversion between their costs and NPVs."""

    order: Ints
    dual_price: Floats
    free_npvs: Mapping[int, float]  # [count]: no layout's NPV exceeds this less its bound from the tables
    margin: float
    tables: Tables
    suffix_bounds: SuffixBounds
    searched_nodes: int = 0

    def ceiling(self, count: int) -> float:
        """An upper bound on the NPV with this many turbines, from the suffix bounds alone."""
        return self.free_npvs[count] - self.suffix_bounds.least_cost(count)

    def threshold(self, count: int, level: float) -> float:
        """Layouts whose bound reaches this cannot beat `level`. Rounded up to single precision."""
        threshold = float(np.nextafter(np.float32(self.free_npvs[count] - level), np.float32(np.inf)))
        return math.inf if math.isnan(threshold) else threshold

    def prepare(self, coming_nodes: float) -> None:
        """Searches the suffix bounds for a small share of the work that is to come."""
        self.suffix_bounds.refine(
            int(min(_FIRST_SUFFIX_BOUND_SHARE * coming_nodes, _MOST_FIRST_SUFFIX_BOUND_NODES))
        )

    def spend_on_suffix_bounds(self, searched_nodes: int, nodes_ahead: float) -> None:
        """Searches the suffix bounds a little further.

        The suffix bounds grow with the search, so a hard case gets deep ones and an easy one does not wait.
        """
        self.searched_nodes += searched_nodes
        allowed = int(
            _SUFFIX_BOUND_STEP + _LATER_SUFFIX_BOUND_SHARE * max(self.searched_nodes, min(nodes_ahead, 1e8))
        )
        if not self.suffix_bounds.complete and allowed > self.suffix_bounds.nodes + _SUFFIX_BOUND_STEP:
            self.suffix_bounds.refine(allowed, may_wait=False)

    def narrow(self, walk: Walk, halves: Halves | None) -> None:
        """Lets the walk pass over the layouts whose first half has the larger excess.

        The sites still to come then cost at least the chosen ones' excess, plus the second half's reference,
        plus twice the cables that the first half still lacks.
        """
        walk.state["half"] = halves.size if halves else -1
        if not halves:
            return
        sites = len(self.order)
        first, second = halves.references
        walk.last_reference[:] = lowered(-first, self.margin)
        at = lowered(second, self.margin)
        after: Floats = least_after(at) + walk.last_reference
        for depth in range(halves.size, -1, -1):
            walk.rest_at[depth, :sites] = at
            walk.rest_after[depth, :sites] = after
            at = after + 2 * self.suffix_bounds.alone
            after = least_after(at)
