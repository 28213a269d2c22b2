"""The terms of the search's lower bound on a layout's cost, for one order of the sites.

    wake loss ≥ turbines × least loss + Σ pairs `pair` − Σ triples `overlap`
    cables    ≥ Σ turbines (cheapest `arc` to a built site, or `direct`) − substation credit

Each turbine takes just one `arc` or `direct`, so these also carry its site's own price: the foundation,
its lack of wind, and what the neighbours' wakes take. `pair` and `overlap` count only what our wakes add to
theirs.

The search adds these in single precision. Every term is therefore moved toward the safe side by more
than any such sum can be rounded.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import kernel
from hpcwind.base.errors import HpcwindError
from hpcwind.model.losses import LossTable
from hpcwind.model.model import Model
from hpcwind.routing.tolls import fill_credit
from hpcwind.solvers.decomposition.noise import NoiseRows, noise_rows
from hpcwind.solvers.decomposition.prices import Prices, arc_length
from hpcwind.solvers.decomposition.rows import as_rows
from hpcwind.solvers.decomposition.size import MAX_SITES_WITH_OVERLAPS
from hpcwind.solvers.decomposition.wake_terms import wake_terms

SHARE = 0.3125  # of the doll, that `straddling` gives up to pay for the allowances


class Tables(NamedTuple):
    """Indexed by rank in the order. The last axis is a row of `rows.py`, whose padding passes no bound."""

    noise: NoiseRows
    overlap: Floats  # [earliest, site, site]; empty for large cases, as is `allowance`
    pair: Floats  # [earlier, later]; infinite if they are too close, and where later ≤ earlier
    allowance: Floats  # [site, site]: summed over any set's pairs, at most SHARE of its loss
    direct: Floats  # [site]: its cheapest priced cable to a substation
    arc: Floats  # [site, parent]: its cheapest priced cable to that site
    arc_into: Floats  # [parent, site]
    arc_ahead: Floats  # [site, rank]: its cheapest arc to any site from that rank on
    arc_beyond: Floats  # [rank, site]: its cheapest arc to any site after that rank
    own_ahead: Floats  # [site]: its cheapest arc to any later site
    starting_at: Floats  # [size, site]: dolls; no set of that size and first site costs less
    starting_after: Floats  # [size, site]: the same for all sets of later sites


def rounding_margin(model: Model) -> float:
    """The share by which the terms are moved.

    A sum of n terms errs by less than n × 2⁻²³ of their magnitudes. This n covers building and search.
    """
    return (
        model.counts[-1] ** 2
        + 6 * len(model.direction_deg)
        + 16
        + min(len(model.sites), MAX_SITES_WITH_OVERLAPS)
    ) * 2.0**-23


def lowered(values: Floats, margin: float) -> Floats:
    """The values, each made smaller by that share of its size."""
    return values * np.where(values > 0, 1 - margin, 1 + margin).astype(values.dtype)


def build_tables(model: Model, growth: LossTable, prices: Prices, order: Ints) -> Tables:
    """The tables for an order of the sites. Raises `HpcwindError` if a term is not a number.

    `growth` is the monotone loss table less its value at depth 0. The dolls start out knowing nothing.
    """
    sites, most, margin = len(order), model.counts[-1], rounding_margin(model)
    direct, arc = np.full(sites, np.inf, np.float32), np.full((sites, sites), np.inf, np.float32)
    scratch = np.zeros(prices.toll.shape), np.zeros(prices.toll.shape, np.int64)
    own_prices = prices.site_costs + model.sure_losses
    _price_arcs(
        prices, model.cable_rates, own_prices, model.network.has_strings, order, direct, arc, *scratch
    )
    direct, arc = lowered(direct, margin), lowered(arc, margin)
    arc_ahead = np.minimum.accumulate(arc[:, ::-1], axis=1)[:, ::-1]

    with_overlaps = sites <= MAX_SITES_WITH_OVERLAPS
    pair, overlap, allowance = wake_terms(model.pairs, growth, order, with_overlaps)
    # Without overlaps: a turbine loses at least what its worst single wake takes, so at least their mean.
    pair *= (1 - margin) / (1 if with_overlaps else max(most - 1, 1))
    overlap *= 1 + margin
    pair[np.tri(sites, dtype=bool) | model.conflicts[np.ix_(order, order)]] = np.inf

    # The walk keeps what is below a threshold, so it would take NaN for a proof.
    if not np.isfinite(prices.toll).all() or any(
        np.isnan(terms).any() for terms in (pair, overlap, allowance, direct, arc)
    ):
        raise HpcwindError("the search's tables hold a value that is not a number, so they prove nothing")

    starting_at, starting_after = np.full((2, most + 1, sites), -np.inf, np.float32)
    starting_after[0] = 0
    arc_beyond = np.full_like(arc, np.inf)
    arc_beyond[:-1] = np.minimum.accumulate(arc.T[:0:-1])[::-1]
    allowance = (SHARE * (1 - margin) * allowance).astype(np.float32)
    cables = direct, arc, arc.T, arc_ahead, arc_beyond, arc_ahead.diagonal()
    rest = (as_rows(terms, np.inf) for terms in (*cables, starting_at, starting_after))
    return Tables(noise_rows(model, order), overlap, as_rows(pair, np.inf), as_rows(allowance, 0), *rest)


@kernel
def _price_arcs(
    prices: Prices,
    rate: Floats,
    own_prices: Floats,
    has_strings: bool,
    order: Ints,
    direct: Floats,
    arc: Floats,
    credit: Floats,
    child_load: Ints,
) -> None:
    substations, max_load = len(prices.points) - len(order), len(rate) - 1
    for rank in range(len(order)):
        node = substations + order[rank]
        fill_credit(prices.toll, credit, child_load, node, has_strings)
        for place in range(len(prices.points)):
            parent = place if place < substations else substations + order[place - substations]
            length, least = arc_length(prices, substations, node, parent), np.inf
            if length == np.inf:
                continue
            # A turbine adds itself to what it receives, so only a substation takes the full load.
            for load in range(1, max_load + 1 if place < substations else max_load):
                least = min(least, rate[load] * length + prices.toll[parent, load] - credit[node, load])
            least += own_prices[order[rank]]
            if place < substations:
                direct[rank] = min(direct[rank], least)
            else:
                arc[rank, place - substations] = least
