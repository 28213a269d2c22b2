"""The linear rows that the cables at one turbine keep in every tree."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.network.topology import Topology


class TurbineRows(NamedTuple):
    """Each row weighs the cables that leave a turbine and those that enter it, by their loads from 1.

    In rings there is one more column, for links. Each of those counts once in either direction.
    """

    balances: Floats  # [row, (leaving, entering), load]: each sums to 0
    caps: Floats  # the same, and each sums to at most 0


def turbine_rows(topology: Topology, max_load: int) -> TurbineRows:
    """The rows for cables that carry up to `max_load` turbines. They also hold where nothing is built."""
    loads = np.arange(1, max_load + 1)
    if topology.branches:
        # The children bring all the turbines but this one.
        balances = [(loads - 1, -loads)]
        # Children that carry L − 1 in all hold at most (L − 1) // size whole lots of `size` turbines.
        caps = [(-((loads - 1) // size), loads // size) for size in loads[1:-1]]
        if topology.limits_children(max_load):
            caps.append((-np.minimum(loads - 1, topology.max_children), loads > 0))
    else:
        # The one child brings just one turbine less.
        balances = [(loads == load + 1, -1 * (loads == load)) for load in loads[:-1]]
        caps = []
    rows = TurbineRows(
        balances=np.array(balances, float).reshape(-1, 2, max_load),
        caps=np.array(caps, float).reshape(-1, 2, max_load),
    )
    return _with_links(rows) if topology.has_rings else rows


def _with_links(rows: TurbineRows) -> TurbineRows:
    """The last two balances say that a link enters, and leaves, a turbine just if its load is 1."""
    balances, caps = (np.pad(part, ((0, 0), (0, 0), (0, 1))) for part in rows)
    of_links = np.zeros((2, *balances.shape[1:]))
    of_links[:, 0, 0] = -1
    of_links[0, 1, -1] = 1
    of_links[1, 0, -1] = 1
    return TurbineRows(np.concatenate([balances, of_links]), caps)
