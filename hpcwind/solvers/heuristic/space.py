"""What all the searches on a case share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances
from hpcwind.routing.network import Network, node_points
from hpcwind.solvers.heuristic.moves import Candidates
from hpcwind.solvers.heuristic.random_layout import random_layout
from hpcwind.solvers.heuristic.wakes import lone_pair_losses
from hpcwind.wake.losses import LossTable, sampled_losses, turbine_value
from hpcwind.wake.pairs import PairWakes

_NEAR_SITES = 36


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
        rules = self.candidates
        most = rules.max_turbines if rules.turbine_value > 0 else rules.min_turbines
        return random_layout(rules.points, rules.min_spacing_m, rules.min_turbines, most, generator)
