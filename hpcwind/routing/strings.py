"""Random edits of cables that may not branch. Each keeps them unbranched."""

from hpcwind.base.arrays import Ints
from hpcwind.base.compiled import helper, inlined
from hpcwind.base.rng import uniform
from hpcwind.routing.tree import UNUSED, Tree, attach, detach, is_behind, reattach, turn_around


@inlined
def child_of(tree: Tree, node: int) -> int:
    """The next turbine out along the string; UNUSED at its end, and for a substation."""
    if node >= tree.substations and tree.nodes[node].load > 1:
        for other in range(tree.substations, len(tree.nodes)):
            if tree.nodes[other].parent == node:
                return other
    return UNUSED


@helper
def restring(tree: Tree, rng: Ints, node: int, other: int) -> bool:
    """Makes one random edit that lays a cable between the two nodes. Returns whether it could.

    Args:
        tree: the cables, which are edited in place.
        rng: the state of the random numbers.
        node: a turbine.
        other: a turbine or a substation.
    """
    kind = uniform(rng)
    if kind < 0.5 or (other < tree.substations and kind < 0.8):
        return _move_stretch(tree, rng, node, other)
    if other < tree.substations or kind < 0.75:
        return _swap_tails(tree, node, other)
    return _swap_places(tree, node, child_of(tree, other) if kind < 0.9 else tree.nodes[other].parent)


@inlined
def _hang(tree: Tree, node: int, parent: int) -> None:
    if node != UNUSED:
        attach(tree, node, parent)


@inlined
def _unhang(tree: Tree, node: int) -> None:
    if node != UNUSED:
        detach(tree, node)


@helper
def _move_stretch(tree: Tree, rng: Ints, node: int, other: int) -> bool:
    """A stretch of the string that ends at `node`, either way round, goes into the cable after or before
    `other`."""
    top = bottom = node
    inward = uniform(rng) < 0.5
    going_on = 0.4 if uniform(rng) < 0.7 else 0.95
    while uniform(rng) < going_on:
        following = tree.nodes[top].parent if inward else child_of(tree, bottom)
        if following < tree.substations or following == other:
            break
        top, bottom = (following, bottom) if inward else (top, following)
    above = tree.nodes[top].parent
    below = child_of(tree, bottom)
    _unhang(tree, below)
    detach(tree, top)
    _hang(tree, below, above)
    far_end = top if node == bottom else bottom
    if other < tree.substations or uniform(rng) < 0.5:
        parent = other
        head = node
        tail = far_end
        follower = child_of(tree, other)
    else:
        parent = tree.nodes[other].parent
        head = far_end
        tail = node
        follower = other
    _unhang(tree, follower)
    turn_around(tree, head, parent)
    _hang(tree, follower, tail)
    return True


@helper
def _swap_tails(tree: Tree, node: int, other: int) -> bool:
    """Within one string, the stretch between the two is turned around."""
    if is_behind(tree, other, node):
        node, other = other, node
    parent = tree.nodes[node].parent
    displaced = child_of(tree, other)
    if parent == other:
        return False
    if other >= tree.substations and is_behind(tree, node, other):
        below = child_of(tree, node)
        _unhang(tree, below)
        detach(tree, displaced)
        turn_around(tree, node, other)
        _hang(tree, below, displaced)
        return True
    reattach(tree, node, other)
    _unhang(tree, displaced)
    _hang(tree, displaced, parent)
    return True


@helper
def _swap_places(tree: Tree, first: int, second: int) -> bool:
    if second < tree.substations or is_behind(tree, first, second) or is_behind(tree, second, first):
        return False
    parents = tree.nodes[first].parent, tree.nodes[second].parent
    children = child_of(tree, first), child_of(tree, second)
    _unhang(tree, children[0])
    _unhang(tree, children[1])
    reattach(tree, first, parents[1])
    reattach(tree, second, parents[0])
    _hang(tree, children[0], second)
    _hang(tree, children[1], first)
    return True
