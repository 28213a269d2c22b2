"""A cable tree that a local search edits, prices by its changes, and commits or rolls back.

The tree may break rules on the way. Each overload, surplus cable into a node, cable that can never be laid
and crossing counts as a fault. `pricing` counts them.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined
from hpcwind.base.rng import below
from hpcwind.paths.tables import BENDS
from hpcwind.routing.network import Network
from hpcwind.routing.wiring import Wiring

UNUSED = -1  # the parent of a substation, and of a slot with no turbine
_NEAREST_LISTED = 12
# A node with the cable that leaves it, in one cache line.
NODE = np.dtype(
    [
        *((name, "f8") for name in ("x", "y", "length", "cost")),
        ("parent", "i8"),
        ("site", "i8"),
        ("onward", "i4"),  # only in a ring: its child, or the other end of its link
        ("load", "i2"),
        ("free_inlets", "i2"),
        *BENDS,
        ("touched", "?"),
        ("rerouted", "?"),
        ("is_fixed", "?"),  # its cables may change, but not its place
    ],
    align=True,
)
# Links and detours are few, so what they meet and cost is worked out afresh for each edit that might pass.
_RECOUNTED = np.dtype([("detour_cost", "f8"), ("dearest_detour", "f8"), ("faults", "i8")], align=True)
# The addresses of the kernels that only trees with `Paths` need; see `base/far_calls.py`.
_FAR_KERNELS = np.dtype(
    [
        (name, "i8")
        for name in (
            "find_paths",
            "count_meetings",
            "link_faults",
            "price_detours",
            "rearrange_rings",
            "leave_its_ring",
            "join_a_ring",
        )
    ]
)
# The kind of network is here too, because every field of a `Tree` is copied at every call.
_TOTALS = np.dtype(
    [
        ("cost", "f8"),
        ("overloads", "i8"),
        ("crossings", "i8"),
        ("touched", "i8"),
        ("recounted", _RECOUNTED),  # part of the cost and the crossings
        ("recounted_with_edits", _RECOUNTED),
        ("far", _FAR_KERNELS),
        ("is_real", "?"),
        ("branches", "?"),  # this and the next as the `Topology` says
        ("has_rings", "?"),
    ],
    align=True,
)


class Tree(NamedTuple):
    """The arrays of one search. A *slot* is a node that holds a turbine, or is empty."""

    substations: int
    rate: Floats  # [load]: the cost of a metre of cable
    nodes: Records  # substations, then turbine slots
    committed: Records  # the nodes as they were at the last commit
    touched: Ints  # the nodes in which the two differ
    totals: Records  # one record, of the committed tree
    nearest: Ints  # [node, rank]: the other nodes, nearest first


def new_tree(network: Network, substation_points: Floats, slots: int) -> Tree:
    """A tree with its substations, and this many empty slots."""
    substations = len(substation_points)
    nodes = np.zeros(substations + slots, NODE)
    nodes["parent"] = UNUSED
    nodes["onward"] = UNUSED
    nodes["x"][:substations], nodes["y"][:substations] = substation_points.T
    nodes["free_inlets"] = [*network.feeder_limits, *[network.topology.max_children] * slots]
    touched = np.zeros(len(nodes), np.int64)
    nearest = np.zeros((len(nodes), min(_NEAREST_LISTED, len(nodes) - 1)), np.int64)
    totals = np.zeros(1, _TOTALS)
    totals["is_real"] = network.is_real
    totals["branches"] = network.topology.branches
    totals["has_rings"] = network.topology.has_rings
    return Tree(
        substations=substations,
        rate=network.rate,
        nodes=nodes,
        committed=nodes.copy(),
        touched=touched,
        totals=totals,
        nearest=nearest,
    )


def wiring_of(nodes: Records, substations: int) -> Wiring:
    """The cables of a tree's nodes, which are numbered without the empty slots."""
    used = nodes["parent"] != UNUSED
    renumbered = np.where(used, substations + np.cumsum(used) - 1, np.arange(len(nodes)))
    linked = np.flatnonzero(used & (nodes["load"] == 1) & (nodes["onward"] > np.arange(len(nodes))))
    links = np.column_stack([linked, nodes["onward"][linked]])
    return Wiring(renumbered[nodes["parent"][used]], renumbered[links])


@inlined
def touch(tree: Tree, node: int) -> None:
    """Notes that the node is about to differ from the committed tree."""
    if not tree.nodes[node].touched:
        tree.nodes[node].touched = True
        tree.touched[tree.totals[0].touched] = node
        tree.totals[0].touched += 1


@inlined
def _carry(tree: Tree, node: int, load: int) -> None:
    while node >= tree.substations:
        touch(tree, node)
        tree.nodes[node].load += load
        node = tree.nodes[node].parent


@helper
def _link(tree: Tree, node: int, parent: int, sign: int) -> None:
    touch(tree, node)
    tree.nodes[node].rerouted = True
    tree.nodes[node].parent = parent if sign > 0 else UNUSED
    if parent < tree.substations:  # `_carry` touches a turbine
        touch(tree, parent)
    tree.nodes[parent].free_inlets -= sign
    _carry(tree, parent, sign * tree.nodes[node].load)


@inlined
def detach(tree: Tree, node: int) -> None:
    """Takes away the cable that leaves the node, and its load from the cables beyond."""
    _link(tree, node, tree.nodes[node].parent, -1)


@inlined
def attach(tree: Tree, node: int, parent: int) -> None:
    """Lays a cable from a detached node to the parent."""
    _link(tree, node, parent, 1)


@inlined
def reattach(tree: Tree, node: int, parent: int) -> None:
    """Leads the node's cable to another parent."""
    detach(tree, node)
    attach(tree, node, parent)


@helper
def turn_around(tree: Tree, node: int, parent: int) -> None:
    """Hangs a detached branch on `parent` by this node, which reverses the cables up to its old top."""
    while node != UNUSED:
        following = tree.nodes[node].parent
        if following != UNUSED:
            detach(tree, node)
        attach(tree, node, parent)
        parent = node
        node = following


@helper
def place(tree: Tree, node: int, site: int, x: float, y: float) -> None:
    """Moves a turbine with its cables.

    Args:
        tree: the cables, which are edited in place.
        node: the turbine's slot.
        site: the candidate site at its new place.
        x: that place's metres east.
        y: its metres north.
    """
    tree.nodes[node].site = site
    tree.nodes[node].x = x
    tree.nodes[node].y = y
    for other in range(tree.substations, len(tree.nodes)):
        if other == node or tree.nodes[other].parent == node:
            touch(tree, other)
            tree.nodes[other].rerouted = True
        elif tree.nodes[other].onward == node:  # it pays for half of their link
            touch(tree, other)


@inlined
def has_link(nodes: Records, node: int) -> bool:
    """Whether the node ends a string that is joined to another."""
    return nodes[node].load == 1 and nodes[node].onward != UNUSED


@inlined
def place_of(nodes: Records, node: int) -> tuple[float, float]:
    """Its x and y."""
    return nodes[node].x, nodes[node].y


@inlined
def in_use(tree: Tree, node: int) -> bool:
    """Whether the node is a substation, or holds a turbine."""
    return node < tree.substations or tree.nodes[node].parent != UNUSED


@helper
def any_child(tree: Tree, rng: Ints, parent: int) -> int:
    """A random turbine whose cable ends at this node; UNUSED if there is none."""
    chosen = UNUSED
    seen = 0
    for node in range(tree.substations, len(tree.nodes)):
        if tree.nodes[node].parent == parent:
            seen += 1
            if below(rng, seen) == 0:
                chosen = node
    return chosen


@inlined
def is_behind(tree: Tree, node: int, ancestor: int) -> bool:
    """Whether the node's power flows through `ancestor`, or it is that node."""
    while node >= tree.substations and node != ancestor:
        node = tree.nodes[node].parent
    return node == ancestor


@inlined
def separation(tree: Tree, first: int, second: int) -> float:
    """The straight distance between two nodes."""
    one = tree.nodes[first]
    other = tree.nodes[second]
    return np.sqrt((one.x - other.x) ** 2 + (one.y - other.y) ** 2)


@inlined
def has_new_cables(tree: Tree) -> bool:
    """Whether the edits have led any cable or link elsewhere. Some only undo themselves."""
    for index in range(tree.totals[0].touched):
        now = tree.nodes[tree.touched[index]]
        before = tree.committed[tree.touched[index]]
        if now.parent != before.parent or now.onward != before.onward:
            return True
    return False


@helper
def commit(tree: Tree, cost: float, overloads: int, crossings: int) -> None:
    """Makes the edits final.

    Args:
        tree: the cables, which are edited in place.
        cost, overloads, crossings: what the edits add to each of the totals.
    """
    totals = tree.totals[0]
    for index in range(totals.touched):
        node = tree.touched[index]
        tree.nodes[node].touched = False
        tree.nodes[node].rerouted = False
        tree.committed[node] = tree.nodes[node]
    totals.touched = 0
    totals.cost += cost
    totals.overloads += overloads
    totals.crossings += crossings
    totals.recounted = totals.recounted_with_edits


@helper
def roll_back(tree: Tree) -> None:
    """Undoes the edits since the last commit."""
    for index in range(tree.totals[0].touched):
        tree.nodes[tree.touched[index]] = tree.committed[tree.touched[index]]
    tree.totals[0].touched = 0


@helper
def list_nearest(tree: Tree) -> None:
    """Each turbine's nearest nodes, by insertion. Spare places repeat the first substation."""
    ranks = tree.nearest.shape[1]
    for node in range(tree.substations, len(tree.nodes)):
        listed = tree.nearest[node]
        found = 0
        for other in range(len(tree.nodes)):
            if other == node or not in_use(tree, other):
                continue
            distance = separation(tree, node, other)
            rank = found
            while rank > 0 and separation(tree, node, listed[rank - 1]) > distance:
                if rank < ranks:
                    listed[rank] = listed[rank - 1]
                rank -= 1
            if rank < ranks:
                listed[rank] = other
                found = min(found + 1, ranks)
        for rank in range(found, ranks):
            listed[rank] = 0
