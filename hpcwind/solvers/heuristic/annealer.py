"""One run of simulated annealing, from hot to cold, which its owner advances in stages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances
from hpcwind.routing.anneal import Penalty
from hpcwind.routing.network import Network, node_points, parent_nodes_of, to_design
from hpcwind.routing.sweep import sweep
from hpcwind.routing.tree import harvest, new_tree, plant
from hpcwind.solvers.heuristic.moves import SCORE, Farm, Ground, anneal_stage
from hpcwind.solvers.heuristic.schedule import Window
from hpcwind.solvers.heuristic.wakes import lone_pair_losses, new_wake_state
from hpcwind.wake.losses import LossTable, sampled_losses, turbine_value
from hpcwind.wake.pairs import PairWakes

_NEAR_SITES = 36
_SWEEPS = 24
_WARM = 0.45  # the point in the schedule at which a given design starts


@dataclass(frozen=True, eq=False)
class Landscape:
    """What all the runs on a case share."""

    case: Case
    pairs: PairWakes

    @cached_property
    def network(self) -> Network:
        return Network.of(self.case)

    @cached_property
    def losses(self) -> LossTable:
        return sampled_losses(self.case)

    @cached_property
    def ground(self) -> Ground:
        case = self.case
        points = node_points(case, case.sites)[len(case.substations) :]
        ranks = min(_NEAR_SITES, len(points) // 2 + 1)
        near = []
        for block in np.array_split(points, len(points) // 500 + 1):
            apart = distances(block, points)
            nearest = np.argpartition(apart, min(ranks, len(points) - 1), axis=1)[:, : ranks + 1]
            order = np.take_along_axis(apart, nearest, axis=1).argsort(axis=1)
            near.append(np.take_along_axis(nearest, order, axis=1)[:, min(1, len(points) - 1) :])
        spacing = max(case.layout.min_spacing_m - SPACING_TOLERANCE_M, 0.0)
        near_sites = np.ascontiguousarray(np.vstack(near))
        pair_losses = lone_pair_losses(self.pairs, self.losses)
        return Ground(
            points, near_sites, pair_losses, spacing, case.counts[0], case.counts[-1], turbine_value(case)
        )

    def random_layout(self, generator: np.random.Generator) -> Ints:
        """Spaced turbines, as many as allowed. If too few fit, annealing must push the rest apart."""
        ground = self.ground
        order = generator.permutation(len(ground.points))
        chosen = self._take_spaced(order)
        # A sweep across the farm packs more tightly than chance does.
        for angle in generator.uniform(0, 2 * np.pi, _SWEEPS):
            if len(chosen) < ground.min_turbines:
                swept = self._take_spaced(np.argsort(ground.points @ [np.cos(angle), np.sin(angle)]))
                chosen = max(chosen, swept, key=len)
        spare = order[~np.isin(order, chosen)]
        return np.concatenate([chosen, spare[: max(ground.min_turbines - len(chosen), 0)]])

    def _take_spaced(self, order: Ints) -> list[int]:
        ground, free = self.ground, np.ones(len(order), bool)
        chosen: list[int] = []
        while free.any() and len(chosen) < (
            ground.max_turbines if ground.turbine_value > 0 else ground.min_turbines
        ):
            chosen.append(order[free[order]][0])
            free &= distances(ground.points[chosen[-1:]], ground.points)[0] >= max(ground.min_spacing_m, 1e-9)
        return chosen


class Annealing:
    def __init__(
        self, landscape: Landscape, dice: Ints, window: Window | None = None, start: Design | None = None
    ) -> None:
        """From a random layout, or from `start`, which is warmed only part of the way."""
        self._landscape, self._dice = landscape, dice
        case, network = landscape.case, landscape.network
        substations = len(case.substations)
        sites = start.site_indices(case) if start else landscape.random_layout(np.random.default_rng(dice))
        points = node_points(case, case.sites[sites])
        tree = new_tree(network, points[:substations], landscape.ground.max_turbines)
        parents = parent_nodes_of(case, start) if start else sweep(network, points)
        plant(tree, points[substations:], sites, parents)
        wakes = new_wake_state(landscape.pairs, landscape.losses, len(tree.nodes))
        self._farm = Farm(tree, wakes, np.zeros(1, SCORE), tree.nodes.copy())
        self._farm.score["best_npv"] = -np.inf
        anneal_stage(landscape.ground, self._farm, dice, 0, 0.0, 0.0)
        typical = tree.totals["cost"][0] + 0.15 * abs(self._farm.score["loss"][0])
        scale = max(float(typical) / len(sites), 1e-4 * abs(landscape.ground.turbine_value), 1e-3)
        self._window, self._is_learning = window or Window.widest(scale), window is None
        self.is_warm = start is not None
        self._penalty = Penalty(scale)
        self._acceptance: list[tuple[float, float]] = []  # temperature, and the share of moves made

    def advance(self, moves: int, progress: float) -> None:
        """`progress` runs from 0, which is hot, to 1."""
        temperature = self._window.temperature(_WARM + (1 - _WARM) * progress if self.is_warm else progress)
        stage = moves, temperature, self._penalty.value
        made = anneal_stage(self._landscape.ground, self._farm, self._dice, *stage)
        if self._is_learning:
            self._acceptance.append((temperature, made / moves))
        totals = self._farm.tree.totals[0]
        self._penalty.adapt(totals["overloads"] + totals["crossings"] + self._farm.score["too_close"][0])

    def window_for_next_run(self) -> Window:
        return self._window.narrowed(self._acceptance) if self._is_learning else self._window

    @property
    def best_npv(self) -> float:
        """An estimate from the interpolated loss table; minus infinity until a feasible design is met."""
        return float(self._farm.score["best_npv"][0])

    def best_design(self) -> Design:
        case = self._landscape.case
        sites, parents = harvest(self._farm.best_nodes, len(case.substations))
        return to_design(case, case.sites[sites], parents)
