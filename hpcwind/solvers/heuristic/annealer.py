"""One run of simulated annealing, from hot to cold, which its owner advances in stages."""

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.problem.design import Design
from hpcwind.routing.anneal import Penalty
from hpcwind.routing.network import node_points, parent_nodes_of, to_design
from hpcwind.routing.pricing import plant
from hpcwind.routing.sweep import sweep
from hpcwind.routing.tree import harvest, new_tree
from hpcwind.solvers.heuristic.moves import SCORE, Farm, anneal_stage
from hpcwind.solvers.heuristic.restarts import Plan
from hpcwind.solvers.heuristic.schedule import Window
from hpcwind.solvers.heuristic.space import SearchSpace
from hpcwind.solvers.heuristic.wakes import new_wake_state

# The share of layout moves that are accepted at the two ends of the useful range.
_FLUID, _FROZEN = 0.07, 0.006
_LONG_RUN = 600  # moves for each site and turbine


def plan_runs(space: SearchSpace) -> Plan:
    size = len(space.case.sites) * space.candidates.max_turbines
    return Plan(
        lambda rng, window, start: Annealing(space, rng, window, start),
        first_moves=min(max(100 * size, 2000), 100_000),
        long_moves=_LONG_RUN * size,
        growth=6,
        turbine_cost=space.case.fixed_cost_per_turbine,
    )


class Annealing:
    def __init__(
        self, space: SearchSpace, rng: Ints, window: Window | None = None, start: Design | None = None
    ) -> None:
        """From a random layout, or from `start`, which is warmed only part of the way."""
        self._space, self._rng = space, rng
        case, network = space.case, space.network
        substations, self._paths = len(network.feeder_limits), network.paths.for_a_search()
        sites = start.site_indices(case) if start else space.random_layout(np.random.default_rng(rng))
        points = node_points(case, case.sites[sites])
        tree = new_tree(network, points[:substations], space.candidates.max_turbines)
        parents = parent_nodes_of(case, start) if start else sweep(network, points)
        plant(tree, self._paths, points[substations:], sites, parents)
        wakes = new_wake_state(space.pairs, space.losses, len(tree.nodes))
        self._farm = Farm(tree, wakes, np.zeros(1, SCORE), tree.nodes.copy())
        self._farm.score["best_npv"] = -np.inf
        anneal_stage(self._paths, space.candidates, self._farm, rng, 0, 0.0, 0.0)
        typical = tree.totals["cost"][0] + 0.15 * abs(
            self._farm.score["loss"][0] - len(sites) * case.site_costs.min()
        )
        scale = max(float(typical) / len(sites), 1e-4 * abs(space.candidates.turbine_value), 1e-3)
        self._window, self._is_learning = window or Window.widest(scale), window is None
        self.is_warm = start is not None
        self._penalty = Penalty(scale)
        self._acceptance: list[tuple[float, float]] = []  # temperature, and the share of moves made

    def advance(self, moves: int, progress: float) -> None:
        """`progress` runs from 0, which is hot, to 1."""
        temperature = self._window.temperature(progress, self.is_warm)
        stage = moves, temperature, self._penalty.value
        made = anneal_stage(self._paths, self._space.candidates, self._farm, self._rng, *stage)
        if self._is_learning:
            self._acceptance.append((temperature, made / moves))
        totals = self._farm.tree.totals[0]
        self._penalty.adapt(totals["overloads"] + totals["crossings"] + self._farm.score["too_close"][0])

    def window_for_next_run(self) -> Window:
        return self._window.narrowed(self._acceptance, _FLUID, _FROZEN) if self._is_learning else self._window

    @property
    def best_npv(self) -> float:
        """An estimate from the interpolated loss table; minus infinity until a feasible design is met."""
        return float(self._farm.score["best_npv"][0])

    def best_design(self) -> Design:
        case = self._space.case
        sites, parents = harvest(self._farm.best_nodes, len(case.feeder_limits))
        return to_design(case, case.sites[sites], parents)
