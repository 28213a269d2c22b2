"""An estimate of the search's speed-up on many ranks.

The real ledger hands its tasks to simulated ranks. Each task is really done, on one core, and
its recorded time advances that rank's clock. Messages take a fixed delay, and the ledger's own time counts.
"""

import heapq
import math
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.cases import lease, paper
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
from hpcwind.solvers.relaxation import ledger as relaxation
from hpcwind.solvers.relaxation.bounder import Bounder
from hpcwind.solvers.relaxation.work import Answer, Task
from hpcwind.solvers.shared_proof import SharedProof, Ticket

_DELAY_SECONDS = 0.002
_LEASE_GAP = 0.0011


def many_ranks() -> None:
    header("Case", "Ranks", "Subtrees", "Their time", "Simulated time", "Speed-up", "Efficiency")
    for name, spec in {
        "paper-large": paper(9, 15),
        "49 sites, 11 turbines, 72 directions": paper(7, 11, 6),
    }.items():
        model, best = _with_a_design(build_case(YamlFile(Path(name), spec)), 12)
        for ranks in (64, 512):
            searcher = Searcher(Bounds(model, best, (0,)), lambda _: None)
            ledger = Ledger(model, 0.001, plain_ceilings(model))
            subtrees, work, span = _simulate(ledger, [searcher.answer] * ranks, best.npv, 0.001, Search)
            figures = f"{work:.0f} s", f"{span:.2f} s", f"{work / span:.0f}×", f"{work / span / ranks:.0%}"
            row(name, ranks, f"{subtrees:,}", *figures)


def many_ranks_on_a_lease() -> None:
    """Each rank has its own warm starts, so the work grows with the ranks. One rank sets the standard."""
    header("Ranks", "Nodes", "Their time", "Simulated time", "Speed-up")
    model, best = _with_a_design(build_case(YamlFile(Path("permit-79"), lease("permit-79"))), 40)
    spans = []
    for ranks in (1, 64):
        bounders = [Bounder(model, lambda: best.npv, lambda _: None) for _ in range(ranks)]
        ledger = relaxation.Ledger(model, _LEASE_GAP, plain_ceilings(model))
        answerers = [partial(_last_answer, bounder) for bounder in bounders]
        nodes, work, span = _simulate(ledger, answerers, best.npv, _LEASE_GAP, Task)
        spans.append(span)
        row(ranks, f"{nodes:,}", f"{work:.0f} s", f"{span:.0f} s", f"{spans[0] / span:.1f}×")


def _last_answer(bounder: Bounder, task: Task) -> Answer:
    return list(bounder.answers(task))[-1]


def _with_a_design(case: Case, seconds: float) -> tuple[Model, Incumbent]:
    with tempfile.TemporaryDirectory() as folder:
        found = solve(case, portfolio="heuristic", time_limit=seconds, out=folder)
        model = Model.of(case, Path(folder) / "wake.h5")
        assert model.energy.pairs  # read while the file is there
    assert found.design and found.npv
    return model, Incumbent(found.design, found.npv)


def _simulate(
    ledger: SharedProof, answerers: Sequence[Callable[[Any], object]], npv: float, gap: float, counted: type
) -> tuple[int, float, float]:
    """The number of `counted` tasks, the sum of their times, and the time from the first to the last."""
    for rank in range(len(answerers)):
        ledger.join(rank, 1)
    free_at = [0.0] * len(answerers)
    times = []
    now = 0.0
    began = math.inf
    answers: list[tuple[float, int, int, Ticket]] = []
    while ledger.bound > npv + gap * abs(npv):
        start = time.perf_counter()
        while answers and answers[0][0] <= now:
            ledger.accept(*heapq.heappop(answers)[2:])
        tickets = list(ledger.hand_out(npv, now, 1e9))
        now += time.perf_counter() - start
        for rank, ticket in tickets:
            start = time.perf_counter()
            answer = answerers[rank](ticket.content)
            seconds = time.perf_counter() - start
            if isinstance(ticket.content, counted):
                times.append(seconds)
                began = min(began, now)
            free_at[rank] = max(free_at[rank], now + _DELAY_SECONDS) + seconds
            heapq.heappush(
                answers, (free_at[rank] + _DELAY_SECONDS, ticket.number, rank, Ticket(ticket.number, answer))
            )
        now = max(now, answers[0][0]) if answers else now
    return len(times), sum(times), now - began
