"""The state of one depth-first walk: the nodes from the root to where it stands."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.solvers.decomposition.rows import new_rows
from hpcwind.solvers.decomposition.tables import Tables

_STATE = np.dtype(
    [
        ("size", "i8"),  # how many sites a layout has
        ("half", "i8"),  # how many of them are its first half; −1 if the walk visits all the layouts
        ("depth", "i8"),  # of the node at which the walk stands; −1 once it has ended
        ("nodes", "i8"),  # its work so far, in the time that one plain node takes
    ]
)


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
    used: Floats  # [depth, resource]: the sum of the chosen sites' shares


def new_walk(tables: Tables) -> Walk:
    """Empty arrays for a walk on these tables. Each thread needs its own."""
    depths, width = tables.starting_at.shape
    sites = len(tables.pair)
    gain, reach, bound, rest_at, rest_after = new_rows((5, depths), sites)
    base, net_gain = new_rows((2,), sites)
    shade = new_rows((depths, len(tables.allowance)), sites)
    shade[0] = -tables.allowance
    # The small arrays have spare entries, which keep other threads' walks off their cache lines.
    state = np.zeros(8, _STATE)
    state["half"] = -1
    return Walk(
        state=state,
        site=np.zeros(depths + 16, np.int64),
        loss=np.zeros(depths + 32, np.float32),
        gain=gain,
        reach=reach,
        own=np.zeros((depths + 2, depths), np.float32),
        bound=bound,
        children=np.zeros((depths, width), np.int32),
        child_count=np.zeros(depths + 16, np.int64),
        next_child=np.zeros(depths + 16, np.int64),
        shaded=np.zeros(depths + 16, np.int64),
        shade=shade,
        rest_at=rest_at,
        rest_after=rest_after,
        last_reference=np.zeros(sites, np.float32),
        base=base,
        net_gain=net_gain,
        open_sites=np.zeros(width + 16, np.int32),
        used=np.zeros((depths + 8, len(tables.resources.shares))),
    )
