"""The layouts that survive the walk meet tighter bounds. Few are left for the exact routing."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, kernel, signed
from hpcwind.model.energy.losses import LossTable
from hpcwind.model.energy.pairs import PairWakes, entries, first_exposure, loss_row
from hpcwind.model.sites.turbulence import Surroundings, TurbulenceTables, exceeds_the_class
from hpcwind.routing.dual_prices import Relaxation, ascend
from hpcwind.routing.feeders import Cover, may_cost_less
from hpcwind.solvers.decomposition.excess import is_the_other_ends
from hpcwind.solvers.decomposition.nodes import Walk
from hpcwind.solvers.decomposition.prices import Prices, pose_layout
from hpcwind.solvers.decomposition.tables import Tables
from hpcwind.solvers.decomposition.wake_terms import loss_at
from hpcwind.solvers.decomposition.walk import next_layout

_QUICK_STEPS = 3
_QUICK_TRIES = 2000
_ASCENT_STAGES = 3
_STEPS_PER_STAGE = 15
_TRIES = 3_000_000
_MEMORY = 0.4  # of a layout's tuned dual prices, with which the next ones start
NODES_PER_TURBINE = 20  # that take as long as the quick tests of a layout


class LayoutChecks(NamedTuple):
    """What the tighter bounds on a whole layout need, with one thread's scratch space."""

    pairs: PairWakes
    losses: LossTable  # not the monotone one: a whole layout's wakes are all known
    prices: Prices  # with dual prices of its own, which follow the layouts
    relaxation: Relaxation
    cover: Cover
    layout: Ints  # the last survivor's sites, as the case numbers them
    exposure: Floats  # [direction], scratch
    margin: float  # of the tables
    turbulence: TurbulenceTables
    surroundings: Surroundings
    points: Floats  # [site, xy]


@helper
def _least_loss(checks: LayoutChecks, count: int) -> float:
    """A lower bound on the layout's wake loss, plus its sites' own costs."""
    loss = 0.0
    for waked in range(count):
        loss += checks.prices.site_costs[checks.layout[waked]]
        for source in range(count):
            for entry in entries(checks.pairs, checks.layout[source], checks.layout[waked]):
                checks.exposure[checks.pairs.direction[entry]] += checks.pairs.strength[entry]
        for direction in range(len(checks.exposure)):
            exposure = (
                first_exposure(checks.pairs, checks.layout[waked], direction) + checks.exposure[direction]
            )
            loss += loss_at(checks.losses, loss_row(checks.losses, checks.layout[waked], direction), exposure)
            checks.exposure[direction] = 0.0
    return loss


@helper
def _is_too_turbulent(checks: LayoutChecks, count: int) -> bool:
    if not len(checks.turbulence.free):
        return False
    return exceeds_the_class(checks.turbulence, checks.surroundings, checks.points, checks.layout, count)


@helper
def _is_quickly_refuted(checks: LayoutChecks, count: int, budget: float) -> bool:
    for boldness in (0.7, 0.35):
        if ascend(checks.relaxation, count, budget, signed(_QUICK_STEPS), boldness) >= budget:
            return True
    return not may_cost_less(checks.relaxation, checks.cover, count, budget, signed(_QUICK_TRIES))


@helper
def _remember_dual_prices(checks: LayoutChecks, count: int) -> None:
    """The walk's next layouts differ from this one in few sites."""
    substations = len(checks.relaxation.feeder_limits)
    dual_price = checks.prices.dual_price
    for local in range(substations + count):
        node = local if local < substations else substations + checks.layout[local - substations]
        for load in range(dual_price.shape[1]):
            dual_price[node, load] += _MEMORY * (
                checks.relaxation.dual_price[local, load] - dual_price[node, load]
            )


@helper
def _may_be_cabled_for(checks: LayoutChecks, walk: Walk, budget: float) -> bool:
    """Tunes the dual prices for this one layout, and then searches the few trees that they leave."""
    count = walk.state[0].size
    if budget == np.inf:
        return True
    pose_layout(checks.prices, checks.relaxation, checks.layout, count)
    if _is_quickly_refuted(checks, count, budget):
        _remember_dual_prices(checks, count)
        return False
    for stage in range(_ASCENT_STAGES):
        if ascend(checks.relaxation, count, budget, signed(_STEPS_PER_STAGE), 0.5**stage) >= budget:
            return False
        walk.state[0].nodes += 20 * count  # so that a slice of the search ends on time
    walk.state[0].nodes += 100 * count
    return may_cost_less(checks.relaxation, checks.cover, count, budget, signed(_TRIES))


@kernel
def next_survivor(
    tables: Tables,
    walk: Walk,
    checks: LayoutChecks,
    order: Ints,
    threshold: float,
    max_cost: float,
    node_limit: int,
) -> float:
    """Goes on to the next layout that passes the tighter bounds too, and leaves it in `checks.layout`.

    Args:
        tables: the terms of the bound, for one order of the sites.
        walk: the state of the search, which is changed.
        checks: the tables of those bounds.
        order: [rank]: the site.
        threshold: layouts whose bound reaches this cost are pruned.
        max_cost: the most that a layout's wakes, sites and cables may cost together.
        node_limit: it pauses once the walk's work has reached this.

    Returns:
        The most that its cables may cost; NaN where `next_layout` finds none.
    """
    count = walk.state[0].size
    while next_layout(tables, walk, threshold, node_limit) < np.inf:
        if is_the_other_ends(tables, walk, checks.margin):
            walk.state[0].nodes += count
            continue
        for turbine in range(count):
            checks.layout[turbine] = order[walk.site[turbine]]
        budget = max_cost - _least_loss(checks, count)
        walk.state[0].nodes += NODES_PER_TURBINE * count
        if budget > 0 and not _is_too_turbulent(checks, count) and _may_be_cabled_for(checks, walk, budget):
            return budget
    return np.nan
