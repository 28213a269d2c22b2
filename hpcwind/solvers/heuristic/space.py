"""What all the searches on a case share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances, take_spaced
from hpcwind.routing.network import Network, node_points
from hpcwind.solvers.heuristic.moves import Candidates
from hpcwind.solvers.heuristic.wakes import lone_pair_losses
from hpcwind.wake.losses import LossTable, sampled_losses, turbine_value
from hpcwind.wake.pairs import PairWakes

_NEAR_SITES = 36
_SWEEPS = 24


@dataclass(frozen=True, eq=False)
class SearchSpace:
    case: Case
    pairs: PairWakes

    @cached_property
    def network(self) -> Network:
        return Network.of(self.case)

    @cached_property
    def losses(self) -> LossTable:
        return sampled_losses(self.case)

    @cached_property
    def candidates(self) -> Candidates:
        case = self.case
        points = node_points(case, case.sites)[len(case.feeder_limits) :]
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
        return Candidates(
            points,
            near_sites,
            case.site_costs,
            pair_losses,
            spacing,
            case.counts[0],
            case.counts[-1],
            turbine_value(case),
        )

    def random_layout(self, generator: np.random.Generator) -> Ints:
        """Spaced turbines, as many as allowed. If too few fit, annealing must push the rest apart."""
        candidates = self.candidates
        order = generator.permutation(len(candidates.points))
        chosen = self._take_spaced(order)
        # A sweep across the farm packs more tightly than chance does.
        for angle in generator.uniform(0, 2 * np.pi, _SWEEPS):
            if len(chosen) < candidates.min_turbines:
                swept = self._take_spaced(np.argsort(candidates.points @ [np.cos(angle), np.sin(angle)]))
                chosen = max(chosen, swept, key=len)
        spare = order[~np.isin(order, chosen)]
        return np.concatenate([chosen, spare[: max(candidates.min_turbines - len(chosen), 0)]])

    def _take_spaced(self, order: Ints) -> list[int]:
        candidates = self.candidates
        most = candidates.max_turbines if candidates.turbine_value > 0 else candidates.min_turbines
        rank = np.argsort(order)
        return take_spaced(candidates.points, candidates.min_spacing_m, [rank] * most)
