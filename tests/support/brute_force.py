"""Optima by trying everything. Only the verifier is trusted here."""

import functools
import itertools
import math

import numpy as np

from hpcwind.problem.design import loads_of, with_cheapest_cables
from hpcwind.problem.geometry import distances
from hpcwind.verify.energy import turbine_energy_kwh, unwaked_energy_kwh
from hpcwind.verify.rules import broken_rules, layout_breaches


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
    parents, loads = forests(count, len(case.substations))
    allowed = loads.max(axis=1) <= case.max_load
    for index, limit in enumerate(case.feeder_limits):
        allowed &= (parents == count + index).sum(axis=1) <= limit
    parents, loads = parents[allowed], loads[allowed]
    rates = np.array([0] + [case.cheapest_cable(load).cost_per_m for load in range(1, case.max_load + 1)])
    lengths = distances(turbines, np.vstack([turbines, case.substation_xy]))
    costs = (lengths[np.arange(count), parents] * rates[loads]).sum(axis=1)
    return [(costs[index], parents[index]) for index in np.argsort(costs)]


def cheapest_cables(case, turbines):
    fixed = case.with_fixed_layout(turbines)
    feasible = (
        cost
        for cost, parents in trees_by_cost(case, turbines)
        if not broken_rules(fixed, with_cheapest_cables(case, turbines, parents))
    )
    return next(feasible, math.inf)


def layouts(case, count):
    for sites in itertools.combinations(range(len(case.sites)), count):
        if not any(breach.startswith("spacing") for breach in layout_breaches(case, case.sites[list(sites)])):
            yield sites


def wake_loss(case, sites):
    lost_kwh = len(sites) * unwaked_energy_kwh(case) - turbine_energy_kwh(case, case.sites[list(sites)]).sum()
    return lost_kwh * case.economics.price_per_kwh * case.economics.annuity


@functools.cache
def all_npvs(case):
    """The best NPV of every layout that keeps the spacing; minus infinity if it cannot be cabled."""
    npvs = {}
    for count in range(case.layout.min_turbines, case.layout.max_turbines + 1):
        for sites in layouts(case, count):
            turbines = case.sites[list(sites)]
            capex = count * case.economics.turbine_cost + cheapest_cables(case, turbines)
            opex = case.economics.opex_per_year(count * case.turbine.rated_kw)
            npvs[sites] = case.economics.npv(turbine_energy_kwh(case, turbines).sum(), opex, capex)
    return npvs


def optimum(case):
    return max(all_npvs(case).values(), default=-math.inf)
