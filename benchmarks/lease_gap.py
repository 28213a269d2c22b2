"""What the gap at the relaxation's root is made of."""

import math

import numpy as np

from benchmarks.measure import header, row
from benchmarks.solved_lease import solved_lease
from hpcwind.model.model import Model
from hpcwind.solvers.relaxation.certificate import least_cost
from hpcwind.solvers.relaxation.frame import Frame
from hpcwind.solvers.relaxation.point import Point, cold_point
from hpcwind.solvers.relaxation.program import Program, node_program
from hpcwind.solvers.relaxation.site_sets import members_of
from hpcwind.solvers.relaxation.solver import Solver
from hpcwind.solvers.relaxation.upwind import Layouts, Upwind

_RUNS = 30
_STEPS = 60


def parts_of_the_gap() -> None:
    """The first two parts are measured at the best design's layout. The rest comes of mixing layouts."""
    header("Case", "Gap at the root", "The wakes' tails", "The cables' LP", "Mixing layouts")
    for name in ("permit-79", "permit-100", "permit-160"):
        model, best = solved_lease(name)
        sites = model.sites_of(best.design)
        count = len(sites)
        is_built = np.isin(np.arange(len(model.sites)), sites)
        unwaked_npv = count * model.energy.turbine_value
        everywhere = np.ones_like(is_built)

        root = Layouts(count, ~everywhere, everywhere, np.full(len(is_built), is_built.mean()))
        program, point = _solved(model, root)
        program, point = _solved(model, root._replace(chance=point.chances(program).clip(0.04, 0.96)))
        gap = unwaked_npv - least_cost(program, point) - best.npv

        moments = np.append(2.0 * is_built - 1, 1)[members_of(program.groups.moments.added)].prod(axis=1)
        by_tails = unwaked_npv - program.cost @ moments - model.run_at_best(sites).npv

        # A program needs open sites, so two empty ones are left open, with no turbine to spare for them.
        is_open = np.isin(np.arange(len(is_built)), np.flatnonzero(~is_built)[:2])
        fixed = Layouts(count, is_built, is_open, is_built * 1.0 + 0.04 * is_open)
        by_cables = unwaked_npv - least_cost(*_solved(model, fixed)) - best.npv
        assert math.isfinite(by_cables)
        parts = gap, by_tails, by_cables, gap - by_tails - by_cables
        row(name, *(f"{100 * part / best.npv:.3f} %" for part in parts))


def _solved(model: Model, layouts: Layouts) -> tuple[Program, Point]:
    program = node_program(model, Upwind.of(model), Frame(model, layouts.turbines), layouts)
    solver = Solver(program, cold_point(program))
    for _ in range(_RUNS):
        solver.run(_STEPS)
    return program, solver.point
