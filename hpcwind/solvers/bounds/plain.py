"""The plain bound: every turbine has the kindest wakes and the shortest cable."""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.model.model import Model
from hpcwind.problem.geometry import distances


def plain_ceilings(model: Model) -> dict[int, float]:
    """For each number of turbines, an upper bound on the NPV. With free placement it uses no site."""
    if model.sites.is_free:
        prices = cable_prices(model, _least_ways_to_substations(model))
        with_wakes = prices
    else:
        prices = site_cable_prices(model) + model.sites.costs
        with_wakes = prices + model.energy.sure_losses
    costs, costs_with_wakes = (np.cumsum(np.sort(each), axis=1).max(axis=0) for each in (prices, with_wakes))
    energy = model.energy
    ceilings = {
        count: count * energy.best_turbine_value + energy.credit - float(costs_with_wakes[count - 1])
        for count in model.counts
    }
    if energy.has_export_limit:  # the tables above may count all the energy as sold
        for count, ceiling in ceilings.items():
            limited = energy.most_revenue(count) - count * energy.turbine_cost - float(costs[count - 1])
            ceilings[count] = min(ceiling, limited)
    return {count: ceiling - model.base_cost for count, ceiling in ceilings.items()}


def _least_ways_to_substations(model: Model) -> Floats:
    """For the nearest free turbine, the next, and so on.

    Discs of half the spacing around the turbines do not overlap. So a circle of radius r around a substation
    holds at most (1 + 2 r / spacing)² of them.
    """
    if not model.cables.are_real:
        return np.zeros(model.counts[-1])
    around_one = np.ceil(np.arange(1, model.counts[-1] + 1) / len(model.cables.substations))
    radii = model.sites.relaxed_spacing.inner_m / 2 * (np.sqrt(around_one) - 1)
    return np.maximum(radii, model.cables.least_way_to_a_substation_m)


def site_cable_prices(model: Model) -> Floats:
    """The `cable_prices` of the candidate sites."""
    return cable_prices(model, distances(model.sites.xy, model.cables.substations).min(axis=1))


def cable_prices(model: Model, to_substation: Floats, own_cable: Floats | None = None) -> Floats:
    """Shares out a lower bound on the cost of the cables among the turbines.

    Take a line, base + slope × load, that lies below the cost per metre of every load. Each turbine's own
    cable, which ends at a substation or at least a spacing away, pays the base. And each turbine's power
    travels at least to the nearest substation, paying the slope all the way. No path is shorter than a line.

    Args:
        model: the problem.
        to_substation: [place], the straight distance to the nearest substation.
        own_cable: [place], lengths that add up to at most all the cables', if better ones are known.

    Returns:
        [line, place]. In each row, the sum over a layout's places is at most the cost of its cables.
    """
    if not model.cables.are_real:
        return np.zeros((1, len(to_substation)))
    if own_cable is None:
        own_cable = np.minimum(to_substation, model.sites.relaxed_spacing.inner_m)
    loads = np.arange(1, model.cables.max_load + 1)
    rates = model.cables.rates[1:]
    slopes = np.linspace(0, (rates / loads).min(), 7)
    return np.array(
        [max((rates - slope * loads).min(), 0) * own_cable + slope * to_substation for slope in slopes]
    )


def fixed_layout_ceiling(model: Model) -> float:
    """An upper bound on the NPV where every site is built.

    Together, the cables that pay the base are no shorter than the shortest forest on the substations.
    """
    to_substation = distances(model.sites.xy, model.cables.substations).min(axis=1)
    links = to_substation.copy()
    is_joined = np.zeros(len(model.sites), bool)
    for _ in model.sites.xy:  # Prim's method
        nearest = np.where(is_joined, np.inf, links).argmin()
        is_joined[nearest] = True
        np.minimum(
            links, np.hypot(*(model.sites.xy - model.sites.xy[nearest]).T), out=links, where=~is_joined
        )
    return model.npv_without_cables - float(cable_prices(model, to_substation, links).sum(axis=1).max())
