"""Dual prices for every candidate site, which price the cables of all layouts at once.

Any dual prices give valid bounds (see `routing.dual_prices`). Good ones are tight on the layouts that nearly
win, so a random walk visits such layouts and nudges the dual prices along each one's subgradient.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel, signed
from hpcwind.base.rng import below, tolerated_rise
from hpcwind.model.model import Model
from hpcwind.model.sites.spacing import is_too_close
from hpcwind.problem.sites.spacing import Spacing
from hpcwind.routing.cableways import Cableways
from hpcwind.routing.dual_prices import (
    Relaxation,
    are_sound,
    new_relaxation,
    relaxed_cost,
    starting_dual_prices,
)
from hpcwind.routing.tree import NODE, UNUSED
from hpcwind.solvers.decomposition.steering import steering
from hpcwind.solvers.heuristic.sites.wakes import (
    WakeState,
    move_turbine,
    new_wake_state,
    preview_move,
    undo_move,
)

_WORK = 2e7  # arcs looked at per walk, not counting the rejected moves
_MAX_NODES_WITH_PATHS = 1000
_MAX_STEPS = 6000
# Shares of what one turbine's cable and wakes cost.
_TEMPERATURE = 1.0
_LEARNING_RATE = 0.018


class Prices(NamedTuple):
    """What the kernels need to price the cables of any layout."""

    points: Floats  # [node, xy]: substations, then all the sites
    dual_price: Floats  # [node, load]
    spacing: Spacing  # the relaxed one
    site_costs: Floats  # with the `steering`
    lengths: Floats  # [node, node]: of the paths; empty if a straight line stands in, which is never longer


def tune_prices(model: Model, sites: Ints, cost_per_turbine: float, rng: Ints) -> Prices:
    """Tunes the dual prices along a random walk over layouts.

    Args:
        model: the problem.
        sites: the layout at which it starts.
        cost_per_turbine: what one turbine's wakes and cable cost. It scales the temperature and the steps.
        rng: the state of the random numbers.
    """
    network = model.cables.network
    points = model.cables.nodes(model.sites.xy)
    is_tabled = not network.paths.are_plain and len(points) <= _MAX_NODES_WITH_PATHS
    lengths = Cableways(network.paths, points).lengths if is_tabled else np.zeros((0, 0))
    prices = Prices(
        points=points,
        dual_price=starting_dual_prices(network, points),
        spacing=model.sites.relaxed_spacing,
        site_costs=steering(model).site_costs,
        lengths=lengths,
    )
    if not network.is_real:
        return prices
    nodes = np.zeros(len(sites), NODE)
    nodes["site"] = sites
    nodes["parent"] = 0
    wakes = new_wake_state(model.energy.pairs, model.energy.sampled_losses, len(sites))
    steps = int(
        min(_MAX_STEPS, _WORK / (len(sites) ** 2 * model.cables.max_load), 40 * len(points) * len(sites))
    )
    steps = min(steps, 200 + math.comb(len(model.sites), len(sites)) // 50)  # a tiny search gains little
    cable_per_turbine = min(cost_per_turbine, network.rate[-1] * float(np.ptp(points, axis=0).max()))
    _walk(
        prices=prices,
        relaxation=new_relaxation(network, len(sites)),
        wakes=wakes,
        nodes=nodes,
        sites=np.array(sites, np.int64),
        rng=rng,
        steps=steps,
        temperature=_TEMPERATURE * cost_per_turbine,
        learning_rate=_LEARNING_RATE * cable_per_turbine,
    )
    if not are_sound(prices.dual_price, network, points):
        return prices._replace(dual_price=starting_dual_prices(network, points))
    return prices


@inlined
def arc_length(prices: Prices, substations: int, node: int, parent: int) -> float:
    """A cable's length; infinite between sites that cannot both be built, and where none may run.

    Args:
        prices: the places and dual prices of all the nodes.
        substations: how many of the nodes are substations.
        node, parent: the cable's ends.
    """
    length = _line_length(prices, substations, node, parent)
    return prices.lengths[node, parent] if len(prices.lengths) and length < np.inf else length


@inlined
def _line_length(prices: Prices, substations: int, node: int, parent: int) -> float:
    east = prices.points[node, 0] - prices.points[parent, 0]
    north = prices.points[node, 1] - prices.points[parent, 1]
    if node == parent or (parent >= substations and is_too_close(prices.spacing, east, north)):
        return np.inf
    return np.sqrt(east**2 + north**2)


@helper
def pose_layout(prices: Prices, relaxation: Relaxation, sites: Ints, count: int) -> None:
    """Gives the relaxation this layout's distances and dual prices.

    Args:
        prices: the places and dual prices of all the nodes.
        relaxation: is filled in.
        sites: the layout's, in its first `count` entries.
        count: the number of turbines.
    """
    substations = len(relaxation.feeder_limits)
    for local in range(substations + count):
        node = local if local < substations else substations + sites[local - substations]
        for load in range(prices.dual_price.shape[1]):
            relaxation.dual_price[local, load] = prices.dual_price[node, load]
        if local < substations:
            continue
        for other in range(local):
            parent = other if other < substations else substations + sites[other - substations]
            length = arc_length(prices, substations, node, parent)
            relaxation.distance[local, other] = relaxation.distance[other, local] = length


@helper
def _is_free(prices: Prices, substations: int, sites: Ints, moved: int, site: int) -> bool:
    for other in range(len(sites)):
        if (
            other != moved
            and _line_length(prices, substations, substations + site, substations + sites[other]) == np.inf
        ):
            return False
    return True


@kernel
def _walk(
    prices: Prices,
    relaxation: Relaxation,
    wakes: WakeState,
    nodes: Records,
    sites: Ints,
    rng: Ints,
    steps: int,
    temperature: float,
    learning_rate: float,
) -> None:
    substations = len(relaxation.feeder_limits)
    count = len(sites)
    for turbine in range(count):
        preview_move(wakes, nodes[:turbine], turbine, sites[turbine])
        move_turbine(wakes, nodes[:turbine], turbine, signed(UNUSED), sites[turbine])
    for step in range(steps):
        pose_layout(prices, relaxation, sites, count)
        cables = relaxed_cost(relaxation, count)
        rate = learning_rate * (1 - step / steps)
        for load in range(prices.dual_price.shape[1]):
            # A substation is in every layout, so it learns from smaller steps.
            for substation in range(substations):
                prices.dual_price[substation, load] += 0.3 * rate * relaxation.surplus[substation, load]
            for turbine in range(count):
                prices.dual_price[substations + sites[turbine], load] += (
                    rate * relaxation.surplus[substations + turbine, load]
                )
        # The layout then makes a few moves, which are accepted as in annealing.
        for _ in range(6):
            turbine = below(rng, count)
            site = below(rng, len(prices.points) - substations)
            old_site = sites[turbine]
            if not _is_free(prices, substations, sites, turbine, site):
                continue
            preview_move(wakes, nodes, turbine, site)
            margin = tolerated_rise(rng, temperature) - move_turbine(wakes, nodes, turbine, old_site, site)
            margin -= prices.site_costs[site] - prices.site_costs[old_site]
            if margin > -3 * temperature:
                sites[turbine] = site
                pose_layout(prices, relaxation, sites, count)
                moved_cables = relaxed_cost(relaxation, count)
                if moved_cables - cables < margin:
                    nodes[turbine].site = site
                    cables = moved_cables
                    continue
            sites[turbine] = old_site
            undo_move(wakes)
