"""The MIQCP on Gurobi. The model travels as an LP file, the same that `hpcwind export` writes."""

from typing import Any

import gurobipy
from gurobipy import GRB
from pyomo.common.collections import ComponentMap

from hpcwind.base.errors import HpcwindError
from hpcwind.solvers.formulations.exchange import Exchange
from hpcwind.solvers.formulations.formulation import GAP_SHARE, Formulation
from hpcwind.solvers.formulations.licence import REFUSALS, explain
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS, Assignment, Clock, Link, UnavailableError

_ORDERLY_ENDS = (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.MEM_LIMIT)  # after any other, its last bound is no proof
_TROUBLES = {
    GRB.MEM_LIMIT: "used up its share of the memory",
    GRB.NUMERIC: "stopped in numerical trouble",
    GRB.SUBOPTIMAL: "could not meet its tolerances",
}


def race(assignment: Assignment, link: Link) -> None:
    """Solves the MIQCP. Raises `UnavailableError` if the licence refuses it."""
    clock = Clock(assignment.seconds)
    formulation = Formulation(assignment.model, "miqcp")
    path = assignment.scratch / "model.lp"
    names = formulation.write(path)
    try:
        with gurobipy.Env() as env, gurobipy.read(str(path), env) as model:
            model.Params.Threads = assignment.threads
            model.Params.MIPGap = GAP_SHARE * assignment.gap
            model.Params.TimeLimit = max(clock.left - 0.3, 0.1)
            model.Params.Seed = sum(assignment.seed) % GRB.MAXINT
            model.Params.SoftMemLimit = assignment.memory_bytes / 1e9
            model.Params.NonConvex = 2
            model.Params.LazyConstraints = 1
            _Driver(model, names, Exchange(formulation, link)).solve()
    except gurobipy.GurobiError as error:
        if error.errno in REFUSALS:
            raise UnavailableError(explain(error, len(names))) from None
        raise


class _Driver:
    def __init__(self, model: Any, names: Any, exchange: Exchange) -> None:
        self._model = model
        self._exchange = exchange
        self._variables = list(names)
        self._twins = [model.getVarByName(name) for name in names.values()]
        self._position = ComponentMap((variable, index) for index, variable in enumerate(self._variables))

    def solve(self) -> None:
        model = self._model
        if self._exchange.take_better_design():
            model.setAttr("Start", self._twins, self._values())
        model.optimize(self._on_callback)
        # Every variable is bounded, so "infeasible or unbounded" is infeasible.
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            self._exchange.publish_bound(NO_DESIGN_EXISTS, final=True)
            return
        # The verifier judges a design, so one is worth having however the search ended.
        if model.SolCount:
            self._offer(model.getAttr("X", self._twins))
        if model.Status in _ORDERLY_ENDS:
            self._publish(model.ObjBound, final=True)
        if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT):
            raise HpcwindError(
                f"Gurobi {_TROUBLES.get(model.Status, f'stopped with the status {model.Status}')}"
            )

    def _values(self) -> list[float]:
        return [variable.value for variable in self._variables]

    def _offer(self, values: list[float]) -> list[tuple[Any, Any]]:
        return self._exchange.offer(lambda variable: values[self._position[variable]])

    def _publish(self, bound: float, final: bool = False) -> None:
        if abs(bound) < GRB.INFINITY:
            self._exchange.publish_bound(bound, final)

    def _on_callback(self, model: Any, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            for first, second in self._offer(model.cbGetSolution(self._twins)):
                model.cbLazy(self._twins[self._position[first]] + self._twins[self._position[second]] <= 1)
        elif where == GRB.Callback.MIP:
            self._publish(model.cbGet(GRB.Callback.MIP_OBJBND))
            if self._exchange.take_better_design(model.cbGet(GRB.Callback.MIP_OBJBST)):
                model.cbSetSolution(self._twins, self._values())
