"""Which racers a run has: those that the user names, or those that suit the case."""

from collections.abc import Sequence
from dataclasses import dataclass

from hpcwind.base.errors import InputError, suggest
from hpcwind.problem.case import Case
from hpcwind.solvers.decomposition.size import MAX_SITES_WITH_OVERLAPS
from hpcwind.solvers.registry import (
    DECOMPOSITION,
    GUROBI,
    HEURISTIC,
    RELAXATION,
    ROUTING,
    START_LAYOUT,
    Racer,
    has_too_many_choices,
    racers,
)
from hpcwind.solvers.relaxation.size import root_seconds

# Two cores prove about 10^19 layouts in a minute. A few digits above, a proof is luck.
_MOST_LAYOUTS_PROVED = 10**22
# The walk's bound sees two wakes on a turbine, and loses its grip on larger farms. The relaxation's is tight
# where much of the lease is built.
_MOST_TURBINES_WALKED = 24
_LEAST_SHARE_BUILT = 0.25
_FEW_LAYOUTS = 10**3


@dataclass(frozen=True)
class Entry:
    """One racer of a portfolio. Without a gap of its own, it takes the run's."""

    racer: Racer
    gap: float | None = None

    def __str__(self) -> str:
        return self.racer.name if self.gap is None else f"{self.racer.name}@{self.gap:g}"


@dataclass(frozen=True)
class Rivalry:
    """A prover, and another that may take its cores; see `race/contest.py`."""

    first: Entry
    rival: Entry
    trial_seconds: float  # that the rival is likely to need for a forecast


FOR_A_FIXED_LAYOUT = Entry(ROUTING)
FOR_A_START_LAYOUT = Entry(START_LAYOUT)


def automatic_portfolio(case: Case) -> list[Entry]:
    """The racers of `auto`, in order of priority. The first that scales also gets the spare cores."""
    if case.free_area:
        return [Entry(HEURISTIC)]
    most = case.counts[-1]
    is_lease = most > _MOST_TURBINES_WALKED and most >= _LEAST_SHARE_BUILT * len(case.sites)
    if is_lease and case.most_layouts > _FEW_LAYOUTS and not RELAXATION.why_unavailable(case):
        return [Entry(RELAXATION), Entry(GUROBI)]
    if has_too_many_choices(case):
        return [Entry(HEURISTIC if RELAXATION.why_unavailable(case) else RELAXATION), Entry(GUROBI)]
    if case.most_layouts <= _MOST_LAYOUTS_PROVED:
        return [Entry(DECOMPOSITION), Entry(GUROBI)]
    if len(case.sites) <= MAX_SITES_WITH_OVERLAPS:  # without those, its bound is not worth a core
        return [Entry(HEURISTIC), Entry(DECOMPOSITION), Entry(GUROBI)]
    return [Entry(HEURISTIC), Entry(GUROBI)]


def automatic_rivalry(case: Case, running: Sequence[Entry]) -> Rivalry | None:
    """Where `auto` starts with the decomposition, the relaxation may take over from it."""
    if Entry(DECOMPOSITION) not in running or RELAXATION.why_unavailable(case):
        return None
    return Rivalry(Entry(DECOMPOSITION), Entry(RELAXATION), root_seconds(len(case.sites)))


def parse_portfolio(text: str) -> list[Entry]:
    """The racers in a text such as "heuristic,miqcp:scip@0.01", strongest first; none for "auto".

    Raises `InputError` for an unknown name or a wrong gap.
    """
    if text.strip().lower() == "auto":
        return []
    entries = []
    for item in text.lower().split(","):
        name, at, gap = (part.strip() for part in item.partition("@"))
        if name not in racers():
            raise InputError(f"portfolio: there is no solver '{name}'. {suggest(name, racers())}")
        entries.append(Entry(racers()[name], _parse_gap(name, gap) if at else None))
    return sorted(entries, key=lambda entry: list(racers()).index(entry.racer.name))


def _parse_gap(name: str, text: str) -> float:
    try:
        if 0 <= float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"portfolio: the gap '{text}' must be a fraction from 0 to 1, as in {name}@0.01.")
