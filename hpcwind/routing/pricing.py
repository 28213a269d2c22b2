"""What the edits of a `Tree` change: its cost, its overloads and its meetings.

Plain, straight trees have no `Paths`. Their code is then compiled alone, and is as quick as it can be.
"""

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel_with_optional_start
from hpcwind.base.far_calls import address_of, call_far
from hpcwind.base.rng import new_rng
from hpcwind.paths.meeting import straight_cables_meet
from hpcwind.paths.tables import Paths
from hpcwind.routing.detour_prices import price_detours
from hpcwind.routing.first_rings import as_rings
from hpcwind.routing.links import link_faults
from hpcwind.routing.on_paths import count_meetings, find_paths
from hpcwind.routing.rings import join_a_ring, leave_its_ring, rearrange_rings
from hpcwind.routing.tree import UNUSED, Tree, attach, commit, place_of, separation
from hpcwind.routing.wiring import Wiring


def fill_tree(tree: Tree, paths: Paths | None, points: Floats, sites: Ints, wiring: Wiring) -> None:
    """Puts turbines into the first slots of a new tree, lays their cables, and prices it.

    Args:
        tree: the cables, which are edited in place.
        paths: the tables of the ground; None for a plain tree.
        points: [turbine, xy].
        sites: [turbine]: its candidate site.
        wiring: their cables. If rings are asked for, any tree will do.
    """
    nodes = tree.nodes[: tree.substations + len(sites)]
    turbines = nodes[tree.substations :]
    turbines["x"], turbines["y"] = points.T
    turbines["site"] = sites
    turbines["load"] = 1
    if tree.totals["has_rings"][0]:
        wiring = as_rings(wiring, np.column_stack([nodes["x"], nodes["y"]]))
        nodes["onward"][wiring.parents] = np.arange(tree.substations, len(nodes))
        nodes["onward"][wiring.links] = wiring.links[:, ::-1]
        nodes["onward"][: tree.substations] = UNUSED
    if paths is not None:
        _note_far_kernels(tree, paths)
    _connect(paths, tree, np.array(wiring.parents, np.int64))


def _note_far_kernels(tree: Tree, paths: Paths) -> None:
    """Gives the tree the addresses of those that its kind of network needs."""
    far = tree.totals["far"]
    far["find_paths"] = address_of(find_paths, tree, paths)
    far["count_meetings"] = address_of(count_meetings, tree, paths, tree.nodes)
    if paths.may_detour:
        far["price_detours"] = address_of(price_detours, tree, paths)
    if tree.totals["has_rings"][0]:
        edit = tree, paths.node_list, new_rng(0)
        far["link_faults"] = address_of(link_faults, tree, paths)
        far["rearrange_rings"] = address_of(rearrange_rings, *edit, 0, 0)
        far["leave_its_ring"] = address_of(leave_its_ring, *edit, 0)
        far["join_a_ring"] = address_of(join_a_ring, *edit, 0, 0)


@kernel_with_optional_start
def _connect(paths: Paths | None, tree: Tree, parent_nodes: Ints) -> None:
    for turbine in range(len(parent_nodes)):
        attach(tree, tree.substations + turbine, parent_nodes[turbine])
    cost, overloads = cost_change(tree, paths)
    detour_cost, crossings = meeting_change(tree, paths)
    commit(tree, cost + detour_cost, overloads, crossings)


@inlined
def cost_change(tree: Tree, paths: Paths | None) -> tuple[float, int]:
    """What the edits add to the cost before detours, and to the overloads and the cables without a path."""
    if paths is not None:
        call_far(tree.totals[0].far.find_paths, (tree, paths))
    return _cost_change(tree, paths is None)


@inlined
def meeting_change(tree: Tree, paths: Paths | None) -> tuple[float, int]:
    """What the edits add to the cost of the detours, and to the crossings. It must follow `cost_change`.

    A cable too near a turbine counts as a crossing.
    """
    totals = tree.totals[0]
    if not totals.is_real:
        return 0.0, 0
    if paths is None:
        before = _straight_crossings(tree, tree.committed) if totals.crossings else 0
        return 0.0, _straight_crossings(tree, tree.nodes) - before
    before = call_far(totals.far.count_meetings, (tree, paths, tree.committed)) if totals.crossings else 0
    crossings = call_far(totals.far.count_meetings, (tree, paths, tree.nodes)) - before
    edited = totals.recounted_with_edits
    edited.faults = call_far(totals.far.link_faults, (tree, paths)) if totals.has_rings else 0
    if paths.may_detour:
        edited.faults += call_far(totals.far.price_detours, (tree, paths))
    return (
        edited.detour_cost - totals.recounted.detour_cost,
        crossings + edited.faults - totals.recounted.faults,
    )


@inlined
def most_relief(tree: Tree, penalty: float) -> float:
    """What `meeting_change` is likely to save at most. It is slow, so edits that need more end before it."""
    return penalty * tree.totals[0].crossings + tree.totals[0].recounted.dearest_detour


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
        if is_plain:
            now.cost = 0.0
        if now.parent != UNUSED:
            if is_plain and now.rerouted:
                now.length = separation(tree, node, now.parent)
            now.cost += tree.rate[min(now.load, max_load)] * now.length
        cost += now.cost - tree.committed[node].cost
        overloads += _overloads(tree.nodes, node, max_load) - _overloads(tree.committed, node, max_load)
    return cost, overloads


@helper
def _straight_crossings(tree: Tree, nodes: Records) -> int:
    """Of the rerouted cables."""
    crossings = 0
    for index in range(tree.totals[0].touched):
        node = tree.touched[index]
        if not tree.nodes[node].rerouted or nodes[node].parent == UNUSED:
            continue
        start = place_of(nodes, node)
        end = place_of(nodes, nodes[node].parent)
        for other in range(tree.substations, len(nodes)):
            counted_there = other <= node and tree.nodes[other].rerouted
            if nodes[other].parent != UNUSED and not counted_there:
                crossings += straight_cables_meet(
                    start, end, place_of(nodes, other), place_of(nodes, nodes[other].parent)
                )
    return crossings
