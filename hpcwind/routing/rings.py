"""Random edits of cables that form rings.

An edit lists one or two rings as a *tour*: each ring's turbines in order, between its two substations. It
rearranges the tour, and lays that as strings, with each link where it costs least. A ring of one turbine has
no link, which counts as a fault.
"""

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.base.compiled import helper, inlined, occasional_kernel, signed
from hpcwind.base.rng import below, uniform
from hpcwind.routing.tree import UNUSED, Tree, any_child, separation, touch

_ANY_OPENING = 0.05  # the share of rings that are opened at random, since a path may be longer than a line


@occasional_kernel
def rearrange_rings(tree: Tree, tour: Ints, rng: Ints, node: int, other: int) -> int:
    """Makes one random edit that lays a cable between the two nodes. Returns 1, or 0 if it could not.

    Args:
        tree: the cables, which are edited in place.
        tour: room for two rings.
        rng: the state of the random numbers.
        node: a turbine.
        other: a turbine or a substation.
    """
    size = _list_ring(tree, tour, signed(0), node)
    if uniform(rng) < 0.5:
        _reverse(tour, signed(0), size)
    other_at = _position(tour, size, other)
    if other < tree.substations and (other_at == size or uniform(rng) < 0.5):
        # A new ring, which is empty so far.
        tour[size] = tour[size + 1] = other
        other_at = size + below(rng, 2)
        size += 2
    elif other_at == size:
        first_size = size
        size = _list_ring(tree, tour, first_size, other)
        if uniform(rng) < 0.5:
            _reverse(tour, first_size, size)
        other_at = _position(tour, size, other)
    node_at = _position(tour, size, node)
    if node_at < other_at:
        _reverse(tour, signed(0), size)
        node_at = size - 1 - node_at
        other_at = size - 1 - other_at
    if uniform(rng) < 0.3:
        _turn_between(tree, tour, rng, other_at, node_at)
    elif not _exchange_stretches(tree, tour, rng, other_at, node_at):
        return signed(0)
    _lay(tree, tour, size, rng)
    return signed(1)


@occasional_kernel
def leave_its_ring(tree: Tree, tour: Ints, rng: Ints, node: int) -> int:
    """Takes a turbine out, and joins its two neighbours. Returns 1.

    Args:
        tree: the cables, which are edited in place.
        tour: room for a ring.
        rng: the state of the random numbers.
        node: the turbine.
    """
    size = _list_ring(tree, tour, signed(0), node)
    for at in range(_position(tour, size, node), size - 1):
        tour[at] = tour[at + 1]
    _join(tree, node, signed(UNUSED), signed(UNUSED), signed(0))
    _lay(tree, tour, size - 1, rng)
    return signed(1)


@occasional_kernel
def join_a_ring(tree: Tree, tour: Ints, rng: Ints, node: int, near: int) -> int:
    """Puts a loose turbine into a ring, most likely where that adds least. Returns 1.

    Args:
        tree: the cables, which are edited in place.
        tour: room for a ring.
        rng: the state of the random numbers.
        node: the turbine.
        near: a turbine of that ring, or else a substation, at which any ring is taken.
    """
    member = near if near >= tree.substations else any_child(tree, rng, near)
    size = 2
    tour[0] = tour[1] = near
    if member != UNUSED:
        size = _list_ring(tree, tour, signed(0), member)
    place = 1
    least = np.inf
    for at in range(1, size):
        through_it = separation(tree, tour[at - 1], node) + separation(tree, node, tour[at])
        added = through_it * (1 + 0.2 * uniform(rng)) - separation(tree, tour[at - 1], tour[at])
        if added < least:
            place = at
            least = added
    for at in range(size, place, -1):
        tour[at] = tour[at - 1]
    tour[place] = node
    _lay(tree, tour, size + 1, rng)
    return signed(1)


@inlined
def _list_ring(tree: Tree, tour: Ints, start: int, node: int) -> int:
    """Writes the node's ring into the tour from `start` on, and returns where it ends."""
    while tree.nodes[node].parent >= tree.substations:
        node = tree.nodes[node].parent
    previous = tree.nodes[node].parent
    tour[start] = previous
    at = start + 1
    while node >= tree.substations:
        tour[at] = node
        at += 1
        parent = tree.nodes[node].parent
        following = signed(tree.nodes[node].onward) if parent == previous else parent
        previous = node
        node = following
    tour[at] = tour[start] if node == UNUSED else node
    return at + 1


@inlined
def _position(tour: Ints, size: int, node: int) -> int:
    """The size, if the tour lacks the node."""
    at = 0
    while at < size and tour[at] != node:
        at += 1
    return at


@inlined
def _reverse(tour: Ints, start: int, stop: int) -> None:
    for offset in range((stop - start) // 2):
        low = start + offset
        high = stop - 1 - offset
        tour[low], tour[high] = tour[high], tour[low]


@inlined
def _is_in_a_ring(tree: Tree, tour: Ints, at: int) -> bool:
    """Whether the gap before this position is. The substations before it then are an odd number."""
    is_inside = False
    for before in range(at):
        is_inside ^= tour[before] < tree.substations
    return is_inside


@inlined
def _turn_between(tree: Tree, tour: Ints, rng: Ints, first: int, second: int) -> None:
    """Makes the two positions neighbours by reversing what lies between. Two rings then swap their tails."""
    shift = below(rng, 2)
    if not _is_in_a_ring(tree, tour, first + shift):
        shift = 1 - shift
    _reverse(tour, first + shift, second + shift)


@inlined
def _stretch_length(tree: Tree, tour: Ints, rng: Ints, at: int, step: int, going_on: float) -> int:
    """Of some turbines from this position on, in the direction of `step`. It may be 0."""
    length = 0
    while tour[at + step * length] >= tree.substations and uniform(rng) < going_on:
        length += 1
    return length


@inlined
def _exchange_stretches(tree: Tree, tour: Ints, rng: Ints, first: int, second: int) -> bool:
    """A stretch that ends at the `second` position swaps places with one beside the `first`, or with none."""
    side = 2 * below(rng, 2) - 1
    if not _is_in_a_ring(tree, tour, first + max(side, 0)):
        side = -side
    step = 2 * below(rng, 2) - 1
    going_on = 0.4 if uniform(rng) < 0.8 else 0.8
    moved = 1 + _stretch_length(tree, tour, rng, second + step, step, going_on)
    displaced = _stretch_length(tree, tour, rng, first + side, side, max(going_on, 0.5))
    start = first + 1 if side > 0 else first - displaced
    stop = second + moved if step > 0 else second + 1
    if max(start + displaced, first + 1) > stop - moved:
        return False
    _reverse(tour, start, stop)
    _reverse(tour, start + moved, stop - displaced)
    if side == step:
        _reverse(tour, start, start + moved)
    if displaced > 1:
        before = tour[stop - displaced - 1]
        head = tour[stop - displaced]
        tail = tour[stop - 1]
        as_it_is = separation(tree, before, head) + separation(tree, tail, tour[stop])
        if separation(tree, before, tail) + separation(tree, head, tour[stop]) < as_it_is:
            _reverse(tour, stop - displaced, stop)
    return True


@helper
def _lay(tree: Tree, tour: Ints, size: int, rng: Ints) -> None:
    """Gives the turbines of the tour their cables."""
    start = 0
    while start < size:
        end = start + 1
        while tour[end] >= tree.substations:
            end += 1
        last = _last_of_the_first_string(tree, tour, rng, start, end)
        for at in range(start + 1, last + 1):
            onward = tour[at + 1] if at + 1 < end else UNUSED
            _join(tree, tour[at], tour[at - 1], onward, last + 1 - at)
        for at in range(last + 1, end):
            _join(tree, tour[at], tour[at + 1], tour[at - 1], at - last)
        start = end + 1


@inlined
def _last_of_the_first_string(tree: Tree, tour: Ints, rng: Ints, start: int, end: int) -> int:
    """The position after which the link comes, in the ring between two positions."""
    max_load = len(tree.rate) - 1
    lowest = max(start + 1, end - 1 - max_load)
    highest = min(end - 2, start + max_load)
    # The middle must not depend on the tour's direction, or an edit would move links for nothing.
    best = (start + end - (tour[start + 1] > tour[end - 1])) // 2
    if lowest >= highest or tree.rate[0] == tree.rate[max_load]:
        return best
    if uniform(rng) < _ANY_OPENING:
        return lowest + below(rng, highest - lowest + 1)
    least = np.inf
    for last in range(lowest, highest + 1):
        cost = 0.0
        for at in range(start, end):
            cost += tree.rate[abs(at - last)] * separation(tree, tour[at], tour[at + 1])
        if cost < least:
            best = last
            least = cost
    return best


@inlined
def _join(tree: Tree, node: int, parent: int, onward: int, load: int) -> None:
    now = tree.nodes[node]
    if now.parent == parent and now.onward == onward and now.load == load:
        return
    touch(tree, node)
    if now.parent != parent:
        now.rerouted = True
        _count_feeder(tree, now.parent, -1)
        _count_feeder(tree, parent, 1)
    now.parent = parent
    now.onward = onward
    now.load = load


@inlined
def _count_feeder(tree: Tree, node: int, added: int) -> None:
    if UNUSED < node < tree.substations:
        touch(tree, node)
        tree.nodes[node].free_inlets -= added
