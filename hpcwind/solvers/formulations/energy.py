"""The wakes and the power, in the paper's three forms, with the corrections of docs/formulations.md."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from hpcwind.problem.case import Case
from hpcwind.solvers.formulations.regions import Region, power_regions, reachable
from hpcwind.wake.models import wake_model
from hpcwind.wake.neighbours import neighbour_exposure
from hpcwind.wake.tensor import DirectionWakes

# The cone is in squares of small numbers; unscaled, a solver's tolerance would hide whole wakes.
_CONE_SCALE = 1e3
# Z is never pinned from both sides. When it is, rounding in SCIP's propagation now and then declares the
# optimum infeasible. Slack only relaxes the model, so its bounds hold.
_SLACK = 1e-5


@dataclass
class _Scenario:
    """One site, direction and speed in which wakes change the power."""

    speed_ms: float
    induction: float
    power: Any
    regions: list[Region]
    disjuncts: list[Any] = field(default_factory=list)


@dataclass
class _Exposure:
    """One site and direction that some wake can reach."""

    site: int
    sources: dict[int, float]  # g
    least_depth: float  # from the neighbours
    depth: Any  # the paper's Z
    square: Any = None  # Y: the square of X = 1 − a Z
    cube: Any = None  # X × Y
    scenarios: list[_Scenario] = field(default_factory=list)


class EnergyBlock:
    """`form` is "gdp" for (10) to (12), "minlp" for (32) to (34), or "miqcp" for (35) to (38)."""

    def __init__(self, model: Any, case: Case, tensor: Iterable[DirectionWakes], form: str) -> None:
        self._model, self._case, self._form = model, case, form
        self._regions = power_regions(case.turbine)
        speeds = case.wind.speed_ms
        self._free_power = case.turbine.power_kw_at(speeds) / case.turbine.rated_kw
        self._induction = wake_model(case).slowdown(speeds)
        self._from_neighbours = neighbour_exposure(case)
        self._exposures: list[_Exposure] = []
        for name in ("depth", "square", "cube", "power"):
            model.add_component(name, pyo.Var(pyo.Any, dense=False))
        model.wake, model.production = pyo.ConstraintList(), pyo.ConstraintList()
        model.region, model.one_region = Disjunct(pyo.Any), Disjunction(pyo.Any)
        terms = []
        for direction, (wakes, probability) in enumerate(zip(tensor, case.wind.probability, strict=True)):
            for site, sources in enumerate(_sources_by_site(wakes)):
                terms += self._mean_power(site, direction, sources, probability)
        self.mean_kw = case.turbine.rated_kw * sum(terms)

    def _mean_power(
        self, site: int, direction: int, sources: dict[int, float], probability: Any
    ) -> list[Any]:
        # Z is defined for an unbuilt site too, which every turbine may wake.
        strongest = sorted(sources.values(), reverse=True)[: self._case.counts[-1]]
        least = math.sqrt(self._from_neighbours[site, direction]) if self._case.neighbours else 0.0
        deepest = math.hypot(least, *strongest) * 1.001
        exposure, unchanging, terms = None, 0.0, []
        for index, speed in enumerate(self._case.wind.speed_ms.tolist()):
            induction = float(self._induction[index])
            slowest = speed * (1 - induction * deepest)
            regions = (
                reachable(self._regions, slowest, speed) if slowest < speed and probability[index] else []
            )
            if all(region.is_flat for region in regions) and len(regions) <= 1:
                unchanging += probability[index] * self._free_power[index]
                continue
            exposure = exposure or self._add_exposure(site, direction, sources, (least, deepest))
            power = self._model.power[site, direction, index]
            exposure.scenarios.append(_Scenario(speed, induction, power, regions))
            terms.append(float(probability[index]) * power)
        if exposure:
            self._add_wake_rows(exposure)
            for scenario in exposure.scenarios:
                self._add_production(exposure, scenario)
        return [*terms, float(unchanging) * self._model.built[site]]

    def _add_exposure(
        self, site: int, direction: int, sources: dict[int, float], depths: tuple[float, float]
    ) -> _Exposure:
        self._model.depth[site, direction].bounds = depths
        self._exposures.append(_Exposure(site, sources, depths[0], self._model.depth[site, direction]))
        return self._exposures[-1]

    def _add_wake_rows(self, exposure: _Exposure) -> None:
        """Z is held from below. It is held from above too only where a wake can raise the power."""
        rows, depth, as_cone = self._model.wake, exposure.depth, self._form == "miqcp"
        wakes = [(deficit, self._model.built[source]) for source, deficit in exposure.sources.items()]
        may_gain = any(region.slope < 0 for scenario in exposure.scenarios for region in scenario.regions)
        # Exact for a single wake; for several they tighten the relaxation.
        least = exposure.least_depth
        rises = [(math.hypot(least, deficit) - least) * built for deficit, built in wakes]
        for rise in rises:
            rows.add(depth >= least + rise)
        if may_gain:
            rows.add(depth <= least + sum(rises) + _SLACK)
        if len(wakes) <= 1:
            return
        squares = least**2 + sum(deficit**2 * built for deficit, built in wakes)
        if as_cone:
            rows.add(
                _CONE_SCALE * least**2 + sum(_CONE_SCALE * deficit**2 * built**2 for deficit, built in wakes)
                <= _CONE_SCALE * depth**2
            )
        else:
            rows.add(depth >= pyo.sqrt(squares))
        if may_gain:
            rows.add(_CONE_SCALE * (depth**2 - 2 * _SLACK * depth) <= _CONE_SCALE * squares)

    def _cubed_share(self, exposure: _Exposure, induction: float) -> Any:
        """(U / u)³. A cubic turbine has one induction, so its speeds share the MIQCP's variables."""
        share = 1 - induction * exposure.depth
        if self._form != "miqcp":
            return share**3
        if exposure.cube is None:
            model, least = self._model, 1 - induction * exposure.depth.ub
            exposure.square, exposure.cube = (
                model.square[exposure.depth.index()],
                model.cube[exposure.depth.index()],
            )
            exposure.square.bounds = exposure.cube.bounds = 0, 1
            model.wake.add(exposure.square <= share * share)
            model.wake.add(exposure.cube <= share * exposure.square)
            if least >= 0:  # the cube is convex, so it lies below its chord
                model.wake.add(exposure.cube <= 1 - (1 - least**3) * exposure.depth / exposure.depth.ub)
        return exposure.cube

    def _add_production(self, exposure: _Exposure, scenario: _Scenario) -> None:
        model, power, built = self._model, scenario.power, self._model.built[exposure.site]
        most = max(
            region.power_at(end) for region in scenario.regions for end in (region.low_ms, region.high_ms)
        )
        power.bounds = 0, max(most, 0.0)
        model.production.add(power <= power.ub * built)
        speed = scenario.speed_ms * (1 - scenario.induction * exposure.depth)
        for number, region in enumerate(scenario.regions):
            rows = model.production
            if len(scenario.regions) > 1:
                scenario.disjuncts.append(model.region[*power.index(), number])
                rows = scenario.disjuncts[-1].rows = pyo.ConstraintList()
                if number:
                    rows.add(speed >= region.low_ms)
                if number < len(scenario.regions) - 1:
                    rows.add(speed <= region.high_ms)
            cubed = (
                scenario.speed_ms**3 * self._cubed_share(exposure, scenario.induction) if region.cubic else 0
            )
            # Power is never negative inside a region, so the M of (32) can be 0.
            curve = region.power(speed, cubed)
            rows.add(power == curve * built if self._form == "gdp" else power <= curve)
        if scenario.disjuncts:
            model.one_region[power.index()] = scenario.disjuncts

    def assign(self) -> None:
        """Gives every variable the value that follows from `built`."""
        built = self._model.built
        for exposure in self._exposures:
            depth = math.hypot(
                exposure.least_depth,
                *(deficit for source, deficit in exposure.sources.items() if built[source].value),
            )
            exposure.depth.value = depth = min(depth, exposure.depth.ub)
            for scenario in exposure.scenarios:
                share = 1 - scenario.induction * depth
                speed = scenario.speed_ms * share
                region = next(
                    (r for r in reversed(scenario.regions) if r.low_ms <= speed), scenario.regions[0]
                )
                power = min(max(region.power_at(speed), 0.0), scenario.power.ub)
                scenario.power.value = power * built[exposure.site].value
                for disjunct, other in zip(scenario.disjuncts, scenario.regions, strict=False):
                    disjunct.binary_indicator_var.value = int(other is region)
                if exposure.cube is not None:
                    exposure.square.value, exposure.cube.value = max(share, 0) ** 2, max(share, 0) ** 3


def _sources_by_site(wakes: DirectionWakes) -> list[dict[int, float]]:
    sources: list[dict[int, float]] = [{} for _ in wakes.starts[1:]]
    origins = np.repeat(np.arange(len(sources)), np.diff(wakes.starts))
    for source, site, deficit in zip(
        origins.tolist(), wakes.waked.tolist(), wakes.deficit.tolist(), strict=True
    ):
        if deficit > 0:
            sources[site][source] = deficit
    return sources
