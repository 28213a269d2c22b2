"""Annealing a lattice alone, with nearly all its nodes built and their cables only estimated.

Where few nodes are spare, no single turbine can move, and all depends on the lattice. Here the nodes are
chosen afresh for each lattice, so that they may leave and enter the area.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, kernel, signed
from hpcwind.base.rng import tolerated_rise, uniform
from hpcwind.solvers.heuristic.free.lattice import (
    GRID,
    cell_area,
    deform_lattice,
    draw_deformation,
    indices_at,
    into_the_area,
    keeps_limits,
    place_at,
    shortest_step_m,
)
from hpcwind.solvers.heuristic.free.moves import Rules, lone_cost_at
from hpcwind.solvers.heuristic.free.wakes import FreeWakes, standing_loss

_MOST_NODES_PER_SLOT = 60  # that are looked at, inside the area or not
_DROPPING_ROUNDS = 2
_PER_TURBINE_LACKING = 1e30


class Screen(NamedTuple):
    """What is fixed, and scratch space. A *slot* holds one node."""

    corners: Floats  # [corner, xy]: of the area's hull
    substations: Floats
    fixed: Floats
    cost_per_step_m: float  # of a turbine's own cable
    cost_per_way_m: float  # of carrying its power toward a substation
    wakes: FreeWakes
    nodes: Floats  # [slot, (x, y, its foundation and way, 1 if fixed, its whole cost)]
    lattices: Floats  # the current, a trial, and the best


@helper
def _list_nodes(rules: Rules, screen: Screen, lattice: Floats) -> int:
    """Fills the slots with the nodes that can be built, and returns how many; -1 if they do not fit."""
    low_i = np.inf
    low_j = np.inf
    high_i = -np.inf
    high_j = -np.inf
    count = 0
    for corner in screen.corners:
        i, j = indices_at(lattice, corner[0], corner[1])
        low_i = min(low_i, i)
        low_j = min(low_j, j)
        high_i = max(high_i, i)
        high_j = max(high_j, j)
    if not (high_i - low_i + 1) * (high_j - low_j + 1) < _MOST_NODES_PER_SLOT * len(screen.nodes):
        return -1
    for row in range(signed(np.floor(low_j)), signed(np.ceil(high_j)) + 1):
        for column in range(signed(np.floor(low_i)), signed(np.ceil(high_i)) + 1):
            x, y = place_at(lattice, np.float64(column), np.float64(row))
            is_fixed = False
            way = np.inf
            for turbine in screen.fixed:
                if abs(turbine[0] - x) + abs(turbine[1] - y) < 0.01:
                    x = turbine[0]
                    y = turbine[1]
                    is_fixed = True
            if not is_fixed and np.isnan(into_the_area(rules.land, signed(GRID), lattice, x, y)[0]):
                continue
            for substation in screen.substations:
                way = min(way, np.sqrt((substation[0] - x) ** 2 + (substation[1] - y) ** 2))
            cost = lone_cost_at(rules, x, y) + screen.cost_per_way_m * way
            if cost < np.inf:
                if count == len(screen.nodes):
                    return -1
                node = screen.nodes[count]
                count = count + 1
                node[0] = x
                node[1] = y
                node[2] = cost
                node[3] = np.float64(is_fixed)
    return count


@helper
def _cost_of_standing(screen: Screen) -> float:
    """Of the wakes, the foundations and the ways. A turbine takes about as much as it loses itself."""
    total = 0.0
    for slot in range(len(screen.nodes)):
        if screen.wakes.standing[slot]:
            loss = standing_loss(screen.wakes, slot)
            screen.nodes[slot, 4] = screen.nodes[slot, 2] + 2 * loss
            total += screen.nodes[slot, 2] + loss
    return total


@helper
def _drop_the_dearest(screen: Screen) -> None:
    dearest = 0
    most = -np.inf
    for slot in range(len(screen.nodes)):
        if screen.wakes.standing[slot] and not screen.nodes[slot, 3] and screen.nodes[slot, 4] > most:
            dearest = slot
            most = screen.nodes[slot, 4]
    screen.wakes.standing[dearest] = 0


@helper
def _value(rules: Rules, screen: Screen, lattice: Floats) -> float:
    """The likely NPV of the lattice's best nodes, which are left `standing`."""
    count = _list_nodes(rules, screen, lattice)
    wakes = screen.wakes
    if count < 0:
        return -np.inf
    if count < rules.min_turbines:
        return (count - rules.min_turbines) * _PER_TURBINE_LACKING
    for slot in range(len(screen.nodes)):
        wakes.places[0, slot] = screen.nodes[slot, 0]
        wakes.places[1, slot] = screen.nodes[slot, 1]
        wakes.standing[slot] = slot < count
    built = min(count, rules.max_turbines)
    cost = _cost_of_standing(screen)
    for rounds_left in range(_DROPPING_ROUNDS, 0, -1):
        if count > built:
            for _ in range(-((built - count) // rounds_left)):
                _drop_the_dearest(screen)
                count -= 1
            cost = _cost_of_standing(screen)
    step_m = shortest_step_m(lattice)
    own_cable_m = 0.8 * step_m + 0.2 * abs(cell_area(lattice)) / step_m  # most run along the closest nodes
    return built * (rules.turbine_value - screen.cost_per_step_m * own_cable_m) - cost


@helper
def _copy(lattices: Floats, source: int, target: int) -> None:
    for row in range(3):
        for axis in range(2):
            lattices[target, row, axis] = lattices[source, row, axis]


@kernel
def anneal_lattice(rules: Rules, screen: Screen, rng: Ints, tries: int, hot: float, size_m: float) -> float:
    """Anneals a lattice alone, with its nodes chosen afresh each time.

    Args:
        rules: where free turbines may stand, and what they cost there.
        screen: holds the lattice, and gets the best one with its nodes.
        rng: the state of the random numbers.
        tries: how many deformations.
        hot: the first temperature.
        size_m: the farthest that a deformation moves places.

    Returns:
        The best lattice's value.
    """
    lattices = screen.lattices
    current = signed(0)
    trial = signed(1)
    best = signed(2)
    value = best_value = _value(rules, screen, lattices[current])
    _copy(lattices, current, best)
    for step in range(tries):
        change = draw_deformation(rules.pattern, lattices[current], rng, size_m * 0.01 ** uniform(rng))
        deform_lattice(change, lattices[current], lattices[trial])
        if keeps_limits(rules.pattern, lattices[trial], True):
            other = _value(rules, screen, lattices[trial])
            if other > -np.inf and other >= value - tolerated_rise(rng, hot * 0.03 ** (step / tries)):
                value = other
                _copy(lattices, trial, current)
            if value > best_value:
                best_value = value
                _copy(lattices, current, best)
    return _value(rules, screen, lattices[best])
