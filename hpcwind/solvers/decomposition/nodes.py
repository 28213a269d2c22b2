"""The state of one depth-first walk: the nodes from the root to where it stands."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.solvers.decomposition.rows import new_rows
from hpcwind.solvers.decomposition.tables import Tables

_STATE = np.dtype([("size", "i8"), ("half", "i8"), ("depth", "i8"), ("nodes", "i8")])


class Walk(NamedTuple):
    """Row `depth` of each array describes the node at which `site[:depth]` are chosen."""

    state: Records  # one record
    site: Ints  # [depth]: the rank of the site that is chosen there
    loss: Floats  # [depth]: pairs less overlaps among the chosen sites
    gain: Floats  # [depth, site]: what choosing that site would add to `loss`
    reach: Floats  # [depth, site]: its cheapest arc to a substation or a chosen site
    own: Floats  # [depth, turbine]: the same for the chosen sites
    bound: Floats  # [depth, site]: on every layout that has that site next
    children: Ints  # [depth, index]: the sites whose bound is below the threshold
    child_count: Ints  # [depth]
    next_child: Ints  # [depth]: the index of the one to visit next
    shaded: Ints  # [depth]: the last depth on the prefix that has its `shade`
    shade: Floats  # [depth, site, site]: their overlaps with the chosen sites, less their allowance
    rest_at: Floats  # [depth, site]: to the depth `half`, the rest costs at least this more than the chosen
    rest_after: Floats  # [depth, site]: the same, if that site is the last chosen and not the next
    last_reference: Floats  # [site]: what to add to `rest_at` at the depth `half`, by the last chosen site
    base: Floats  # [site], of the newest node: the bound across the front, without its net gains
    net_gain: Floats  # [site], of the newest node
    open_sites: Ints  # of the newest node: those that can still be chosen
    heard: Floats  # [depth, receptor]: the sum of the chosen sites' shares of noise


def new_walk(tables: Tables) -> Walk:
    """Empty arrays for a walk on these tables. Each thread needs its own."""
    (rows, width), sites = tables.starting_at.shape, len(tables.pair)
    gain, reach, bound, at, after = new_rows((5, rows), sites)
    # The spare entries keep other threads' walks off these cache lines.
    site, child_count, next_child, shaded = (np.zeros(rows + 16, np.int64) for _ in range(4))
    loss, own = np.zeros(rows + 32, np.float32), np.zeros((rows + 2, rows), np.float32)
    children = np.zeros((rows, width), np.int32)
    shade = new_rows((rows, len(tables.allowance)), sites)
    shade[0] = -tables.allowance
    base, net_gain = new_rows((2,), sites)
    newest = base, net_gain, np.zeros(width + 16, np.int32)
    lists = children, child_count, next_child, shaded
    state, by_halves = np.zeros(8, _STATE), (at, after, np.zeros(sites, np.float32))
    state["half"], heard = -1, np.zeros((rows + 8, len(tables.noise.shares)))
    return Walk(state, site, loss, gain, reach, own, bound, *lists, shade, *by_halves, *newest, heard)
