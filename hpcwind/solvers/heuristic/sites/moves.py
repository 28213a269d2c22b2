"""The annealing kernel: it moves, adds and removes turbines, and reroutes their cables."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel_with_optional_start, signed, unsigned
from hpcwind.base.rng import below, mostly_small, tolerated_rise, uniform
from hpcwind.model.sites.spacing import is_too_close
from hpcwind.paths.tables import Paths
from hpcwind.problem.sites.spacing import Spacing
from hpcwind.routing.anneal import faults_of, try_rerouting
from hpcwind.routing.moves import any_turbine, lift_out, relocate
from hpcwind.routing.pricing import cost_change, meeting_change, most_relief
from hpcwind.routing.tree import UNUSED, Tree, commit, list_nearest, roll_back
from hpcwind.solvers.heuristic.farm import Farm, empty_slot, keep_if_best, worth_of_adding
from hpcwind.solvers.heuristic.resources import (
    accept_trial,
    added_penalty,
    begin_trial,
    has_modes,
    is_needed,
    offer_site,
    put_in_best_modes,
    put_in_modes_of,
    settle_in,
    take_out,
    try_another_mode,
)
from hpcwind.solvers.heuristic.sites.wakes import move_turbine, preview_move, undo_move
from hpcwind.solvers.heuristic.turbulence import move_if_it_pays, recount_fatigue, standing_penalty


class Candidates(NamedTuple):
    """The candidate sites, and all else that is fixed during a search."""

    points: Floats  # [site, xy], in the tree's frame
    near_sites: Ints  # [site, rank]: the other sites, nearest first
    site_costs: Floats  # [site]; infinite under a chosen substation
    pair_losses: Floats  # [site, site]: see `lone_pair_losses`; empty in a large case
    resource_shares: Floats  # [site, mode, resource]
    mode_costs: Floats  # [site, mode]
    spacing: Spacing
    min_turbines: int
    max_turbines: int
    turbine_value: float


@inlined
def _crowding(candidates: Candidates, nodes: Records, node: int, site: int) -> int:
    """How many other turbines are too close to the site; one on the site itself counts as too many."""
    x = candidates.points[site, 0]
    y = candidates.points[site, 1]
    crowding = 0
    for other in range(len(nodes)):
        if other != node and nodes[other].parent != UNUSED:
            crowding += is_too_close(candidates.spacing, nodes[other].x - x, nodes[other].y - y)
            crowding += (nodes[other].site == site) * len(nodes)
    return crowding


@inlined
def _pair_estimate(candidates: Candidates, tree: Tree, node: int, site: int) -> float:
    """A move's change in loss if wakes simply added up. It overstates, but takes only a few look-ups."""
    losses = candidates.pair_losses
    if not len(losses):
        return 0.0
    old_site = unsigned(tree.nodes[node].site)
    site = unsigned(site)
    change = losses[site, site] - losses[old_site, old_site]
    for other in range(tree.substations, len(tree.nodes)):
        at = unsigned(tree.nodes[other].site)
        # A factor of 0 or 1, because a branch would slow this hot loop.
        is_counted = np.float32((tree.nodes[other].parent != UNUSED) & (other != node))
        change += (losses[site, at] - losses[old_site, at]) * is_counted
    return float(change)


@inlined
def _site_cost(candidates: Candidates, site: int) -> float:
    return 0.0 if site == UNUSED else candidates.site_costs[site]


@inlined
def _try_shares(candidates: Candidates, farm: Farm, node: int, old_site: int, new_site: int) -> float:
    """What the move adds to the penalties, and to the cost of the modes."""
    begin_trial(farm.usage, 1.0)
    if old_site != UNUSED:
        take_out(farm.usage, node)
    if new_site != UNUSED:
        offer_site(farm.usage, candidates.resource_shares, candidates.mode_costs, new_site)
        put_in_best_modes(farm.usage)
    return added_penalty(farm.usage)


@inlined
def _draw_change(candidates: Candidates, farm: Farm, rng: Ints) -> tuple[int, int, int, bool]:
    """The node, its old and new site, and whether it keeps its place in the tree."""
    tree = farm.tree
    kind = uniform(rng)
    turbines = farm.score[0].turbines
    anywhere = below(rng, len(candidates.points))
    if kind < 0.06 and turbines < candidates.max_turbines:
        return empty_slot(tree), UNUSED, anywhere, False
    node = any_turbine(tree, rng)
    site = tree.nodes[node].site
    if kind > 0.98 and turbines > candidates.min_turbines:
        return node, site, UNUSED, False
    if kind < 0.3:
        return node, site, anywhere, False
    near = candidates.near_sites[site, mostly_small(rng, candidates.near_sites.shape[1])]
    return node, site, near, kind > 0.45


@inlined
def _try_layout_change(
    paths: Paths | None, candidates: Candidates, farm: Farm, rng: Ints, temperature: float, penalty: float
) -> bool:
    tree = farm.tree
    score = farm.score[0]
    node, old_site, new_site, keeps_cables = _draw_change(candidates, farm, rng)
    if tree.nodes[node].is_fixed:
        return False
    added = (old_site == UNUSED) - (new_site == UNUSED)
    dearer_site = _site_cost(candidates, new_site) - _site_cost(candidates, old_site)
    margin = (
        tolerated_rise(rng, temperature)
        + worth_of_adding(farm, candidates.turbine_value, added)
        - dearer_site
    )
    margin += standing_penalty(farm.fatigue)
    if is_needed(farm.usage):
        margin -= _try_shares(candidates, farm, node, old_site, new_site)
    most_saved = tree.nodes[node].cost + penalty * (faults_of(tree) + score.crowding)
    if not added and 0.6 * _pair_estimate(candidates, tree, node, new_site) > margin + 0.5 * most_saved:
        return False
    too_close = _crowding(candidates, tree.nodes, node, new_site) if new_site != UNUSED else 0
    if score.crowding and old_site != UNUSED:
        too_close -= _crowding(candidates, tree.nodes, node, old_site)
    if too_close > 0 or new_site == old_site:
        return False
    margin -= penalty * too_close
    # A turbine takes about as much from the others as it loses itself. So its own loss, which is quick to
    # find, turns most bad moves away before the dearer steps.
    own_loss = preview_move(farm.wakes, tree.nodes, node, new_site)
    likely_loss = own_loss if own_loss > 0 else 3 * own_loss - temperature
    if likely_loss > margin + most_saved:
        return False
    if new_site == UNUSED:
        lift_out(tree, paths, rng, node)
    else:
        x = candidates.points[new_site, 0]
        y = candidates.points[new_site, 1]
        relocate(tree, paths, rng, node, new_site, x, y, keeps_cables)
    cost, overloads = cost_change(tree, paths)
    margin -= cost + penalty * overloads
    if likely_loss <= margin + most_relief(tree, penalty) + temperature:
        detour_cost, crossings = meeting_change(tree, paths)
        margin -= detour_cost + penalty * crossings
        # A turbine may be worth more than any penalty, so adding one must break no rule.
        if likely_loss <= margin + temperature and (added <= 0 or overloads + crossings <= 0):
            loss = move_turbine(farm.wakes, tree.nodes, node, old_site, new_site)
            if loss <= margin and move_if_it_pays(farm.fatigue, tree.nodes, node, margin - loss):
                commit(tree, cost + detour_cost, overloads, crossings)
                score.turbines += added
                score.crowding += too_close
                score.loss += loss + dearer_site
                accept_trial(farm.usage)
                settle_in(farm.usage, node)
                return True
            undo_move(farm.wakes)
    roll_back(tree)
    return False


@helper
def _take_stock(candidates: Candidates, farm: Farm) -> None:
    """Scores a freshly planted tree, whose turbines fill the first slots, by adding them one by one."""
    score = farm.score[0]
    nodes = farm.tree.nodes
    for node in range(len(nodes)):
        if nodes[node].parent != UNUSED:
            score.turbines += 1
            score.loss += candidates.site_costs[nodes[node].site]
            score.crowding += _crowding(candidates, nodes[:node], node, nodes[node].site)
            offer_site(farm.usage, candidates.resource_shares, candidates.mode_costs, nodes[node].site)
            put_in_modes_of(farm.usage, node)
            accept_trial(farm.usage)
            settle_in(farm.usage, node)
            preview_move(farm.wakes, nodes[:node], node, nodes[node].site)
            score.loss += move_turbine(farm.wakes, nodes[:node], node, signed(UNUSED), nodes[node].site)
    recount_fatigue(farm.fatigue, farm.tree)


@kernel_with_optional_start
def anneal_stage(
    paths: Paths | None,
    candidates: Candidates,
    farm: Farm,
    rng: Ints,
    moves: int,
    temperature: float,
    penalty: float,
) -> None:
    """Tries changes of the layout, with some of the cables between them.

    Args:
        paths: the tables of the ground; None if cables run straight.
        candidates: the sites, with their costs and rules.
        farm: the layout and its cables, which are changed in place.
        rng: the state of the random numbers.
        moves: how many.
        temperature: the rise in cost that is usually tolerated.
        penalty: for each overload or crossing.
    """
    if farm.score[0].turbines == 0:
        _take_stock(candidates, farm)
    keep_if_best(farm, candidates.turbine_value)
    nodes = len(farm.best_nodes)
    farm.score[0].tried = moves
    reroutes = min(nodes // 3 + nodes**2 // 200, 64) if farm.tree.totals[0].is_real else 0  # in 16 moves
    for move in range(moves):
        if move % (64 * nodes) == 0:
            list_nearest(farm.tree)
        if _try_layout_change(paths, candidates, farm, rng, temperature, penalty):
            farm.score[0].made += 1
            keep_if_best(farm, candidates.turbine_value)
        if has_modes(farm.usage) and try_another_mode(
            farm.usage, any_turbine(farm.tree, rng), rng, temperature
        ):
            keep_if_best(farm, candidates.turbine_value)
        # A layout move costs more in a large farm, so more cable moves come with each.
        for _ in range((move + 1) * reroutes // 16 - move * reroutes // 16):
            if try_rerouting(farm.tree, paths, rng, temperature, penalty):
                keep_if_best(farm, candidates.turbine_value)
