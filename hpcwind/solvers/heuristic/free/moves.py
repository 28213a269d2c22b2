"""The annealing kernel for free turbines."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel_with_optional_start, signed
from hpcwind.base.rng import below, tolerated_rise, uniform
from hpcwind.model.energy.local_wind import LocalWind, nearest_node, shortfall_at
from hpcwind.model.sites.land import Land, foundation_cost, onto_land
from hpcwind.model.sites.resources import DistanceShares
from hpcwind.model.sites.spacing import is_too_close, share_of_spacing
from hpcwind.paths.shortest import Point
from hpcwind.paths.tables import Paths
from hpcwind.problem.sites.spacing import Spacing
from hpcwind.routing.anneal import try_rerouting
from hpcwind.routing.moves import any_turbine, lift_out, relocate
from hpcwind.routing.pricing import cost_change, meeting_change, most_relief
from hpcwind.routing.tree import UNUSED, Tree, commit, list_nearest, roll_back
from hpcwind.solvers.heuristic.farm import Farm, empty_slot, keep_if_best, worth_of_adding
from hpcwind.solvers.heuristic.free.lattice import GRID, NO_PATTERN, Limits, cell_area, into_the_area, snapped
from hpcwind.solvers.heuristic.free.wakes import lift, put, try_place
from hpcwind.solvers.heuristic.resources import (
    accept_trial,
    added_penalty,
    begin_trial,
    exceeds_a_limit_alone,
    has_modes,
    is_needed,
    offer_place,
    put_in_best_modes,
    put_in_modes_of,
    settle_in,
    take_out,
    try_another_mode,
)
from hpcwind.solvers.heuristic.turbulence import move_if_it_pays, recount_fatigue, standing_penalty

TRIES = 8  # for each time that a turbine is lifted out
_JUMPS = 0.1  # the share of tries that go anywhere
_VISITS_BETWEEN_RECOUNTS = 40  # for each turbine; single precision drifts


class Rules(NamedTuple):
    """What is fixed during a search."""

    land: Land
    wind: LocalWind
    shares: DistanceShares
    anywhere: Floats  # [place, xy]: spread over the area and along its outline
    spacing: Spacing
    min_turbines: int
    max_turbines: int
    turbine_value: float
    diameter_m: float
    pattern: Limits


class Stage(NamedTuple):
    """The `Heat` of one stage, with the range of its steps."""

    temperature: float
    penalty: float  # for a fault
    least_step_m: float
    most_step_m: float


@helper
def crowding_at(nodes: Records, node: int, x: float, y: float, spacing: Spacing) -> tuple[float, int]:
    """How badly a turbine at a place would break the spacing.

    Args:
        nodes: those of the tree.
        node: the turbine's own slot, which is passed over.
        x: the place's metres east.
        y: its metres north.
        spacing: the rule.

    Returns:
        1 and more for each turbine that is too close, by how close; and one of those turbines.
    """
    crowding = 0.0
    culprit = UNUSED
    for other in range(len(nodes)):
        east = nodes[other].x - x
        north = nodes[other].y - y
        if is_too_close(spacing, east, north) and other != node and nodes[other].parent != UNUSED:
            crowding = crowding + 5 - 4 * share_of_spacing(spacing, east, north)
            culprit = other
    return crowding, culprit


@inlined
def _ground_cost_at(rules: Rules, x: float, y: float) -> float:
    """The foundation, and the lack of wind."""
    foundation = foundation_cost(rules.land.soundings, rules.land.sounding_reach_m, x, y)
    return foundation + shortfall_at(rules.wind, x, y)


@inlined
def site_cost_at(rules: Rules, x: float, y: float) -> float:
    """Infinite where a neighbour's turbine is too close, or no foundation can be built."""
    neighbours = rules.land.neighbours
    for other in range(len(neighbours)):
        if is_too_close(rules.spacing, neighbours[other, 0] - x, neighbours[other, 1] - y):
            return np.inf
    return _ground_cost_at(rules, x, y)


@helper
def lone_cost_at(rules: Rules, x: float, y: float) -> float:
    """The same, and infinite too where one turbine alone exceeds a resource's limit."""
    return np.inf if exceeds_a_limit_alone(rules.shares, x, y) else site_cost_at(rules, x, y)


@helper
def try_all_shares(rules: Rules, farm: Farm) -> float:
    """Makes the tree's turbines the trial of the resources, and returns what that adds to the penalties.

    Each keeps its modes. The nodes' own shares follow the trial, so a `recount` must come before any visit.
    """
    nodes = farm.tree.nodes
    begin_trial(farm.usage, 0.0)
    for node in range(farm.tree.substations, len(nodes)):
        if nodes[node].parent != UNUSED:
            _offer(rules, farm, nodes[node].x, nodes[node].y)
            put_in_modes_of(farm.usage, node)
            settle_in(farm.usage, node)
    return added_penalty(farm.usage)


@inlined
def _offer(rules: Rules, farm: Farm, x: float, y: float) -> None:
    row, column = nearest_node(rules.wind, x, y)
    offer_place(farm.usage, rules.shares, rules.wind.mode_costs[row, column], x, y)


@inlined
def _begin_trial_without(farm: Farm, node: int) -> None:
    """Starts the trial of the resources from the layout less this node's turbine, if it has one."""
    begin_trial(farm.usage, 1.0)
    if farm.tree.nodes[node].parent != UNUSED:
        take_out(farm.usage, node)


@inlined
def _propose(
    rules: Rules, nodes: Records, node: int, rng: Ints, stage: Stage, is_jump: bool
) -> tuple[Point, float]:
    """A place in the area, and its crowding. One too close to a turbine is pushed to just the spacing."""
    if is_jump:
        anchor = below(rng, len(rules.anywhere))
        step = 0.5 * rules.diameter_m * uniform(rng)
        x = rules.anywhere[anchor, 0]
        y = rules.anywhere[anchor, 1]
    else:
        x = nodes[node].x
        y = nodes[node].y
        step = stage.least_step_m * (stage.most_step_m / stage.least_step_m) ** uniform(rng)
    while True:
        east = 2 * uniform(rng) - 1
        north = 2 * uniform(rng) - 1
        if east**2 + north**2 <= 1:
            break
    x, y = onto_land(rules.land.outline, rules.land.middle_is_inside, x + step * east, y + step * north)
    crowding, culprit = crowding_at(nodes, node, x, y, rules.spacing)
    if crowding:
        east = x - nodes[culprit].x
        north = y - nodes[culprit].y
        stretch = (1 + 1e-8) / (share_of_spacing(rules.spacing, east, north) + 1e-12)
        x = nodes[culprit].x + stretch * east
        y = nodes[culprit].y + stretch * north
        x, y = onto_land(rules.land.outline, rules.land.middle_is_inside, x, y)
        crowding, _ = crowding_at(nodes, node, x, y, rules.spacing)
    return (x, y), crowding


@helper
def _propose_on_pattern(
    rules: Rules, farm: Farm, node: int, rng: Ints, stage: Stage, is_jump: bool
) -> tuple[Point, float]:
    """The same on the farm's grid or rows. The crowding is infinite if no place was found in the area."""
    lattice = farm.lattices[0]
    kind = rules.pattern.kind
    nodes = farm.tree.nodes
    x = nodes[node].x
    y = nodes[node].y
    step = np.sqrt(abs(cell_area(lattice))) * (1 + uniform(rng))
    if is_jump:
        anchor = below(rng, len(rules.anywhere))
        x = rules.anywhere[anchor, 0]
        y = rules.anywhere[anchor, 1]
    elif kind != GRID and uniform(rng) < 0.8:
        step = stage.least_step_m * (stage.most_step_m / stage.least_step_m) ** uniform(rng)
    x, y = snapped(kind, lattice, x + step * (2 * uniform(rng) - 1), y + step * (2 * uniform(rng) - 1))
    x, y = into_the_area(rules.land, kind, lattice, x, y)
    if np.isnan(x):
        return (nodes[node].x, nodes[node].y), np.inf
    return (x, y), crowding_at(nodes, node, x, y, rules.spacing)[0]


@helper
def _recable(
    paths: Paths | None, tree: Tree, rng: Ints, node: int, at: Point, keeps_cables: bool
) -> tuple[float, int]:
    relocate(tree, paths, rng, node, signed(0), at[0], at[1], keeps_cables)
    return cost_change(tree, paths)


@helper
def _visit(paths: Paths | None, rules: Rules, farm: Farm, rng: Ints, stage: Stage, node: int) -> None:
    """Tries several places for the node's turbine, or for a new one if it has none."""
    tree = farm.tree
    score = farm.score[0]
    now = farm.tree.nodes[node]
    slot = node - tree.substations
    totals = tree.totals[0]
    held = 0.0  # what the turbine costs where it stands
    crowded = 0.0  # its crowding there
    was_there = now.parent != UNUSED
    has_moved = False
    if was_there:
        held = lift(farm.wakes, slot) + _ground_cost_at(rules, now.x, now.y)
        crowded = crowding_at(tree.nodes, node, now.x, now.y, rules.spacing)[0] if score.crowding else 0.0
    score.loss -= held
    for _ in range(TRIES):
        is_new = now.parent == UNUSED
        is_jump = is_new or uniform(rng) < _JUMPS
        if rules.pattern.kind == NO_PATTERN:
            at, crowding = _propose(rules, tree.nodes, node, rng, stage, is_jump)
        else:
            at, crowding = _propose_on_pattern(rules, farm, node, rng, stage, is_jump)
        square = (at[0] - now.x) ** 2 + (at[1] - now.y) ** 2
        if (crowding and not crowded) or (square < 1e-12 and not is_new):
            continue
        is_long = square > rules.diameter_m**2  # only these tell whether the layout is fluid
        score.tried += is_long
        site_cost = site_cost_at(rules, at[0], at[1])
        margin = tolerated_rise(rng, stage.temperature) + held - site_cost
        margin += worth_of_adding(farm, rules.turbine_value, signed(is_new))
        margin -= stage.penalty * (crowding - crowded)
        margin += standing_penalty(farm.fatigue)
        if is_needed(farm.usage):
            _begin_trial_without(farm, node)
            _offer(rules, farm, at[0], at[1])
            put_in_best_modes(farm.usage)
            margin -= added_penalty(farm.usage)
        keeps_cables = not is_new and not (totals.is_real and (is_jump or (is_long and uniform(rng) < 0.4)))
        cost, overloads = _recable(paths, tree, rng, node, at, keeps_cables) if totals.is_real else (0.0, 0)
        margin -= cost + stage.penalty * overloads
        limit = margin + most_relief(tree, stage.penalty)
        loss = try_place(farm.wakes, at[0], at[1], limit) if limit > 0 else np.inf
        if loss <= limit:
            if not totals.is_real:
                _recable(paths, tree, rng, node, at, keeps_cables)
            detour_cost, crossings = meeting_change(tree, paths)
            cost += detour_cost
            # A turbine may be worth more than any penalty, so adding one must break no rule.
            margin -= detour_cost + stage.penalty * crossings + loss
            is_good = margin >= 0 and not (is_new and overloads + crossings > 0)
            if is_good and move_if_it_pays(farm.fatigue, tree.nodes, node, margin):
                commit(tree, cost, overloads, crossings)
                accept_trial(farm.usage)
                settle_in(farm.usage, node)
                score.turbines += is_new
                score.made += is_long
                score.crowding += crowding - crowded
                held = loss + site_cost
                crowded = crowding
                has_moved = True
                continue
        roll_back(tree)
    if was_there and score.turbines > rules.min_turbines and uniform(rng) < 0.2:
        _begin_trial_without(farm, node)
        lift_out(tree, paths, rng, node)
        cost, overloads = cost_change(tree, paths)
        detour_cost, crossings = meeting_change(tree, paths)
        cost += detour_cost
        worse = cost - held + stage.penalty * (overloads + crossings - crowded)
        worse -= worth_of_adding(farm, rules.turbine_value, signed(-1))
        margin = tolerated_rise(rng, stage.temperature) - worse - added_penalty(farm.usage)
        margin += standing_penalty(farm.fatigue)
        if margin >= 0 and move_if_it_pays(farm.fatigue, tree.nodes, node, margin):
            commit(tree, cost, overloads, crossings)
            accept_trial(farm.usage)
            score.turbines -= 1
            score.crowding -= crowded
        roll_back(tree)
    if score.crowding < 0.5:
        score.crowding = 0.0
    if now.parent != UNUSED:
        score.loss += put(farm.wakes, slot, now.x, now.y, has_moved) + _ground_cost_at(rules, now.x, now.y)


@helper
def recount(rules: Rules, farm: Farm) -> None:
    """Scores the tree afresh, by adding its turbines one by one."""
    score = farm.score[0]
    nodes = farm.tree.nodes
    substations = farm.tree.substations
    score.turbines = 0
    score.loss = 0.0
    score.crowding = 0.0
    for slot in range(len(nodes) - substations):
        farm.wakes.standing[slot] = 0
    for node in range(substations, len(nodes)):
        if nodes[node].parent != UNUSED:
            x = nodes[node].x
            y = nodes[node].y
            score.turbines += 1
            score.crowding += crowding_at(nodes[:node], node, x, y, rules.spacing)[0]
            has_moved = node >= 0  # always; but for a literal True, numba would compile `put` once more
            score.loss += put(farm.wakes, node - substations, x, y, has_moved) + _ground_cost_at(rules, x, y)
    try_all_shares(rules, farm)
    accept_trial(farm.usage)
    recount_fatigue(farm.fatigue, farm.tree)


@kernel_with_optional_start
def anneal_stage(paths: Paths | None, rules: Rules, farm: Farm, rng: Ints, visits: int, stage: Stage) -> None:
    """Visits turbines to try them elsewhere, with some tries at the cables after each.

    Args:
        paths: the tables of the ground; None if cables run straight.
        rules: where free turbines may stand, and what they cost there.
        farm: the layout and its cables, which are changed in place.
        rng: the state of the random numbers.
        visits: how many.
        stage: the temperature, the penalty and the range of the steps.
    """
    tree = farm.tree
    score = farm.score[0]
    reroutes = 4 + len(tree.nodes) // 4 if tree.totals[0].is_real else 0
    if score.turbines == 0:
        recount(rules, farm)
        keep_if_best(farm, rules.turbine_value)
    for _ in range(visits):
        if (score.visits + 1) % (_VISITS_BETWEEN_RECOUNTS * len(tree.nodes)) == 0:
            recount(rules, farm)
        if reroutes and score.visits % (8 * len(tree.nodes)) == 0:
            list_nearest(tree)
        score.visits += 1
        node = any_turbine(tree, rng)
        if score.turbines < rules.max_turbines and uniform(rng) < 0.1:
            node = empty_slot(tree)
        if not tree.nodes[node].is_fixed:
            _visit(paths, rules, farm, rng, stage, node)
        for _ in range(reroutes):
            try_rerouting(tree, paths, rng, stage.temperature, stage.penalty)
        for _ in range(TRIES if has_modes(farm.usage) else 0):
            if try_another_mode(farm.usage, any_turbine(tree, rng), rng, stage.temperature):
                keep_if_best(farm, rules.turbine_value)
        keep_if_best(farm, rules.turbine_value)
