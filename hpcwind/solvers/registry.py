"""The racers by name, and whether each can run here. Nothing heavy is imported until one is started."""

import shutil
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from importlib.util import find_spec

from hpcwind.base.errors import InputError, suggest
from hpcwind.base.machine import gigabytes, memory_limit
from hpcwind.problem.case import Case
from hpcwind.solvers.decomposition.size import worker_bytes
from hpcwind.solvers.formulations.licence import gurobi_refusal
from hpcwind.solvers.formulations.size import least_variables, memory_refusal

DECOMPOSITION, HEURISTIC, GUROBI = "decomposition", "heuristic", "miqcp:gurobi"
# These two serve `route` and `solve --start`, and cannot be named in a portfolio.
ROUTING, START_LAYOUT = "routing", "start layout"

# Strongest first: where cores are few, they go in this order.
_RACERS = {
    DECOMPOSITION: "hpcwind.solvers.decomposition.worker:race",
    HEURISTIC: "hpcwind.solvers.heuristic.racer:race",
    GUROBI: "hpcwind.solvers.formulations.gurobi:race",
    "miqcp:scip": "hpcwind.solvers.formulations.scip:race_miqcp",
    "minlp:baron": "hpcwind.solvers.formulations.programs:race_baron",
    "minlp:scip": "hpcwind.solvers.formulations.scip:race_minlp",
    "minlp:antigone": "hpcwind.solvers.formulations.programs:race_antigone",
}
_INTERNAL = {
    ROUTING: "hpcwind.solvers.given_layout.route:race",
    START_LAYOUT: "hpcwind.solvers.given_layout.start:race",
}
_EXECUTABLES = {"minlp:baron": "baron", "minlp:antigone": "gams"}


@dataclass(frozen=True)
class Entry:
    """One racer of a portfolio. Without a gap of its own, it takes the run's."""

    name: str
    gap: float | None = None

    def __str__(self) -> str:
        return self.name if self.gap is None else f"{self.name}@{self.gap:g}"

    @property
    def target(self) -> str:
        return {**racers(), **_INTERNAL}[self.name]

    @property
    def strength(self) -> int:
        names = [*_INTERNAL, *racers()]
        return len(names) - names.index(self.name)

    @property
    def scales(self) -> bool:
        """Whether it can use any number of cores, on any number of ranks."""
        return self.name in (DECOMPOSITION, HEURISTIC, ROUTING)


@cache
def racers() -> dict[str, str]:
    """The built-in racers, and those that other packages add under the entry point `hpcwind.racers`."""
    plugins = {point.name: point.value for point in entry_points(group="hpcwind.racers")}
    return _RACERS | {name: target for name, target in plugins.items() if name not in _RACERS}


def parse_portfolio(text: str) -> tuple[Entry, ...]:
    """Empty for `auto`."""
    if text.strip().lower() == "auto":
        return ()
    entries = []
    for item in text.lower().split(","):
        name, at, gap = (part.strip() for part in item.partition("@"))
        if name not in racers():
            raise InputError(f"portfolio: there is no racer '{name}'. {suggest(name, racers())}")
        entries.append(Entry(name, _parse_gap(name, gap) if at else None))
    return tuple(entries)


def _parse_gap(name: str, text: str) -> float:
    try:
        if 0 <= float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"portfolio: the gap '{text}' must be a fraction from 0 to 1, as in {name}@0.01.")


def why_missing(name: str) -> str | None:
    if name == GUROBI and not find_spec("gurobipy"):
        return "gurobipy is not installed (pip install gurobipy)"
    if name in _EXECUTABLES and not shutil.which(_EXECUTABLES[name]):
        return f"the '{_EXECUTABLES[name]}' executable is not on the PATH (it needs a commercial licence)"
    return None


def why_unavailable(name: str, case: Case) -> str | None:
    """As far as it can be told without a licence server."""
    if case.free_area and name != HEURISTIC:
        return "it chooses among candidate sites, so its bound would not hold for free placement"
    if name == DECOMPOSITION and (needed := worker_bytes(len(case.sites))) > memory_limit():
        return f"its tables would need {gigabytes(needed)}, but {gigabytes(memory_limit())} is free"
    if not name.startswith(("miqcp:", "minlp:")):
        return None
    if not case.wake.is_physical:
        return "the formulations lack the simplified wake models"
    return why_missing(name) or memory_refusal(case)


def why_unlicensed(case: Case, asked_for: bool) -> str | None:
    """This opens a Gurobi session, which takes one of the licence's tokens."""
    return gurobi_refusal(least_variables(case), asked_for)
