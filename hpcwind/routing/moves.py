"""Random edits of a cable tree. Each keeps it a tree, and says whether it could be made.

Rings always have `Paths`. So numba leaves their code out of the kernels for plain trees.
"""

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.base.compiled import helper, inlined
from hpcwind.base.far_calls import call_far
from hpcwind.base.rng import below, mostly_small, uniform
from hpcwind.paths.tables import Paths
from hpcwind.routing.strings import child_of, restring
from hpcwind.routing.tree import (
    UNUSED,
    Tree,
    any_child,
    attach,
    detach,
    in_use,
    is_behind,
    place,
    reattach,
    separation,
    touch,
    turn_around,
)


@inlined
def any_turbine(tree: Tree, rng: Ints) -> int:
    """A random node that holds a turbine."""
    while True:
        node = tree.substations + below(rng, len(tree.nodes) - tree.substations)
        if tree.nodes[node].parent != UNUSED:
            return node


@inlined
def _partner(tree: Tree, rng: Ints, node: int) -> int:
    if uniform(rng) < 0.08:
        return below(rng, tree.substations)
    other = tree.nearest[node, mostly_small(rng, tree.nearest.shape[1])]
    return other if other != node and in_use(tree, other) else 0


@inlined
def reroute(tree: Tree, paths: Paths | None, rng: Ints) -> bool:
    """Makes one random edit, without pricing it. Returns whether there was one to make."""
    if paths is not None and tree.totals[0].has_rings:
        node = any_turbine(tree, rng)
        other = _partner(tree, rng, node)
        return call_far(tree.totals[0].far.rearrange_rings, (tree, paths.node_list, rng, node, other)) > 0
    return _edit_the_tree(tree, rng)


@helper
def _edit_the_tree(tree: Tree, rng: Ints) -> bool:
    node = any_turbine(tree, rng)
    other = _partner(tree, rng, node)
    kind = uniform(rng)
    if not tree.totals[0].branches:
        return restring(tree, rng, node, other)
    if kind < 0.3:
        return _exchange_cable(tree, rng, node, other)
    if kind < 0.5:
        _lift_out(tree, rng, node)
        insert_at(tree, rng, node, other)
        return True
    if other < tree.substations:
        return _exchange_cable(tree, rng, node, other) and _relieve(tree, rng, any_child(tree, rng, other))
    if kind < 0.6:
        return _swap_parents(tree, node, other)
    # A full feeder takes a turbine only if it gives one up in the same move.
    return _exchange_cable(tree, rng, node, other) and _relieve(tree, rng, other)


@helper
def _exchange_cable(tree: Tree, rng: Ints, node: int, parent: int) -> bool:
    """Lays node-parent, and removes a cable on the way from `node` to its substation."""
    top = node
    while tree.nodes[top].parent >= tree.substations and uniform(rng) < 0.55:
        top = tree.nodes[top].parent
    if is_behind(tree, parent, top) or (top == node and tree.nodes[node].parent == parent):
        return False
    detach(tree, top)
    turn_around(tree, node, parent)
    return True


@helper
def _relieve(tree: Tree, rng: Ints, near: int) -> bool:
    """A second exchange, at `near` or beside it."""
    node = near if uniform(rng) < 0.4 else _partner(tree, rng, near)
    return node >= tree.substations and _exchange_cable(tree, rng, node, _partner(tree, rng, node))


@helper
def _swap_parents(tree: Tree, first: int, second: int) -> bool:
    first_parent = tree.nodes[first].parent
    second_parent = tree.nodes[second].parent
    if first_parent == second_parent or is_behind(tree, first, second) or is_behind(tree, second, first):
        return False
    reattach(tree, first, second_parent)
    reattach(tree, second, first_parent)
    return True


@inlined
def lift_out(tree: Tree, paths: Paths | None, rng: Ints, node: int) -> None:
    """Takes a turbine out, and mends the gap.

    Args:
        tree: the cables, which are edited in place.
        paths: the tables of the ground; None for a plain tree.
        rng: the state of the random numbers.
        node: the turbine.
    """
    if paths is not None and tree.totals[0].has_rings:
        call_far(tree.totals[0].far.leave_its_ring, (tree, paths.node_list, rng, node))
    else:
        _lift_out(tree, rng, node)


@helper
def _lift_out(tree: Tree, rng: Ints, node: int) -> None:
    """One child takes its place; the others follow the nearer way."""
    parent = tree.nodes[node].parent
    heir = any_child(tree, rng, node) if tree.nodes[node].load > 1 else UNUSED
    if heir != UNUSED:
        reattach(tree, heir, parent)
    for child in range(tree.substations, len(tree.nodes)):
        if tree.nodes[node].load == 1:
            break
        if tree.nodes[child].parent == node:
            via_heir = separation(tree, child, heir) < separation(tree, child, parent)
            reattach(tree, child, heir if via_heir else parent)
    detach(tree, node)
    tree.nodes[node].load = 0


@helper
def insert_at(tree: Tree, rng: Ints, node: int, other: int) -> None:
    """Joins a loose turbine to `other`: after it, or into the cable that leaves it.

    Args:
        tree: the cables, which are edited in place.
        rng: the state of the random numbers.
        node: the turbine, which has no cables.
        other: a node of the tree.
    """
    touch(tree, node)
    tree.nodes[node].load = 1
    if other < tree.substations or uniform(rng) < 0.5:
        follower = UNUSED if tree.totals[0].branches else child_of(tree, other)
        attach(tree, node, other)
        if follower != UNUSED:
            reattach(tree, follower, node)
    else:
        attach(tree, node, tree.nodes[other].parent)
        reattach(tree, other, node)


@helper
def near_node(tree: Tree, rng: Ints, node: int) -> int:
    """A node in use that is likely the nearest to a loose turbine."""
    nearest = 0
    least = np.inf
    if not tree.totals[0].is_real:
        return nearest
    for other in range(len(tree.nodes)):
        if other != node and in_use(tree, other):
            distance = separation(tree, node, other) * (1 + 1.5 * uniform(rng))
            if distance < least:
                nearest = other
                least = distance
    return nearest


@inlined
def relocate(
    tree: Tree, paths: Paths | None, rng: Ints, node: int, site: int, x: float, y: float, keeps_cables: bool
) -> None:
    """Moves or adds a turbine.

    Args:
        tree: the cables, which are edited in place.
        paths: the tables of the ground; None for a plain tree.
        rng: the state of the random numbers.
        node: the turbine's slot.
        site: the candidate site at its new place.
        x: that place's metres east.
        y: its metres north.
        keeps_cables: if False, it joins the tree near its new place.
    """
    if tree.nodes[node].parent != UNUSED and not keeps_cables:
        lift_out(tree, paths, rng, node)
    place(tree, node, site, x, y)
    if keeps_cables:
        return
    near = near_node(tree, rng, node)
    if paths is not None and tree.totals[0].has_rings:
        call_far(tree.totals[0].far.join_a_ring, (tree, paths.node_list, rng, node, near))
    else:
        insert_at(tree, rng, node, near)
