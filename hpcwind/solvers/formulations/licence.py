"""Asking Gurobi whether its licence covers a model, before time is spent on building it."""

import queue

from hpcwind.base.threads import start_thread

# No licence, its size limit, and a licence or compute server that is out of reach or says no.
REFUSALS = (10009, 10010, 10022, 10023, 10028, 10030, 10032)
_PROBE_VARIABLES = 5000  # a licence that allows this many sets no limit
_PATIENCE_SECONDS = 4.0
_passed: set[tuple[int, bool]] = set()  # so that checking a campaign does not ask once for each run


def gurobi_refusal(variables: int, asked_for: bool = False) -> str | None:
    """Why Gurobi will not solve a quadratic model with this many variables, or None if it may.

    If it was `asked_for` by name, a slow licence server is no refusal: the racer waits for it.
    """
    if (variables, asked_for) in _passed:
        return None
    answers: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    start_thread("asks for Gurobi's licence", lambda: answers.put(_probe(variables)))
    try:
        refusal = answers.get(timeout=_PATIENCE_SECONDS)
    except queue.Empty:
        refusal = (
            None if asked_for else f"Gurobi's licence server did not answer within {_PATIENCE_SECONDS:g} s"
        )
    if not refusal:
        _passed.add((variables, asked_for))
    return refusal


def explain(error: Exception, variables: int) -> str:
    """Gurobi's refusal of a model with this many variables, in words."""
    if getattr(error, "errno", None) == 10010:
        return f"Gurobi's size-limited licence does not cover this model (at least {variables:,} variables)"
    return f"Gurobi cannot be used: {error}"


def _probe(variables: int) -> str | None:
    try:
        import gurobipy

        with gurobipy.Env(params={"OutputFlag": 0, "Threads": 1}) as env, gurobipy.Model(env=env) as model:
            unknown = model.addVars(min(variables, _PROBE_VARIABLES))[0]
            model.addConstr(unknown * unknown <= 1)
            model.optimize()
    except Exception as error:
        return explain(error, variables)
    return None
