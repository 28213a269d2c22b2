"""Keeping the walk within the resource limits; see `problem/sites/resources.py`.

A site is closed if it would exceed a limit together with the chosen sites and with the smallest shares that
could fill the layout. No share is negative, so every part of an allowed layout is allowed. That is why the
suffix bounds may leave out such sets too.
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
_MOST_RESOURCES = 256  # the verifier refuses the few layouts that exceed only further ones


class ResourceRows(NamedTuple):
    """Sites are indexed by their rank in the order."""

    shares: Floats  # [resource, site]
    least_ahead: Floats  # [site, number, resource]: the least sum of the shares of so many later sites
    largest_ahead: Floats  # [site, resource]: the largest share of a later site


def resource_rows(model: Model, order: Ints) -> ResourceRows:
    """The tables for an order of the sites."""
    shares = model.sites.resource_shares[order, :_MOST_RESOURCES]
    numbers = min(model.counts[-1], _MOST_COUNTED_AHEAD)
    least_ahead = np.zeros((len(order), numbers, shares.shape[1]))
    largest_ahead = np.zeros(shares.shape)
    smallest = np.full((numbers - 1, shares.shape[1]), np.inf)  # of the shares of the later sites, sorted
    if shares.size:
        for site in reversed(range(len(order))):
            least_ahead[site, 1:] = smallest.cumsum(axis=0)
            largest_ahead[site] = shares[site + 1 :].max(axis=0, initial=0)
            smallest = np.sort(np.vstack([smallest, shares[site]]), axis=0)[:-1]
    return ResourceRows(shares=as_rows(shares.T, 0), least_ahead=least_ahead, largest_ahead=largest_ahead)


@helper
def close_exceeding_sites(
    rows: ResourceRows, used: Floats, gain: Floats, depth: int, site: int, left: int
) -> None:
    """Fills the node's rows from its parent's, with an infinite gain for each site that no longer fits.

    Args:
        rows: the tables.
        used: the walk's sums of the chosen sites' shares.
        gain: the walk's gains.
        depth: of the node, in which `site` is the last that is chosen.
        site: its rank.
        left: how many more must be chosen.
    """
    sites = len(rows.largest_ahead)
    others = min(max(left - 1, 0), rows.least_ahead.shape[1] - 1)
    for block in blocks(site + 1, sites):
        store(gain, (depth, block), load(gain, (depth - 1, block)))
    for resource in range(len(rows.shares)):
        used[depth, resource] = used[depth - 1, resource] + rows.shares[resource, site]
        room = 1 + _ROUNDING - used[depth, resource] - rows.least_ahead[site, others, resource]
        if room < rows.largest_ahead[site, resource]:
            for block in blocks(site + 1, sites):
                shares = load(rows.shares, (resource, block))
                held = load(gain, (depth, block))
                store(gain, (depth, block), where_less(spread(room), shares, spread(np.inf), held))
