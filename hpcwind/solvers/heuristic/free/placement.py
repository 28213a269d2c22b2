"""Turbines that may stand anywhere in an area."""

import copy
import math
from typing import Self

import numpy as np

from hpcwind.base.arrays import Ints, Records
from hpcwind.model.model import Model
from hpcwind.paths.tables import Paths
from hpcwind.problem.design import Design
from hpcwind.problem.network.substations import Choice
from hpcwind.routing.wiring import Wiring
from hpcwind.solvers.heuristic.annealer import Placement
from hpcwind.solvers.heuristic.farm import Farm
from hpcwind.solvers.heuristic.free.lattice import limits_of
from hpcwind.solvers.heuristic.free.moves import Rules, Stage, anneal_stage
from hpcwind.solvers.heuristic.free.wakes import FreeWakes, new_free_wakes
from hpcwind.solvers.heuristic.schedule import Heat, Tuning

_FIRST_VISITS_PER_TURBINE = 150
_TURBINES_FOR_A_CLEAR_WINDOW = 64  # with fewer visits than theirs, the shares of moves made are too noisy


class FreePlacement(Placement):
    """A move is a *visit*: one turbine is lifted out, tried in several places, and put back."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        model = self.model
        self._area = model.sites.free_area
        most = model.counts[-1]
        self.places = self._area.places
        self.resource_periods = self._area.shares.periods
        self.turbulence = self._area.turbulence
        first_moves = _FIRST_VISITS_PER_TURBINE * max(most, min(4 * most, _TURBINES_FOR_A_CLEAR_WINDOW))
        self.tuning = Tuning(
            fluid=0.1,
            frozen=0.004,
            coldest=0.001,
            quenched=0.003,
            first_moves=first_moves,
            growth=30,
            long_moves=1500 * most**2,
        )
        self.rules = Rules(
            land=self._area.land,
            wind=self._area.wind,
            shares=self._area.shares,
            anywhere=self.places,
            spacing=model.sites.strict_spacing,
            min_turbines=model.counts[0],
            max_turbines=most,
            turbine_value=model.energy.turbine_value,
            diameter_m=model.energy.wake.turbine.rotor_diameter_m,
            pattern=limits_of(model),
        )

    def with_substations(self, choice: Choice) -> Self:
        chosen = super().with_substations(choice)
        chosen.rules = self.rules._replace(max_turbines=chosen.model.counts[-1])
        return chosen

    def with_count(self, count: int) -> Self:
        restricted = copy.copy(self)
        restricted.rules = self.rules._replace(min_turbines=count, max_turbines=count)
        return restricted

    def new_wakes(self) -> FreeWakes:
        return new_free_wakes(self._area, self.model.counts[-1])

    def anneal(self, paths: Paths | None, farm: Farm, rng: Ints, moves: int, heat: Heat) -> None:
        # Near its best place a turbine's cost grows with the square of the distance. So at a temperature T
        # it strays about as far as the root of T, and shorter steps than that are wasted.
        least_step_m = self.rules.diameter_m * math.sqrt(heat.temperature / heat.scale)
        most_step_m = min(100 * least_step_m, 10 * self.rules.diameter_m)
        stage = Stage(
            temperature=heat.temperature,
            penalty=heat.penalty,
            least_step_m=least_step_m,
            most_step_m=most_step_m,
        )
        anneal_stage(paths, self.rules, farm, rng, moves, stage)

    def loss_scale(self, farm: Farm) -> float:
        return abs(farm.wakes.loss[: farm.score[0]["turbines"]].sum())

    def design(self, turbines: Records, wiring: Wiring) -> Design:
        return self.model.design(np.column_stack([turbines["x"], turbines["y"]]), wiring)
