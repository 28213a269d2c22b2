"""A bound that sees the wakes between the chosen sites C and the rest R.

    cost ≥ cost(C) + (1 − SHARE) × suffix bound(R) + Σ over R of net gain

A site's *gain* is what it alone would add to the loss of C. Two sites of R may wake the same turbine of C,
and then their gains overlap; that overlap is their *shade*. SHARE of the suffix bound pays for each pair's
shade up to its `allowance`. The rest is *charged* to the site with the larger gain, as if both were chosen. A
site's *net gain* is its gain, plus SHARE of its cheapest cable, less its charges. docs/algorithm.md has the
proof.
"""

import numpy as np

from hpcwind.base.compiled import inlined, signed, unsigned
from hpcwind.base.lanes import WIDTH, inserted, larger, last, load, smaller, spread, store, total, where_less
from hpcwind.solvers.decomposition.nodes import Walk
from hpcwind.solvers.decomposition.rows import blocks
from hpcwind.solvers.decomposition.tables import SHARE, Tables

_ROWS_PER_NODE = 24  # of the shade, that take as long as a plain node
_SLOTS = np.where(np.arange(2 * WIDTH) < WIDTH, -np.inf, np.inf).astype(np.float32)


@inlined
def _fill_net_gains(tables: Tables, walk: Walk, depth: int, site: int) -> int:
    """Returns how many sites are still open."""
    row = unsigned(depth)
    parent = unsigned(depth - 1)
    count = unsigned(0)
    for other in range(unsigned(site + 1), unsigned(len(tables.pair))):
        walk.open_sites[count] = other
        count += unsigned(walk.gain[row, other] < np.inf)
    rows = 0
    for block in blocks(site + 1, len(tables.pair)):
        gain = load(walk.gain, (row, block))
        charge = spread(0.0)
        nothing = spread(0.0)
        for index in range(count):
            other = unsigned(walk.open_sites[index])
            shade = load(walk.shade, (parent, other, block)) + load(
                tables.overlap, (unsigned(site), other, block)
            )
            store(walk.shade, (row, other, block), shade)
            charge += where_less(gain, spread(walk.gain[row, other]), nothing, larger(shade, nothing))
        cable = smaller(load(walk.reach, (row, block)), load(tables.arc_beyond, (unsigned(site), block)))
        store(walk.net_gain, (block,), gain + spread(SHARE) * cable - charge)
        rows += count
    walk.state[0].nodes += 1 + rows // _ROWS_PER_NODE
    return count


@inlined
def strike_out(tables: Tables, walk: Walk, depth: int, children: int, threshold: float) -> int:
    """Drops the newest node's children that this bound rules out, and returns how many are left.

    It also closes the sites that are too dear to follow any of those.

    Args:
        tables: the terms of the bound, for one order of the sites.
        walk: the state of the search, which is changed.
        depth: of that node.
        children: how many it has.
        threshold: layouts whose bound reaches this cost are pruned.
    """
    left = walk.state[0].size - depth
    row = unsigned(depth)
    index = signed(_fill_net_gains(tables, walk, depth, walk.site[depth - 1])) - 1
    # The top lanes hold the least net gains after the child, one for each site that must follow it.
    slots = load(_SLOTS, (min(left - 1, WIDTH),))
    least = slots
    dearest = -np.inf
    for child in range(children - 1, -1, -1):
        site = walk.children[row, unsigned(child)]
        while walk.open_sites[unsigned(index)] > site:
            least = inserted(least, spread(walk.net_gain[unsigned(walk.open_sites[unsigned(index)])]))
            index -= 1
        at = unsigned(site)
        bound = walk.base[at] + walk.net_gain[at] + total(where_less(slots, spread(0.0), spread(0.0), least))
        if left - 1 > WIDTH:  # the others are no less than these
            bound += (left - 1 - WIDTH) * last(least)
        if bound >= threshold:
            walk.bound[row, at] = np.inf
        else:
            walk.bound[row, at] = max(walk.bound[row, at], bound)
            dearest = max(dearest, threshold - bound + last(least))
    if dearest == -np.inf:
        return 0
    for block in blocks(signed(walk.children[row, 0]), len(tables.pair)):
        gain = load(walk.gain, (row, block))
        kept = where_less(load(walk.net_gain, (block,)), spread(dearest), gain, spread(np.inf))
        store(
            walk.gain, (row, block), where_less(load(walk.bound, (row, block)), spread(threshold), gain, kept)
        )
    count = unsigned(0)
    for child in range(unsigned(children)):
        site = walk.children[row, count] = walk.children[row, child]
        count += unsigned(walk.bound[row, unsigned(site)] < threshold)
    return signed(count)
