"""The shortest paths between a search's nodes. It comes back to the same ones, so they are remembered."""

from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats, Records
from hpcwind.base.compiled import helper, inlined, signed, unsigned
from hpcwind.paths.meeting import gap_to_line
from hpcwind.paths.shortest import Point, distance, in_order, point_of, shortest, trace
from hpcwind.paths.tables import Paths
from hpcwind.routing.tree import place_of

Box = tuple[float, float, float, float]  # its middle and its half sides
ROUNDING_M = 1e-7
_OWN_LINE = 2  # of `paths.lines`, so that callers may keep lines in the others
_NO_PATH_DETOUR = 3.0  # what a cable with no path is charged, so that it is still drawn to a near parent


@inlined
def known_path(paths: Paths, one_end: Point, other_end: Point) -> Any:
    """The record of the path between two places, which holds until the next call."""
    start, end = in_order(one_end, other_end)
    mixed = start[0] + 0.377 * end[0] + 1.618 * (start[1] + 0.731 * end[1])
    slot = unsigned(signed(64 * mixed)) % unsigned(len(paths.known))
    known = paths.known[slot]
    if (start, end) != ((known.x, known.y), (known.to_x, known.to_y)):
        _find(paths, signed(slot), start, end)
    return known


@helper
def _find(paths: Paths, slot: int, start: Point, end: Point) -> None:
    known = paths.known[slot]
    known.x, known.y = start
    known.to_x, known.to_y = end
    length, first, last = shortest(paths, start, end)
    known.first_bend = first
    known.last_bend = last
    known.has_no_path = length == np.inf
    known.length = _NO_PATH_DETOUR * distance(start, end) if known.has_no_path else length
    line = paths.lines[_OWN_LINE, : trace(paths, signed(_OWN_LINE), start, end, first, last)]
    known.barred = known.has_no_path or _passes_a_structure(paths, line)


@inlined
def trace_cable(paths: Paths, which: int, nodes: Records, node: int) -> int:
    """Writes out the points of the cable that leaves a node, in either direction, and counts them.

    Args:
        paths: the tables of the ground.
        which: the row of `paths.lines` that gets them.
        nodes: of a tree.
        node: a turbine.
    """
    cable = nodes[node]
    ends = place_of(nodes, node), place_of(nodes, cable.parent)
    return trace(paths, signed(which), *ends, signed(cable.first_bend), signed(cable.last_bend))


@inlined
def trace_link(paths: Paths, which: int, nodes: Records, node: int) -> int:
    """The same for the link that ends at the node.

    Args:
        paths: the tables of the ground.
        which: the row of `paths.lines` that gets the points.
        nodes: of a tree.
        node: a turbine with a link.
    """
    ends = place_of(nodes, node), place_of(nodes, nodes[node].onward)
    known = known_path(paths, *ends)
    return trace(paths, signed(which), *ends, signed(known.first_bend), signed(known.last_bend))


@inlined
def box_around(line: Floats, margin: float) -> Box:
    """The box that holds a line of [point, xy], with a margin."""
    low = high = point_of(line, 0)
    for index in range(1, len(line)):
        x, y = point_of(line, index)
        low = (min(low[0], x), min(low[1], y))
        high = (max(high[0], x), max(high[1], y))
    return (
        (low[0] + high[0]) / 2,
        (low[1] + high[1]) / 2,
        (high[0] - low[0]) / 2 + margin,
        (high[1] - low[1]) / 2 + margin,
    )


@inlined
def in_box(box: Box, point: Point, margin: float) -> bool:
    """Whether the point is in the box, or within a further margin of it."""
    return (abs(point[0] - box[0]) <= box[2] + margin) & (abs(point[1] - box[1]) <= box[3] + margin)


@inlined
def may_reach(box: Box, nodes: Records, node: int, margin: float) -> bool:
    """Whether the node's cable may come near the box. No point of it is half its length from its middle.

    Args:
        box: as `box_around` gives it.
        nodes: of a tree.
        node: a turbine.
        margin: how near.
    """
    start = nodes[node]
    end = nodes[start.parent]
    return in_box(box, ((start.x + end.x) / 2, (start.y + end.y) / 2), start.length / 2 + margin)


@helper
def _passes_a_structure(paths: Paths, line: Floats) -> bool:
    least = paths.least_distance_m + ROUNDING_M
    box = box_around(line, least)
    for structure in range(len(paths.structures)):
        point = point_of(paths.structures, structure)
        if in_box(box, point, 0.0) and gap_to_line(line, point) < least:
            return True
    return False
