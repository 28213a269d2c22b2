"""An estimate of the decomposition's speed-up on many ranks.

The real ledger hands its tasks to simulated ranks. Each task is really done, on one core, and
its recorded time advances that rank's clock. Messages take a fixed delay, and the ledger's own time counts.
"""

import heapq
import math
import tempfile
import time
from pathlib import Path

from benchmarks.cases import paper
from benchmarks.measure import header, row
from hpcwind.io.case.file import build_case
from hpcwind.io.files.yaml_file import YamlFile
from hpcwind.jobs.api import solve
from hpcwind.model.model import Model
from hpcwind.problem.case import Case
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.ledger import Ledger
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.work import Search
from hpcwind.solvers.protocol import Incumbent
from hpcwind.solvers.shared_proof import SharedProof, Ticket

_DELAY_SECONDS = 0.002
_GAP = 0.001


def many_ranks() -> None:
    header("Case", "Ranks", "Subtrees", "Their time", "Simulated time", "Speed-up", "Efficiency")
    for name, spec in {
        "paper-large": paper(9, 15),
        "49 sites, 11 turbines, 72 directions": paper(7, 11, 6),
    }.items():
        model, best = _with_a_design(build_case(YamlFile(Path(name), spec)), 12)
        for ranks in (64, 512):
            searcher = Searcher(Bounds(model, best, (0,)), lambda _: None)
            ledger = Ledger(model, _GAP, plain_ceilings(model))
            subtrees, work, span = _simulate(ledger, searcher, ranks, best.npv)
            figures = f"{work:.0f} s", f"{span:.2f} s", f"{work / span:.0f}×", f"{work / span / ranks:.0%}"
            row(name, ranks, f"{subtrees:,}", *figures)


def _with_a_design(case: Case, seconds: float) -> tuple[Model, Incumbent]:
    with tempfile.TemporaryDirectory() as folder:
        found = solve(case, portfolio="heuristic", time_limit=seconds, out=folder)
        model = Model.of(case, Path(folder) / "wake.h5")
        assert model.energy.pairs  # read while the file is there
    assert found.design and found.npv
    return model, Incumbent(found.design, found.npv)


def _simulate(ledger: SharedProof, searcher: Searcher, ranks: int, npv: float) -> tuple[int, float, float]:
    """The number of subtrees, the sum of their times, and the time from the first to the last."""
    for rank in range(ranks):
        ledger.join(rank, 1)
    free_at = [0.0] * ranks
    times = []
    now = 0.0
    began = math.inf
    answers: list[tuple[float, int, int, Ticket]] = []
    while ledger.bound > npv + _GAP * abs(npv):
        start = time.perf_counter()
        while answers and answers[0][0] <= now:
            ledger.accept(*heapq.heappop(answers)[2:])
        tickets = list(ledger.hand_out(npv, now, 1e9))
        now += time.perf_counter() - start
        for rank, ticket in tickets:
            start = time.perf_counter()
            answer = searcher.answer(ticket.content)
            seconds = time.perf_counter() - start
            if isinstance(ticket.content, Search):
                times.append(seconds)
                began = min(began, now)
            free_at[rank] = max(free_at[rank], now + _DELAY_SECONDS) + seconds
            heapq.heappush(
                answers, (free_at[rank] + _DELAY_SECONDS, ticket.number, rank, Ticket(ticket.number, answer))
            )
        now = max(now, answers[0][0]) if answers else now
    return len(times), sum(times), now - began
