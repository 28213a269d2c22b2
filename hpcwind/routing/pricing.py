"""What the edits of a `Tree` change: its cost, its overloads and its meetings.

Plain, straight cables have no `Paths`. Their code is then compiled alone, and is as quick as it can be.
"""

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel_with_optional_start, signed, unsigned
from hpcwind.paths.meeting import MAYBE_M, cables_meet, gap_to_line, squared_gap, straight_cables_meet
from hpcwind.paths.shortest import Point, point_of, shortest, trace
from hpcwind.paths.tables import STRAIGHT, Paths
from hpcwind.routing.tree import UNUSED, Tree, attach, commit, separation

_NO_PATH_DETOUR = 3.0  # what a cable with no path is charged, so that it is still drawn to a near parent
_ROUNDING_M = 1e-7


def fill_tree(tree: Tree, paths: Paths | None, points: Floats, sites: Ints, parent_nodes: Ints) -> None:
    """Puts turbines into the first slots of a new tree, lays their cables, and prices it.

    Args:
        tree: the cables, which are edited in place.
        paths: the tables of the ground; None if cables run straight.
        points: [turbine, xy].
        sites: [turbine]: its candidate site.
        parent_nodes: [turbine]: where its cable ends.
    """
    slots = slice(tree.substations, tree.substations + len(sites))
    tree.nodes["x"][slots], tree.nodes["y"][slots] = points.T
    tree.nodes["site"][slots] = sites
    tree.nodes["load"][slots] = 1
    _connect(paths, tree, np.array(parent_nodes, np.int64))


@kernel_with_optional_start
def _connect(paths: Paths | None, tree: Tree, parent_nodes: Ints) -> None:
    for turbine in range(len(parent_nodes)):
        attach(tree, tree.substations + turbine, parent_nodes[turbine])
    cost, overloads = cost_change(tree, paths)
    commit(tree, cost, overloads, crossing_change(tree, paths))


@inlined
def cost_change(tree: Tree, paths: Paths | None) -> tuple[float, int]:
    """What the edits add to the cost, and to the overloads and the cables that can never be laid."""
    if paths is not None:
        _find_paths(tree, paths)
    return _cost_change(tree, paths is None)


@inlined
def crossing_change(tree: Tree, paths: Paths | None) -> int:
    """What the edits add to the crossings. It must follow `cost_change`.

    A cable too near a turbine counts as a crossing.
    """
    if not tree.totals[0].is_real:
        return 0
    if paths is None:
        before = _straight_crossings(tree, tree.committed) if tree.totals[0].crossings else 0
        return _straight_crossings(tree, tree.nodes) - before
    before = _meetings(tree, paths, tree.committed) if tree.totals[0].crossings else 0
    return _meetings(tree, paths, tree.nodes) - before


@inlined
def _overloads(nodes: Records, node: int, max_load: int) -> int:
    return max(0, nodes[node].load - max_load) + max(0, -nodes[node].free_inlets) + nodes[node].barred


@helper
def _cost_change(tree: Tree, is_plain: bool) -> tuple[float, int]:
    max_load = len(tree.rate) - 1
    cost = 0.0
    overloads = 0
    for index in range(tree.totals[0].touched):
        node = tree.touched[index]
        now = tree.nodes[node]
        now.cost = 0.0
        if now.parent != UNUSED:
            if is_plain and now.rerouted:
                now.length = separation(tree, node, now.parent)
            now.cost = tree.rate[min(now.load, max_load)] * now.length
        cost += now.cost - tree.committed[node].cost
        overloads += _overloads(tree.nodes, node, max_load) - _overloads(tree.committed, node, max_load)
    return cost, overloads


@inlined
def _at(nodes: Records, node: int) -> Point:
    return nodes[node].x, nodes[node].y


@helper
def _straight_crossings(tree: Tree, nodes: Records) -> int:
    """Of the rerouted cables."""
    crossings = 0
    for index in range(tree.totals[0].touched):
        node = tree.touched[index]
        if not tree.nodes[node].rerouted or nodes[node].parent == UNUSED:
            continue
        start = _at(nodes, node)
        end = _at(nodes, nodes[node].parent)
        for other in range(tree.substations, len(nodes)):
            counted_there = other <= node and tree.nodes[other].rerouted
            if nodes[other].parent != UNUSED and not counted_there:
                crossings += straight_cables_meet(
                    start, end, _at(nodes, other), _at(nodes, nodes[other].parent)
                )
    return crossings


@inlined
def _trace(paths: Paths, which: int, nodes: Records, node: int) -> int:
    cable = nodes[node]
    ends = _at(nodes, node), _at(nodes, cable.parent)
    return trace(paths, signed(which), *ends, signed(cable.first_bend), signed(cable.last_bend))


@helper
def _find_paths(tree: Tree, paths: Paths) -> None:
    for index in range(tree.totals[0].touched):
        node = tree.touched[index]
        now = tree.nodes[node]
        if now.parent == UNUSED:
            now.barred = False
        elif now.rerouted:
            ends = _at(tree.nodes, node), _at(tree.nodes, now.parent)
            # A search comes back to the same cables again and again, so the last ones are remembered.
            mixed = ends[0][0] + ends[1][0] + 1.618 * (ends[0][1] + ends[1][1])
            known = paths.known[unsigned(signed(64 * mixed)) % unsigned(len(paths.known))]
            if ends != ((known.x, known.y), (known.to_x, known.to_y)):
                (known.x, known.y), (known.to_x, known.to_y) = ends
                known.length, known.first_bend, known.last_bend = shortest(paths, *ends)
                now.first_bend = known.first_bend
                now.last_bend = known.last_bend
                known.barred = known.length == np.inf or _passes_a_structure(
                    paths, paths.lines[0, : _trace(paths, 0, tree.nodes, node)]
                )
                if known.length == np.inf:
                    known.length = _NO_PATH_DETOUR * separation(tree, node, now.parent)
            now.length = known.length
            now.barred = known.barred
            now.first_bend = known.first_bend
            now.last_bend = known.last_bend


@inlined
def _box_around(line: Floats, margin: float) -> tuple[float, float, float, float]:
    """Its middle and its half sides."""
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
def _in_box(box: tuple[float, float, float, float], point: Point, margin: float) -> bool:
    return (abs(point[0] - box[0]) <= box[2] + margin) & (abs(point[1] - box[1]) <= box[3] + margin)


@helper
def _passes_a_structure(paths: Paths, line: Floats) -> bool:
    least = paths.least_distance_m + _ROUNDING_M
    box = _box_around(line, least)
    for structure in range(len(paths.structures)):
        if (
            _in_box(box, point_of(paths.structures, structure), 0.0)
            and gap_to_line(line, point_of(paths.structures, structure)) < least
        ):
            return True
    return False


@inlined
def _middle(nodes: Records, node: int) -> Point:
    """No point of the node's cable is farther from this than half its length."""
    start = nodes[node]
    end = nodes[nodes[node].parent]
    return (start.x + end.x) / 2, (start.y + end.y) / 2


@helper
def _meetings(tree: Tree, paths: Paths, nodes: Records) -> int:
    """Of the rerouted cables with any cable or turbine, and of the moved turbines with the other cables."""
    meetings = 0
    least = paths.least_distance_m + _ROUNDING_M if paths.least_distance_m else 0.0
    for index in range(tree.totals[0].touched):
        node = tree.touched[index]
        if not tree.nodes[node].rerouted or nodes[node].parent == UNUSED:
            continue
        line = paths.lines[0, : _trace(paths, 0, nodes, node)]
        start = _at(nodes, node)
        end = _at(nodes, nodes[node].parent)
        box = _box_around(line, MAYBE_M)
        is_straight = nodes[node].first_bend == STRAIGHT
        now = tree.nodes[node]
        before = tree.committed[node]
        has_moved = now.x != before.x or now.y != before.y or UNUSED in (now.parent, before.parent)
        for other in range(tree.substations, len(nodes)):
            cable = nodes[other]
            if (
                cable.parent == UNUSED
                or other == node
                or not _in_box(box, _middle(nodes, other), cable.length / 2 + least)
            ):
                continue
            if _in_box(box, _at(nodes, other), least):
                meetings += gap_to_line(line, _at(nodes, other)) < least
            far_end = _at(nodes, cable.parent)
            is_rerouted = tree.nodes[other].rerouted
            if other < node and is_rerouted:
                continue
            if is_straight and cable.first_bend == STRAIGHT:
                meetings += straight_cables_meet(start, end, _at(nodes, other), far_end)
                if has_moved and not is_rerouted:
                    meetings += squared_gap(_at(nodes, other), far_end, start) < least**2
            else:
                other_line = paths.lines[1, : _trace(paths, 1, nodes, other)]
                meetings += cables_meet(line, other_line, MAYBE_M)
                if has_moved and not is_rerouted:
                    meetings += gap_to_line(other_line, start) < least
    return meetings
