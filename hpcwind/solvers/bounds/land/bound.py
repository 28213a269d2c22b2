"""Running the linear program for a solver."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.model.model import Model
from hpcwind.model.sites.places import Places
from hpcwind.problem.geometry import distances
from hpcwind.solvers.bounds.plain import cable_prices
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS, Clock, Link

# These shares of one thread's time go to the linear program, and to branching.
_SHARE_OF_THE_TIME = 0.2
_SHARE_FOR_BRANCHING = 0.3
_SHARE_FOR_A_PROVER = 0.1
_LONGEST_SECONDS = 300.0
_MOST_STEPS = 1000
# The program ends once its time has tripled, from at least these seconds, for less than this share of a gain.
_SLOW_SECONDS = 1.0
_SLOW_GAIN = 0.01
_MOST_SITES_BRANCHED = 5000


class LandBound:
    """The bound for one model. It tells each lower one on the NPV to a function."""

    def __init__(self, model: Model, tell: Callable[[float], None]) -> None:
        from hpcwind.solvers.bounds.land.program import LandProgram  # SciPy takes long to load

        self._model = model
        self._tell = tell
        self._places = _with_cables(model, model.sites.places)
        self._program = LandProgram(
            places=self._places,
            spacing=model.sites.relaxed_spacing,
            counts=model.counts,
            period_shares=model.energy.period_shares,
        )
        self.bound = math.inf
        # The prices that gave the linear program's lowest bound.
        self.resource_prices: Floats = np.zeros(len(self._places.periods))

    def solve(self, seconds: float) -> None:
        """Extends the linear program until it has converged, gains little, or is out of time."""
        clock = Clock(min(seconds, _LONGEST_SECONDS))
        earlier_seconds = _SLOW_SECONDS
        earlier_bound = math.inf
        for step in range(_MOST_STEPS):
            priced, has_converged = self._program.step(max(clock.left, 0.1))
            if self._note(priced.bound):
                self.resource_prices = priced.resource_prices
            if has_converged or (clock.left <= 0 and step):
                return
            if clock.elapsed > 3 * earlier_seconds:
                if earlier_bound - self.bound < _SLOW_GAIN * abs(self.bound):
                    return
                earlier_seconds = clock.elapsed
                earlier_bound = self.bound

    def branch(self, seconds: float) -> None:
        """On candidate sites, goes on with whole turbines. It comes after `solve`."""
        from hpcwind.solvers.bounds.land.branching import branch

        model = self._model
        if not model.sites.is_free and len(model.sites) <= _MOST_SITES_BRANCHED and self.bound > -math.inf:
            branch(
                places=self._places,
                cliques=self._program.cliques,
                counts=model.counts,
                period_shares=model.energy.period_shares,
                seconds=min(max(seconds, 0.1), _LONGEST_SECONDS),
                tell=self._note,
            )

    def _note(self, sum_of_values: float) -> bool:
        """Says whether it gives a lower bound than before."""
        model = self._model
        bound = sum_of_values + model.energy.credit - model.base_cost
        if not model.sites.is_free and bound < model.npv_floor:  # no design on the sites does so badly
            bound = NO_DESIGN_EXISTS
        if not bound < self.bound:
            return False
        self.bound = bound
        self._tell(bound)
        return True


def _with_cables(model: Model, places: Places) -> Places:
    """Each place pays its part of the plain bound's cables, by the line that makes the windiest pay most."""
    reach_m = np.sqrt(2) * places.half_side_m
    to_substation = (distances(places.xy, model.cables.substations).min(axis=1) - reach_m).clip(min=0)
    prices = cable_prices(model, to_substation)
    likely = np.argsort(-places.values.max(axis=1))[: max(len(places.xy) // 2, model.counts[-1])]
    return replace(places, values=places.values - prices[prices[:, likely].sum(axis=1).argmax(), :, None])


def prove_on_land(model: Model, link: Link, seconds_left: float) -> None:
    """Tells the race of the bounds, for a part of the time that is left."""
    land = LandBound(model, link.prove)
    land.solve(_SHARE_OF_THE_TIME * seconds_left)
    land.branch(_SHARE_FOR_BRANCHING * seconds_left)


def for_a_prover(model: Model, link: Link, seconds_left: float) -> Model:
    """The model on which a prover should work. With modes, that has the resources' dual prices in it."""
    if model.energy.mode_count == 1 or not len(model.sites.mode_shares.periods):
        return model
    land = LandBound(model, link.prove)
    land.solve(_SHARE_FOR_A_PROVER * seconds_left)
    return model if land.bound == NO_DESIGN_EXISTS else model.with_dual_prices(land.resource_prices)
