"""The nodes along one walk's path."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.solvers.decomposition.rows import new_rows
from hpcwind.solvers.decomposition.tables import Tables

_STATE = np.dtype([("size", "i8"), ("depth", "i8"), ("nodes", "i8")])


class Walk(NamedTuple):
    """Row `depth` of each array describes the node at which `site[:depth]` are chosen."""

    state: Records  # one record
    site: Ints
    loss: Floats  # [depth]: pairs less overlaps among the chosen sites
    gain: Floats  # [depth, site]: what choosing that site would add to `loss`
    reach: Floats  # [depth, site]: its cheapest arc to a substation or a chosen site
    own: Floats  # [depth, turbine]: the same for the chosen sites
    bound: Floats  # [depth, site]: on every layout that has that site next
    children: Ints  # [depth, index]: the sites whose bound is below the threshold
    child_count: Ints
    next_child: Ints
    shaded: Ints  # [depth]: the last depth on the path that has its `shade`
    shade: Floats  # [depth, site, site]: their overlaps with the chosen sites, less their allowance
    chosen_cost: Floats  # [site], of the newest node: the chosen sites' part of `bound`
    net_gain: Floats  # [site], of the newest node
    open_sites: Ints  # of the newest node: those that can still be chosen


def new_walk(tables: Tables) -> Walk:
    (rows, width), sites = tables.starting_at.shape, len(tables.pair)
    gain, reach, bound = new_rows((3, rows), sites)
    # The spare entries keep other threads' walks off these cache lines.
    site, child_count, next_child, shaded = (np.zeros(rows + 16, np.int64) for _ in range(4))
    loss, own = np.zeros(rows + 32, np.float32), np.zeros((rows + 2, rows), np.float32)
    children = np.zeros((rows, width), np.int32)
    shade = new_rows((rows, len(tables.allowance)), sites)
    shade[0] = -tables.allowance
    newest = *new_rows((2,), sites), np.zeros(width + 16, np.int32)
    lists = children, child_count, next_child, shaded
    return Walk(np.zeros(8, _STATE), site, loss, gain, reach, own, bound, *lists, shade, *newest)
