"""A cable tree that a local search edits, prices by its changes, and commits or rolls back.

The tree may break rules on the way. Each overload, surplus feeder and crossing counts as a fault.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel
from hpcwind.routing.crossing import End, in_conflict
from hpcwind.routing.network import Network

UNUSED = -1  # the parent of a substation, and of a slot with no turbine
_NEIGHBOURS = 12
NODE = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("cost", "f8"),
        ("parent", "i8"),
        ("load", "i8"),
        ("free_feeders", "i8"),
        ("site", "i8"),
        ("touched", "?"),
        ("rerouted", "?"),
    ],
    align=True,
)
_TOTALS = np.dtype([("cost", "f8"), ("overloads", "i8"), ("crossings", "i8"), ("touched", "i8")])


class Tree(NamedTuple):
    substations: int
    rate: Floats
    nodes: Records  # substations, then turbine slots
    committed: Records
    touched: Ints  # the nodes in which the two differ
    totals: Records  # one record, of the committed tree
    neighbours: Ints  # [node, rank]


def new_tree(network: Network, substation_points: Floats, slots: int) -> Tree:
    substations = len(substation_points)
    nodes = np.zeros(substations + slots, NODE)
    nodes["parent"] = UNUSED
    nodes["x"][:substations], nodes["y"][:substations] = substation_points.T
    nodes["free_feeders"][:substations] = network.feeder_limits
    touched = np.zeros(len(nodes), np.int64)
    neighbours = np.zeros((len(nodes), min(_NEIGHBOURS, len(nodes) - 1)), np.int64)
    return Tree(substations, network.rate, nodes, nodes.copy(), touched, np.zeros(1, _TOTALS), neighbours)


def plant(tree: Tree, points: Floats, sites: Ints, parent_nodes: Ints) -> None:
    """Fills the first slots of a new tree."""
    slots = slice(tree.substations, tree.substations + len(sites))
    tree.nodes["x"][slots], tree.nodes["y"][slots] = points.T
    tree.nodes["site"][slots] = sites
    tree.nodes["load"][slots] = 1
    _connect(tree, np.array(parent_nodes, np.int64))


def harvest(nodes: Records, substations: int) -> tuple[Ints, Ints]:
    """The sites in use and their parent nodes, numbered without the empty slots."""
    used = nodes["parent"] != UNUSED
    renumbered = np.where(used, substations + np.cumsum(used) - 1, np.arange(len(nodes)))
    return nodes["site"][used], renumbered[nodes["parent"][used]]


@kernel
def _connect(tree: Tree, parent_nodes: Ints) -> None:
    for turbine in range(len(parent_nodes)):
        attach(tree, tree.substations + turbine, parent_nodes[turbine])
    cost, overloads = cost_change(tree)
    commit(tree, cost, overloads, crossing_change(tree))


@inlined
def touch(tree: Tree, node: int) -> None:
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
    if parent < tree.substations:
        touch(tree, parent)
        tree.nodes[parent].free_feeders -= sign
    _carry(tree, parent, sign * tree.nodes[node].load)


@inlined
def detach(tree: Tree, node: int) -> None:
    _link(tree, node, tree.nodes[node].parent, -1)


@inlined
def attach(tree: Tree, node: int, parent: int) -> None:
    _link(tree, node, parent, 1)


@inlined
def reattach(tree: Tree, node: int, parent: int) -> None:
    detach(tree, node)
    attach(tree, node, parent)


@helper
def place(tree: Tree, node: int, site: int, x: float, y: float) -> None:
    """Moves a turbine with its cables."""
    tree.nodes[node].site, tree.nodes[node].x, tree.nodes[node].y = site, x, y
    for other in range(tree.substations, len(tree.nodes)):
        if other == node or tree.nodes[other].parent == node:
            touch(tree, other)
            tree.nodes[other].rerouted = True


@inlined
def in_use(tree: Tree, node: int) -> bool:
    return node < tree.substations or tree.nodes[node].parent != UNUSED


@inlined
def is_behind(tree: Tree, node: int, ancestor: int) -> bool:
    while node >= tree.substations and node != ancestor:
        node = tree.nodes[node].parent
    return node == ancestor


@inlined
def separation(tree: Tree, first: int, second: int) -> float:
    one, other = tree.nodes[first], tree.nodes[second]
    return np.sqrt((one.x - other.x) ** 2 + (one.y - other.y) ** 2)


@inlined
def _overloads(nodes: Records, node: int, max_load: int) -> int:
    return max(0, nodes[node].load - max_load) + max(0, -nodes[node].free_feeders)


@helper
def cost_change(tree: Tree) -> tuple[float, int]:
    """What the edits add to the cost, and to the overloads of cables and substations."""
    max_load = len(tree.rate) - 1
    cost, overloads = 0.0, 0
    for index in range(tree.totals[0].touched):
        node = tree.touched[index]
        now = tree.nodes[node]
        now.cost = 0.0
        if now.parent != UNUSED:
            now.cost = tree.rate[min(now.load, max_load)] * separation(tree, node, now.parent)
        cost += now.cost - tree.committed[node].cost
        overloads += _overloads(tree.nodes, node, max_load) - _overloads(tree.committed, node, max_load)
    return cost, overloads


@inlined
def _end(nodes: Records, node: int) -> End:
    return node, nodes[node].x, nodes[node].y


@helper
def _rerouted_crossings(tree: Tree, nodes: Records) -> int:
    crossings = 0
    for index in range(tree.totals[0].touched):
        node = tree.touched[index]
        if not tree.nodes[node].rerouted or nodes[node].parent == UNUSED:
            continue
        start, end = _end(nodes, node), _end(nodes, nodes[node].parent)
        for other in range(tree.substations, len(nodes)):
            counted_there = other <= node and tree.nodes[other].rerouted
            if nodes[other].parent != UNUSED and not counted_there:
                crossings += in_conflict(start, end, _end(nodes, other), _end(nodes, nodes[other].parent))
    return crossings


@inlined
def crossing_change(tree: Tree) -> int:
    before = _rerouted_crossings(tree, tree.committed) if tree.totals[0].crossings else 0
    return _rerouted_crossings(tree, tree.nodes) - before


@helper
def commit(tree: Tree, cost: float, overloads: int, crossings: int) -> None:
    totals = tree.totals[0]
    for index in range(totals.touched):
        node = tree.touched[index]
        tree.nodes[node].touched = tree.nodes[node].rerouted = False
        tree.committed[node] = tree.nodes[node]
    totals.touched = 0
    totals.cost += cost
    totals.overloads += overloads
    totals.crossings += crossings


@helper
def roll_back(tree: Tree) -> None:
    for index in range(tree.totals[0].touched):
        tree.nodes[tree.touched[index]] = tree.committed[tree.touched[index]]
    tree.totals[0].touched = 0


@helper
def list_neighbours(tree: Tree) -> None:
    """Each turbine's nearest nodes, by insertion. Spare places repeat the first substation."""
    ranks = tree.neighbours.shape[1]
    for node in range(tree.substations, len(tree.nodes)):
        listed, found = tree.neighbours[node], 0
        for other in range(len(tree.nodes)):
            if other == node or not in_use(tree, other):
                continue
            distance, rank = separation(tree, node, other), found
            while rank > 0 and separation(tree, node, listed[rank - 1]) > distance:
                if rank < ranks:
                    listed[rank] = listed[rank - 1]
                rank -= 1
            if rank < ranks:
                listed[rank] = other
                found = min(found + 1, ranks)
        for rank in range(found, ranks):
            listed[rank] = 0
