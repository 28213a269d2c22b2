"""Optimizes a free case's energy with TopFarm. It runs in that package's own environment.

The case comes as JSON on stdin. The last line printed is the best layout that keeps the rules.
Its clock is processor time, which starts after the imports.
"""

import json
import sys
import time
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
import xarray
from py_wake.deficit_models.gaussian import IEA37SimpleBastankhahGaussianDeficit
from py_wake.deficit_models.noj import NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.site import XRSite
from py_wake.superposition_models import SquaredSum
from py_wake.utils.gradients import autograd
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_farm_models.engineering_models import All2All
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular
from topfarm import TopFarmProblem
from topfarm.constraint_components.boundary import InclusionZone, XYBoundaryConstraint
from topfarm.constraint_components.constraint_aggregation import DistanceConstraintAggregation
from topfarm.constraint_components.spacing import SpacingConstraint
from topfarm.cost_models.cost_model_wrappers import CostModelComponent
from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
from topfarm.easy_drivers import EasyScipyOptimizeDriver, EasySGDDriver
from topfarm.utils import smart_start

from benchmarks import parque_ficticio

_SAMPLES = 50  # of the wind for each step of SGD, as in TopFarm's own example
_TOLERANCE_M = 0.5  # the rules are kept this loosely, in TopFarm's favour
_MOST_STEPS = 2000
_SLSQP_STEP = 5  # between the directions that it sees on Parque Ficticio; with all it takes too few steps
_SECONDS_FOR_A_SMART_START = 2  # for each turbine


class _OutOfTimeError(Exception):
    pass


class _Contest:
    def __init__(self, case: dict[str, Any], seconds: float, seed: int) -> None:
        self._case = case
        self._end = time.process_time() + seconds
        self._rng = np.random.default_rng(seed)
        self._directions = np.array(case["direction_deg"])
        self._speeds = np.array(case["speed_ms"])
        self._shares = np.array(case["probability"])
        curve = PowerCtTabular(case["curve_ms"], case["power_kw"], "kW", case["ct"])
        self._turbine = WindTurbine("turbine", case["diameter_m"], 100, curve)
        wind = {"P": (("wd", "ws"), self._shares), "TI": 0.07}
        site = XRSite(
            xarray.Dataset(wind, {"wd": self._directions, "ws": self._speeds}), interp_method="nearest"
        )
        if case["is_parque_ficticio"]:
            self._model = parque_ficticio.pywake_model()
        elif case["model"] == "park":
            deficit = NOJDeficit(ct2a=ct2a_mom1d, k=case["expansion"])
            self._model = PropagateDownwind(site, self._turbine, deficit, SquaredSum())
        else:  # the thrust is constant, so one pass over all pairs is exact, and quicker
            self._model = All2All(site, self._turbine, IEA37SimpleBastankhahGaussianDeficit(), SquaredSum())
        self._area = shapely.union_all(list(map(shapely.Polygon, case["boundaries"])))
        self.best: tuple[float, Any] = -np.inf, None
        self._last_feasible: Any = None

    def run(self, driver: str) -> None:
        """From a smart start if there is time for one, and then from random layouts."""
        has_time = self._end - time.process_time() > _SECONDS_FOR_A_SMART_START * self._case["turbines"]
        new_start = self._smart_start if has_time else self._random_layout
        while time.process_time() < self._end:
            self._last_feasible = None
            with suppress(_OutOfTimeError):
                {"slsqp": self._slsqp, "sgd": self._sgd}[driver](new_start())
            new_start = self._random_layout
            if (layout := self._last_feasible) is not None:
                energy = self._model.aep(*layout.T, wd=self._directions, ws=self._speeds)
                self.best = max(self.best, (energy, layout), key=lambda entry: entry[0])

    def _slsqp(self, start: Any) -> None:
        step = _SLSQP_STEP if self._case["is_parque_ficticio"] else 1
        wind = {"wd": self._directions[step // 2 :: step], "ws": self._speeds}
        rules = [self._boundary(), SpacingConstraint(self._case["spacing_m"])]
        driver = EasyScipyOptimizeDriver("SLSQP", maxiter=500, tol=1e-9, disp=False)
        self._optimize(start, lambda: wind, rules, driver, expected_cost=1e-3)

    def _sgd(self, start: Any) -> None:
        def sample() -> dict[str, Any]:
            if self._shares.size <= _SAMPLES:
                return {"wd": self._directions, "ws": self._speeds}
            if self._case["is_parque_ficticio"]:  # a time series would lose the local probabilities
                return {"wd": self._directions[self._rng.integers(30) :: 30], "ws": self._speeds}
            drawn = self._rng.choice(self._shares.size, _SAMPLES, p=self._shares.ravel() / self._shares.sum())
            rows, columns = np.unravel_index(drawn, self._shares.shape)
            return {"wd": self._directions[rows], "ws": self._speeds[columns], "time": True}

        def descend(steps: int) -> float:
            began = time.process_time()
            spacing = self._case["spacing_m"]
            rules = DistanceConstraintAggregation(self._boundary(), len(start), spacing, self._turbine)
            driver = EasySGDDriver(steps, learning_rate=self._case["diameter_m"] / 5, gamma_min_factor=0.1)
            self._optimize(start, sample, rules, driver)
            return (time.process_time() - began) / steps

        step_seconds = descend(10)  # its schedule needs the number of steps ahead
        descend(max(10, min(_MOST_STEPS, int((self._end - time.process_time()) / step_seconds))))

    def _optimize(self, start: Any, wind: Any, rules: Any, driver: Any, **options: Any) -> None:
        def energy(x: Any, y: Any, **_: Any) -> float:
            self._note(np.column_stack([x, y]))
            if isinstance(driver, EasySGDDriver):  # it uses only gradients, and may finish its schedule
                return 0.0
            if time.process_time() > self._end:
                raise _OutOfTimeError
            return self._model.aep(x, y, **wind())

        def gradient(x: Any, y: Any, **_: Any) -> Any:
            return self._model.aep_gradients(autograd, ["x", "y"], x=x, y=y, **wind())

        cost = CostModelComponent(["x", "y"], len(start), energy, gradient, maximize=True)
        layout = {"x": start[:, 0], "y": start[:, 1]}
        TopFarmProblem(layout, cost, driver, rules, **options).optimize()

    def _note(self, layout: Any) -> None:
        gaps = np.linalg.norm(layout[:, None] - layout, axis=2)[np.triu_indices(len(layout), 1)]
        outside = shapely.distance(self._area, shapely.points(layout))
        if gaps.min() > self._case["spacing_m"] - _TOLERANCE_M and outside.max() < _TOLERANCE_M:
            self._last_feasible = layout

    def _boundary(self) -> Any:
        polygons = list(map(np.array, self._case["boundaries"]))
        if len(polygons) == 1:
            return XYBoundaryConstraint(polygons[0], "polygon")
        return XYBoundaryConstraint(list(map(InclusionZone, polygons)), "multi_polygon")

    def _smart_start(self) -> Any:
        """On random places and the outline, with a coarse rose, to leave the driver most of the time."""
        count = self._case["turbines"]
        rim = shapely.line_interpolate_point(
            self._area.boundary, self._rng.random(3 * count), normalized=True
        )
        inner = 4 * count
        speeds = self._speeds[[np.abs(self._speeds - 9).argmin()]]
        directions = 72
        if self._case["is_parque_ficticio"]:  # it must find the hilltops, which one speed does not show
            inner = 1000
            speeds = self._speeds[1::4]
            directions = 36
        places = np.vstack([self._random_places()[:inner], shapely.get_coordinates(rim)])
        energy = PyWakeAEPCostModelComponent(self._model, count).get_aep4smart_start(
            ws=speeds, wd=self._directions[:: -(-len(self._directions) // directions)]
        )
        seed = int(self._rng.integers(2**31))
        spacing = self._case["spacing_m"]
        x, y, *_ = smart_start(*places.T, energy, count, spacing, seed=seed, show_progress=False)
        return np.column_stack([x, y])

    def _random_layout(self) -> Any:
        places = self._random_places()
        chosen = []
        for _ in range(self._case["turbines"]):
            chosen.append(places[0])
            places = places[np.linalg.norm(places - places[0], axis=1) > self._case["spacing_m"]]
        return np.array(chosen)

    def _random_places(self) -> Any:
        low, high = np.reshape(self._area.bounds, (2, 2))
        places = self._rng.uniform(low, high, (50_000, 2))
        return places[shapely.contains_xy(self._area, *places.T)]


if __name__ == "__main__":
    contest = _Contest(json.load(sys.stdin), float(sys.argv[2]), int(sys.argv[3]))
    contest.run(sys.argv[1])
    print(json.dumps(None if contest.best[1] is None else contest.best[1].tolist()))
