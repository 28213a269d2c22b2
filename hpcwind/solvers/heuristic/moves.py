"""The annealing kernel: it moves, adds and removes turbines, and reroutes their cables."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel
from hpcwind.base.dice import allowance, below, mostly_small, uniform
from hpcwind.routing.anneal import faults_of, remember, try_rerouting
from hpcwind.routing.moves import any_turbine, insert_at, lift_out, near_node
from hpcwind.routing.tree import (
    UNUSED,
    Tree,
    commit,
    cost_change,
    crossing_change,
    list_neighbours,
    place,
    roll_back,
)
from hpcwind.solvers.heuristic.wakes import WakeState, move_turbine, undo_move

REROUTES = 3
SCORE = np.dtype([("turbines", "i8"), ("too_close", "i8"), ("loss", "f8"), ("best_npv", "f8")])


class Ground(NamedTuple):
    """What is fixed during a search."""

    points: Floats  # [site, xy], in the tree's frame
    near_sites: Ints  # [site, rank]
    min_spacing_m: float
    min_turbines: int
    max_turbines: int
    turbine_value: float


class Farm(NamedTuple):
    """One search's current design."""

    tree: Tree
    wakes: WakeState
    score: Records  # one record
    best_nodes: Records


@helper
def _crowding(ground: Ground, nodes: Records, node: int, site: int) -> int:
    """How many other turbines are too close to the site; one on the site itself counts as too many."""
    x, y, crowding = ground.points[site, 0], ground.points[site, 1], 0
    for other in range(len(nodes)):
        if other != node and nodes[other].parent != UNUSED:
            crowding += (nodes[other].x - x) ** 2 + (nodes[other].y - y) ** 2 < ground.min_spacing_m**2
            crowding += (nodes[other].site == site) * len(nodes)
    return crowding


@helper
def _draw_change(ground: Ground, farm: Farm, dice: Ints) -> tuple[int, int, int, bool]:
    """The node, its old and new site, and whether it keeps its place in the tree."""
    tree, kind, turbines = farm.tree, uniform(dice), farm.score[0].turbines
    anywhere = below(dice, len(ground.points))
    if kind < 0.06 and turbines < ground.max_turbines:
        node = tree.substations
        while tree.nodes[node].parent != UNUSED:
            node += 1
        return node, UNUSED, anywhere, False
    node = any_turbine(tree, dice)
    site = tree.nodes[node].site
    if kind > 0.98 and turbines > ground.min_turbines:
        return node, site, UNUSED, False
    if kind < 0.3:
        return node, site, anywhere, False
    near = ground.near_sites[site, mostly_small(dice, ground.near_sites.shape[1])]
    return node, site, near, kind > 0.45


@helper
def _try_layout_change(ground: Ground, farm: Farm, dice: Ints, temperature: float, penalty: float) -> bool:
    tree, score = farm.tree, farm.score[0]
    node, old_site, new_site, keeps_cables = _draw_change(ground, farm, dice)
    too_close = _crowding(ground, tree.nodes, node, new_site) if new_site != UNUSED else 0
    if score.too_close and old_site != UNUSED:
        too_close -= _crowding(ground, tree.nodes, node, old_site)
    if too_close > 0 or new_site == old_site:
        return False
    if old_site != UNUSED and not keeps_cables:
        lift_out(tree, dice, node)
    if new_site != UNUSED:
        place(tree, node, new_site, ground.points[new_site, 0], ground.points[new_site, 1])
        if not keeps_cables:
            insert_at(tree, dice, node, near_node(tree, dice, node))
    added = (old_site == UNUSED) - (new_site == UNUSED)
    cost, overloads = cost_change(tree)
    crossings = crossing_change(tree)
    new_faults = overloads + crossings
    # A turbine may be worth more than any penalty, so adding one must break no rule.
    if new_faults <= 0 or (added <= 0 and penalty * new_faults < 20 * temperature):
        loss = move_turbine(farm.wakes, tree.nodes, node, old_site, new_site)
        worsening = cost + loss + penalty * (new_faults + too_close) - added * ground.turbine_value
        if worsening <= allowance(dice, temperature):
            commit(tree, cost, overloads, crossings)
            score.turbines += added
            score.too_close += too_close
            score.loss += loss
            return True
        undo_move(farm.wakes)
    roll_back(tree)
    return False


@inlined
def _keep_if_best(ground: Ground, farm: Farm) -> None:
    score = farm.score[0]
    npv = score.turbines * ground.turbine_value - score.loss - farm.tree.totals[0].cost
    if npv > score.best_npv + 1e-3 and not score.too_close and not faults_of(farm.tree):
        score.best_npv = npv
        remember(farm.tree, farm.best_nodes)


@helper
def _take_stock(ground: Ground, farm: Farm) -> None:
    """Scores a freshly planted tree, whose turbines fill the first slots, by adding them one by one."""
    score, nodes = farm.score[0], farm.tree.nodes
    for node in range(len(nodes)):
        if nodes[node].parent != UNUSED:
            score.turbines += 1
            score.too_close += _crowding(ground, nodes[:node], node, nodes[node].site)
            score.loss += move_turbine(farm.wakes, nodes[:node], node, UNUSED, nodes[node].site)


@kernel
def anneal_stage(ground: Ground, farm: Farm, dice: Ints, moves: int, temperature: float, penalty: float) -> None:
    """Each of the `moves` is one try at the layout and a few at the cables, which are much cheaper."""
    if farm.score[0].turbines == 0:
        _take_stock(ground, farm)
    _keep_if_best(ground, farm)
    for move in range(moves):
        if move % (16 * len(farm.best_nodes)) == 0:
            list_neighbours(farm.tree)
        if _try_layout_change(ground, farm, dice, temperature, penalty):
            _keep_if_best(ground, farm)
        for _ in range(REROUTES):
            if try_rerouting(farm.tree, dice, temperature, penalty):
                _keep_if_best(ground, farm)
