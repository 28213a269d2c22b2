"""The depth-first walk over layouts, which can stop and go on anywhere."""

from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined, kernel, signed, unsigned
from hpcwind.base.lanes import WIDTH, Lanes, larger, less_bits, load, lowest_bit, smaller, spread, store
from hpcwind.solvers.decomposition.nodes import Walk
from hpcwind.solvers.decomposition.resources import close_exceeding_sites
from hpcwind.solvers.decomposition.rows import blocks
from hpcwind.solvers.decomposition.straddling import strike_out
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.tables import SHARE, Tables

_MANY_CHILDREN = 4  # with fewer, the subtree costs less than the dearer bound would


def remainder(walk: Walk, subtree: Subtree) -> Subtree | None:
    """The part of the subtree that the walk has not yet passed."""
    for depth in range(int(walk.state["depth"][0]), subtree.fixed - 1, -1):
        if walk.next_child[depth] < walk.child_count[depth]:
            prefix = (*walk.site[:depth].tolist(), int(walk.children[depth, walk.next_child[depth]]))
            return replace(subtree, prefix=prefix)
    return None


@inlined
def _child_bounds(
    tables: Tables, walk: Walk, depth: int, block: int, gain: Lanes, reach: Lanes
) -> tuple[Lanes, Lanes]:
    """Lower bounds for sixteen choices of the next site j, and for all the choices after each.

    A chosen turbine's cable goes to a chosen site or to one from j on, hence `arc_ahead`. Losses are
    monotone, so splitting the layout in two and ignoring the wakes between the parts can only lower
    them. The split may put j with the later sites, or with the chosen ones; the larger bound holds.
    In the first half of a narrowed walk, the later sites also cost at least as much as the chosen ones
    plus `rest_at`; see `halves.py`.
    """
    left = walk.state[0].size - depth
    chosen = spread(walk.loss[depth])
    if left == 1:
        for turbine in range(depth):
            chosen += smaller(spread(walk.own[depth, turbine]), load(tables.arc, (walk.site[turbine], block)))
        return chosen + gain + reach, spread(-np.inf)
    for turbine in range(depth):
        chosen += smaller(
            spread(walk.own[depth, turbine]), load(tables.arc_ahead, (walk.site[turbine], block))
        )
    added = gain + smaller(reach, load(tables.own_ahead, (block,)))
    at = load(tables.starting_at, (left, block))
    after = load(tables.starting_after, (left - 1, block))
    if signed(depth) <= walk.state[0].half:
        by_halves = chosen + load(walk.rest_at, (depth, block))
        if signed(depth) == walk.state[0].half:
            by_halves += spread(walk.last_reference[walk.site[signed(depth) - 1]])
        else:
            after = larger(chosen + added + load(walk.rest_after, (signed(depth) + 1, block)), after)
        at = larger(by_halves, at)
    store(walk.base, (block,), chosen + spread(1 - SHARE) * at)
    return chosen + larger(added + after, at), chosen + load(tables.starting_after, (left, block))


@inlined
def choose(tables: Tables, walk: Walk, parent: int, site: int, threshold: float) -> int:
    """Builds a child of a node, and returns how many children that has in turn.

    Args:
        tables: the terms of the bound, for one order of the sites.
        walk: the state of the search, which is changed.
        parent: the node's depth.
        site: the rank of the site that the child adds.
        threshold: layouts whose bound reaches this cost are pruned.
    """
    depth = unsigned(parent + 1)
    children = 0
    parent = unsigned(parent)
    site = unsigned(site)
    walk.site[parent] = site
    walk.loss[depth] = walk.loss[parent] + walk.gain[parent, site]
    for turbine in range(parent):
        walk.own[depth, turbine] = min(
            walk.own[parent, turbine], tables.arc[unsigned(walk.site[turbine]), site]
        )
    walk.own[depth, parent] = walk.reach[parent, site]
    hopeful = True
    shaded = unsigned(walk.shaded[parent])
    walk.shaded[depth] = shaded
    inherited = parent
    if len(tables.resources.shares):
        left = walk.state[0].size - signed(depth)
        inherited = depth
        close_exceeding_sites(tables.resources, walk.used, walk.gain, signed(depth), signed(site), left)
    for block in blocks(signed(site) + 1, len(tables.pair)):
        gain = load(walk.gain, (inherited, block)) + load(tables.pair, (site, block))
        if len(tables.overlap):
            gain -= load(walk.shade, (shaded, site, block)) + load(tables.allowance, (site, block))
            for turbine in range(shaded, parent):
                gain -= load(tables.overlap, (unsigned(walk.site[turbine]), site, block))
        reach = smaller(load(walk.reach, (parent, block)), load(tables.arc_into, (site, block)))
        store(walk.gain, (depth, block), gain)
        store(walk.reach, (depth, block), reach)
        if not hopeful:
            continue
        bounds, beyond = _child_bounds(tables, walk, depth, block, gain, reach)
        store(walk.bound, (depth, block), bounds)
        # One bit stands for each site of the block whose bound is below the threshold.
        passing = less_bits(bounds, spread(threshold))
        while passing:
            walk.children[depth, unsigned(children)] = block + lowest_bit(passing)
            children += 1
            passing &= passing - 1
        # The last lane bounds all the layouts that go on with a site beyond this block.
        hopeful = less_bits(beyond, spread(threshold)) >> (WIDTH - 1) != 0
        if not hopeful and not children:
            break
    # The dearer bound of `straddling.py` needs the parent's shade, and pays only where there are many
    # children.
    may_strike = shaded == parent and len(tables.overlap) > 0 and walk.state[0].size > signed(depth) + 1
    if may_strike and children >= (_MANY_CHILDREN if signed(parent) >= walk.state[0].half else 1):
        walk.shaded[depth] = depth
        children = strike_out(tables, walk, signed(depth), children, threshold)
    walk.child_count[depth] = children
    walk.next_child[depth] = 0
    return children


@helper
def _choose(tables: Tables, walk: Walk, parent: int, site: int, threshold: float) -> int:
    """One compiled copy of `choose` for the callers that are not hot."""
    return choose(tables, walk, parent, site, threshold)


@helper
def begin(
    tables: Tables, walk: Walk, size: int, first: int, last: int, outside: int, threshold: float
) -> None:
    """Puts the walk at the root.

    Args:
        tables: the terms of the bound, for one order of the sites.
        walk: the state of the search, which is changed.
        size: how many sites a layout has.
        first, last: the range of the layouts' first sites, ends included.
        outside: cables may also end at any site before this one, as those of a suffix bound may.
        threshold: layouts whose bound reaches this cost are pruned.
    """
    walk.state[0].size = size
    walk.state[0].depth = 0
    for block in blocks(signed(0), len(tables.pair)):
        reach = load(tables.direct, (block,))
        for parent in range(outside):
            reach = smaller(reach, load(tables.arc_into, (parent, block)))
        store(walk.gain, (0, block), spread(0.0))
        store(walk.reach, (0, block), reach)
        store(walk.bound, (0, block), _child_bounds(tables, walk, 0, block, spread(0.0), reach)[0])
    walk.child_count[0] = 0
    walk.next_child[0] = 0
    for site in range(first, last + 1):
        if walk.bound[0, site] < threshold:
            walk.children[0, walk.child_count[0]] = site
            walk.child_count[0] += 1


@helper
def next_layout(tables: Tables, walk: Walk, threshold: float, node_limit: int) -> float:
    """Goes on to the next layout below the threshold, and leaves it in `walk.site`.

    Args:
        tables: the terms of the bound, for one order of the sites.
        walk: the state of the search, which is changed.
        threshold: layouts whose bound reaches this cost are pruned.
        node_limit: it pauses once the walk's work has reached this.

    Returns:
        Its bound. Infinity at the node limit; and at the end, where the depth is negative.
    """
    state = walk.state[0]
    depth = state.depth
    found = np.inf
    while depth >= 0 and state.nodes < node_limit:
        row = unsigned(depth)
        index = walk.next_child[row]
        if index == walk.child_count[row]:
            depth -= 1
            continue
        walk.next_child[row] = index + 1
        site = unsigned(walk.children[row, unsigned(index)])
        if walk.bound[row, site] >= threshold:  # it may have fallen since the child was listed
            continue
        if depth == state.size - 1:
            walk.site[row] = site
            found = walk.bound[row, site]
            break
        state.nodes += 1
        depth += choose(tables, walk, depth, site, threshold) > 0
    state.depth = depth
    return found


@kernel
def seek(
    tables: Tables, walk: Walk, size: int, prefix: Ints, fixed: int, stop: int, threshold: float
) -> None:
    """Puts the walk at the start of a `Subtree`.

    At each depth the children before the prefix are skipped. Those after it are cut off entirely above the
    depth `fixed`, from `stop` on at that depth, and not at all below it.

    Args:
        tables: the terms of the bound, for one order of the sites.
        walk: the state of the search, which is changed.
        size: how many sites a layout has.
        prefix, fixed, stop: the subtree's.
        threshold: layouts whose bound reaches this cost are pruned.
    """
    begin(tables, walk, size, prefix[0], len(tables.pair) - 1, signed(0), threshold)
    for depth in range(len(prefix)):
        walk.state[0].depth = depth
        if depth < fixed:
            limit = prefix[depth] + 1
        elif depth == fixed:
            limit = stop
        else:
            limit = len(tables.pair)
        index = 0
        count = walk.child_count[depth]
        while count and walk.children[depth, count - 1] >= limit:
            count -= 1
        while index < count and walk.children[depth, index] < prefix[depth]:
            index += 1
        on_prefix = index < count and walk.children[depth, index] == prefix[depth] and depth + 1 < len(prefix)
        walk.child_count[depth] = count
        walk.next_child[depth] = index + on_prefix
        if not on_prefix:
            return
        _choose(tables, walk, depth, prefix[depth], threshold)


@kernel
def list_children(
    tables: Tables, walk: Walk, size: int, threshold: float, prefixes: Ints, room: Floats, work: Floats
) -> None:
    """Expands some nodes of one depth.

    Args:
        tables: the terms of the bound, for one order of the sites.
        walk: the state of the search, which is changed.
        size: how many sites a layout has.
        threshold: layouts whose bound reaches this cost are pruned.
        prefixes: [node, depth]: the sites that each has chosen, in lexicographic order.
        room: [node, site]: gets how far each child's bound is below the threshold.
        work: [node]: gets the work of the node itself.
    """
    begin(tables, walk, size, signed(0), len(tables.pair) - 1, signed(0), threshold)
    depth = prefixes.shape[1]
    state = walk.state[0]
    for row in range(len(prefixes)):
        shared = 0
        while row and shared < depth - 1 and prefixes[row, shared] == prefixes[row - 1, shared]:
            shared += 1
        for parent in range(shared, depth):
            state.nodes = 1
            _choose(tables, walk, parent, prefixes[row, parent], threshold)
        work[row] = state.nodes
        for site in walk.children[depth, : walk.child_count[depth]]:
            room[row, site] = threshold - walk.bound[depth, site]
