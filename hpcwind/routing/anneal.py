"""Simulated annealing of a cable tree. The layout heuristic adds its own moves to these."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel_with_optional_start
from hpcwind.base.rng import allowance
from hpcwind.paths.tables import Paths
from hpcwind.routing.moves import reroute
from hpcwind.routing.network import Network
from hpcwind.routing.pricing import cost_change, crossing_change, plant
from hpcwind.routing.sweep import sweep
from hpcwind.routing.tree import (
    Tree,
    commit,
    harvest,
    list_neighbours,
    new_tree,
    roll_back,
)

_STAGES = 200


class Penalty:
    """The price of a fault. It rises while the search breaks rules, and eases off when it does not."""

    def __init__(self, scale: float) -> None:
        self._least = 0.5 * scale
        self.value = 2 * scale

    def adapt(self, faults: int) -> None:
        self.value = (
            min(self.value * 1.3, 1e6 * self._least) if faults else max(self.value * 0.95, self._least)
        )


@inlined
def faults_of(tree: Tree) -> int:
    return tree.totals[0].overloads + tree.totals[0].crossings


@helper
def try_rerouting(tree: Tree, paths: Paths | None, rng: Ints, temperature: float, penalty: float) -> bool:
    if reroute(tree, rng):
        cost, overloads = cost_change(tree, paths)
        margin = allowance(rng, temperature) - cost - penalty * overloads
        # Crossings are the slow test, so it waits until the move could pass.
        if margin + penalty * tree.totals[0].crossings >= 0:
            crossings = crossing_change(tree, paths)
            if margin >= penalty * crossings:
                commit(tree, cost, overloads, crossings)
                return True
    roll_back(tree)
    return False


@helper
def remember(tree: Tree, best_nodes: Records) -> None:
    for node in range(len(best_nodes)):
        best_nodes[node] = tree.nodes[node]


@kernel_with_optional_start
def _anneal_stage(
    paths: Paths | None,
    tree: Tree,
    rng: Ints,
    moves: int,
    temperature: float,
    penalty: float,
    best_cost: float,
    best_nodes: Records,
) -> float:
    list_neighbours(tree)
    for _ in range(moves):
        if not faults_of(tree) and tree.totals[0].cost < best_cost - 1e-6:
            best_cost = tree.totals[0].cost
            remember(tree, best_nodes)
        try_rerouting(tree, paths, rng, temperature, penalty)
    return best_cost


def anneal_cables(
    network: Network, points: Floats, rng: Ints, moves: int, start: Ints | None = None
) -> tuple[float, Ints | None]:
    """The cost and the parent nodes of the best feasible tree met. A `start` is only warmed a little."""
    substations = len(network.feeder_limits)
    turbines = len(points) - substations
    tree = new_tree(network, points[:substations], turbines)
    paths = network.paths.for_a_search()
    plant(
        tree,
        paths,
        points[substations:],
        np.arange(turbines),
        sweep(network, points) if start is None else start,
    )
    scale = max(float(tree.totals["cost"][0]) / turbines, 1e-3)
    penalty, best_cost, best_nodes = Penalty(scale), np.inf, tree.nodes.copy()
    for temperature in scale * np.geomspace(0.25 if start is None else 0.1, 0.01, _STAGES):
        stage = (moves // _STAGES + 1, float(temperature), penalty.value, best_cost)
        best_cost = _anneal_stage(paths, tree, rng, *stage, best_nodes)
        penalty.adapt(tree.totals["overloads"][0] + tree.totals["crossings"][0])
    return best_cost, harvest(best_nodes, substations)[1] if best_cost < np.inf else None
