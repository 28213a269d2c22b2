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
from hpcwind.base.compiled import inlined, kernel
from hpcwind.base.errors import HpcwindError
from hpcwind.model.energy.losses import LossTable
from hpcwind.model.model import Model
from hpcwind.problem.network.topology import Topology
from hpcwind.routing.dual_prices import fill_credit
from hpcwind.solvers.decomposition.prices import Prices, arc_length
from hpcwind.solvers.decomposition.resources import ResourceRows, resource_rows
from hpcwind.solvers.decomposition.rows import as_rows
from hpcwind.solvers.decomposition.size import MAX_SITES_WITH_OVERLAPS
from hpcwind.solvers.decomposition.wake_terms import wake_terms

SHARE = 0.3125  # of the suffix bound, that `straddling` gives up to pay for the allowances


class Tables(NamedTuple):
    """Sites are indexed by their rank in the order.

    The last axis of each array is a row of `rows.py`. Its padding is such that no bound there is below a
    threshold.
    """

    resources: ResourceRows
    overlap: Floats  # [earliest, site, site]; empty for large cases, as is `allowance`
    pair: Floats  # [earlier, later]; infinite if they are too close, and where later ≤ earlier
    allowance: Floats  # [site, site]: summed over any set's pairs, at most SHARE of its loss
    direct: Floats  # [site]: its cheapest priced cable to a substation
    arc: Floats  # [site, parent]: its cheapest priced cable to that site
    arc_into: Floats  # [parent, site]
    arc_ahead: Floats  # [site, rank]: its cheapest arc to any site from that rank on
    arc_beyond: Floats  # [rank, site]: its cheapest arc to any site after that rank
    own_ahead: Floats  # [site]: its cheapest arc to any later site
    starting_at: Floats  # [size, site]: suffix bounds; no set of that size and first site costs less
    starting_after: Floats  # [size, site]: the same for all sets of later sites


def rounding_margin(model: Model) -> float:
    """The share by which the terms are moved.

    A sum of n terms in single precision errs by less than n × 2⁻²³ of their magnitudes.
    """
    terms_in_the_search = model.counts[-1] ** 2 + min(len(model.sites), MAX_SITES_WITH_OVERLAPS) + 16
    terms_in_the_tables = 6 * len(model.energy.direction_deg)
    return (terms_in_the_search + terms_in_the_tables) * 2.0**-23


def lowered(values: Floats, margin: float) -> Floats:
    """The values, each made smaller by that share of its size."""
    return values * np.where(values > 0, 1 - margin, 1 + margin).astype(values.dtype)


def build_tables(model: Model, growth: LossTable, prices: Prices, order: Ints) -> Tables:
    """The tables for an order of the sites. Their suffix bounds start out knowing nothing.

    Args:
        model: the problem.
        growth: the monotone loss table, less its value at depth 0.
        prices: the dual prices for the cables.
        order: [rank]: the site.

    Raises:
        HpcwindError: if a term is not a number.
    """
    margin = rounding_margin(model)
    direct, arc = _cable_terms(model, prices, order, margin)
    pair, overlap, allowance = _loss_terms(model, growth, order, margin)

    # The walk keeps what is below a threshold, so it would take NaN for a proof.
    has_nan = any(np.isnan(terms).any() for terms in (pair, overlap, allowance, direct, arc))
    if has_nan or not np.isfinite(prices.dual_price).all():
        raise HpcwindError("the search's tables hold a value that is not a number, so they prove nothing")

    arc_ahead = np.minimum.accumulate(arc[:, ::-1], axis=1)[:, ::-1]
    arc_beyond = np.full_like(arc, np.inf)
    arc_beyond[:-1] = np.minimum.accumulate(arc.T[:0:-1])[::-1]
    starting_at = np.full((model.counts[-1] + 1, len(order)), -np.inf, np.float32)
    starting_after = starting_at.copy()
    starting_after[0] = 0
    return Tables(
        resources=resource_rows(model, order),
        overlap=overlap,
        pair=as_rows(pair, np.inf),
        allowance=as_rows(allowance, 0),
        direct=as_rows(direct, np.inf),
        arc=as_rows(arc, np.inf),
        arc_into=as_rows(arc.T, np.inf),
        arc_ahead=as_rows(arc_ahead, np.inf),
        arc_beyond=as_rows(arc_beyond, np.inf),
        own_ahead=as_rows(arc_ahead.diagonal(), np.inf),
        starting_at=as_rows(starting_at, np.inf),
        starting_after=as_rows(starting_after, np.inf),
    )


def _cable_terms(model: Model, prices: Prices, order: Ints, margin: float) -> tuple[Floats, Floats]:
    """`direct` and `arc`, each lowered by the margin."""
    direct = np.full(len(order), np.inf, np.float32)
    arc = np.full((len(order), len(order)), np.inf, np.float32)
    _price_arcs(
        prices=prices,
        rate=model.cables.rates,
        own_prices=prices.site_costs + model.energy.sure_losses,
        topology=model.cables.network.topology,
        order=order,
        direct=direct,
        arc=arc,
        credit=np.zeros(prices.dual_price.shape),
        child_load=np.zeros(prices.dual_price.shape, np.int64),
    )
    return lowered(direct, margin), lowered(arc, margin)


def _loss_terms(model: Model, growth: LossTable, order: Ints, margin: float) -> tuple[Floats, Floats, Floats]:
    """`pair`, `overlap` and `allowance`, each moved to its safe side by the margin."""
    with_overlaps = len(order) <= MAX_SITES_WITH_OVERLAPS
    pair, overlap, allowance = wake_terms(model.energy.pairs, growth, order, with_overlaps)
    # Without overlaps the pairs are averaged. A turbine loses at least what its worst single wake takes, and
    # so at least the mean of what they take.
    divisor = 1 if with_overlaps else max(model.counts[-1] - 1, 1)
    pair *= (1 - margin) / divisor
    pair[np.tri(len(order), dtype=bool) | model.sites.conflicts[np.ix_(order, order)]] = np.inf
    overlap *= 1 + margin
    return pair, overlap, (SHARE * (1 - margin) * allowance).astype(np.float32)


@inlined
def _credit_of_a_leaf(prices: Prices, link_rate: float, substations: int, node: int) -> float:
    """As in `routing/dual_prices.py`, but the link may end at any site."""
    least = np.inf
    for other in range(substations, len(prices.points)):
        length = arc_length(prices, substations, node, other)
        if length < np.inf:
            least = min(least, link_rate * length / 2 + prices.dual_price[other, 0])
    return float(prices.dual_price[node, 0] - least)


@kernel
def _price_arcs(
    prices: Prices,
    rate: Floats,
    own_prices: Floats,
    topology: Topology,
    order: Ints,
    direct: Floats,
    arc: Floats,
    credit: Floats,
    child_load: Ints,
) -> None:
    substations = len(prices.points) - len(order)
    max_load = len(rate) - 1
    for rank in range(len(order)):
        node = substations + order[rank]
        fill_credit(prices.dual_price, credit, child_load, node, topology)
        if topology.has_rings:
            credit[node, 1] = _credit_of_a_leaf(prices, rate[0], substations, node)
        for place in range(len(prices.points)):
            parent = place if place < substations else substations + order[place - substations]
            length = arc_length(prices, substations, node, parent)
            least = np.inf
            if length == np.inf:
                continue
            # A turbine adds itself to what it receives, so only a substation takes the full load.
            for load in range(1, max_load + 1 if place < substations else max_load):
                least = min(least, rate[load] * length + prices.dual_price[parent, load] - credit[node, load])
            least += own_prices[order[rank]]
            if place < substations:
                direct[rank] = min(direct[rank], least)
            else:
                arc[rank, place - substations] = least
