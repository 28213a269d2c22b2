"""The move that deforms a lattice, with all its turbines and their cables."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, kernel_with_optional_start, signed
from hpcwind.base.rng import tolerated_rise, uniform
from hpcwind.paths.tables import Paths
from hpcwind.routing.pricing import cost_change, meeting_change, most_relief
from hpcwind.routing.tree import UNUSED, commit, place, roll_back
from hpcwind.solvers.heuristic.farm import Farm, keep_if_best
from hpcwind.solvers.heuristic.free.lattice import (
    GRID,
    Deformation,
    deform_lattice,
    deformed,
    draw_deformation,
    into_the_area,
    keeps_limits,
)
from hpcwind.solvers.heuristic.free.moves import (
    Rules,
    Stage,
    crowding_at,
    recount,
    site_cost_at,
    try_all_shares,
)
from hpcwind.solvers.heuristic.free.wakes import standing_loss
from hpcwind.solvers.heuristic.resources import accept_trial
from hpcwind.solvers.heuristic.turbulence import recount_fatigue, standing_penalty


@helper
def _move_all(rules: Rules, farm: Farm, change: Deformation, lattice: Floats) -> bool:
    """Moves the turbines onto the deformed lattice. Returns whether all keep the area and the spacing."""
    tree = farm.tree
    kind = rules.pattern.kind
    for node in range(tree.substations, len(tree.nodes)):
        turbine = tree.nodes[node]
        if turbine.parent != UNUSED and not turbine.is_fixed:
            x, y = into_the_area(rules.land, kind, lattice, *deformed(change, turbine.x, turbine.y))
            if np.isnan(x):
                return False
            place(tree, node, signed(0), x, y)
    if kind == GRID:
        return True
    for node in range(tree.substations, len(tree.nodes)):
        turbine = tree.nodes[node]
        if turbine.parent != UNUSED and crowding_at(tree.nodes, node, turbine.x, turbine.y, rules.spacing)[0]:
            return False
    return True


@helper
def _layout_cost(rules: Rules, farm: Farm) -> float:
    """The wakes and the places' own costs, from the tree's places alone."""
    wakes = farm.wakes
    turbines = farm.tree.nodes[farm.tree.substations :]
    cost = 0.0
    for slot in range(len(turbines)):
        wakes.places[0, slot] = turbines[slot].x
        wakes.places[1, slot] = turbines[slot].y
    for slot in range(len(turbines)):
        if turbines[slot].parent != UNUSED:
            cost += standing_loss(wakes, slot)
            cost += site_cost_at(rules, turbines[slot].x, turbines[slot].y)
    return cost


@kernel_with_optional_start
def deform_stage(
    paths: Paths | None, rules: Rules, farm: Farm, rng: Ints, tries: int, stage: Stage, trial: Floats
) -> None:
    """Tries deformations of the lattice, with all its turbines and cables.

    Args:
        paths: the tables of the ground; None if cables run straight.
        rules: where free turbines may stand, and what they cost there.
        farm: the layout and its cables, which are changed in place.
        rng: the state of the random numbers.
        tries: how many.
        stage: the temperature, the penalty and the range of the steps.
        trial: scratch space for a lattice.
    """
    tree = farm.tree
    lattice = farm.lattices[0]
    held = _layout_cost(rules, farm) + standing_penalty(farm.fatigue)
    for _ in range(tries):
        size_m = stage.least_step_m * (stage.most_step_m / stage.least_step_m) ** uniform(rng)
        change = draw_deformation(rules.pattern, lattice, rng, size_m)
        deform_lattice(change, lattice, trial)
        is_grid = rules.pattern.kind == GRID
        if keeps_limits(rules.pattern, trial, is_grid) and _move_all(rules, farm, change, trial):
            cost, overloads = cost_change(tree, paths)
            layout_cost = _layout_cost(rules, farm)
            margin = tolerated_rise(rng, stage.temperature) + held - layout_cost - cost
            margin -= stage.penalty * overloads + try_all_shares(rules, farm)
            if margin + most_relief(tree, stage.penalty) >= 0:
                detour_cost, crossings = meeting_change(tree, paths)
                margin -= detour_cost
                if margin >= stage.penalty * crossings:
                    recount_fatigue(farm.fatigue, tree)
                    margin -= standing_penalty(farm.fatigue)
                if margin >= stage.penalty * crossings:
                    commit(tree, cost + detour_cost, overloads, crossings)
                    accept_trial(farm.usage)
                    deform_lattice(change, lattice, lattice)
                    held = layout_cost + standing_penalty(farm.fatigue)
        roll_back(tree)
    recount(rules, farm)
    keep_if_best(farm, rules.turbine_value)
