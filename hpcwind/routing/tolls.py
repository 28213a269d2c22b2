"""A lower bound on a layout's cable cost, by Lagrangian relaxation.

A turbine that delivers a load to a node pays that node a *toll*. In return, a turbine whose own cable
carries load L gets a *credit*: the most that any children with loads summing to L − 1 could pay it.
The substations get the most that any feeders within their limits could pay. In a real tree nobody
receives more than the credit, so

    cable cost ≥ Σ over turbines of min over (parent, load) of [cable + toll − credit] − substation credit.

This holds for any tolls whatever, and with crossings ignored. In an unbranched string a turbine has one
child, so its credit is just the toll for L − 1. Tuning the tolls only makes it tighter.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined, kernel, signed, unsigned
from hpcwind.problem.geometry import distances
from hpcwind.routing.network import Network


class Relaxation(NamedTuple):
    """One layout's relaxed routing, with the scratch space to evaluate it."""

    rate: Floats  # [load]: the cost of a metre of cable
    feeder_limits: Ints  # [substation]
    has_strings: bool
    distance: Floats  # [node, node]; infinite where no cable may run
    toll: Floats  # [node, load]: the Lagrange multipliers
    credit: Floats  # [node, load]
    least: Floats  # [node]: its cheapest arc, with toll and credit
    child_load: Ints  # [node, load]: one child's load in the split that earns the credit
    surplus: Floats  # [node, load]: deliveries less those credited; the bound's subgradient
    heading: Floats  # [node, load]: the smoothed subgradient
    feeder_credit: Floats  # [feeder, total load]: the most that the feeders up to that one could pay
    feeder_load: Ints  # [feeder, total load]: that feeder's own load then


def new_relaxation(network: Network, turbines: int) -> Relaxation:
    """Empty arrays for a layout of up to this many turbines."""
    nodes, loads = len(network.feeder_limits) + turbines, len(network.rate)
    feeders = (int(np.minimum(network.feeder_limits, turbines).sum()) + 1, turbines + 1)
    return Relaxation(
        network.rate,
        network.feeder_limits,
        network.has_strings,
        distance=np.full((nodes, nodes), np.inf),
        toll=np.zeros((nodes, loads)),
        credit=np.zeros((nodes, loads)),
        least=np.zeros(nodes),
        child_load=np.zeros((nodes, loads), np.int64),
        surplus=np.zeros((nodes, loads)),
        heading=np.zeros((nodes, loads)),
        feeder_credit=np.zeros(feeders),
        feeder_load=np.zeros(feeders, np.int64),
    )


def starting_tolls(network: Network, points: Floats) -> Floats:
    """What it costs at least to carry a load onward from each node, if cables run full."""
    substations, loads = len(network.feeder_limits), np.arange(len(network.rate))
    per_turbine_m = (network.rate[1:] / loads[1:]).min()
    return per_turbine_m * np.outer(distances(points, points[:substations]).min(axis=1), loads)


def are_sound(toll: Floats, network: Network, points: Floats) -> bool:
    """Whether the tolls can be trusted.

    Any real tolls give a bound. NaN does not, nor do tolls so large that rounding swamps the cables.
    """
    dearest_path = network.rate[-1] * np.ptp(points, axis=0).sum() * len(network.rate)
    return bool((np.abs(toll) <= 1e3 * dearest_path).all())


def relax(
    network: Network, points: Floats, lengths: Floats, target: float, iterations: int
) -> tuple[float, Relaxation]:
    """The bound for a layout whose cables can be had for about `target`, and the tolls that give it."""
    turbines = len(points) - len(network.feeder_limits)
    relaxation = new_relaxation(network, turbines)
    relaxation.distance[:] = lengths
    relaxation.toll[:] = starting_tolls(network, points)
    best, best_toll, boldness = _ascend(relaxation, turbines, 0.0, 0, 0.0), relaxation.toll.copy(), 1.0
    for _ in range(20):
        _ascend(relaxation, turbines, float(target), max(iterations // 20, 1), boldness)
        if (bound := _ascend(relaxation, turbines, float(target), 0, 0.0)) > best:
            best, best_toll = bound, relaxation.toll.copy()
        boldness *= 0.8
    relaxation.toll[:] = best_toll if are_sound(best_toll, network, points) else 0.0
    return _ascend(relaxation, turbines, float(target), 0, 0.0), relaxation


def credit_for_substations(network: Network, toll: Floats, turbines: int) -> float:
    """The most that feeders with this many turbines could pay. `toll` starts with their rows."""
    relaxation, substations = new_relaxation(network, turbines), len(network.feeder_limits)
    relaxation.toll[:substations] = toll[:substations]
    return _substation_credit(relaxation, turbines)


def arc_costs(relaxation: Relaxation) -> Floats:
    """[turbine, parent node, load]: the bracket in the bound above; infinite where there is no such arc."""
    substations = len(relaxation.feeder_limits)
    distance = relaxation.distance[substations:, :, None]
    costs = np.nan_to_num(distance, posinf=0) * relaxation.rate + relaxation.toll
    costs -= relaxation.credit[substations:, None]
    costs[:, :, 0] = costs[:, substations:, -1] = np.inf
    return np.where(np.isfinite(distance), costs, np.inf)


@inlined
def fill_credit(toll: Floats, credit: Floats, child_load: Ints, node: int, has_strings: bool) -> None:
    """Fills in a node's `credit` for each load, and in `child_load` the split that earns it."""
    credit[node, 1] = 0.0
    for load in range(2, toll.shape[1]):
        most, chosen = -np.inf, 0
        for child in range(load - 1 if has_strings else 1, load):
            paid = toll[node, child] + credit[node, load - child]
            if paid > most:
                most, chosen = paid, child
        credit[node, load], child_load[node, load] = most, chosen


@kernel
def _substation_credit(relaxation: Relaxation, turbines: int) -> float:
    """A knapsack over the feeders, whose loads sum to the number of turbines. Books them as credited."""
    paid, chosen, toll = relaxation.feeder_credit, relaxation.feeder_load, relaxation.toll
    for total in range(turbines + 1):
        paid[0, total] = -np.inf if total else 0.0
    feeder = 0
    for substation in range(len(relaxation.feeder_limits)):
        for _ in range(min(relaxation.feeder_limits[substation], turbines)):
            feeder += 1
            for total in range(turbines + 1):
                most, best_load = paid[feeder - 1, total], 0
                for load in range(1, min(total + 1, toll.shape[1])):
                    with_load = paid[feeder - 1, total - load] + toll[substation, load]
                    if with_load > most:
                        most, best_load = with_load, load
                paid[feeder, total], chosen[feeder, total] = most, best_load
    credit, total = paid[feeder, turbines], turbines
    for substation in range(len(relaxation.feeder_limits) - 1, -1, -1):
        for _ in range(min(relaxation.feeder_limits[substation], turbines)):
            relaxation.surplus[substation, chosen[feeder, total]] -= 1
            total -= chosen[feeder, total]
            feeder -= 1
        relaxation.surplus[substation, 0] = 0
    return credit


@inlined
def _cheapest_arc(relaxation: Relaxation, node: int, nodes: int) -> tuple[float, int, int]:
    """Its cost, parent and load. The parent is looked for afterwards, so that the hot loop has no branch."""
    loads, substations = unsigned(len(relaxation.rate)), unsigned(len(relaxation.feeder_limits))
    least, best_load, best_gross = np.inf, unsigned(1), np.inf
    for load in range(unsigned(1), loads):
        rate, gross = relaxation.rate[load], np.inf
        # A turbine adds itself to what it receives, so only a substation takes the full load.
        for parent in range(nodes if load + unsigned(1) < loads else substations):
            cost = rate * relaxation.distance[node, parent] + relaxation.toll[parent, load]
            gross = cost if cost < gross else gross
        net = gross - relaxation.credit[node, load]
        least, best_load, best_gross = (net, load, gross) if net < least else (least, best_load, best_gross)
    for parent in range(nodes):
        cost = relaxation.rate[best_load] * relaxation.distance[node, parent]
        if cost + relaxation.toll[parent, best_load] <= best_gross:
            return least, signed(parent), signed(best_load)
    return least, 0, 1


@helper
def relaxed_cost(relaxation: Relaxation, turbines: int) -> float:
    """The bound at the current tolls. Leaves its subgradient in `surplus`."""
    substations, max_load = len(relaxation.feeder_limits), len(relaxation.rate) - 1
    nodes = substations + turbines
    largest = 0.0
    for node in range(nodes):
        for load in range(max_load + 1):
            relaxation.surplus[node, load] = 0.0
            # NaN loses every comparison below, which would read as "no cable is cheap enough".
            if not abs(relaxation.toll[node, load]) < 1e100:
                return -np.inf
            largest = max(largest, abs(relaxation.toll[node, load]))
    rounding = 1e-15 * largest * (nodes * max_load) ** 1.5
    bound = -_substation_credit(relaxation, turbines) - rounding
    for node in range(substations, nodes):
        fill_credit(relaxation.toll, relaxation.credit, relaxation.child_load, node, relaxation.has_strings)
        least, best_parent, best_load = _cheapest_arc(relaxation, unsigned(node), unsigned(nodes))
        bound += least
        relaxation.least[node] = least
        relaxation.surplus[best_parent, best_load] += 1
        while best_load > 1:
            child = relaxation.child_load[node, best_load]
            relaxation.surplus[node, child] -= 1
            best_load -= child
    return bound


@helper
def ascend(relaxation: Relaxation, turbines: int, target: float, iterations: int, boldness: float) -> float:
    """Tunes the tolls by Polyak's steps along a smoothed subgradient.

    Returns the best bound met, and stops once that reaches `target`. `boldness` scales the steps.
    """
    nodes, loads = len(relaxation.feeder_limits) + turbines, len(relaxation.rate)
    best = bound = relaxed_cost(relaxation, turbines)
    for iteration in range(iterations):
        if not -np.inf < bound <= best < target < np.inf:
            break
        norm, memory = 0.0, 0.7 if iteration else 0.0
        for node in range(nodes):
            for load in range(1, loads):
                heading = memory * relaxation.heading[node, load] + relaxation.surplus[node, load]
                relaxation.heading[node, load] = heading
                norm += heading**2
        if norm < 1e-9:
            break
        step = boldness * (1.005 * target - bound) / norm
        for node in range(nodes):
            for load in range(1, loads):
                relaxation.toll[node, load] += step * relaxation.heading[node, load]
        bound = relaxed_cost(relaxation, turbines)
        best = max(best, bound)
    return best


@kernel
def _ascend(relaxation: Relaxation, turbines: int, target: float, iterations: int, boldness: float) -> float:
    return ascend(relaxation, turbines, target, iterations, boldness)
