"""A quick look for better designs, since a proof's work can double when it starts from one that is 1 % worse.

The best layouts' bounds are among the very lowest at every depth, so a narrow beam holds them.
"""

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.solvers.decomposition.nodes import new_walk
from hpcwind.solvers.decomposition.sampling import children_of
from hpcwind.solvers.decomposition.tables import Tables


def hopeful_layouts(tables: Tables, size: int, threshold: float, width: int) -> Ints:
    """Searches with a beam.

    Args:
        tables: the terms of the bound, for one order of the sites.
        size: how many sites a layout has.
        threshold: layouts whose bound reaches this cost are pruned.
        width: how many nodes are kept at each depth.

    Returns:
        [layout, rank of each site]: up to `width` layouts below the threshold, the lowest bound first.
    """
    walk = new_walk(tables)
    prefixes = np.zeros((1, 0), np.int64)
    for _ in range(size):
        parents, sites, rooms, _ = children_of(tables, walk, size, threshold, prefixes)
        kept = np.sort(np.argpartition(-rooms, width)[:width]) if len(rooms) > width else slice(None)
        prefixes = np.column_stack([prefixes[parents[kept]], sites[kept]])
        rooms = rooms[kept]
    return prefixes[np.argsort(-rooms)]
