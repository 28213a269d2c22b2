"""One run of annealing free turbines, from hot to cold, which its owner advances in stages."""

import math

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.problem.design import Design
from hpcwind.routing.anneal import Penalty
from hpcwind.routing.network import node_points, parent_nodes_of, to_design
from hpcwind.routing.pricing import plant
from hpcwind.routing.sweep import sweep
from hpcwind.routing.tree import UNUSED, harvest, new_tree
from hpcwind.solvers.free.moves import SCORE, Farm, Heat, anneal_stage
from hpcwind.solvers.free.space import FreeSpace
from hpcwind.solvers.free.wakes import new_free_wakes
from hpcwind.solvers.heuristic.restarts import Plan
from hpcwind.solvers.heuristic.schedule import Window

_FLUID, _FROZEN = 0.1, 0.004  # the share of long tries that are accepted at the two ends of the useful range
_QUENCH = 0.003
_FIRST_VISITS_PER_TURBINE = 150
_TURBINES_FOR_A_CLEAR_WINDOW = 64  # with fewer visits than theirs, the shares are too noisy
_LONG_VISITS_PER_PAIR = 1500


def plan_runs(space: FreeSpace) -> Plan:
    most = space.rules.max_turbines
    return Plan(
        lambda rng, window, start: FreeAnnealing(space, rng, window, start),
        first_moves=_FIRST_VISITS_PER_TURBINE * max(most, min(4 * most, _TURBINES_FOR_A_CLEAR_WINDOW)),
        long_moves=_LONG_VISITS_PER_PAIR * most**2,
        growth=30,
        turbine_cost=space.case.fixed_cost_per_turbine,
    )


class FreeAnnealing:
    def __init__(
        self, space: FreeSpace, rng: Ints, window: Window | None = None, start: Design | None = None
    ) -> None:
        """From a random layout, or from `start`, which is warmed only part of the way."""
        self._space, self._rng, self._paths = space, rng, space.network.paths.for_a_search()
        case, network, rules = space.case, space.network, space.rules
        places = start.turbines - case.origin if start else space.random_layout(np.random.default_rng(rng))
        substations = node_points(case, np.zeros((0, 2)))
        tree = new_tree(network, substations, rules.max_turbines)
        parents = parent_nodes_of(case, start) if start else sweep(network, np.vstack([substations, places]))
        plant(tree, self._paths, places, np.zeros(len(places), np.int64), parents)
        wakes = new_free_wakes(space.table, rules.max_turbines, rules.land.neighbours)
        self._farm = Farm(tree, wakes, np.zeros(1, SCORE), tree.nodes.copy())
        self._score = self._farm.score[0]
        self._score["best_npv"] = -np.inf
        anneal_stage(self._paths, rules, self._farm, rng, 1, Heat(0.0, 1e30, 1.0, 1.0))
        typical = tree.totals["cost"][0] + abs(wakes.loss[wakes.standing[: rules.max_turbines] > 0].sum())
        self._scale = max(float(typical) / len(places), 1e-4 * abs(rules.turbine_value), 1e-9)
        self._window = window or Window(0.5 * self._scale, 0.001 * self._scale, _QUENCH)
        self._is_learning, self.is_warm = window is None, start is not None
        self._penalty = Penalty(self._scale)
        self._acceptance: list[tuple[float, float]] = []

    def advance(self, moves: int, progress: float) -> None:
        """`progress` runs from 0, which is hot, to 1. A move is one turbine's visit."""
        temperature = self._window.temperature(progress, self.is_warm)
        # In a bowl, a turbine strays as far as the root of the temperature.
        diameter, score = self._space.rules.diameter_m, self._score
        least_step = diameter * math.sqrt(temperature / self._scale)
        heat = Heat(temperature, self._penalty.value, least_step, min(100 * least_step, 10 * diameter))
        score["long_tries"] = score["long_moves"] = 0
        anneal_stage(self._paths, self._space.rules, self._farm, self._rng, moves, heat)
        if self._is_learning:
            self._acceptance.append((temperature, score["long_moves"] / max(score["long_tries"], 1)))
        totals = self._farm.tree.totals[0]
        self._penalty.adapt(totals["overloads"] + totals["crossings"] + (score["crowding"] > 0))

    def window_for_next_run(self) -> Window:
        return self._window.narrowed(self._acceptance, _FLUID, _FROZEN) if self._is_learning else self._window

    @property
    def best_npv(self) -> float:
        """An estimate from the tables; minus infinity until a feasible design is met."""
        return float(self._score["best_npv"])

    def best_design(self) -> Design:
        case, nodes = self._space.case, self._farm.best_nodes
        used = nodes[nodes["parent"] != UNUSED]
        turbines = np.column_stack([used["x"], used["y"]]) + case.origin
        return to_design(case, turbines, harvest(nodes, len(case.feeder_limits))[1])
