"""The design that one annealing run is working on, whatever the placement."""

from typing import Any, NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Records
from hpcwind.base.compiled import inlined
from hpcwind.routing.anneal import faults_of, remember
from hpcwind.routing.tree import UNUSED, Tree
from hpcwind.solvers.heuristic.resources import Usage, cost_of_modes, keeps_all_limits, remember_modes
from hpcwind.solvers.heuristic.turbulence import Fatigue

SCORE = np.dtype(
    [
        ("turbines", "i8"),
        ("loss", "f8"),  # to wakes, with the sites' costs
        ("crowding", "f8"),  # at least 1 for each pair that is too close; 0 if the spacing is kept
        ("best_npv", "f8"),  # of the best design met that keeps every rule
        ("visits", "i8"),  # to turbines, since the run began
        # Of the stage's moves that tell whether the layout is fluid or frozen, how many were tried and made.
        ("tried", "i8"),
        ("made", "i8"),
    ]
)


class Farm(NamedTuple):
    """The current design, which may break rules, and the best one met."""

    tree: Tree  # the turbines and their cables
    wakes: Any  # the placement's running account of the wake loss
    score: Records  # one SCORE
    best_nodes: Records  # the tree's nodes at the best design
    lattices: Floats  # with a pattern: the current lattice and the best design's; see `free/lattice.py`
    usage: Usage
    fatigue: Fatigue
    count_costs: Floats  # [count]: what an export limit takes from so many turbines, beyond the tables' price


@inlined
def keep_if_best(farm: Farm, turbine_value: float) -> None:
    """Remembers the current design if it keeps every rule and beats the best by more than rounding."""
    score = farm.score[0]
    npv = score.turbines * turbine_value - score.loss - farm.tree.totals[0].cost - cost_of_modes(farm.usage)
    npv -= farm.count_costs[score.turbines]
    is_better = npv - 1e-10 * abs(npv) > score.best_npv and not farm.fatigue.total[0]
    if is_better and not score.crowding and not faults_of(farm.tree) and keeps_all_limits(farm.usage):
        score.best_npv = npv
        remember(farm.tree, farm.best_nodes)
        remember_modes(farm.usage)
        for row in range(farm.lattices.shape[1]):
            for axis in range(2):
                farm.lattices[1, row, axis] = farm.lattices[0, row, axis]


@inlined
def worth_of_adding(farm: Farm, turbine_value: float, added: int) -> float:
    """Of one more turbine, one fewer or none, before its wakes and its cable."""
    count = farm.score[0].turbines
    return added * turbine_value + farm.count_costs[count] - farm.count_costs[count + added]


@inlined
def empty_slot(tree: Tree) -> int:
    """The first node that can take a further turbine. There must be one."""
    node = tree.substations
    while tree.nodes[node].parent != UNUSED:
        node += 1
    return node
