"""Turbines on candidate sites."""

import copy
from typing import Self

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.model.model import Model
from hpcwind.paths.tables import Paths
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import distances
from hpcwind.problem.network.substations import Choice
from hpcwind.routing.wiring import Wiring
from hpcwind.solvers.heuristic.annealer import Placement
from hpcwind.solvers.heuristic.farm import Farm
from hpcwind.solvers.heuristic.schedule import Heat, Tuning
from hpcwind.solvers.heuristic.sites.moves import Candidates, anneal_stage
from hpcwind.solvers.heuristic.sites.wakes import WakeState, lone_pair_losses, new_wake_state

_NEAR_SITES = 36
_USUAL_SHARE_EMPTY = 0.8  # of the sites, in the cases that the temperatures were tuned on


class SitePlacement(Placement):
    """A move takes one turbine to another site, or adds or removes one."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        model = self.model
        self.places = model.sites.xy
        size = len(model.sites) * model.counts[-1]
        # A move onto a built site is never made, so a crowded lease is fluid with far fewer moves.
        room = float(np.clip((1 - model.counts[-1] / len(model.sites)) / _USUAL_SHARE_EMPTY, 0.05, 1))
        room *= max(1 - len(model.sites.fixed) / model.counts[-1], 0.05)  # nor is one of a fixed turbine
        self.tuning = Tuning(
            fluid=0.07 * room,
            frozen=0.006 * room,
            coldest=0.005,
            quenched=0.05,
            first_moves=min(max(100 * size, 2000), 100_000),
            growth=6,
            # With modes, runs end further apart and a longer one gains little, so more of them do better.
            long_moves=(60 if model.energy.mode_count > 1 else 600) * size,
        )
        self.resource_periods = model.sites.mode_shares.periods
        self.turbulence = model.sites.strict_turbulence
        self._candidates = Candidates(
            points=model.sites.xy,
            near_sites=_nearest_sites(model.sites.xy),
            site_costs=model.sites.costs,
            pair_losses=lone_pair_losses(model.energy.pairs, model.energy.sampled_losses),
            resource_shares=model.sites.mode_shares.shares,
            mode_costs=model.energy.mode_costs,
            spacing=model.sites.strict_spacing,
            min_turbines=model.counts[0],
            max_turbines=model.counts[-1],
            turbine_value=model.energy.turbine_value,
        )

    def with_substations(self, choice: Choice) -> Self:
        chosen = super().with_substations(choice)
        if chosen.model is not self.model:
            costs = np.where(chosen.model.cables.are_taken(self.places), np.inf, self.model.sites.costs)
            chosen._candidates = self._candidates._replace(
                site_costs=costs, max_turbines=chosen.model.counts[-1]
            )
        return chosen

    def with_count(self, count: int) -> Self:
        restricted = copy.copy(self)
        restricted._candidates = self._candidates._replace(min_turbines=count, max_turbines=count)
        return restricted

    def new_wakes(self) -> WakeState:
        nodes = len(self.model.cables.substations) + self.model.counts[-1]
        return new_wake_state(self.model.energy.pairs, self.model.energy.sampled_losses, nodes)

    def anneal(self, paths: Paths | None, farm: Farm, rng: Ints, moves: int, heat: Heat) -> None:
        anneal_stage(paths, self._candidates, farm, rng, moves, heat.temperature, heat.penalty)

    def loss_scale(self, farm: Farm) -> float:
        score = farm.score[0]
        return 0.15 * abs(score["loss"] - score["turbines"] * self.model.sites.costs.min())

    def design(self, turbines: Records, wiring: Wiring) -> Design:
        return self.model.design_on_sites(turbines["site"], wiring)


def _nearest_sites(sites: Floats) -> Ints:
    """[site, rank]: the others, nearest first. A lone site lists itself."""
    ranks = min(_NEAR_SITES, len(sites) // 2 + 1)
    last = len(sites) - 1
    near = []
    for block in np.array_split(sites, len(sites) // 500 + 1):
        apart = distances(block, sites)
        nearest = np.argpartition(apart, min(ranks, last), axis=1)[:, : ranks + 1]
        order = np.take_along_axis(apart, nearest, axis=1).argsort(axis=1)
        near.append(np.take_along_axis(nearest, order, axis=1)[:, min(1, last) :])
    return np.ascontiguousarray(np.vstack(near))
