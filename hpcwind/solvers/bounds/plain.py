"""The plain bound: every turbine has the kindest wakes and the shortest cable."""

import math

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, TOUCH_M, distances
from hpcwind.verifier.energy import turbine_energy_kwh
from hpcwind.wake.losses import least_losses, neighbour_losses, turbine_value
from hpcwind.wake.models import wake_model


def plain_ceilings(case: Case) -> dict[int, float]:
    """For each turbine count: every turbine has the kindest wakes, and the cheapest of the sites."""
    if case.free_area:
        return _free_ceilings(case)
    losses = least_losses(case).monotone()
    best_value = turbine_value(case) - float(losses.loss[:, 0].sum())
    prices = site_cable_prices(case) + case.site_costs + neighbour_losses(case, losses)
    cables = np.cumsum(np.sort(prices), axis=1).max(axis=0)
    return {count: count * best_value - float(cables[count - 1]) for count in case.counts}


def _free_ceilings(case: Case) -> dict[int, float]:
    """These use no site of the lattice, so they hold for every free layout."""
    speeds, turbine = case.wind.speed_ms, case.turbine
    # A wake only slows the wind, so a turbine makes at most the curve's highest power up to the free speed.
    peaks = (turbine.knots_ms <= speeds[:, None]) * turbine.power_kw_at(turbine.knots_ms)
    gained_kw = np.maximum(peaks.max(axis=1) - turbine.power_kw_at(speeds), 0) * (
        wake_model(case).slowdown(speeds) > 0
    )
    best_value = turbine_value(case) + case.economics.value_per_kw * float(
        (case.wind.probability @ gained_kw).sum()
    )
    if foundations := case.foundations:
        best_value -= float(np.nanmin(foundations.costs_for(foundations.soundings[:, 2])))
    cables = np.cumsum(cable_prices(case, _least_ways_to_substations(case)), axis=1).max(axis=0)
    return {count: count * best_value - float(cables[count - 1]) for count in case.counts}


def _least_ways_to_substations(case: Case) -> Floats:
    """For the nearest turbine, the next, and so on.

    Discs of half the spacing around the turbines do not overlap. So a circle of radius r around a substation
    holds at most (1 + 2 r / spacing)² of them.
    """
    assert case.free_area
    if not case.cables:
        return np.zeros(case.counts[-1])
    area = shapely.MultiPolygon([shapely.Polygon(corners) for corners in case.free_area[0]])
    nearest = (
        shapely.distance(shapely.get_parts(area), shapely.MultiPoint(case.substation_xy)).min() - TOUCH_M
    )
    around_one = np.ceil(np.arange(1, case.counts[-1] + 1) / len(case.substations))
    spacing = max(case.layout.min_spacing_m - SPACING_TOLERANCE_M, 0)
    return np.maximum(spacing / 2 * (np.sqrt(around_one) - 1), max(nearest, 0))


def site_cable_prices(case: Case) -> Floats:
    return cable_prices(case, distances(case.sites, case.substation_xy).min(axis=1, initial=np.inf))


def cable_prices(case: Case, to_substation: Floats, own_cable: Floats | None = None) -> Floats:
    """[line, site]. In each row, the sum over a layout's sites is at most the cost of its cables.

    Take a line, base + slope × load, that lies below the cost per metre of every load. Each turbine's own
    cable, which ends at a substation or at least a spacing away, pays the base. And each turbine's power
    travels at least to the nearest substation, paying the slope all the way. No path is shorter than a line.
    """
    if not case.cables:
        return np.zeros((1, len(to_substation)))
    if own_cable is None:
        own_cable = np.minimum(to_substation, max(case.layout.min_spacing_m - SPACING_TOLERANCE_M, 0))
    loads = np.arange(1, case.max_load + 1)
    rates = case.cable_rates[1:]
    slopes = np.linspace(0, (rates / loads).min(), 7)
    return np.array(
        [max((rates - slope * loads).min(), 0) * own_cable + slope * to_substation for slope in slopes]
    )


def fixed_layout_ceiling(case: Case) -> float:
    """Together, the cables that pay the base are no shorter than the shortest forest on the substations."""
    if not case.cables:
        return npv_without_cables(case)
    to_substation = distances(case.sites, case.substation_xy).min(axis=1)
    links, is_joined = to_substation.copy(), np.zeros(len(case.sites), bool)
    for _ in case.sites:  # Prim's method
        nearest = np.where(is_joined, np.inf, links).argmin()
        is_joined[nearest] = True
        np.minimum(links, np.hypot(*(case.sites - case.sites[nearest]).T), out=links, where=~is_joined)
    return npv_without_cables(case) - float(cable_prices(case, to_substation, links).sum(axis=1).max())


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
