"""The Big-M MINLP on solvers that take no lazy rows: the crossing rows come in rounds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hpcwind.solvers.formulations.exchange import Exchange
from hpcwind.solvers.formulations.formulation import GAP_SHARE, Formulation
from hpcwind.solvers.protocol import Assignment, Clock, Link


@dataclass(frozen=True)
class Answer:
    """What one round gave."""

    bound: float  # that the solver has proved; infinite if none
    solution: Any = None  # Pyomo's results, if they hold a feasible point


Solve = Callable[[Any, float, float], Answer]  # from the model, the gap and the seconds


def solve_in_rounds(assignment: Assignment, link: Link, solve: Solve) -> None:
    """Calls `solve`, forbids the crossings of its solution, and repeats until there are none."""
    clock = Clock(assignment.seconds)
    formulation = Formulation(assignment.model, "minlp")
    exchange = Exchange(formulation, link)
    while clock.left > 1:
        if link.incumbent:  # the variables' values are the start
            formulation.assign(link.incumbent.design)
        answer = solve(formulation.program, GAP_SHARE * assignment.gap, 0.95 * clock.left - 0.5)
        exchange.publish_bound(answer.bound, final=True)
        if answer.solution is None:
            return
        formulation.program.solutions.load_from(answer.solution)
        crossings = exchange.offer(lambda variable: variable.value or 0.0)
        if not crossings:
            return
        for pair in crossings:
            formulation.cables.forbid(*pair)
