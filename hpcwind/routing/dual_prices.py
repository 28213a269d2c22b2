"""A lower bound on a layout's cable cost, by Lagrangian relaxation.

A turbine that delivers a load to a node pays that node a *dual price*. In return, a turbine whose own cable
carries load L gets a *credit*: the most that any children with loads summing to L − 1 could pay it.
The substations get the most that any feeders within their limits could pay. In a real tree nobody
receives more than the credit, so

    cable cost ≥ Σ over turbines of min over (parent, load) of [cable + dual price − credit] − substation
    credit.

This holds for any dual prices whatever, and with crossings ignored. In an unbranched string a turbine has one
child, so its credit is just the dual price for L − 1. Tuning the dual prices only makes it tighter.

In rings, the two ends of a link each pay for half of it, and pay each other the dual price for load 0. So a
turbine with load 1 is credited its own such price, less the least that it could pay for any link.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined, kernel, signed, unsigned
from hpcwind.problem.geometry import distances
from hpcwind.problem.network import topology as topologies
from hpcwind.problem.network.topology import Topology
from hpcwind.routing.network import Network

least_child_load = inlined(topologies.least_child_load)


class Relaxation(NamedTuple):
    """One layout's relaxed routing, with the scratch space to evaluate it."""

    rate: Floats  # [load]: the cost of a metre of cable
    feeder_limits: Ints  # [substation]
    topology: Topology
    distance: Floats  # [node, node]; infinite where no cable may run
    dual_price: Floats  # [node, load]: the Lagrange multipliers
    credit: Floats  # [node, load]
    least: Floats  # [node]: its cheapest arc, with dual price and credit
    child_load: Ints  # [node, load]: one child's load in the split that earns the credit
    surplus: Floats  # [node, load]: deliveries less those credited; the bound's subgradient
    heading: Floats  # [node, load]: the smoothed subgradient
    feeder_credit: Floats  # [feeder, total load]: the most that the feeders up to that one could pay
    feeder_load: Ints  # [feeder, total load]: that feeder's own load then


def new_relaxation(network: Network, turbines: int) -> Relaxation:
    """Empty arrays for a layout of up to this many turbines."""
    nodes = len(network.feeder_limits) + turbines
    loads = len(network.rate)
    feeders = (int(np.minimum(network.feeder_limits, turbines).sum()) + 1, turbines + 1)
    return Relaxation(
        network.rate,
        network.feeder_limits,
        network.topology,
        distance=np.full((nodes, nodes), np.inf),
        dual_price=np.zeros((nodes, loads)),
        credit=np.zeros((nodes, loads)),
        least=np.zeros(nodes),
        child_load=np.zeros((nodes, loads), np.int64),
        surplus=np.zeros((nodes, loads)),
        heading=np.zeros((nodes, loads)),
        feeder_credit=np.zeros(feeders),
        feeder_load=np.zeros(feeders, np.int64),
    )


def starting_dual_prices(network: Network, points: Floats) -> Floats:
    """What it costs at least to carry a load onward from each node, if cables run full."""
    substations = len(network.feeder_limits)
    loads = np.arange(len(network.rate))
    per_turbine_m = (network.rate[1:] / loads[1:]).min()
    return per_turbine_m * np.outer(distances(points, points[:substations]).min(axis=1), loads)


def are_sound(dual_price: Floats, network: Network, points: Floats) -> bool:
    """Whether the dual prices can be trusted.

    Any real dual prices give a bound. NaN does not, nor do dual prices so large that rounding swamps the
    cables.
    """
    dearest_path = network.rate[-1] * np.ptp(points, axis=0).sum() * len(network.rate)
    return bool((np.abs(dual_price) <= 1e3 * dearest_path).all())


def relax(
    network: Network, points: Floats, lengths: Floats, target: float, iterations: int
) -> tuple[float, Relaxation]:
    """A lower bound on a layout's cable cost.

    Args:
        network: the cables' prices and limits.
        points: [node, xy]: the substations, and then the turbines.
        lengths: [node, node]: of the paths; infinite where no cable may run.
        target: about what the cables can be had for. It scales the steps.
        iterations: how many steps to tune the dual prices for.

    Returns:
        The bound, and the relaxation with the dual prices that give it.
    """
    turbines = len(points) - len(network.feeder_limits)
    relaxation = new_relaxation(network, turbines)
    relaxation.distance[:] = lengths
    relaxation.dual_price[:] = starting_dual_prices(network, points)
    best = _ascend(relaxation, turbines, 0.0, 0, 0.0)
    best_dual_price = relaxation.dual_price.copy()
    boldness = 1.0
    for _ in range(20):
        _ascend(relaxation, turbines, float(target), max(iterations // 20, 1), boldness)
        if (bound := _ascend(relaxation, turbines, float(target), 0, 0.0)) > best:
            best = bound
            best_dual_price = relaxation.dual_price.copy()
        boldness *= 0.8
    relaxation.dual_price[:] = best_dual_price if are_sound(best_dual_price, network, points) else 0.0
    return _ascend(relaxation, turbines, float(target), 0, 0.0), relaxation


def credit_for_substations(network: Network, dual_price: Floats, turbines: int) -> float:
    """The most that feeders with this many turbines could pay. `dual_price` starts with their rows."""
    relaxation = new_relaxation(network, turbines)
    substations = len(network.feeder_limits)
    relaxation.dual_price[:substations] = dual_price[:substations]
    return _substation_credit(relaxation, turbines)


def arc_costs(relaxation: Relaxation) -> Floats:
    """[turbine, parent node, load]: the bracket in the bound above; infinite where there is no such arc."""
    substations = len(relaxation.feeder_limits)
    distance = relaxation.distance[substations:, :, None]
    costs = np.nan_to_num(distance, posinf=0) * relaxation.rate + relaxation.dual_price
    costs -= relaxation.credit[substations:, None]
    costs[:, :, 0] = costs[:, substations:, -1] = np.inf
    return np.where(np.isfinite(distance), costs, np.inf)


def link_regrets(relaxation: Relaxation) -> Floats:
    """[turbine, turbine]: what the two pay for their link, beyond the least that their credits allow for."""
    substations = len(relaxation.feeder_limits)
    distance = relaxation.distance[substations:, substations:]
    paid = np.nan_to_num(distance, posinf=0) * relaxation.rate[0] / 2 + relaxation.dual_price[substations:, 0]
    paid[np.isinf(distance)] = np.inf
    regrets = paid - np.nan_to_num(paid.min(axis=1, keepdims=True), posinf=0)
    return np.asarray(regrets + regrets.T)


@inlined
def fill_credit(dual_price: Floats, credit: Floats, child_load: Ints, node: int, topology: Topology) -> None:
    """Works out the most that a node's children could pay it, for each load of its own cable.

    Args:
        dual_price: [node, load].
        credit: [node, load]: gets that amount.
        child_load: [node, load]: gets one child's load in the split that earns it.
        node: the row to fill in.
        topology: says which splits there are.
    """
    credit[node, 1] = 0.0
    for load in range(2, dual_price.shape[1]):
        most = -np.inf
        chosen = 0
        for child in range(least_child_load(topology, load), load):
            paid = dual_price[node, child] + credit[node, load - child]
            if paid > most:
                most = paid
                chosen = child
        credit[node, load] = most
        child_load[node, load] = chosen


@kernel
def _substation_credit(relaxation: Relaxation, turbines: int) -> float:
    """A knapsack over the feeders, whose loads sum to the number of turbines. Books them as credited."""
    paid = relaxation.feeder_credit
    chosen = relaxation.feeder_load
    dual_price = relaxation.dual_price
    for total in range(turbines + 1):
        paid[0, total] = -np.inf if total else 0.0
    feeder = 0
    for substation in range(len(relaxation.feeder_limits)):
        for _ in range(min(relaxation.feeder_limits[substation], turbines)):
            feeder += 1
            for total in range(turbines + 1):
                most = paid[feeder - 1, total]
                best_load = 0
                for load in range(1, min(total + 1, dual_price.shape[1])):
                    with_load = paid[feeder - 1, total - load] + dual_price[substation, load]
                    if with_load > most:
                        most = with_load
                        best_load = load
                paid[feeder, total] = most
                chosen[feeder, total] = best_load
    credit = paid[feeder, turbines]
    total = turbines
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
    loads = unsigned(len(relaxation.rate))
    substations = unsigned(len(relaxation.feeder_limits))
    least = np.inf
    best_load = unsigned(1)
    best_gross = np.inf
    for load in range(unsigned(1), loads):
        rate = relaxation.rate[load]
        gross = np.inf
        # A turbine adds itself to what it receives, so only a substation takes the full load.
        for parent in range(nodes if load + unsigned(1) < loads else substations):
            cost = rate * relaxation.distance[node, parent] + relaxation.dual_price[parent, load]
            gross = cost if cost < gross else gross
        net = gross - relaxation.credit[node, load]
        least, best_load, best_gross = (net, load, gross) if net < least else (least, best_load, best_gross)
    for parent in range(nodes):
        cost = relaxation.rate[best_load] * relaxation.distance[node, parent]
        if cost + relaxation.dual_price[parent, best_load] <= best_gross:
            return least, signed(parent), signed(best_load)
    return least, 0, 1


@inlined
def _cheapest_link(relaxation: Relaxation, node: int, nodes: int) -> tuple[float, int]:
    """What the node pays for it, and its other end."""
    least = np.inf
    partner = node
    for other in range(len(relaxation.feeder_limits), nodes):
        paid = relaxation.rate[0] * relaxation.distance[node, other] / 2 + relaxation.dual_price[other, 0]
        if paid < least:
            least = paid
            partner = other
    return least, partner


@helper
def relaxed_cost(relaxation: Relaxation, turbines: int) -> float:
    """The bound at the current dual prices. Leaves its subgradient in `surplus`."""
    substations = len(relaxation.feeder_limits)
    max_load = len(relaxation.rate) - 1
    nodes = substations + turbines
    largest = 0.0
    for node in range(nodes):
        for load in range(max_load + 1):
            relaxation.surplus[node, load] = 0.0
            # NaN loses every comparison below, which would read as "no cable is cheap enough".
            if not abs(relaxation.dual_price[node, load]) < 1e100:
                return -np.inf
            largest = max(largest, abs(relaxation.dual_price[node, load]))
    rounding = 1e-15 * largest * (nodes * max_load) ** 1.5
    bound = -_substation_credit(relaxation, turbines) - rounding
    for node in range(substations, nodes):
        fill_credit(
            relaxation.dual_price, relaxation.credit, relaxation.child_load, node, relaxation.topology
        )
        partner = node
        if relaxation.topology.has_rings:
            paid, partner = _cheapest_link(relaxation, node, nodes)
            relaxation.credit[node, 1] = relaxation.dual_price[node, 0] - paid
        least, best_parent, best_load = _cheapest_arc(relaxation, unsigned(node), unsigned(nodes))
        if best_load == 1:
            relaxation.surplus[partner, 0] += 1
            relaxation.surplus[node, 0] -= 1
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
    """Tunes the dual prices by Polyak's steps along a smoothed subgradient, and returns the best bound met.

    Args:
        relaxation: the layout's distances and dual prices.
        turbines: how many the layout has.
        target: it stops once the bound reaches this.
        iterations: the most steps.
        boldness: scales the steps.
    """
    nodes = len(relaxation.feeder_limits) + turbines
    loads = len(relaxation.rate)
    best = bound = relaxed_cost(relaxation, turbines)
    for iteration in range(iterations):
        if not -np.inf < bound <= best < target < np.inf:
            break
        norm = 0.0
        memory = 0.7 if iteration else 0.0
        for node in range(nodes):
            for load in range(loads):
                heading = memory * relaxation.heading[node, load] + relaxation.surplus[node, load]
                relaxation.heading[node, load] = heading
                norm += heading**2
        if norm < 1e-9:
            break
        step = boldness * (1.005 * target - bound) / norm
        for node in range(nodes):
            for load in range(loads):
                relaxation.dual_price[node, load] += step * relaxation.heading[node, load]
        bound = relaxed_cost(relaxation, turbines)
        best = max(best, bound)
    return best


@kernel
def _ascend(relaxation: Relaxation, turbines: int, target: float, iterations: int, boldness: float) -> float:
    return ascend(relaxation, turbines, target, iterations, boldness)
