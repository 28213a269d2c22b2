"""Which rules the links of a search's rings break."""

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import inlined, occasional_kernel
from hpcwind.paths.meeting import MAYBE_M, cables_meet, gap_to_line, straight_cables_meet
from hpcwind.paths.shortest import point_of
from hpcwind.paths.tables import Paths
from hpcwind.routing.known_paths import (
    ROUNDING_M,
    box_around,
    in_box,
    known_path,
    may_reach,
    trace_cable,
    trace_link,
)
from hpcwind.routing.tree import UNUSED, Tree, has_link, place_of


@occasional_kernel
def link_faults(tree: Tree, paths: Paths) -> int:
    """The turbines that lack a link, the links that cannot be laid, and what the others meet or pass."""
    nodes = tree.nodes
    faults = 0
    for node in range(tree.substations, len(nodes)):
        if nodes[node].parent != UNUSED and nodes[node].onward == UNUSED:
            faults += 1
        elif has_link(nodes, node) and node < nodes[node].onward:
            faults += known_path(paths, place_of(nodes, node), place_of(nodes, nodes[node].onward)).barred
            faults += _meetings_of_link(tree, paths, node)
    return faults


@inlined
def _meetings_of_link(tree: Tree, paths: Paths, node: int) -> int:
    nodes = tree.nodes
    least = paths.least_distance_m + ROUNDING_M if paths.least_distance_m else 0.0
    lowest_strict_parent = tree.substations if paths.may_detour else 0
    line = paths.lines[0, : trace_link(paths, 0, nodes, node)]
    box = box_around(line, MAYBE_M)
    meetings = 0
    for other in range(tree.substations, len(nodes)):
        if nodes[other].parent == UNUSED:
            continue
        if has_link(nodes, other) and node < other < nodes[other].onward:
            meetings += _lines_meet(line, paths.lines[1, : trace_link(paths, 1, nodes, other)])
        if may_reach(box, nodes, other, least):
            if in_box(box, place_of(nodes, other), least):
                meetings += gap_to_line(line, place_of(nodes, other)) < least
            if nodes[other].parent >= lowest_strict_parent:
                meetings += _lines_meet(line, paths.lines[1, : trace_cable(paths, 1, nodes, other)])
    return meetings


@inlined
def _lines_meet(first: Floats, second: Floats) -> bool:
    if len(first) == 2 and len(second) == 2:
        return straight_cables_meet(
            point_of(first, 0), point_of(first, 1), point_of(second, 0), point_of(second, 1)
        )
    return cables_meet(first, second, MAYBE_M)
