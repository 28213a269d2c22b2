"""What the feeders' detours are likely to cost, for a search. `detours.py` finds their real paths.

A feeder *cuts off* the turbines whose way to their substation crosses it an odd number of times. It must go
around those, and keep clear of all the others. On each of its sides, it is taken to bend once.

It may also leave its substation on the other side of another feeder there. That *swaps* the other feeder: its
turbines that were cut off no longer are, and the rest are instead.
"""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import helper, inlined, occasional_kernel, signed
from hpcwind.paths.meeting import MAYBE_M, cables_meet, squared_gap
from hpcwind.paths.shortest import Point, distance, point_of, sees, side
from hpcwind.paths.tables import STRAIGHT, Paths
from hpcwind.routing.known_paths import box_around, may_reach, trace_cable, trace_link
from hpcwind.routing.tree import UNUSED, Tree, has_link, place_of

# A node's entry in `paths.node_list` has these bits.
_CROSSED = 1  # its cable is
_CONCERNED = 2  # it is the first turbine of a feeder, behind which a cable or a link is crossed
_LINK_CROSSED = 4


@occasional_kernel
def price_detours(tree: Tree, paths: Paths) -> int:
    """Notes their cost in the tree's totals. Returns how many feeders seem to have no way."""
    edited = tree.totals[0].recounted_with_edits
    edited.detour_cost = 0.0
    edited.dearest_detour = 0.0
    shut_in = 0
    for feeder in range(tree.substations, len(tree.nodes)):
        if UNUSED < tree.nodes[feeder].parent < tree.substations:
            line = paths.lines[0, : trace_cable(paths, 0, tree.nodes, feeder)]
            crosses_any, passes_any = _mark_what_it_crosses(tree, paths, feeder, line)
            if crosses_any and not _choose_swaps(tree, paths, feeder, line):
                shut_in += 1
            elif crosses_any or passes_any:
                rate = tree.rate[min(tree.nodes[feeder].load, len(tree.rate) - 1)]
                cost = rate * _added_length(tree, paths, feeder, line, signed(UNUSED), signed(UNUSED))
                edited.detour_cost += cost
                edited.dearest_detour = max(edited.dearest_detour, cost)
    return shut_in


@inlined
def _crosses(start: Point, end: Point, length: float, one: Point, other: Point) -> bool:
    """A point on the line counts as right of it, so rounding does not decide about a row of turbines."""
    one_side = side(start, end, one) - MAYBE_M * length
    other_side = side(start, end, other) - MAYBE_M * length
    if (one_side > 0) == (other_side > 0):
        return False
    share = one_side / (one_side - other_side)
    east = one[0] + share * (other[0] - one[0]) - start[0]
    north = one[1] + share * (other[1] - one[1]) - start[1]
    along = (east * (end[0] - start[0]) + north * (end[1] - start[1])) / length
    return 10 * MAYBE_M < along < length - 10 * MAYBE_M


@inlined
def _mark_what_it_crosses(tree: Tree, paths: Paths, feeder: int, line: Floats) -> tuple[bool, bool]:
    """Returns whether it crosses anything, and whether it passes too near a turbine."""
    nodes = tree.nodes
    marks = paths.node_list
    box = box_around(line, paths.least_distance_m)
    crosses_any = False
    passes_any = False
    for node in range(tree.substations, len(nodes)):
        marks[node] = 0
    for node in range(tree.substations, len(nodes)):
        if nodes[node].parent == UNUSED:
            continue
        found = 0
        if node != feeder and may_reach(box, nodes, node, 0.0):
            is_crossed, is_passed = _meets_cable(tree, paths, feeder, line, node)
            found = _CROSSED * is_crossed
            passes_any |= is_passed
        if has_link(nodes, node) and node < nodes[node].onward and _crosses_link(tree, paths, line, node):
            found |= _LINK_CROSSED
        if found:
            crosses_any = True
            marks[node] |= found
            marks[_way_home(tree, paths, node)[0]] |= _CONCERNED
    return crosses_any, passes_any


@inlined
def _meets_cable(tree: Tree, paths: Paths, feeder: int, line: Floats, node: int) -> tuple[bool, bool]:
    """Whether the feeder crosses the node's cable, and whether it passes too near the node."""
    nodes = tree.nodes
    parent = nodes[node].parent
    place = place_of(nodes, node)
    is_crossed = False
    is_passed = False
    for piece in range(len(line) - 1):
        start = point_of(line, piece)
        end = point_of(line, piece + 1)
        length = distance(start, end)
        is_crossed ^= _crosses(start, end, length, place, place_of(nodes, parent))
        if abs(side(start, end, place)) < paths.least_distance_m * length:
            is_passed |= squared_gap(start, end, place) < paths.least_distance_m**2
    if nodes[node].first_bend != STRAIGHT:  # the two may share a corner, where only the full test can tell
        is_crossed = cables_meet(line, paths.lines[1, : trace_cable(paths, 1, nodes, node)], MAYBE_M)
    elif len(line) == 2 and parent in (feeder, nodes[feeder].parent):
        is_crossed = False
    return is_crossed, is_passed


@inlined
def _crosses_link(tree: Tree, paths: Paths, line: Floats, node: int) -> bool:
    link = paths.lines[1, : trace_link(paths, 1, tree.nodes, node)]
    if len(link) > 2:
        return cables_meet(line, link, MAYBE_M)
    is_crossed = False
    for piece in range(len(line) - 1):
        start = point_of(line, piece)
        end = point_of(line, piece + 1)
        is_crossed ^= _crosses(start, end, distance(start, end), point_of(link, 0), point_of(link, 1))
    return is_crossed


@inlined
def _way_home(tree: Tree, paths: Paths, node: int) -> tuple[int, bool]:
    """The first turbine of the node's feeder, and whether the node is cut off."""
    marks = paths.node_list[node]
    while tree.nodes[node].parent >= tree.substations:
        node = tree.nodes[node].parent
        marks ^= paths.node_list[node]
    return node, marks & _CROSSED != 0


@helper
def _choose_swaps(tree: Tree, paths: Paths, feeder: int, line: Floats) -> bool:
    """Swaps the other feeders where that shortens this one. Returns whether it has a way."""
    marks = paths.node_list
    for head in range(tree.substations, len(tree.nodes)):
        if not marks[head] & _CONCERNED:
            continue
        partner, is_torn = _rest_of_its_ring(tree, paths, head)
        marks[partner] &= ~_CONCERNED
        least = np.inf
        best = 0
        for swaps in range(2 if partner == head else 4):  # a bit for each of the two
            is_allowed = not swaps & 1 or _may_swap(tree, feeder, head)
            is_allowed &= not swaps & 2 or _may_swap(tree, feeder, partner)
            if is_allowed and (partner == head or (swaps in (1, 2)) == is_torn):
                _swap(paths, head, partner, swaps)
                added = _added_length(tree, paths, feeder, line, head, partner)
                _swap(paths, head, partner, swaps)
                if added < least:
                    least = added
                    best = swaps
        if least == np.inf:
            return False
        _swap(paths, head, partner, best)
    return True


@inlined
def _may_swap(tree: Tree, feeder: int, head: int) -> bool:
    return head != feeder and tree.nodes[head].parent == tree.nodes[feeder].parent


@inlined
def _swap(paths: Paths, head: int, partner: int, swaps: int) -> None:
    paths.node_list[head] ^= _CROSSED * (swaps & 1)
    paths.node_list[partner] ^= _CROSSED * (swaps >> 1)


@inlined
def _rest_of_its_ring(tree: Tree, paths: Paths, head: int) -> tuple[int, bool]:
    """The head of the other string, and whether the ring is crossed an odd number of times.

    The feeder's ends then lie on different sides of it, unless one of the strings is swapped. Outside a ring,
    the head itself comes back.
    """
    nodes = tree.nodes
    leaf = head
    while nodes[leaf].onward != UNUSED and nodes[leaf].load > 1:
        leaf = signed(nodes[leaf].onward)
    if not has_link(nodes, leaf):
        return head, False
    other_leaf = signed(nodes[leaf].onward)
    partner, is_odd = _way_home(tree, paths, other_leaf)
    is_odd ^= _way_home(tree, paths, leaf)[1]
    is_odd ^= paths.node_list[min(leaf, other_leaf)] & _LINK_CROSSED != 0
    return partner, is_odd


@helper
def _added_length(tree: Tree, paths: Paths, feeder: int, line: Floats, head: int, partner: int) -> float:
    """For the turbines behind those two heads, or for all if they are UNUSED. Infinite if there is no way."""
    clearance = paths.least_distance_m
    on_the_left = 0.0
    on_the_right = 0.0
    for node in range(tree.substations, len(tree.nodes)):
        if tree.nodes[node].parent == UNUSED or node == feeder:
            continue
        its_head, is_cut_off = _way_home(tree, paths, node)
        if head != UNUSED and its_head != head and its_head != partner:
            continue
        place = place_of(tree.nodes, node)
        start, end, gap = _nearest_piece(line, place)
        if not is_cut_off and gap >= clearance:
            continue
        if is_cut_off and _is_at_the_edge(paths, place):
            return np.inf
        length = distance(start, end)
        # The bend lies beyond a turbine that is cut off, and on this side of any other.
        bends_left = (side(start, end, place) > MAYBE_M * length) == is_cut_off
        shift = (clearance if bends_left else -clearance) / length
        bend = place[0] - shift * (end[1] - start[1]), place[1] + shift * (end[0] - start[0])
        added = distance(start, bend) + distance(bend, end) - length
        if bends_left:
            on_the_left = max(on_the_left, added)
        else:
            on_the_right = max(on_the_right, added)
    return on_the_left + on_the_right


@inlined
def _is_at_the_edge(paths: Paths, place: Point) -> bool:
    """Whether the ground ends within the clearance, so that no cable gets around a turbine there."""
    x, y = place
    reach = paths.least_distance_m
    has_room = sees(paths.edges, paths.boxes, (x - reach, y), (x + reach, y))
    return not (has_room and sees(paths.edges, paths.boxes, (x, y - reach), (x, y + reach)))


@inlined
def _nearest_piece(line: Floats, place: Point) -> tuple[Point, Point, float]:
    """Its ends, and its distance."""
    nearest = 0
    least = np.inf
    for piece in range(len(line) - 1):
        squared = squared_gap(point_of(line, piece), point_of(line, piece + 1), place)
        if squared < least:
            nearest = piece
            least = squared
    return point_of(line, nearest), point_of(line, nearest + 1), np.sqrt(least)
