"""Rows over the sites, in blocks of lanes that end with the last site.

The walk reads a row from some site to its end, so a part-filled block costs least at the row's start.
It begins before index 0, in the padding of the row above; the first row has some of its own.
"""

import math

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import inlined
from hpcwind.base.lanes import WIDTH, aligned, padded


def new_rows(shape: tuple[int, ...], sites: int, fill: float = 0.0) -> Floats:
    """An array of [*shape, site], with each block of lanes in one cache line."""
    width = padded(sites)
    memory: Floats = aligned(width - sites + math.prod(shape) * width)
    if fill:
        memory[:] = fill
    return memory[width - sites :].reshape(*shape, width)


def as_rows(values: Floats, padding: float) -> Floats:
    """A copy of the values in such an array, with `padding` beyond the sites."""
    rows = new_rows(values.shape[:-1], values.shape[-1], padding)
    rows[..., : values.shape[-1]] = values
    return rows


@inlined
def blocks(first: int, sites: int) -> range:
    """Where each block begins, from the one that holds the site `first`."""
    return range(sites + ((first - sites) & -WIDTH), sites, WIDTH)
