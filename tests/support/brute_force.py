"""Optima by trying everything. Only the verifier is trusted here."""

import functools
import itertools
import math
import re
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

from hpcwind.problem.design import loads_of, with_cheapest_cables
from hpcwind.problem.geometry import distances
from hpcwind.problem.sites.noise import as_level_db
from hpcwind.verifier.cables import cable_breaches, cable_name
from hpcwind.verifier.energy import (
    exposures,
    modelled_energy,
    modelled_power_kw,
    turbine_energy_kwh,
    unwaked_energies_kwh,
)
from hpcwind.verifier.rules import layout_breaches, place_breaches


@functools.cache
def forests(turbines, substations):
    """Every way to lead the turbines to the substations, as parents and loads."""

    def reaches_a_substation(parents, node):
        for _ in parents:
            node = parents[node] if node < turbines else node
        return node >= turbines

    choices = itertools.product(range(turbines + substations), repeat=turbines)
    parents = [p for p in choices if all(reaches_a_substation(p, node) for node in range(turbines))]
    return np.array(parents), np.array([loads_of(p) for p in parents])


def trees_by_cost(case, turbines):
    """The trees within the capacities and feeder limits, cheapest first. They may cross."""
    count = len(turbines)
    if not case.cables:
        return [(0.0, ())]
    parents, loads = forests(count, len(case.substations))
    allowed = loads.max(axis=1) <= case.network.max_load
    most_children = 1 if case.routing.rings else (case.routing.max_cables_per_turbine or count) - 1
    for node, limit in enumerate([most_children] * count + case.network.feeder_limits):
        allowed &= (parents == node).sum(axis=1) <= limit
    parents, loads = parents[allowed], loads[allowed]
    nodes = [tuple(point) for point in np.vstack([turbines, case.substation_xy]) - case.origin]
    lengths = np.array([[_length(case, *sorted([a, b])) for b in nodes] for a in nodes[:count]])
    costs = (lengths[np.arange(count), parents] * _rates(case)[loads]).sum(axis=1)
    return [(costs[index], parents[index]) for index in np.argsort(costs) if costs[index] < math.inf]


def networks_by_cost(case, turbines):
    """The same with each way to close the trees into any rings: the cost, the parents and the links."""
    if not case.routing.rings:
        return [(cost, parents, ()) for cost, parents in trees_by_cost(case, turbines)]
    places = [tuple(point) for point in turbines - case.origin]
    rate = min(cable.cost_per_m for cable in case.cables)
    networks = [
        (cost + rate * sum(_length(case, *sorted([places[a], places[b]])) for a, b in links), parents, links)
        for cost, parents in trees_by_cost(case, turbines)
        for links in _pairings([turbine for turbine in range(len(turbines)) if turbine not in parents])
    ]
    return sorted((network for network in networks if network[0] < math.inf), key=lambda network: network[0])


def _pairings(ends):
    if not ends:
        yield ()
    for partner in ends[1:]:
        for others in _pairings([end for end in ends[1:] if end != partner]):
            yield ((ends[0], partner), *others)


def _rates(case):
    def rate(cable, load):
        return (
            cable.cost_per_m + case.network.loss_cost_per_m(cable, load)
            if load <= case.network.capacity_of(cable)
            else math.inf
        )

    return np.array(
        [min(rate(cable, load) for cable in case.cables) for load in range(case.network.max_load + 1)]
    )


@functools.cache
def _length(case, start, end):
    return (
        shortest_length(case.network.ground.shape, start, end)
        if case.network.ground
        else math.dist(start, end)
    )


def shortest_length(ground, start, end):
    """Over all the sight lines between the ends and every corner of the ground."""
    corners = np.unique(shapely.get_coordinates(ground), axis=0)
    points = np.vstack([start, end, corners[np.abs(corners).max(axis=1) < 1e7]])
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(points[:, None], points), axis=2))
    steps = distances(points, points) * shapely.covers(_grown(ground), lines)
    return 0.0 if start == end else dijkstra(steps, indices=0)[1]


@functools.cache
def _grown(ground):
    shapely.prepare(grown := ground.buffer(2e-6))
    return grown


def cheapest_cables(case, turbines, may_cross=False):
    """On their shortest paths, with the optional substations. Each set of those is tried as a plain case."""
    if not case.network.has_optional_substations:
        return _cheapest_tree(case, turbines, may_cross)
    return min(
        (
            cost + _cheapest_tree(plain, turbines, may_cross)
            for cost, plain in _without_options(case)
            if distances(turbines, plain.substation_xy).min() > 1e-3
        ),
        default=math.inf,
    )


@functools.cache
def _without_options(case):
    plain, most = [], case.layout.max_substations or len(case.substations)
    for size in range(1, most + 1):
        for built in itertools.combinations(case.substations, size):
            if all(each in built for each in case.substations if each.cost is None):
                substations = tuple(replace(each, cost=None) for each in built)
                plain.append((sum(each.cost or 0 for each in built), replace(case, substations=substations)))
    return plain


def _cheapest_tree(case, turbines, may_cross):
    fixed, learnt = case.with_fixed_layout(turbines), []
    for cost, parents, links in networks_by_cost(case, turbines):
        if may_cross:
            return cost
        ends = {*enumerate(map(int, parents)), *links}
        if any(cables <= ends for cables in learnt):
            continue
        design = with_cheapest_cables(case, turbines, parents, links)
        if not (breaches := cable_breaches(fixed, design)):
            return cost
        # Cables that cross, or pass too near a turbine, do so in every tree of the layout.
        for breach in (text for text in breaches if text.startswith(("crossing", "clearance"))):
            names = re.findall(r"T\d+-\S+", breach)
            cables = range(len(ends))
            learnt.append(
                {design.cable_ends[each] for each in cables if cable_name(fixed, design, each) in names}
            )
    return math.inf


def layouts(case, count):
    for sites in itertools.combinations(range(len(case.sites)), count):
        breaches = (place_breaches if case.operation else layout_breaches)(case, case.sites[list(sites)])
        if all(breach.startswith("count") for breach in breaches):
            yield sites


def best_energy_kwh(case, turbines):
    """What is paid for with the best modes; minus infinity if no choice of them keeps the limits."""
    if not case.operation:
        return modelled_energy(case, turbines).sales.paid_kwh
    choices = np.array(list(itertools.product(range(len(case.modes)), repeat=len(turbines))))
    exposure = np.zeros((len(case.wind.direction_deg), len(turbines)))
    for directions, in_those in exposures(case, turbines):
        exposure[directions] = in_those
    power_kw = np.array([modelled_power_kw(case, exposure, mode) for mode in case.modes])
    # From here on it is [choice, turbine, direction, speed].
    power_kw = power_kw.swapaxes(1, 2)[choices, np.arange(len(turbines))]
    if limit_kw := case.economics.export_limit_kw:
        power_kw = power_kw.sum(axis=1, keepdims=True).clip(max=limit_kw)
    weights = (case.wind.climates_at(turbines) * case.price_factors)[:, case.wind.sector_of_direction]
    energies = (power_kw * weights).sum(axis=(1, 2, 3)) * case.economics.hours_per_year
    if not (rule := case.noise_rule):
        return energies.max()
    heard = rule.energies(turbines)[choices, :, np.arange(len(turbines))].sum(axis=1)
    levels_db = as_level_db(heard + case.noise.energies(case.neighbour_xy).sum(axis=1))
    return sum(
        period.share * energies[(levels_db <= limits_db + 1e-6).all(axis=1)].max(initial=-math.inf)
        for period, limits_db in zip(case.scenarios.periods, rule.limits_db, strict=True)
    )


def wake_loss(case, sites):
    turbines = case.sites[list(sites)]
    lost_kwh = (unwaked_energies_kwh(case, turbines) - turbine_energy_kwh(case, turbines)).sum()
    return (
        lost_kwh * (1 - case.economics.energy_losses) * case.economics.price_per_kwh * case.economics.annuity
    )


@functools.cache
def all_npvs(case, may_cross=False):
    """The best NPV of every layout that keeps the spacing; minus infinity if it cannot be cabled."""
    npvs = {}
    for count in range(case.layout.min_turbines, case.layout.max_turbines + 1):
        for sites in layouts(case, count):
            turbines = case.sites[list(sites)]
            capex = count * case.economics.turbine_cost + cheapest_cables(case, turbines, may_cross)
            capex += case.placement.foundation_costs(turbines).sum() + case.economics.fixed_cost
            opex = case.economics.opex_per_year(count * case.turbine.rated_kw)
            npvs[sites] = case.economics.npv(best_energy_kwh(case, turbines), opex, capex)
    return npvs


def optimum(case):
    """Without detours."""
    return max(all_npvs(case).values(), default=-math.inf)


def optimum_with_free_detours(case):
    """If no cable had to mind any other, or the clearance. That is the best bound on designs with detours."""
    return max(all_npvs(case, may_cross=True).values(), default=-math.inf)
