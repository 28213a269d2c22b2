"""Turbines on a grid, or in rows."""

import math

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.paths.tables import Paths
from hpcwind.problem.sites.patterns import Grid, Pattern, Rows, shortest_steps
from hpcwind.solvers.heuristic.farm import Farm
from hpcwind.solvers.heuristic.free.lattice import GRID
from hpcwind.solvers.heuristic.free.moves import Stage
from hpcwind.solvers.heuristic.free.placement import FreePlacement
from hpcwind.solvers.heuristic.patterns.moves import deform_stage
from hpcwind.solvers.heuristic.schedule import Heat

_VISITS_PER_DEFORMATION = 12


class PatternPlacement(FreePlacement):
    """Free placement's visits, snapped to a lattice that is itself annealed. A run needs a start on one."""

    def anneal(self, paths: Paths | None, farm: Farm, rng: Ints, moves: int, heat: Heat) -> None:
        super().anneal(paths, farm, rng, moves, heat)
        if moves and len(self.rules.pattern.shapes):
            # All the turbines move at once, so the steps are shorter than one turbine's.
            step_m = self.rules.diameter_m * math.sqrt(heat.temperature / heat.scale)
            stage = Stage(
                temperature=heat.temperature,
                penalty=heat.penalty,
                least_step_m=0.1 * step_m,
                most_step_m=4 * step_m,
            )
            tries = moves // _VISITS_PER_DEFORMATION + 1
            deform_stage(paths, self.rules, farm, rng, tries, stage, np.zeros((3, 2)))

    def lattice_of(self, pattern: Pattern | None) -> Floats:
        assert pattern
        grid = pattern if isinstance(pattern, Grid) else pattern.as_grid()
        return np.vstack([grid.origin - self.model.origin, grid.steps])

    def pattern_of(self, lattice: Floats) -> Pattern:
        """With its origin near the middle of the area, and with the steps that give the widest lanes."""
        a, b = lattice[1:]
        if self.rules.pattern.kind == GRID and self.rules.pattern.direction_span >= math.pi:
            a, b = shortest_steps(lattice[1:])
        b = b - np.round(a @ b / (a @ a)) * a
        if (math.atan2(*a) - self.rules.pattern.first_direction + 1e-6) % math.tau > math.pi:
            a = -a  # the same lines, but now the direction reads as within its range
        grid = Grid.of(lattice[0], np.array([a, b]))
        origin = grid.places_at(grid.indices_of(self.places.mean(axis=0)).round()) + self.model.origin
        grid = Grid.of(origin, np.array(grid.steps))
        return (
            grid
            if self.rules.pattern.kind == GRID
            else Rows(grid.origin, grid.direction_deg, grid.widths_m[0])
        )
