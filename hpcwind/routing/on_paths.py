"""The paths of a search's edited cables, and what they meet. Plain, straight trees need none of this.

Where cables may detour, what a feeder meets or passes is no fault; `detour_prices.py` gives it a price.
"""

from hpcwind.base.arrays import Records
from hpcwind.base.compiled import occasional_kernel
from hpcwind.paths.meeting import MAYBE_M, cables_meet, gap_to_line, squared_gap, straight_cables_meet
from hpcwind.paths.tables import STRAIGHT, Paths
from hpcwind.routing.known_paths import ROUNDING_M, box_around, in_box, known_path, may_reach, trace_cable
from hpcwind.routing.tree import UNUSED, Tree, has_link, place_of


@occasional_kernel
def find_paths(tree: Tree, paths: Paths) -> int:
    """Gives the rerouted cables their paths, and returns how many they are.

    Each edited node is left with only the cost of its link.
    """
    nodes = tree.nodes
    found = 0
    for index in range(tree.totals[0].touched):
        node = tree.touched[index]
        now = nodes[node]
        if now.parent == UNUSED:
            now.barred = False
        elif now.rerouted:
            known = known_path(paths, place_of(nodes, node), place_of(nodes, now.parent))
            may_detour = paths.may_detour and now.parent < tree.substations
            now.length = known.length
            now.barred = known.has_no_path if may_detour else known.barred
            now.first_bend = known.first_bend
            now.last_bend = known.last_bend
            found += 1
        now.cost = 0.0
        if has_link(nodes, node):  # each end pays half
            link = known_path(paths, place_of(nodes, node), place_of(nodes, now.onward))
            now.cost = tree.rate[0] * link.length / 2
    return found


@occasional_kernel
def count_meetings(tree: Tree, paths: Paths, nodes: Records) -> int:
    """Of the rerouted cables with any cable or turbine, and of the moved turbines with the other cables."""
    meetings = 0
    least = paths.least_distance_m + ROUNDING_M if paths.least_distance_m else 0.0
    lowest_strict_parent = tree.substations if paths.may_detour else 0
    for index in range(tree.totals[0].touched):
        node = tree.touched[index]
        if not tree.nodes[node].rerouted or nodes[node].parent == UNUSED:
            continue
        line = paths.lines[0, : trace_cable(paths, 0, nodes, node)]
        start = place_of(nodes, node)
        end = place_of(nodes, nodes[node].parent)
        box = box_around(line, MAYBE_M)
        is_straight = nodes[node].first_bend == STRAIGHT
        is_strict = nodes[node].parent >= lowest_strict_parent
        now = tree.nodes[node]
        before = tree.committed[node]
        has_moved = now.x != before.x or now.y != before.y or UNUSED in (now.parent, before.parent)
        for other in range(tree.substations, len(nodes)):
            cable = nodes[other]
            if cable.parent == UNUSED or other == node or not may_reach(box, nodes, other, least):
                continue
            if is_strict and in_box(box, place_of(nodes, other), least):
                meetings += gap_to_line(line, place_of(nodes, other)) < least
            far_end = place_of(nodes, cable.parent)
            is_rerouted = tree.nodes[other].rerouted
            if (other < node and is_rerouted) or cable.parent < lowest_strict_parent:
                continue
            if is_straight and cable.first_bend == STRAIGHT:
                meetings += is_strict and straight_cables_meet(start, end, place_of(nodes, other), far_end)
                if has_moved and not is_rerouted:
                    meetings += squared_gap(place_of(nodes, other), far_end, start) < least**2
            else:
                other_line = paths.lines[1, : trace_cable(paths, 1, nodes, other)]
                meetings += is_strict and cables_meet(line, other_line, MAYBE_M)
                if has_moved and not is_rerouted:
                    meetings += gap_to_line(other_line, start) < least
    return meetings
