"""An estimate of the search's speed-up on many ranks.

The real ledger hands its subtrees to simulated ranks. Each subtree is really searched, on one core, and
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
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.ledger import Ledger
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.work import BeamSearch, Search, Survey
from hpcwind.solvers.protocol import Incumbent
from hpcwind.solvers.shared_proof import Ticket

_DELAY_SECONDS = 0.002


def many_ranks() -> None:
    header("Case", "Ranks", "Subtrees", "Their time", "Simulated time", "Speed-up", "Efficiency")
    for name, spec in {
        "paper-large": paper(9, 15),
        "49 sites, 11 turbines, 72 directions": paper(7, 11, 6),
    }.items():
        case = build_case(YamlFile(Path(name), spec))
        with tempfile.TemporaryDirectory() as folder:
            found = solve(case, portfolio="heuristic", time_limit=12, out=folder)
            model = Model(case, Path(folder) / "wake.h5")
            assert model.pairs  # read while the file is there
        assert found.design and found.npv
        for ranks in (64, 512):
            subtrees, work, span = _simulate(model, Incumbent(found.design, found.npv), ranks)
            figures = f"{work:.0f} s", f"{span:.2f} s", f"{work / span:.0f}×", f"{work / span / ranks:.0%}"
            row(name, ranks, f"{subtrees:,}", *figures)


def _simulate(model: Model, best: Incumbent, ranks: int) -> tuple[int, float, float]:
    """The number of subtrees, the sum of their times, and the time from the first to the last."""
    ledger = Ledger(model, 0.001, plain_ceilings(model))
    searcher = Searcher(Bounds(model, best, (0,)), lambda _: None)
    for rank in range(ranks):
        ledger.join(rank, 1)
    free_at, times, now, began = [0.0] * ranks, [], 0.0, math.inf
    answers: list[tuple[float, int, int, Ticket]] = []
    while ledger.bound > best.npv + 0.001 * abs(best.npv):
        start = time.perf_counter()
        while answers and answers[0][0] <= now:
            ledger.accept(*heapq.heappop(answers)[2:])
        tickets = list(ledger.hand_out(best.npv, now, 1e9))
        now += time.perf_counter() - start
        for rank, ticket in tickets:
            start, task = time.perf_counter(), ticket.content
            assert isinstance(task, Survey | BeamSearch | Search)
            answer = searcher.answer(task)
            seconds = time.perf_counter() - start
            if isinstance(task, Search):
                times.append(seconds)
                began = min(began, now)
            free_at[rank] = max(free_at[rank], now + _DELAY_SECONDS) + seconds
            heapq.heappush(
                answers, (free_at[rank] + _DELAY_SECONDS, ticket.number, rank, Ticket(ticket.number, answer))
            )
        now = max(now, answers[0][0]) if answers else now
    return len(times), sum(times), now - began
