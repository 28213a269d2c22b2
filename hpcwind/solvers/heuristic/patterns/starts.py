"""Lattices with a first layout, for annealing runs to start from."""

import math
from dataclasses import replace

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import kernel
from hpcwind.base.errors import HpcwindError
from hpcwind.base.rng import draw_seed
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import TOUCH_M
from hpcwind.routing.wedges import wedge_tree
from hpcwind.solvers.heuristic.annealer import random_layout, snap
from hpcwind.solvers.heuristic.free.lattice import GRID, into_the_area, keeps_limits, snapped
from hpcwind.solvers.heuristic.free.moves import Rules, lone_cost_at
from hpcwind.solvers.heuristic.free.wakes import new_free_wakes
from hpcwind.solvers.heuristic.patterns.fitting import fitted, rows_through, steps_between
from hpcwind.solvers.heuristic.patterns.placement import PatternPlacement
from hpcwind.solvers.heuristic.patterns.screening import Screen, anneal_lattice

_DRAWS = 200  # for a lattice that keeps the limits
_SPARE_SHARE = 0.3
_SPARE_NODES = 8
_MOST_NODES_PER_TURBINE = 12  # of a fine grid
_SCREENING_HEAT = 0.01  # of what one turbine earns
_ON_PATTERN_M = 0.9 * TOUCH_M


class Starts:
    """One thread's source of them. Each method may fail, and then gives None."""

    def __init__(self, placement: PatternPlacement, rng: Ints) -> None:
        """Raises `HpcwindError` if the fixed turbines stand on no such pattern."""
        self._placement = placement
        self._rng = rng
        self._generator = np.random.default_rng(draw_seed(rng))
        self._rules = placement.rules
        self._fixed = placement.model.sites.fixed
        self._is_grid = self._rules.pattern.kind == GRID
        self._full_cell = placement.model.sites.free_area.size_m2 / placement.model.counts[-1]
        self._fixed_steps, self._fixed_rows = self._fit_the_fixed_turbines()

    def fine(self, placement: PatternPlacement) -> Design | None:
        """A random layout on a random lattice with room to spare. `placement` has the run's substations."""
        limits = self._rules.pattern
        least = max(
            limits.least_step_m**2, limits.least_width_m**2, self._full_cell / _MOST_NODES_PER_TURBINE
        )
        cell = least * max(self._full_cell / least, 1) ** self._generator.random() ** 2
        if (lattice := self._random_lattice(cell)) is None:
            return None
        places = self._places_on(lattice, placement.places)
        if len(places) < placement.model.counts[0]:
            return None
        return self._design(
            placement, lattice, places[random_layout(placement.model, places, self._generator)]
        )

    def full(self, placement: PatternPlacement, tries: int) -> tuple[float, Design] | None:
        """A lattice of which nearly every node is built, after this many tries at it; with its likely NPV."""
        model = placement.model
        cell = self._full_cell * self._generator.uniform(0.9, 1.2)
        lattice = self._random_lattice(max(cell, self._rules.pattern.least_step_m**2))
        if lattice is None or (len(self._fixed) and not self._is_grid):  # they need be no nodes of it
            return None
        slots = int((1 + _SPARE_SHARE) * model.counts[-1]) + _SPARE_NODES
        hull = shapely.get_coordinates(shapely.MultiPoint(placement.places).convex_hull.simplify(10))
        rates = model.cables.rates[1:]
        screen = Screen(
            corners=hull,
            substations=model.cables.substations,
            fixed=self._fixed,
            cost_per_step_m=0.75 * float(rates[0]),
            cost_per_way_m=0.8 * float((rates / np.arange(1, len(rates) + 1)).min()),
            wakes=new_free_wakes(model.sites.free_area, slots),
            nodes=np.zeros((slots, 5)),
            lattices=np.array([lattice] * 3),
        )
        hot = _SCREENING_HEAT * abs(model.energy.turbine_value + model.energy.turbine_cost)
        value = anneal_lattice(placement.rules, screen, self._rng, tries, hot, math.sqrt(cell))
        places = screen.nodes[screen.wakes.standing[:slots] > 0, :2]
        design = self._design(placement, screen.lattices[2], places) if value > -1e29 else None
        return (value - model.base_cost, design) if design else None

    def near(self, placement: PatternPlacement, design: Design) -> Design | None:
        """A design's layout, snapped to a lattice that is somewhat shifted and bent."""
        old = placement.lattice_of(design.pattern)
        cell = math.sqrt(abs(np.linalg.det(old[1:])))
        for _ in range(_DRAWS):
            change = self._generator.normal(0, cell * 0.06 * self._generator.random(), (3, 2)) * [
                [6],
                [1],
                [1],
            ]
            if (lattice := self._mended(old + change)) is not None:
                return self.snap(placement, lattice, design.turbines - placement.model.origin)
        return None

    def snap(self, placement: PatternPlacement, lattice: Floats, layout: Floats) -> Design | None:
        """Gives each turbine of the layout the nearest place on the lattice that keeps the spacing."""
        model = placement.model
        places = self._places_on(lattice, np.vstack([layout, placement.places]))
        if not len(places):
            return None
        return self._design(placement, lattice, places[snap(model, places, layout)])

    def through(self, layout: Floats, tolerance_m: float) -> Floats | None:
        """A lattice within the limits that the layout stands on, but for rounding."""
        least_m = self._rules.pattern.least_step_m
        options: list[Floats] = []
        if not self._is_grid:
            for along, distance in rows_through(layout, least_m, tolerance_m):
                distance = distance if distance < math.inf else 2 * self._rules.pattern.least_width_m
                options.append(distance * np.array([along, [along[1], -along[0]]]))
        elif (steps := steps_between(layout, least_m, tolerance_m)) is not None and len(steps) == 2:
            a, b = steps
            options = [np.array(pair) for pair in ((a, b), (b, a), (a + b, a), (a - b, a))]
        lattices = (fitted(np.vstack([layout[0], steps]), layout, self._is_grid) for steps in options)
        return next((each for each in map(self._mended, lattices) if each is not None), None)

    def _fit_the_fixed_turbines(self) -> tuple[Floats, list[tuple[Floats, float]]]:
        """The steps between them; or for rows that they fix, the directions and the distances."""
        fixed = self._fixed
        limits = self._rules.pattern
        if len(fixed) <= 3 and not self._is_grid or len(fixed) <= 1:
            return fixed[1:] - fixed[:1], []
        if self._is_grid and (steps := steps_between(fixed, limits.least_step_m, TOUCH_M)) is not None:
            return steps, []
        if not self._is_grid and (rows := list(rows_through(fixed, limits.least_width_m, TOUCH_M))):
            return np.zeros((0, 2)), rows
        raise HpcwindError(
            f"no {'grid was' if self._is_grid else 'rows were'} found on which all of layout.fixed stand to "
            "1 mm. Give their coordinates unrounded, or choose another layout.placement"
        )

    def _random_lattice(self, cell_m2: float) -> Floats | None:
        limits = self._rules.pattern
        draw = self._generator.uniform
        for attempt in range(_DRAWS):
            cell = cell_m2 * (1 + attempt / _DRAWS)
            width = math.sqrt(cell) * 2 ** draw(-0.6, 1.0)
            width = max(width, limits.least_width_m + TOUCH_M)
            angle = limits.first_direction + draw(0, limits.direction_span)
            along = np.array([math.sin(angle), math.cos(angle)])
            length = max(cell / width, limits.least_step_m + TOUCH_M)
            if self._fixed_rows:
                along, distance = self._fixed_rows[self._generator.integers(len(self._fixed_rows))]
                width = distance / max(round(distance / width), 1) if distance < math.inf else width
            steps = np.array(
                [length * along, draw(-0.5, 0.5) * length * along + width * along[::-1] * [1, -1]]
            )
            origin = self._placement.places[self._generator.integers(len(self._placement.places))]
            if (lattice := self._mended(np.vstack([origin, steps]))) is not None:
                return lattice
        return None

    def _mended(self, lattice: Floats) -> Floats | None:
        """A similar lattice through the fixed turbines, turned into range; None if it breaks a limit."""
        limits = self._rules.pattern
        fixed = self._fixed
        steps = lattice[1:]
        turn = (math.atan2(*steps[0]) - limits.first_direction) % math.pi
        if turn > limits.direction_span:
            back = min(turn - limits.direction_span, turn - math.pi, key=abs)
            steps = steps @ [[math.cos(back), math.sin(back)], [-math.sin(back), math.cos(back)]]
        lattice = np.vstack([fixed[0] if len(fixed) else lattice[0], steps])
        if len(self._fixed_steps):
            duals = np.linalg.inv(steps)
            indices = self._fixed_steps @ duals
            misses = (indices.round() - indices) * [self._is_grid, 1]
            duals += np.linalg.pinv(self._fixed_steps) @ misses
            if abs(np.linalg.det(duals) * np.linalg.det(steps)) < 0.1:
                return None
            lattice[1:] = np.linalg.inv(duals)
        if len(fixed):
            lattice = fitted(lattice, fixed, self._is_grid)
        on_lattice = np.empty((len(fixed), 3))
        if not _snap_all(self._rules, lattice, fixed, on_lattice, False):
            return None
        return lattice if (np.hypot(*(on_lattice[:, :2] - fixed).T) <= _ON_PATTERN_M).all() else None

    def _places_on(self, lattice: Floats, wanted: Floats) -> Floats:
        """The fixed turbines, and the places on the lattice near those wanted where one can be built."""
        found = np.empty((len(wanted), 3))
        _snap_all(self._rules, lattice, np.ascontiguousarray(wanted), found, True)
        places = np.unique(found[found[:, 2] < np.inf, :2], axis=0)
        return np.vstack(
            [self._fixed, places[~self._rules.spacing.conflicts(places, self._fixed).any(axis=1)]]
        )

    def _design(self, placement: PatternPlacement, lattice: Floats, places: Floats) -> Design | None:
        """With rough cables."""
        model = placement.model
        is_crowded = np.triu(model.sites.strict_spacing.conflicts(places, places), 1).any()
        if (
            len(places) not in model.counts
            or is_crowded
            or model.sites.are_fixed(places).sum() < len(self._fixed)
        ):
            return None
        design = model.design(places, wedge_tree(model.cables.network, model.cables.nodes(places)))
        return replace(design, pattern=placement.pattern_of(lattice))


@kernel
def _snap_all(rules: Rules, lattice: Floats, wanted: Floats, found: Floats, within_area: bool) -> bool:
    """Fills `found` with a place and its cost for each. Returns whether the lattice keeps its limits."""
    kind = rules.pattern.kind
    for index in range(len(wanted)):
        x, y = snapped(kind, lattice, wanted[index, 0], wanted[index, 1])
        if within_area:
            x, y = into_the_area(rules.land, kind, lattice, x, y)
        found[index, 0] = x
        found[index, 1] = y
        found[index, 2] = np.inf if np.isnan(x) else lone_cost_at(rules, x, y)
    return keeps_limits(rules.pattern, lattice, kind == GRID)
