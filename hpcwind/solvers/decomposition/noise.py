"""Keeping the walk within the noise limits; see `model/noise.py` for the shares.

A site is closed once the chosen sites, itself and the quietest others that would fill the layout are too loud
together. A part of an allowed layout is allowed, so the dolls may leave out such sets too.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper
from hpcwind.base.lanes import load, spread, store, where_less
from hpcwind.model.model import Model
from hpcwind.solvers.decomposition.rows import as_rows, blocks

_ROUNDING = 1e-6  # of a share in single precision, and of a sum of those in double
_MOST_COUNTED_AHEAD = 32
_MOST_RECEPTORS = 256  # the verifier refuses the few layouts that are too loud only for others


class NoiseRows(NamedTuple):
    """Indexed by rank in the order."""

    shares: Floats  # [receptor, site]
    quietest: Floats  # [site, number, receptor]: the least sum of the shares of so many later sites
    loudest: Floats  # [site, receptor]: the largest share of a later site


def noise_rows(model: Model, order: Ints) -> NoiseRows:
    """The tables for an order of the sites."""
    shares, numbers = model.noise_shares[order, :_MOST_RECEPTORS], min(model.counts[-1], _MOST_COUNTED_AHEAD)
    quietest, loudest = np.zeros((len(order), numbers, shares.shape[1])), np.zeros(shares.shape)
    least = np.full((numbers - 1, shares.shape[1]), np.inf)
    if shares.size:
        for site in reversed(range(len(order))):
            quietest[site, 1:] = least.cumsum(axis=0)
            loudest[site] = shares[site + 1 :].max(axis=0, initial=0)
            least = np.sort(np.vstack([least, shares[site]]), axis=0)[:-1]
    return NoiseRows(as_rows(shares.T, 0), quietest, loudest)


@helper
def close_loud_sites(noise: NoiseRows, heard: Floats, gain: Floats, depth: int, site: int, left: int) -> None:
    """Fills the node's rows from its parent's, with an infinite gain for each site that is too loud now.

    Args:
        noise: the tables.
        heard: the walk's sums of the chosen sites' shares.
        gain: the walk's gains.
        depth: of the node, in which `site` is the last that is chosen.
        site: its rank.
        left: how many more must be chosen.
    """
    sites, others = len(noise.loudest), min(max(left - 1, 0), noise.quietest.shape[1] - 1)
    for block in blocks(site + 1, sites):
        store(gain, (depth, block), load(gain, (depth - 1, block)))
    for receptor in range(len(noise.shares)):
        heard[depth, receptor] = heard[depth - 1, receptor] + noise.shares[receptor, site]
        room = 1 + _ROUNDING - heard[depth, receptor] - noise.quietest[site, others, receptor]
        if room < noise.loudest[site, receptor]:
            for block in blocks(site + 1, sites):
                shares, held = load(noise.shares, (receptor, block)), load(gain, (depth, block))
                store(gain, (depth, block), where_less(spread(room), shares, spread(np.inf), held))
