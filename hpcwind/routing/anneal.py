"""Simulated annealing of a cable tree. The layout heuristic adds its own moves to these."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel_with_optional_start
from hpcwind.base.rng import tolerated_rise
from hpcwind.paths.tables import Paths
from hpcwind.routing.detours import with_detours
from hpcwind.routing.moves import reroute
from hpcwind.routing.network import Network
from hpcwind.routing.pricing import cost_change, fill_tree, meeting_change, most_relief
from hpcwind.routing.tree import (
    Tree,
    commit,
    has_new_cables,
    list_nearest,
    new_tree,
    roll_back,
    wiring_of,
)
from hpcwind.routing.wedges import wedge_tree
from hpcwind.routing.wiring import Wiring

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
    if reroute(tree, paths, rng) and (paths is None or has_new_cables(tree)):
        cost, overloads = cost_change(tree, paths)
        margin = tolerated_rise(rng, temperature) - cost - penalty * overloads
        # Crossings are the slow test, so it waits until the move could pass.
        if margin + most_relief(tree, penalty) >= 0:
            detour_cost, crossings = meeting_change(tree, paths)
            if margin >= detour_cost + penalty * crossings:
                commit(tree, cost + detour_cost, overloads, crossings)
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
    network: Network, points: Floats, rng: Ints, moves: int, start: Wiring | None = None
) -> tuple[float, Wiring | None]:
    """Searches for the cheapest cables of a fixed layout.

    Args:
        network: the cables' prices and limits.
        points: [node, xy], the substations and then the turbines.
        rng: the thread's random numbers.
        moves: how many edits to try.
        start: cables to begin from, which are warmed only a little.

    Returns:
        The best cables met that keep every rule, after their cost; or infinity and None.
    """
    cost, wiring = anneal_unmended(network, points, rng, moves, start)
    return with_detours(network, points, wiring) if wiring and network.paths.may_detour else (cost, wiring)


def estimated_cost(network: Network, points: Floats, wiring: Wiring) -> float:
    """With the annealer's estimate for any detours; infinite if the cables break a rule."""
    totals = _tree_of(network, points, wiring)[0].totals[0]
    return np.inf if totals["overloads"] or totals["crossings"] else float(totals["cost"])


def _tree_of(network: Network, points: Floats, wiring: Wiring) -> tuple[Tree, Paths | None]:
    substations = len(network.feeder_limits)
    turbines = len(points) - substations
    tree = new_tree(network, points[:substations], turbines)
    paths = network.paths_for_a_search(turbines)
    fill_tree(tree, paths, points[substations:], np.arange(turbines), wiring)
    return tree, paths


def anneal_unmended(
    network: Network, points: Floats, rng: Ints, moves: int, start: Wiring | None = None
) -> tuple[float, Wiring | None]:
    """As `anneal_cables`, but any detours are only estimated, and not laid.

    Args:
        network, points, rng, moves, start: as there.
    """
    tree, paths = _tree_of(network, points, start or wedge_tree(network, points))
    turbines = len(points) - tree.substations
    scale = max(float(tree.totals["cost"][0]) / turbines, 1e-3)
    penalty = Penalty(scale)
    best_cost = np.inf
    best_nodes = tree.nodes.copy()
    # A ring has twice the turbines of a string, and sets at a higher temperature.
    hottest = (0.25 if start is None else 0.1) * (2 if network.topology.has_rings else 1)
    for temperature in scale * np.geomspace(hottest, 0.01, _STAGES):
        stage = (moves // _STAGES + 1, float(temperature), penalty.value, best_cost)
        best_cost = _anneal_stage(paths, tree, rng, *stage, best_nodes)
        penalty.adapt(tree.totals["overloads"][0] + tree.totals["crossings"][0])
    return best_cost, wiring_of(best_nodes, tree.substations) if best_cost < np.inf else None
