"""Which racers run, on which ranks, with how many threads."""

from collections.abc import Sequence
from dataclasses import dataclass

from hpcwind.base.errors import InputError
from hpcwind.problem.case import Case
from hpcwind.race.options import Options
from hpcwind.solvers.portfolio import (
    FOR_A_FIXED_LAYOUT,
    Entry,
    Rivalry,
    automatic_portfolio,
    automatic_rivalry,
    parse_portfolio,
)


@dataclass
class Allocation:
    """The rank and the threads of one copy of a racer."""

    entry: Entry
    rank: int
    threads: int


@dataclass
class Lineup:
    """Who runs at the start. The *filler* is the racer that takes any spare cores."""

    allocations: list[Allocation]
    filler: Entry | None  # takes the cores that nobody else needs
    waiting: list[Entry]  # for a core to come free
    unavailable: list[tuple[Entry, str]]  # each with the reason
    rivalry: Rivalry | None = None


def plan_lineup(case: Case, options: Options, cores: Sequence[int]) -> Lineup:
    """Shares out each rank's `cores` among the portfolio's racers that can solve the case.

    Raises `InputError` if none can.
    """
    asked = parse_portfolio(options.portfolio)
    entries = [FOR_A_FIXED_LAYOUT] if options.fixed_layout else asked or automatic_portfolio(case)
    reasons = {racer: racer.why_unavailable(case) for racer in {entry.racer for entry in entries}}
    if not asked and sum(not reasons[entry.racer] for entry in entries) > sum(cores):
        # A licensed racer comes last and would have no core, so it takes no token.
        entries = [entry for entry in entries if not entry.racer.why_unlicensed]
    for racer in {entry.racer for entry in entries}:
        if racer.why_unlicensed and not reasons[racer]:
            reasons[racer] = racer.why_unlicensed(case, bool(asked))
    unavailable = [(entry, reason) for entry in entries if (reason := reasons[entry.racer])]
    available = [entry for entry in entries if not reasons[entry.racer]]
    if not available:
        raise no_racer_error(unavailable)
    filler = next((entry for entry in available if entry.racer.scales), None)
    running = available[: sum(cores)]
    waiting = available[sum(cores) :]
    rivalry = None if asked else automatic_rivalry(case, running)
    return Lineup(
        allocations=_allocate(running, filler, cores),
        filler=filler,
        waiting=waiting,
        unavailable=unavailable,
        rivalry=rivalry,
    )


def no_racer_error(unavailable: Sequence[tuple[object, str]]) -> InputError:
    """The error for a portfolio of which nothing can run, from each racer's name and reason."""
    reasons = "; ".join(dict.fromkeys(f"{name}: {reason}" for name, reason in unavailable))
    return InputError(
        f"no solver of the portfolio can run. {reasons}. Use --portfolio auto, which needs no licence."
    )


def _allocate(entries: Sequence[Entry], filler: Entry | None, cores: Sequence[int]) -> list[Allocation]:
    """One core for each entry, spread over the ranks; then the spare ones."""
    free = list(cores)
    allocations = []
    for entry in sorted(entries, key=lambda entry: not entry.racer.belongs_on_rank_0):
        ranks = (rank for rank in range(len(cores)) if free[rank])
        rank = min(ranks, key=lambda rank: cores[rank] - free[rank])
        allocations.append(Allocation(entry, rank, 1))
        free[rank] -= 1
    # On each rank, the racers with several threads and the filler share the spare cores.
    for rank in range(len(cores)):
        here = [each for each in allocations if each.rank == rank]
        threaded = [each for each in here if each.entry.racer.most_threads > 1]
        fillers = [each for each in here if each.entry == filler][:1]
        for index, each in enumerate(threaded):
            fair_share = free[rank] // (len(threaded) - index + len(fillers))
            each.threads = min(1 + fair_share, each.entry.racer.most_threads)
            free[rank] -= each.threads - 1
        if fillers:
            fillers[0].threads += free[rank]
        elif filler and free[rank]:
            allocations.append(Allocation(filler, rank, free[rank]))
    return sorted(allocations, key=lambda each: each.rank)
