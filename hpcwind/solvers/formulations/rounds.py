"""The Big-M MINLP on solvers that Pyomo runs as programs: crossing rows come in rounds."""

import math
import os
import signal
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.tempfiles import TempfileManager

from hpcwind.base.errors import HpcwindError
from hpcwind.base.files import make_folder
from hpcwind.base.machine import signal_on_parent_death
from hpcwind.solvers.formulations.exchange import Exchange
from hpcwind.solvers.formulations.model import GAP_SHARE, Formulation
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS, Assignment, Clock, Link, UnavailableError

Solve = Callable[[Any, float, float], Any]  # model, gap and seconds, to Pyomo's results
_ENDS = pyo.TerminationCondition


def race_baron(assignment: Assignment, link: Link) -> None:
    def solve(model: Any, gap: float, seconds: float) -> Any:
        options = {"EpsR": gap, "MaxTime": seconds, "threads": assignment.threads}
        return pyo.SolverFactory("baron").solve(model, options=options, tee=True, load_solutions=False)

    _race_program(assignment, link, solve)


def race_antigone(assignment: Assignment, link: Link) -> None:
    def solve(model: Any, gap: float, seconds: float) -> Any:
        options = [f"option optcr={gap}, reslim={math.ceil(seconds)}, threads={assignment.threads};"]
        return pyo.SolverFactory("gams", solver_io="gms").solve(
            model, solver="antigone", mtype="minlp", add_options=options, tee=True, load_solutions=False
        )

    _race_program(assignment, link, solve)


def _race_program(assignment: Assignment, link: Link, solve: Solve) -> None:
    # If the rank dies, the solver's program must go too, and it is in this process's group.
    signal.signal(signal.SIGHUP, lambda *_: os.killpg(0, signal.SIGKILL))
    signal_on_parent_death(signal.SIGHUP)
    make_folder(assignment.scratch)
    TempfileManager.tempdir = str(assignment.scratch)
    try:
        solve_in_rounds(assignment, link, solve)
    except (ApplicationError, RuntimeError) as error:
        raise UnavailableError(f"the solver did not run; is it licensed for this size? ({error})") from error


def solve_in_rounds(assignment: Assignment, link: Link, solve: Solve) -> None:
    clock = Clock(assignment.seconds)
    formulation = Formulation(assignment.case, assignment.wake_file, "minlp")
    exchange = Exchange(formulation, link)
    while clock.left > 1:
        if link.incumbent:  # the variables' values are the start
            formulation.assign(link.incumbent.design)
        results = solve(formulation.model, GAP_SHARE * assignment.gap, 0.95 * clock.left - 0.5)
        end = results.solver.termination_condition
        if end == _ENDS.infeasible:
            exchange.publish_bound(NO_DESIGN_EXISTS, final=True)
            return
        if end not in (
            _ENDS.optimal,
            _ENDS.globallyOptimal,
            _ENDS.locallyOptimal,
            _ENDS.feasible,
            _ENDS.maxTimeLimit,
        ):
            raise HpcwindError(f"the solver stopped with: {end}")
        exchange.publish_bound(_bound(results), final=True)
        if not len(results.solution):
            return
        formulation.model.solutions.load_from(results)
        crossings = exchange.offer(lambda variable: variable.value or 0.0)
        if not crossings:
            return
        for pair in crossings:
            formulation.cables.forbid(*pair)


def _bound(results: Any) -> float:
    """Interfaces differ on which field is the design's and which the bound; the larger is safe either way."""
    try:
        ends = [float(results.problem.lower_bound), float(results.problem.upper_bound)]
    except (TypeError, ValueError):
        return math.inf
    return max(ends) if all(map(math.isfinite, ends)) and max(map(abs, ends)) < 1e19 else math.inf
