"""The ground as tables: its outline in nested boxes, and the shortest ways between its corners."""

import functools
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records

STRAIGHT = -1  # in place of a corner
BOX = np.dtype(
    [(name, "f8") for name in ("x", "y", "half_x", "half_y")]
    + [(name, "i4") for name in ("after", "start", "stop")],
    align=True,
)
# A corner with the directions of its two edges, which are 0 where pieces of ground meet in a point.
CORNER = np.dtype([(name, "f8") for name in ("x", "y", "back_x", "back_y", "on_x", "on_y")])
ANCHOR = np.dtype([("reach", "f8"), ("least", "f8"), ("corner", "i4"), ("seen", "i4")])
BENDS = [("first_bend", "i2"), ("last_bend", "i2"), ("barred", "?")]
_KNOWN = np.dtype(
    [*((name, "f8") for name in ("x", "y", "to_x", "to_y", "length")), *BENDS, ("has_no_path", "?")],
    align=True,
)
_KNOWN_PATHS = 65_521
_SPARE_NODES = 4  # a list of two rings has a substation at each of their ends


class Paths(NamedTuple):
    """Coordinates are from the case's origin. A cable is its two ends, and its first and last corner."""

    edges: Floats  # [edge, (x, y, x, y)] of the grown ground's outline
    boxes: Records  # depth first; each holds `edges[start:stop]` itself, and its subtree ends before `after`
    corners: Records  # those that jut into the ground, in order of x and then y
    between: Floats  # [corner, corner]: the shortest way's length
    toward: Ints  # [corner, goal]: the next corner on that way
    structures: Floats  # [structure, xy]: substations and neighbours, which cables must keep clear of
    least_distance_m: float  # the clearance, less its tolerance
    lines: Floats  # scratch, [3, point, xy]
    anchors: Records  # scratch, [2, corner]
    known: Records  # scratch: the cables that a search priced last
    node_list: Ints  # scratch, with room for all the nodes of a search and a few more
    may_detour: bool = False  # then no cable is barred for what it meets or passes

    @property
    def are_plain(self) -> bool:
        """Whether cables are straight, and only must not meet."""
        return not len(self.edges) and not self.least_distance_m

    def for_a_search(self, nodes: int) -> "Paths":
        """A copy for one annealing run on so many nodes, which remembers the paths that it finds."""
        return self.for_one_thread()._replace(
            known=np.zeros(_KNOWN_PATHS, _KNOWN), node_list=np.zeros(nodes + _SPARE_NODES, np.int64)
        )

    def for_one_thread(self) -> "Paths":
        """A copy with scratch arrays of its own."""
        corners = len(self.corners)
        return self._replace(lines=np.zeros((3, corners + 2, 2)), anchors=np.zeros((2, corners), ANCHOR))


@functools.cache
def open_sea() -> Paths:
    """The tables of a case in which cables may run anywhere."""
    return Paths(
        edges=np.zeros((0, 4)),
        boxes=np.zeros(0, BOX),
        corners=np.zeros(0, CORNER),
        between=np.zeros((0, 0)),
        toward=np.zeros((0, 0), np.int16),
        structures=np.zeros((0, 2)),
        least_distance_m=0.0,
        lines=np.zeros((3, 2, 2)),
        anchors=np.zeros((2, 0), ANCHOR),
        known=np.zeros(0, _KNOWN),
        node_list=np.zeros(0, np.int64),
    )
