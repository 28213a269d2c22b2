"""Which racers run, on which ranks, with how many threads."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hpcwind.base.errors import InputError
from hpcwind.problem.case import Case
from hpcwind.race.options import Options
from hpcwind.solvers.registry import (
    DECOMPOSITION,
    GUROBI,
    HEURISTIC,
    ROUTING,
    Entry,
    parse_portfolio,
    why_unavailable,
    why_unlicensed,
)

_GUROBI_THREADS = 8
# Two cores prove about 10^19 layouts in a minute. A few digits above, a proof is luck, and so the heuristic
# leads. Above 400 sites the search has no tables of triples, and its bound is no longer worth a core.
_MAX_LAYOUT_DIGITS = 22
_MAX_SITES_FOR_SEARCH_BOUND = 400


@dataclass
class Place:
    entry: Entry
    rank: int
    threads: int


@dataclass
class Lineup:
    places: list[Place]
    filler: Entry | None  # takes the cores that nobody else needs
    waiting: list[Entry] = field(default_factory=list)  # for a core to come free
    unavailable: list[tuple[Entry, str]] = field(default_factory=list)


def proof_in_reach(case: Case) -> bool:
    return case.most_layouts <= 10**_MAX_LAYOUT_DIGITS


def plan_lineup(case: Case, options: Options, cores: Sequence[int]) -> Lineup:
    if options.fixed_layout:
        return seat([Entry(ROUTING)], Entry(ROUTING), cores)
    asked = parse_portfolio(options.portfolio)
    entries = asked or _automatic(case)
    reasons = {name: why_unavailable(name, case) for name in {entry.name for entry in entries}}
    if not asked and sum(not reasons[entry.name] for entry in entries) > sum(cores):
        # Gurobi would have no core, so it takes no licence token.
        entries = tuple(entry for entry in entries if entry.name != GUROBI)
    elif GUROBI in reasons:
        reasons[GUROBI] = reasons[GUROBI] or why_unlicensed(case, bool(asked))
    unavailable = [(entry, reason) for entry in entries if (reason := reasons[entry.name])]
    available = [entry for entry in entries if not reasons[entry.name]]
    if not available:
        raise no_racer_error(unavailable)
    if asked:
        available.sort(key=lambda entry: -entry.strength)
    lineup = seat(available, next((entry for entry in available if entry.scales), None), cores)
    lineup.unavailable = unavailable
    return lineup


def no_racer_error(unavailable: Sequence[tuple[object, str]]) -> InputError:
    reasons = "; ".join(dict.fromkeys(f"{name}: {reason}" for name, reason in unavailable))
    return InputError(
        f"no racer of the portfolio can run. {reasons}. Use --portfolio auto, which needs no licence."
    )


def _automatic(case: Case) -> tuple[Entry, ...]:
    """In order of priority; the first also gets the spare cores."""
    if case.free_area:
        return (Entry(HEURISTIC),)
    if proof_in_reach(case):
        return Entry(DECOMPOSITION), Entry(GUROBI)
    if len(case.sites) <= _MAX_SITES_FOR_SEARCH_BOUND:
        return Entry(HEURISTIC), Entry(DECOMPOSITION), Entry(GUROBI)
    return Entry(HEURISTIC), Entry(GUROBI)


def seat(entries: Sequence[Entry], filler: Entry | None, cores: Sequence[int]) -> Lineup:
    """One core for each entry while cores last, spread over the ranks; then the spare ones."""
    running, free = entries[: sum(cores)], list(cores)
    places: list[Place] = []
    for entry in sorted(running, key=lambda entry: entry.name != GUROBI):
        ranks = (rank for rank in range(len(cores)) if free[rank])
        rank = min(ranks, key=lambda rank: cores[rank] - free[rank])
        places.append(Place(entry, rank, 1))
        free[rank] -= 1
    for rank in range(len(cores)):
        here = [place for place in places if place.rank == rank]
        gurobis = [place for place in here if place.entry.name == GUROBI]
        fillers = [place for place in here if place.entry == filler]
        for index, place in enumerate(gurobis):
            extra = min(_GUROBI_THREADS - 1, free[rank] // (len(gurobis) - index + bool(fillers)))
            place.threads += extra
            free[rank] -= extra
        if fillers:
            fillers[0].threads += free[rank]
        elif filler and free[rank]:
            places.append(Place(filler, rank, free[rank]))
    return Lineup(sorted(places, key=lambda place: place.rank), filler, list(entries[sum(cores) :]))
