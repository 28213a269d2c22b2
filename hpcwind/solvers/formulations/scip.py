"""The formulations on SCIP.

The model travels as a file. Pyomo's own SCIP interfaces deadlock on a long log and have no callbacks.
"""

import math
from typing import Any

import pyscipopt
from pyomo.common.collections import ComponentMap
from pyscipopt import SCIP_EVENTTYPE, SCIP_HEURTIMING, SCIP_RESULT

from hpcwind.base.errors import HpcwindError
from hpcwind.solvers.formulations.exchange import Exchange
from hpcwind.solvers.formulations.formulation import GAP_SHARE, Formulation
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS, Assignment, Clock, Link

_SETTINGS = {
    "nlp/disable": True,  # the NLP solver in SCIP's wheel corrupts memory on these models
    # With either of these, SCIP cut off the optimum of small cases; the second where wakes can gain energy.
    "nlhdlr/perspective/enabled": False,
    "nlhdlr/soc/enabled": False,
    # These reason from the rows in sight, which is unsound while crossing rows are still to come.
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "misc/catchctrlc": False,
}


def race_miqcp(assignment: Assignment, link: Link) -> None:
    """The racer `miqcp:scip`."""
    solve(assignment, link, "miqcp")


def race_minlp(assignment: Assignment, link: Link) -> None:
    """The racer `minlp:scip`."""
    solve(assignment, link, "minlp")


def solve(assignment: Assignment, link: Link, form: str) -> None:
    """Solves a form, and exchanges designs and bounds meanwhile. Raises `HpcwindError` if SCIP fails."""
    clock = Clock(assignment.seconds)
    formulation = Formulation(assignment.model, form)
    path = assignment.scratch / ("model.lp" if form == "miqcp" else "model.nl")
    names = formulation.write(path)
    scip = pyscipopt.Model()
    scip.readProblem(str(path))
    by_name = {variable.name: variable for variable in scip.getVars()}
    twins = ComponentMap((variable, by_name[name]) for variable, name in names.items())
    exchange = Exchange(formulation, link)

    last = -9_000_000  # so that only solutions that pass every other check are looked at
    crossings = _LazyCrossings(formulation, twins)
    scip.includeConshdlr(crossings, "crossings", "cables may not cross", enfopriority=last, chckpriority=last)
    scip.addPyCons(scip.createCons(crossings, "crossings", separate=False, propagate=False))
    scip.includeEventhdlr(_Publisher(exchange, twins), "publisher", "tells the race")
    timing = SCIP_HEURTIMING.BEFOREPRESOL | SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.DURINGLPLOOP
    scip.includeHeur(_Importer(exchange, twins), "race", "takes the race's designs", "R", timingmask=timing)
    scip.setParams(_SETTINGS)
    scip.setParam("limits/gap", GAP_SHARE * assignment.gap)
    scip.setParam("limits/time", min(max(clock.left - 0.3, 0.1), 1e9))
    scip.setParam("limits/memory", assignment.memory_bytes / 2**20)
    scip.optimize()

    status = scip.getStatus()
    if scip.getNSols():
        best = scip.getBestSol()
        exchange.offer(lambda variable: scip.getSolVal(best, twins[variable]))
    exchange.publish_bound(NO_DESIGN_EXISTS if status == "infeasible" else _dual_bound(scip), final=True)
    if status not in ("optimal", "gaplimit", "timelimit", "infeasible"):
        raise HpcwindError(f"SCIP stopped with the status {status}")


def _dual_bound(scip: Any) -> float:
    bound = scip.getDualbound()
    return math.inf if scip.isInfinity(abs(bound)) else bound


class _LazyCrossings(pyscipopt.Conshdlr):
    def __init__(self, formulation: Formulation, twins: Any) -> None:
        self._formulation = formulation
        self._twins = twins

    def _crossings(self, solution: Any) -> list[tuple[Any, Any]]:
        return self._formulation.cables.crossings(
            lambda edge: self.model.getSolVal(solution, self._twins[edge])
        )

    def conscheck(self, _: Any, solution: Any, *__: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self._crossings(solution) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        crossings = self._crossings(None)
        for pair in crossings:
            first, second = (self.model.getTransformedVar(self._twins[edge]) for edge in pair)
            self.model.addCons(first + second <= 1)
        return {"result": SCIP_RESULT.CONSADDED if crossings else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self._crossings(None) else SCIP_RESULT.FEASIBLE}

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        """Laying any edge may break this constraint, which presolving must know."""
        for edge in self._formulation.program.edge.values():
            twin = self._twins[edge]
            twin = twin if constraint.isOriginal() else self.model.getTransformedVar(twin)
            self.model.addVarLocksType(twin, kind, negative, positive)


class _Publisher(pyscipopt.Eventhdlr):
    def __init__(self, exchange: Exchange, twins: Any) -> None:
        self._exchange = exchange
        self._twins = twins

    def eventinit(self) -> None:
        self.model.catchEvent(
            SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.NODESOLVED | SCIP_EVENTTYPE.LPEVENT, self
        )

    def eventexec(self, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            best = self.model.getBestSol()
            self._exchange.offer(lambda variable: self.model.getSolVal(best, self._twins[variable]))
        else:
            self._exchange.publish_bound(_dual_bound(self.model))


class _Importer(pyscipopt.Heur):
    def __init__(self, exchange: Exchange, twins: Any) -> None:
        self._exchange = exchange
        self._twins = twins

    def heurexec(self, *_: Any) -> dict[str, Any]:
        if not self._exchange.take_better_design(self.model.getPrimalbound()):
            return {"result": SCIP_RESULT.DIDNOTRUN}
        solution = self.model.createOrigSol(self)
        for twin in self.model.getVars():  # an LP file has one of its own, which is fixed at 1
            self.model.setSolVal(solution, twin, twin.getLbOriginal())
        for variable, twin in self._twins.items():
            self.model.setSolVal(solution, twin, variable.value)
        accepted = self.model.trySol(solution, printreason=False)
        return {"result": SCIP_RESULT.FOUNDSOL if accepted else SCIP_RESULT.DIDNOTFIND}
