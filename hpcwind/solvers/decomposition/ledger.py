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
from hpcwind.solvers.decomposition.halves import Halves
from hpcwind.solvers.decomposition.planner import Planner
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.work import Scout, Search, Searched, Survey, Surveyed, Ticket
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS

_TASKS_PER_THREAD = 2  # one running and one waiting, which hides the messages' delay
_OVERDUE_SECONDS = 30.0
# A gap this small saves little work, so the search goes on to the optimum itself.
_NEGLIGIBLE_GAP = 0.001


@dataclass
class _Round:
    """A sweep's search of one count."""

    count: int
    halves: Halves | None  # with them, the round has subtrees from both ends of the order
    ceiling: float = -math.inf  # over the part searched so far

    def as_data(self) -> dict[str, Any]:
        return vars(self) | {"halves": self.halves and self.halves.as_data()}

    @classmethod
    def from_data(cls, saved: dict[str, Any]) -> "_Round":
        return cls(saved["count"], saved["halves"] and Halves.from_data(saved["halves"]), saved["ceiling"])


@dataclass(order=True)
class _Queued:
    priority: int
    subtree: Subtree = field(compare=False)


@dataclass(frozen=True)
class _Loan:
    worker: int
    task: Survey | Scout | Search
    since: float


class Ledger:
    def __init__(self, case: Case, gap: float, ceilings: Mapping[int, float]) -> None:
        """`ceilings` bounds the NPV for each count of turbines."""
        self._sites, self._gap = len(case.sites), gap
        self._ceilings, self.planner = dict(ceilings), Planner(case)
        self._lost_surveys: list[Survey] = []
        self._round: _Round | None = None
        self._queue: list[_Queued] = []
        self._loans: dict[int, _Loan] = {}
        self._threads: dict[int, int] = {}
        self._free_places: dict[int, int] = {}
        self._numbers = itertools.count()
        self._patience = _OVERDUE_SECONDS

    @property
    def bound(self) -> float:
        return max(self._ceilings.values())

    def join(self, worker: int, threads: int) -> None:
        self._threads[worker], self._free_places[worker] = threads, threads * _TASKS_PER_THREAD
        self.planner.threads = sum(self._threads.values())

    def leave(self, worker: int) -> None:
        """Takes back what the worker had."""
        self._threads.pop(worker, None)
        self._free_places.pop(worker, None)
        self.planner.threads = sum(self._threads.values())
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
            self._lower(answer.ceilings)
            self.planner.note_survey(answer)
        elif isinstance(answer, Searched) and self._round:
            # max() would pass over NaN, as if the subtree held nothing.
            self._round.ceiling = max(
                self._round.ceiling, math.inf if math.isnan(answer.ceiling) else answer.ceiling
            )
            self.planner.note_search(answer)
            if answer.rest:
                self._enqueue(answer.rest)
            if not any(self._open_subtrees()):
                self._lower({self._round.count: self._round.ceiling})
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
    ) -> Iterator[Survey | Scout | Search]:
        target, planner = self._target(best_npv), self.planner
        if not self._queue:
            self._take_back_overdue(now)
        while self._lost_surveys:
            yield self._lost_surveys.pop()
        if not planner.order:
            yield from planner.trials_of_orders(self._ceilings, target, seconds_left, len(self._loans))
        if not planner.order:
            return
        yield from planner.scouts(self._ceilings, target)
        is_idle = not self._round and not any(isinstance(loan.task, Survey) for loan in self._loans.values())
        if is_idle and (count := planner.next_count(self._ceilings, target, seconds_left)):
            self._round = _Round(count, planner.halves.pop(count, None))
            for is_reversed in (False, True) if self._round.halves else (False,):
                self._enqueue(Subtree.everything(self._sites, is_reversed))
        if self._round:
            planner.keep_pace(self._round.count, self._open_subtrees(), seconds_left)
            self._split_for(sum(self._free_places.values()))
            while self._queue:
                subtree = heapq.heappop(self._queue).subtree
                yield planner.search(self._round.count, target, subtree, self._round.halves)
        elif is_idle and self.bound > target:
            yield planner.survey(self._ceilings, target, seconds_left)

    def _lower(self, ceilings: Mapping[int, float]) -> None:
        for count, ceiling in ceilings.items():
            self._ceilings[count] = min(self._ceilings[count], ceiling)

    def _target(self, best_npv: float | None) -> float:
        """The level at which the proof is complete."""
        if best_npv is None:
            return NO_DESIGN_EXISTS
        return best_npv + (0.999 * self._gap * max(abs(best_npv), 1) if self._gap > _NEGLIGIBLE_GAP else 0)

    def _open_subtrees(self) -> Iterator[Subtree]:
        """The running ones as they were handed out."""
        yield from (loan.task.subtree for loan in self._loans.values() if isinstance(loan.task, Search))
        yield from (queued.subtree for queued in self._queue)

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
            self._lost_surveys.append(task)
        elif isinstance(task, Search):
            self._enqueue(task.subtree)

    def snapshot(self) -> dict[str, Any]:
        """Plain data."""
        return self.planner.snapshot() | {
            "ceilings": {str(count): ceiling for count, ceiling in self._ceilings.items()},
            "round": self._round and self._round.as_data(),
            "subtrees": [asdict(subtree) for subtree in self._open_subtrees()],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.planner.restore(saved)
        self._ceilings = {int(count): ceiling for count, ceiling in saved["ceilings"].items()}
        self._round = saved["round"] and _Round.from_data(saved["round"])
        for subtree in saved["subtrees"]:
            self._enqueue(Subtree(**subtree | {"path": tuple(subtree["path"])}))
