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
from hpcwind.solvers.decomposition.levels import Budget, Sweep, next_budget
from hpcwind.solvers.decomposition.orders import OrderChoice
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.work import Search, Searched, Survey, Surveyed, Ticket
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS

_TASKS_PER_THREAD = 2  # one running and one waiting, which hides the messages' delay
_SLICE_SECONDS = 0.1
_OVERDUE_SECONDS = 30.0
_USUAL_NODES_PER_SECOND = 1.5e7  # of one thread, until it is measured
_MOST_NODES = 1e13
_SHARE_FOR_ORDERS = 0.05  # of the time
# A gap this small saves little work, so the search goes on to the optimum itself.
_NEGLIGIBLE_GAP = 0.001


@dataclass
class _Round:
    """A sweep's search of one count."""

    count: int
    ceiling: float = -math.inf  # over the part searched so far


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
        self._ceilings, self._choice = dict(ceilings), OrderChoice(case)
        self._order: tuple[int, ...] | None = None
        self._trial: tuple[float, Budget] | None = None  # the same for all orders, so that they compare
        self._lost_surveys: list[Survey] = []
        self._plan: Surveyed | None = None
        self._sweep: Sweep | None = None
        self._last_nodes = self._seconds_at_start = 0.0
        self._round: _Round | None = None
        self._queue: list[_Queued] = []
        self._loans: dict[int, _Loan] = {}
        self._threads: dict[int, int] = {}
        self._free_places: dict[int, int] = {}
        self._numbers = itertools.count()
        self._patience = _OVERDUE_SECONDS
        self._is_out_of_reach = False
        self.nodes, self.search_seconds = 0, 0.0

    @property
    def bound(self) -> float:
        return max(self._ceilings.values())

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
            self._lower(answer.ceilings)
            self._plan = answer
            if not self._order:
                self._choice.note(answer)
        elif isinstance(answer, Searched) and self._round and self._sweep:
            # max() would pass over NaN, as if the subtree held nothing.
            self._round.ceiling = max(
                self._round.ceiling, math.inf if math.isnan(answer.ceiling) else answer.ceiling
            )
            self._sweep.nodes += answer.nodes
            self.nodes, self.search_seconds = self.nodes + answer.nodes, self.search_seconds + answer.seconds
            if answer.rest:
                self._enqueue(answer.rest)
            if not self._queue and not self._loans:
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
    ) -> Iterator[Survey | Search]:
        target = self._target(best_npv)
        if not self._queue:
            self._take_back_overdue(now)
        while self._lost_surveys:
            yield self._lost_surveys.pop()
        if not self._order:
            yield from self._trials_of_orders(target, seconds_left)
        if not self._order:
            return
        if not self._round and not self._loans:
            self._open_round(target, seconds_left)
        if self._round and self._sweep:
            self._sweep.ease_if_overrun(seconds_left)
            yield from self._searches(
                self._order, self._round.count, max(self._sweep.level, target), self._sweep.nodes
            )
        elif not self._loans and self.bound > target:
            yield Survey(self._order, dict(self._ceilings), target, self._budget(seconds_left))

    def _lower(self, ceilings: Mapping[int, float]) -> None:
        for count, ceiling in ceilings.items():
            self._ceilings[count] = min(self._ceilings[count], ceiling)

    @property
    def _nodes_per_second(self) -> float:
        each = self.nodes / self.search_seconds if self.search_seconds > 0.05 else _USUAL_NODES_PER_SECOND
        return max(each, 1) * sum(self._threads.values()) / (1 + self._annealing_share)

    @property
    def _annealing_share(self) -> float:
        """If no proof will come, the design matters more."""
        return 0.15 if self._is_out_of_reach else 0.05 if self.search_seconds < 10 else 0.02

    def _budget(self, seconds_left: float) -> Budget:
        return next_budget(self._last_nodes, self._nodes_per_second, seconds_left)

    def _trials_of_orders(self, target: float, seconds_left: float) -> Iterator[Survey]:
        """They are compared on what the whole time can prove."""
        nodes = min(self._nodes_per_second * max(seconds_left, 1), _MOST_NODES)
        aim, budget = self._trial = self._trial or (target, Budget(nodes, nodes))
        self._seconds_at_start = max(self._seconds_at_start, seconds_left)
        has_time = not self._choice.best or seconds_left > (1 - _SHARE_FOR_ORDERS) * self._seconds_at_start
        while (
            has_time
            and len(self._loans) < sum(self._threads.values())
            and (order := self._choice.next_order())
        ):
            yield Survey(order, dict(self._ceilings), aim, budget)
        if not self._loans and (best := self._choice.best):
            self._order, self._is_out_of_reach = best.order, best.level > aim
            self._plan = (
                best if best.nodes <= self._budget(seconds_left).final and best.level == aim else None
            )

    def _searches(self, order: tuple[int, ...], count: int, level: float, done: float) -> Iterator[Search]:
        threads = sum(self._threads.values())
        self._split_for(sum(self._free_places.values()))
        # Short slices spread a new sweep quickly; long ones spare the ledger when there are many workers.
        seconds = min(max(_SLICE_SECONDS, threads * 5e-4), 0.02 + done * 1e-8 / threads)
        while self._queue:
            yield Search(
                order, count, level, heapq.heappop(self._queue).subtree, seconds, self._annealing_share
            )

    def _target(self, best_npv: float | None) -> float:
        """The level at which the proof is complete."""
        if best_npv is None:
            return NO_DESIGN_EXISTS
        return best_npv + (0.999 * self._gap * max(abs(best_npv), 1) if self._gap > _NEGLIGIBLE_GAP else 0)

    def _open_round(self, target: float, seconds_left: float) -> None:
        """For the sweep's next count, from the highest ceiling down."""
        if plan := self._plan:
            fits = plan.nodes < self._nodes_per_second * seconds_left < math.inf
            spare_seconds = 0.17 * seconds_left if fits else -1.0
            self._sweep = Sweep.opened(
                plan.level, self._ceilings, plan.nodes, self._last_nodes, spare_seconds
            )
            self._plan = None
        while (sweep := self._sweep) and not self._round:
            if not sweep.counts:
                self._last_nodes, self._sweep = (
                    max(sweep.nodes, 0.5 * sweep.planned_nodes, self._last_nodes),
                    None,
                )
            elif self._ceilings[count := sweep.counts.pop()] > max(sweep.level, target):
                self._round = _Round(count)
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
            self._lost_surveys.append(task)
        else:
            self._enqueue(task.subtree)

    def snapshot(self) -> dict[str, Any]:
        """Plain data. Running subtrees are saved as they were handed out."""
        running = [loan.task.subtree for loan in self._loans.values() if isinstance(loan.task, Search)]
        return {
            "order": self._order,
            "is_out_of_reach": self._is_out_of_reach,
            "last_nodes": self._last_nodes,
            "ceilings": {str(count): ceiling for count, ceiling in self._ceilings.items()},
            "sweep": asdict(self._sweep) if self._sweep else None,
            "round": asdict(self._round) if self._round else None,
            "subtrees": [
                asdict(subtree) for subtree in (*running, *(queued.subtree for queued in self._queue))
            ],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._order = tuple(saved["order"]) if saved["order"] else None
        self._is_out_of_reach, self._last_nodes = saved["is_out_of_reach"], saved["last_nodes"]
        self._ceilings = {int(count): ceiling for count, ceiling in saved["ceilings"].items()}
        self._sweep = Sweep(**saved["sweep"]) if saved["sweep"] else None
        if self._sweep:
            self._sweep.least_seconds_left = -1.0  # that was by the earlier run's clock
        self._round = _Round(**saved["round"]) if saved["round"] else None
        for subtree in saved["subtrees"]:
            self._enqueue(Subtree(tuple(subtree["path"]), subtree["fixed"], subtree["stop"]))
