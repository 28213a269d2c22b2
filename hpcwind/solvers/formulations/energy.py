"""The wakes and the power, in the paper's three forms, with the corrections of docs/formulations.md."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from hpcwind.model.energy.power_regions import Region, falls_with_speed
from hpcwind.model.model import Model
from hpcwind.wake.tensor import DirectionWakes

# The cone is in squares of small numbers; unscaled, a solver's tolerance would hide whole wakes.
_CONE_SCALE = 1e3
# Z is never pinned from both sides. When it is, rounding in SCIP's propagation now and then declares the
# optimum infeasible. Slack only relaxes the program, so its bounds hold.
_SLACK = 1e-5


@dataclass
class _Scenario:
    """One site, direction and speed in which wakes change the power."""

    speed_ms: float
    induction: float
    power: Any
    regions: list[Region]
    is_in_region: list[Any] = field(default_factory=list)  # binaries, if there are several regions


@dataclass
class _Exposure:
    """One site and direction that some wake can reach."""

    site: int
    sources: dict[int, float]  # g
    least_depth: float  # from the neighbours
    depth: Any  # the paper's Z
    cubes: dict[float, tuple[Any, Any]] = field(
        default_factory=dict
    )  # by a: Y = X², and X Y, for X = 1 − a Z
    scenarios: list[_Scenario] = field(default_factory=list)


@dataclass
class LimitedWind:
    """A direction and speed in which the farm can exceed its limit. Power is a share of the rated."""

    value: float  # of one turbine's rated power, whenever that wind blows
    most_power: float  # of one turbine
    powers: list[list[Any]]  # [site][mode]


class EnergyBlock:
    """The variables and rows of the wakes and the power, and the `terms` of the revenue that they give.

    `form` is "gdp" for (10) to (12), "minlp" for (32) to (34), or "miqcp" for (35) to (38).
    """

    def __init__(self, program: Any, model: Model, form: str) -> None:
        self._program = program
        self._form = form
        self._regions = model.energy.power_regions
        self._most_turbines = model.counts[-1]
        self._from_neighbours = model.energy.neighbour_exposure
        self._exposures: list[_Exposure] = []
        for name in ("depth", "square", "cube", "power"):
            program.add_component(name, pyo.Var(pyo.Any, dense=False))
        self._rows: dict[str, list[Any]] = defaultdict(list)
        if form == "gdp":
            program.region = Disjunct(pyo.Any)
            program.one_region = Disjunction(pyo.Any)
        else:
            program.region = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        # [site][mode]: the terms of its revenue's present value, if it ran in that mode all year.
        self.terms: list[list[list[Any]]] = [[[] for _ in self._regions] for _ in range(len(model.sites))]
        self._adds_linearly = model.energy.wake.wake.adds_linearly
        self._most_powers = model.energy.most_power_shares.tolist()  # [speed]
        self._limit = model.energy.export_limit_in_turbines
        self._limited: dict[tuple[int, int], LimitedWind] = {}  # their revenue is not in the `terms`
        for direction, wakes in enumerate(model.energy.tensor()):
            for site, sources in enumerate(_sources_by_site(wakes)):
                self._add_revenue_terms(site, direction, sources)
        for name, rows in self._rows.items():  # Pyomo takes rows much faster all at once
            program.add_component(name, pyo.Constraint(range(len(rows)), rule=dict(enumerate(rows))))

    @property
    def limited_winds(self) -> list[LimitedWind]:
        """Those whose revenue the `terms` leave out."""
        return list(self._limited.values())

    def _add_revenue_terms(self, site: int, direction: int, sources: dict[int, float]) -> None:
        """All the modes share the wakes, and each has powers of its own."""
        values = self._regions[0].rated_values(site, direction)
        # Z is defined for an unbuilt site too, which every turbine may wake.
        strongest = sorted(sources.values(), reverse=True)[: self._most_turbines]
        least = float(self._from_neighbours[site, direction]) if len(self._from_neighbours) else 0.0
        least = least if self._adds_linearly else math.sqrt(least)
        deepest = self._together(least, *strongest) * 1.001
        built = self._program.built[site]
        limited = self._limited_at(direction, values)
        exposure = None
        for mode, (by_speed, terms) in enumerate(zip(self._regions, self.terms[site], strict=True)):
            unchanging = 0.0
            for index, (speed, induction) in enumerate(by_speed.speeds_and_inductions):
                if not (regions := values[index] and by_speed.down_to(index, deepest)):
                    if index in limited:
                        limited[index].append(by_speed.free_power[index] * built)
                    else:
                        unchanging += values[index] * by_speed.free_power[index]
                    continue
                exposure = exposure or self._add_exposure(site, direction, sources, (least, deepest))
                power = self._program.power[site, direction, mode * len(values) + index]
                exposure.scenarios.append(
                    _Scenario(speed_ms=speed, induction=induction, power=power, regions=regions)
                )
                if index in limited:
                    limited[index].append(power)
                else:
                    terms.append(values[index] * power)
            terms.append(float(unchanging) * built)
        if exposure:
            self._add_wake_rows(exposure)
            for scenario in exposure.scenarios:
                self._add_production(exposure, scenario)

    def _limited_at(self, direction: int, values: list[float]) -> dict[int, list[Any]]:
        """By speed, for the winds in which the limit can bind: a new list for one more site's powers."""
        lists = {}
        for index, (value, most) in enumerate(zip(values, self._most_powers, strict=True)):
            if value and self._most_turbines * most > self._limit:
                wind = self._limited.setdefault((direction, index), LimitedWind(value, most, []))
                wind.powers.append([])
                lists[index] = wind.powers[-1]
        return lists

    def _together(self, *deficits: float) -> float:
        """Z for some wakes. Where they add linearly, it is their sum."""
        return sum(deficits) if self._adds_linearly else math.hypot(*deficits)

    def _add_exposure(
        self, site: int, direction: int, sources: dict[int, float], depths: tuple[float, float]
    ) -> _Exposure:
        self._program.depth[site, direction].bounds = depths
        self._exposures.append(
            _Exposure(
                site=site, sources=sources, least_depth=depths[0], depth=self._program.depth[site, direction]
            )
        )
        return self._exposures[-1]

    def _add_wake_rows(self, exposure: _Exposure) -> None:
        """Z is held from below. It is held from above too only where a wake can raise the power."""
        rows = self._rows["wake"]
        depth = exposure.depth
        as_cone = self._form == "miqcp"
        wakes = [(deficit, self._program.built[source]) for source, deficit in exposure.sources.items()]
        may_gain = any(falls_with_speed(scenario.regions) for scenario in exposure.scenarios)
        if self._adds_linearly:
            total = exposure.least_depth + sum(deficit * built for deficit, built in wakes)
            rows.append(depth >= total)
            if may_gain:
                rows.append(depth <= total + _SLACK)
            return
        # Exact for a single wake; for several they tighten the relaxation.
        least = exposure.least_depth
        rises = [(math.hypot(least, deficit) - least) * built for deficit, built in wakes]
        for rise in rises:
            rows.append(depth >= least + rise)
        if may_gain:
            rows.append(depth <= least + sum(rises) + _SLACK)
        if len(wakes) <= 1:
            return
        squares = least**2 + sum(deficit**2 * built for deficit, built in wakes)
        if as_cone:
            cone = sum(_CONE_SCALE * deficit**2 * built**2 for deficit, built in wakes)
            rows.append(_CONE_SCALE * least**2 + cone <= _CONE_SCALE * depth**2)
        else:
            rows.append(depth >= pyo.sqrt(squares))
        if may_gain:
            rows.append(_CONE_SCALE * (depth**2 - 2 * _SLACK * depth) <= _CONE_SCALE * squares)

    def _cubed_share(self, exposure: _Exposure, induction: float) -> Any:
        """(U / u)³. The speeds with the same induction share the MIQCP's variables."""
        share = 1 - induction * exposure.depth
        if self._form != "miqcp":
            return share**3
        if induction not in exposure.cubes:
            program = self._program
            least = 1 - induction * exposure.depth.ub
            index = (
                (*exposure.depth.index(), len(exposure.cubes)) if exposure.cubes else exposure.depth.index()
            )
            square = program.square[index]
            cube = program.cube[index]
            exposure.cubes[induction] = square, cube
            square.bounds = cube.bounds = 0, 1
            self._rows["wake"].append(square <= share * share)
            self._rows["wake"].append(cube <= share * square)
            if least >= 0:  # the cube is convex, so it lies below its chord
                self._rows["wake"].append(cube <= 1 - (1 - least**3) * exposure.depth / exposure.depth.ub)
        return exposure.cubes[induction][1]

    def _add_production(self, exposure: _Exposure, scenario: _Scenario) -> None:
        rows = self._rows["production"]
        power = scenario.power
        regions = scenario.regions
        most = max(
            0.0, *(region.power_at(end) for region in regions for end in (region.low_ms, region.high_ms))
        )
        power.bounds = 0, most
        rows.append(power <= most * self._program.built[exposure.site])
        if self._form == "gdp":
            self._add_disjunction(exposure, scenario)
        elif len(regions) == 1:
            # Power is never negative inside a region, so the M of (32) can be 0.
            rows.append(power <= self._curve(exposure, scenario, regions[0]))
        else:
            self._add_big_m_rows(exposure, scenario)

    def _curve(self, exposure: _Exposure, scenario: _Scenario, region: Region) -> Any:
        """The region's power at the waked speed."""
        if region.cubic:
            return region.cubic * scenario.speed_ms**3 * self._cubed_share(exposure, scenario.induction)
        unwaked = region.constant + region.slope * scenario.speed_ms
        return unwaked - region.slope * scenario.speed_ms * scenario.induction * exposure.depth

    def _add_disjunction(self, exposure: _Exposure, scenario: _Scenario) -> None:
        program = self._program
        power = scenario.power
        regions = scenario.regions
        made = [self._curve(exposure, scenario, region) * program.built[exposure.site] for region in regions]
        if len(regions) == 1:
            self._rows["production"].append(power == made[0])
            return
        speed = scenario.speed_ms * (1 - scenario.induction * exposure.depth)
        disjuncts = [program.region[*power.index(), number] for number in range(len(regions))]
        for region, disjunct, power_there in zip(regions, disjuncts, made, strict=True):
            disjunct.rows = pyo.ConstraintList()
            disjunct.rows.add(power == power_there)
            if region is not regions[0]:
                disjunct.rows.add(speed >= region.low_ms)
            if region is not regions[-1]:
                disjunct.rows.add(speed <= region.high_ms)
        program.one_region[power.index()] = disjuncts
        scenario.is_in_region = [disjunct.binary_indicator_var for disjunct in disjuncts]

    def _add_big_m_rows(self, exposure: _Exposure, scenario: _Scenario) -> None:
        """A region's rows hold if its binary is 1. Each M is the most by which its row can fail otherwise."""
        program = self._program
        power = scenario.power
        regions = scenario.regions
        rows = self._rows["production"]
        speed = scenario.speed_ms - scenario.speed_ms * scenario.induction * exposure.depth
        fastest, slowest = (scenario.speed_ms * (1 - scenario.induction * z) for z in exposure.depth.bounds)
        scenario.is_in_region = [program.region[*power.index(), number] for number in range(len(regions))]
        self._rows["one_region"].append(sum(scenario.is_in_region) == 1)
        for region, is_in in zip(regions, scenario.is_in_region, strict=True):
            if region is not regions[0]:
                rows.append(speed >= slowest + (region.low_ms - slowest) * is_in)
            if region is not regions[-1]:
                rows.append(speed <= fastest + (region.high_ms - fastest) * is_in)
            # The MIQCP's cube is a variable, which may lie anywhere down to 0.
            least = min(region.power_at(slowest), region.power_at(fastest), 0.0 if region.cubic else math.inf)
            big_m = max(power.ub - least, 0.0)
            rows.append(power + big_m * is_in <= self._curve(exposure, scenario, region) + big_m)

    def assign(self) -> None:
        """Gives every variable the value that follows from `built`."""
        built = self._program.built
        for exposure in self._exposures:
            depth = self._together(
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
                for binary, other in zip(scenario.is_in_region, scenario.regions, strict=False):
                    binary.value = int(other is region)
            for induction, (square, cube) in exposure.cubes.items():
                square.value = max(1 - induction * depth, 0) ** 2
                cube.value = max(1 - induction * depth, 0) ** 3


def _sources_by_site(wakes: DirectionWakes) -> list[dict[int, float]]:
    sources: list[dict[int, float]] = [{} for _ in wakes.starts[1:]]
    origins = np.repeat(np.arange(len(sources)), np.diff(wakes.starts))
    for source, site, deficit in zip(
        origins.tolist(), wakes.waked.tolist(), wakes.deficit.tolist(), strict=True
    ):
        if deficit > 0:
            sources[site][source] = deficit
    return sources
