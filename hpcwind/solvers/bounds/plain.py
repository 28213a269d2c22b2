"""The plain bound: every turbine has the kindest wakes and the shortest cable."""

import math

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances
from hpcwind.verify.energy import turbine_energy_kwh
from hpcwind.wake.losses import least_losses, neighbour_losses, turbine_value


def plain_ceilings(case: Case) -> dict[int, float]:
    """For each turbine count: every turbine has the kindest wakes, and the cheapest of the sites."""
    losses = least_losses(case).monotone()
    best_value = turbine_value(case) - float(losses.loss[:, 0].sum())
    prices = cable_prices(case) + case.site_costs + neighbour_losses(case, losses)
    cables = np.cumsum(np.sort(prices), axis=1).max(axis=0)
    return {count: count * best_value - float(cables[count - 1]) for count in case.counts}


def cable_prices(case: Case) -> Floats:
    """[line, site]. In each row, the sum over a layout's sites is at most the cost of its cables.

    Take a line, base + slope × load, that lies below the cost per metre of every load. Each turbine's own
    cable, which ends at a substation or at least a spacing away, pays the base. And each turbine's power
    travels at least to the nearest substation, paying the slope all the way. No path is shorter than a line.
    """
    if not case.cables:
        return np.zeros((1, len(case.sites)))
    to_substation = distances(case.sites, case.substation_xy).min(axis=1)
    own_cable = np.minimum(to_substation, max(case.layout.min_spacing_m - SPACING_TOLERANCE_M, 0))
    loads = np.arange(1, case.max_load + 1)
    rates = case.cable_rates[1:]
    slopes = np.linspace(0, (rates / loads).min(), 7)
    return np.array(
        [max((rates - slope * loads).min(), 0) * own_cable + slope * to_substation for slope in slopes]
    )


def npv_without_cables(case: Case) -> float:
    """For a fixed layout, in which every site is built."""
    energy_kwh = float(turbine_energy_kwh(case, case.sites).sum())
    return case.economics.npv(
        energy_kwh, 0, len(case.sites) * case.fixed_cost_per_turbine + case.site_costs.sum()
    )


def npv_floor(case: Case) -> float:
    """No design is worth less: it makes no energy, and all its cables span the whole farm."""
    span = math.hypot(*np.ptp(np.vstack([case.sites, case.substation_xy]), axis=0))
    # A cable could always run straight and go around each outline that it meets.
    outlines = (*case.routing.area, *case.routing.obstacles)
    span += sum(np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).sum() for corners in outlines)
    dearest = case.fixed_cost_per_turbine + case.site_costs.max() + span * case.cable_rates[-1]
    return float(-case.counts[-1] * dearest - 1)
