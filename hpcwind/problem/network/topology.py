"""The shapes that a design's cables may take.

Kernels take a `Topology` too. They cannot call its methods, so those that they need are plain functions.
"""

from typing import NamedTuple


class Topology(NamedTuple):
    """Each turbine's one outgoing cable ends at its *parent*, and the turbine is a *child* of that.

    In rings every feeder is a string, whose far end is joined to that of another by a *link* with no load.
    """

    max_children: int  # of one turbine
    branches: bool  # False if every feeder is one unbranched string
    has_rings: bool = False

    @classmethod
    def of(cls, max_cables_per_turbine: int | None, most_turbines: int, max_load: int) -> "Topology":
        """The topology for a case's `routing.max_cables_per_turbine`, which counts a turbine's own cable."""
        allowed = most_turbines if max_cables_per_turbine is None else max_cables_per_turbine - 1
        max_children = min(allowed, max(max_load, 2))
        return cls(max_children=max_children, branches=max_children != 1)

    def limits_children(self, max_load: int) -> bool:
        """Whether `max_children` forbids more than cables that carry `max_load` turbines do anyway."""
        return self.max_children < max_load - 1

    def least_feeders(self, turbines: int, max_load: int) -> int:
        """For so many turbines. Rings take feeders in pairs."""
        feeders = -(-turbines // max(max_load, 1))
        return feeders + feeders % 2 if self.has_rings else feeders

    def counts_among(self, counts: range, feeders: int, max_load: int) -> range:
        """Those numbers of turbines that so many feeders can carry. A ring has at least two."""
        fewest = max(counts.start, 2) if self.has_rings else counts.start
        usable_feeders = feeders - feeders % 2 if self.has_rings else feeders
        return range(fewest, min(counts.stop, usable_feeders * max_load + 1))


RINGS = Topology(max_children=1, branches=False, has_rings=True)


def least_child_load(topology: Topology, load: int) -> int:
    """The least that one child may carry, if its parent's cable carries `load` turbines, which is at least 2.

    In a string, the one child brings all the turbines but the parent itself.
    """
    return 1 if topology.branches else load - 1
