"""The book of the proof: which subtrees are open, who has them, and what the closed ones show.

A count's ceiling falls only when a round has no subtree left, whether queued, running or taken back
from a lost worker. So the bound is valid at any moment, and in any checkpoint.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from hpcwind.problem.case import Case
from hpcwind.solvers.bounds.plain import npv_floor
from hpcwind.solvers.decomposition.levels import CountProof
from hpcwind.solvers.decomposition.orders import CANDIDATES
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.work import Search, Searched, Survey, Surveyed, Ticket
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS

_TASKS_PER_THREAD = 2  # one running and one waiting, which hides the messages' delay
_SLICE_SECONDS = 0.1
_OVERDUE_SECONDS = 30.0
_NODES_PER_SURVEY = 4e6  # about what trying one more order costs
_MAX_SITES_SURVEYED = 400
# A gap this small saves little work, so the search goes on to the optimum itself.
_NEGLIGIBLE_GAP = 0.001


@dataclass
class _Round:
    count: int
    level: float
    ceiling: float = -math.inf  # over the part searched so far
    nodes: float = 0.0


@dataclass(order=True)
class _Queued:
    priority: int
    subtree: Subtree = field(compare=False)


@dataclass(frozen=True)
class _Loan:
    worker: int
    task: Survey | Search
    since: float


class Ledger:
    def __init__(self, case: Case, gap: float, ceilings: Mapping[int, float]) -> None:
        """`ceilings` bounds the NPV for each count of turbines."""
        self._sites, self._gap = len(case.sites), gap
        self._floor = npv_floor(case)
        first_step = abs(self._floor) * 1e-3
        self._proofs = {count: CountProof(ceiling, first_step) for count, ceiling in ceilings.items()}
        self._order: tuple[int, ...] | None = None
        self._surveys: list[Surveyed] = []
        self._unsurveyed = list(range(CANDIDATES if self._sites <= _MAX_SITES_SURVEYED else 1))
        self._round: _Round | None = None
        self._queue: list[_Queued] = []
        self._loans: dict[int, _Loan] = {}
        self._threads: dict[int, int] = {}
        self._free_places: dict[int, int] = {}
        self._numbers = itertools.count()
        self._patience = _OVERDUE_SECONDS
        self._expected_nodes = 0.0
        self.nodes, self.search_seconds = 0, 0.0

    @property
    def bound(self) -> float:
        return max(proof.ceiling for proof in self._proofs.values())

    def join(self, worker: int, threads: int) -> None:
        self._threads[worker], self._free_places[worker] = threads, threads * _TASKS_PER_THREAD

    def leave(self, worker: int) -> None:
        """Takes back what the worker had."""
        self._threads.pop(worker, None)
        self._free_places.pop(worker, None)
        for number, loan in list(self._loans.items()):
            if loan.worker == worker:
                self._take_back(number)

    def accept(self, worker: int, ticket: Ticket) -> None:
        if worker in self._free_places:
            self._free_places[worker] += 1
        if self._loans.pop(ticket.number, None) is None:
            return  # it was taken back meanwhile
        answer = ticket.content
        if isinstance(answer, Surveyed):
            self._accept_survey(answer)
        elif isinstance(answer, Searched) and self._round:
            # max() would pass over NaN, as if the subtree held nothing.
            self._round.ceiling = max(
                self._round.ceiling, math.inf if math.isnan(answer.ceiling) else answer.ceiling
            )
            self._round.nodes += answer.nodes
            self.nodes, self.search_seconds = self.nodes + answer.nodes, self.search_seconds + answer.seconds
            if answer.rest:
                self._enqueue(answer.rest)
            if not self._queue and not self._loans:
                self._proofs[self._round.count].record(self._round.ceiling, self._round.nodes)
                self._round = None

    def hand_out(
        self, best_npv: float | None, now: float, seconds_left: float
    ) -> Iterator[tuple[int, Ticket]]:
        """Tasks for the workers that have room. `best_npv` is a verified design's."""
        if not any(self._free_places.values()):
            return
        tasks = self._next_tasks(best_npv, now, seconds_left)
        places = [
            (-(free - taken) / self._threads[w], w)
            for w, free in self._free_places.items()
            for taken in range(free)
        ]
        for (_, worker), task in zip(sorted(places), tasks, strict=False):
            number = next(self._numbers)
            self._loans[number] = _Loan(worker, task, now)
            self._free_places[worker] -= 1
            yield worker, Ticket(number, task)

    def _next_tasks(
        self, best_npv: float | None, now: float, seconds_left: float
    ) -> Iterator[Survey | Search]:
        yield from self._searches(best_npv, now, seconds_left) if self._order else self._next_surveys(now)

    def _accept_survey(self, survey: Surveyed) -> None:
        self._surveys.append(survey)
        for count, ceiling in survey.ceilings.items():
            self._proofs[count].ceiling = min(self._proofs[count].ceiling, ceiling)
        best = min(self._surveys, key=lambda found: found.nodes)
        # Further orders are tried only while that costs a small part of the search.
        if len(self._surveys) * _NODES_PER_SURVEY > best.nodes / 4:
            self._unsurveyed.clear()
        if not self._unsurveyed and not self._loans:
            self._order, self._expected_nodes = best.order, best.nodes

    def _next_surveys(self, now: float) -> Iterator[Survey]:
        self._take_back_overdue(now)
        while self._unsurveyed and len(self._loans) < sum(self._threads.values()):
            yield Survey(self._unsurveyed.pop(0))

    def _searches(self, best_npv: float | None, now: float, seconds_left: float) -> Iterator[Search]:
        threads, target = sum(self._threads.values()), self._target(best_npv)
        affordable = (
            0.7 * seconds_left * threads * self.nodes / self.search_seconds if self.nodes else math.inf
        )
        if not self._round:
            self._open_round(best_npv, affordable)
        if not self._round or not self._order:
            return
        if not self._queue:
            self._take_back_overdue(now)
        self._split_for(sum(self._free_places.values()))
        # Short slices spread a new round quickly; long ones spare the ledger when there are many workers.
        seconds = min(max(_SLICE_SECONDS, threads * 5e-4), 0.02 + self._round.nodes * 1e-8 / threads)
        annealing_share = 0.1 if self.search_seconds < 10 else 0.02
        if self._expected_nodes > 10 * affordable:  # no proof will come, so the design matters more
            annealing_share = 0.15
        while self._queue:
            level, subtree = max(self._round.level, target), heapq.heappop(self._queue).subtree
            yield Search(self._order, self._round.count, level, subtree, seconds, annealing_share)

    def _target(self, best_npv: float | None) -> float:
        """The level at which the proof is complete."""
        if best_npv is None:
            return NO_DESIGN_EXISTS
        return best_npv + (0.999 * self._gap * max(abs(best_npv), 1) if self._gap > _NEGLIGIBLE_GAP else 0)

    def _open_round(self, best_npv: float | None, affordable_nodes: float) -> None:
        """For the count that holds up the bound. A level is an NPV, and a lower one takes more work."""
        count = max(self._proofs, key=lambda count: self._proofs[count].ceiling)
        proof, target = self._proofs[count], self._target(best_npv)
        if proof.ceiling <= target:
            return
        level = proof.next_level(target, affordable_nodes, self._expected_nodes)
        # A round just above the target would cost nearly as much as the last one, which must still follow.
        # And no design is worth less than the floor, so a level below it is as good as none at all.
        nearly_there = best_npv is not None and level < target + 3 * _NEGLIGIBLE_GAP * abs(best_npv)
        self._round = _Round(count, target if nearly_there or level < self._floor else level)
        self._enqueue(Subtree.everything(self._sites))

    def _enqueue(self, subtree: Subtree) -> None:
        assert self._round
        heapq.heappush(
            self._queue, _Queued(-subtree.layouts_at_most(self._sites, self._round.count), subtree)
        )

    def _split_for(self, places: int) -> None:
        assert self._round
        while self._queue and len(self._queue) < places:
            parts = heapq.heappop(self._queue).subtree.split(self._sites, self._round.count)
            for part in parts:
                self._enqueue(part)
            if len(parts) == 1:
                return

    def _take_back_overdue(self, now: float) -> None:
        """A worker that hangs must not hold up the round. A slow task is offered again ever more rarely."""
        for number, loan in list(self._loans.items()):
            if now - loan.since < self._patience:
                return  # the rest are younger
            if any(free for worker, free in self._free_places.items() if worker != loan.worker):
                self._take_back(number)
                self._patience *= 1.5

    def _take_back(self, number: int) -> None:
        task = self._loans.pop(number).task
        if isinstance(task, Survey):
            self._unsurveyed.append(task.candidate)
        else:
            self._enqueue(task.subtree)

    def snapshot(self) -> dict[str, Any]:
        """Plain data. Running subtrees are saved as they were handed out."""
        running = [loan.task.subtree for loan in self._loans.values() if isinstance(loan.task, Search)]
        return {
            "order": self._order,
            "expected_nodes": self._expected_nodes,
            "proofs": {str(count): asdict(proof) for count, proof in self._proofs.items()},
            "round": asdict(self._round) if self._round else None,
            "subtrees": [
                asdict(subtree) for subtree in (*running, *(queued.subtree for queued in self._queue))
            ],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._order = tuple(saved["order"]) if saved["order"] else None
        self._expected_nodes = saved["expected_nodes"]
        self._proofs = {int(count): CountProof(**proof) for count, proof in saved["proofs"].items()}
        self._round = _Round(**saved["round"]) if saved["round"] else None
        for subtree in saved["subtrees"]:
            self._enqueue(Subtree(tuple(subtree["path"]), subtree["fixed"], subtree["stop"]))
