"""Simulated annealing of a cable tree. The layout heuristic adds its own moves to these."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel_with_optional_start
from hpcwind.base.rng import tolerated_rise
from hpcwind.paths.tables import Paths
from hpcwind.routing.moves import reroute
from hpcwind.routing.network import Network
from hpcwind.routing.pricing import cost_change, crossing_change, fill_tree
from hpcwind.routing.tree import (
    Tree,
    commit,
    list_nearest,
    new_tree,
    roll_back,
    used_nodes,
)
from hpcwind.routing.wedges import wedge_tree

_STAGES = 200


class Penalty:
    """The price of a fault. It rises while the search breaks rules, and eases off when it does not."""

    def __init__(self, scale: float) -> None:
        self._least = 0.5 * scale
        self.value = 2 * scale

    def adapt(self, breaks_rules: object) -> None:
        """Raises or eases the price after a stage."""
        self.value = (
            min(self.value * 1.3, 1e6 * self._least) if breaks_rules else max(self.value * 0.95, self._least)
        )


@inlined
def faults_of(tree: Tree) -> int:
    """How many rules on cables the committed tree breaks."""
    return tree.totals[0].overloads + tree.totals[0].crossings


@helper
def try_rerouting(tree: Tree, paths: Paths | None, rng: Ints, temperature: float, penalty: float) -> bool:
    """Makes one random edit, and keeps it by the Metropolis rule. Returns whether it was kept.

    Args:
        tree: the cables, which are edited in place.
        paths: the tables of the ground; None if cables run straight.
        rng: the state of the random numbers.
        temperature: the rise in cost that is usually tolerated.
        penalty: for each overload or crossing.
    """
    if reroute(tree, rng):
        cost, overloads = cost_change(tree, paths)
        margin = tolerated_rise(rng, temperature) - cost - penalty * overloads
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
    """Copies the tree's nodes into `best_nodes`."""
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
    list_nearest(tree)
    for _ in range(moves):
        if not faults_of(tree) and tree.totals[0].cost < best_cost - 1e-6:
            best_cost = tree.totals[0].cost
            remember(tree, best_nodes)
        try_rerouting(tree, paths, rng, temperature, penalty)
    return best_cost


def anneal_cables(
    network: Network, points: Floats, rng: Ints, moves: int, start: Ints | None = None
) -> tuple[float, Ints | None]:
    """Searches for the cheapest cables of a fixed layout.

    Args:
        network: the cables' prices and limits.
        points: [node, xy], the substations and then the turbines.
        rng: the thread's random numbers.
        moves: how many edits to try.
        start: parent nodes to begin from, which are warmed only a little.

    Returns:
        The cost and the parent nodes of the best tree met that keeps every rule; or infinity and None.
    """
    substations = len(network.feeder_limits)
    turbines = len(points) - substations
    tree = new_tree(network, points[:substations], turbines)
    paths = network.paths.for_a_search()
    fill_tree(
        tree,
        paths,
        points[substations:],
        np.arange(turbines),
        wedge_tree(network, points) if start is None else start,
    )
    scale = max(float(tree.totals["cost"][0]) / turbines, 1e-3)
    penalty = Penalty(scale)
    best_cost = np.inf
    best_nodes = tree.nodes.copy()
    for temperature in scale * np.geomspace(0.25 if start is None else 0.1, 0.01, _STAGES):
        stage = (moves // _STAGES + 1, float(temperature), penalty.value, best_cost)
        best_cost = _anneal_stage(paths, tree, rng, *stage, best_nodes)
        penalty.adapt(tree.totals["overloads"][0] + tree.totals["crossings"][0])
    return best_cost, used_nodes(best_nodes, substations)[1] if best_cost < np.inf else None
