"""The racers, and what each can do. Nothing heavy is imported until one is started."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import entry_points
from importlib.util import find_spec
from typing import Any

from hpcwind.base.machine import gigabytes, memory_limit
from hpcwind.problem.case import Case
from hpcwind.problem.identity.features import Feature
from hpcwind.problem.network.substations import MOST_CHOICES_LISTED
from hpcwind.solvers import features
from hpcwind.solvers.decomposition.size import worker_bytes
from hpcwind.solvers.formulations.licence import gurobi_refusal
from hpcwind.solvers.formulations.size import least_variables, memory_refusal
from hpcwind.solvers.relaxation import size as relaxation_size


@dataclass(frozen=True)
class Racer:
    """What the race must know of a solver. Each `why_` gives a reason that it cannot run, or None."""

    name: str
    target: str  # "module:function"; see `protocol.py`
    features: frozenset[Feature] = frozenset()  # it steps aside for a case that uses any other
    scales: bool = False  # whether it can use any number of cores, on any number of ranks
    most_threads: int = 1  # if it does not scale
    belongs_on_rank_0: bool = False
    goes_first: bool = False  # the others wait for it, and it takes none of their cores
    ledger: str | None = None  # "module:name" that makes its `SharedProof`, if its copies work on one proof
    why_missing: Callable[[], str | None] = lambda: None
    why_too_large: Callable[[Case], str | None] = lambda case: None
    # It may take one of the licence's tokens. The second argument is whether the user named this racer.
    why_unlicensed: Callable[[Case, bool], str | None] | None = None

    def why_unavailable(self, case: Case) -> str | None:
        """Why it cannot solve this case here, as far as that can be told without a licence server."""
        if lacking := case.features - self.features:
            return f"it does not support {' or '.join(sorted(lacking))}"
        return self.why_missing() or self.why_too_large(case)


def _without_program(name: str) -> str | None:
    if shutil.which(name):
        return None
    return f"the '{name}' executable is not on the PATH (it needs a commercial licence)"


def has_too_many_choices(case: Case) -> bool:
    """Whether the sets of substations are too many to be searched one by one."""
    return case.network.choices.count_at_most(case.network.choices.everything) > MOST_CHOICES_LISTED


def _tables_too_large(case: Case) -> str | None:
    if has_too_many_choices(case):
        return f"it takes at most {MOST_CHOICES_LISTED:,} sets of substations; set layout.max_substations"
    if (needed := worker_bytes(len(case.sites))) <= memory_limit():
        return None
    return f"its tables would need {gigabytes(needed)}, but {gigabytes(memory_limit())} is free"


def _matrix_too_large(case: Case) -> str | None:
    sites = len(case.sites)
    if sites > relaxation_size.MOST_SITES:
        return f"it takes at most {relaxation_size.MOST_SITES} sites, and the case has {sites:,}"
    if (needed := relaxation_size.thread_bytes(sites)) > memory_limit():
        return f"its tables would need {gigabytes(needed)}, but {gigabytes(memory_limit())} is free"
    return None


DECOMPOSITION = Racer(
    name="decomposition",
    target="hpcwind.solvers.decomposition.worker:race",
    features=features.OF_THE_DECOMPOSITION,
    scales=True,
    ledger="hpcwind.solvers.decomposition.choice_ledger:open_ledger",
    why_too_large=_tables_too_large,
)
RELAXATION = Racer(
    name="relaxation",
    target="hpcwind.solvers.relaxation.worker:race",
    features=features.OF_THE_RELAXATION,
    scales=True,
    ledger="hpcwind.solvers.relaxation.ledger:Ledger",
    why_too_large=_matrix_too_large,
)
HEURISTIC = Racer(
    name="heuristic",
    target="hpcwind.solvers.heuristic.racer:race",
    features=features.OF_THE_ANNEALER,
    scales=True,
)


def _formulation(name: str, target: str, **traits: Any) -> Racer:
    return Racer(
        name=name,
        target=f"hpcwind.solvers.formulations.{target}",
        features=features.OF_THE_FORMULATIONS,
        why_too_large=memory_refusal,
        **traits,
    )


GUROBI = _formulation(
    "miqcp:gurobi",
    "gurobi:race",
    most_threads=8,
    belongs_on_rank_0=True,
    why_missing=lambda: None if find_spec("gurobipy") else "gurobipy is not installed (pip install gurobipy)",
    why_unlicensed=lambda case, asked_for: gurobi_refusal(least_variables(case), asked_for),
)
# Strongest first: where cores are few, they go in this order.
_BUILT_IN = (
    DECOMPOSITION,
    RELAXATION,
    HEURISTIC,
    GUROBI,
    _formulation("miqcp:scip", "scip:race_miqcp"),
    _formulation("minlp:baron", "programs:race_baron", why_missing=partial(_without_program, "baron")),
    _formulation("minlp:scip", "scip:race_minlp"),
    _formulation("minlp:antigone", "programs:race_antigone", why_missing=partial(_without_program, "gams")),
)
# These serve `route`, `solve --start` and a result's `alternatives`, and cannot be named in a portfolio.
ALTERNATIVES = Racer(
    name="alternatives",
    target="hpcwind.solvers.heuristic.alternatives:search",
    features=features.OF_THE_ANNEALER,
)
ROUTING = Racer(
    name="routing",
    target="hpcwind.solvers.given_layout.route:race",
    features=features.OF_THE_ROUTER,
    scales=True,
)
START_LAYOUT = Racer(
    name="start layout",
    target="hpcwind.solvers.given_layout.start:race",
    features=features.OF_THE_START_LAYOUT,
    goes_first=True,
)


@cache
def racers() -> dict[str, Racer]:
    """Those that a portfolio may name, strongest first.

    Other packages may add some under the entry point `hpcwind.racers`. Those support no feature.
    """
    known = {racer.name: racer for racer in _BUILT_IN}
    for point in entry_points(group="hpcwind.racers"):
        known.setdefault(point.name, Racer(point.name, point.value))
    return known
