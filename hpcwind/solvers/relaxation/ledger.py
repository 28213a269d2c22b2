"""The tree of the branch and bound: which nodes are open, and what the closed ones show.

Every layout lies in exactly one node, which is queued, out with a worker, or closed. So the highest of their
ceilings is a valid bound at any moment, and in any checkpoint.
"""

import heapq
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from hpcwind.model.model import Model
from hpcwind.problem.network.substations import Shortlist
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS
from hpcwind.solvers.relaxation.node import Node
from hpcwind.solvers.relaxation.size import root_seconds
from hpcwind.solvers.relaxation.work import Answer, Task
from hpcwind.solvers.shared_proof import LendingProof

BRANCHING_GAIN = 0.08  # the share of the gap that branching closes when the work grows e-fold, as measured
_LONGEST_FORESEEN_SECONDS = 1e5
_ROUNDING = 1e-12  # between a closed layout's NPV and the verifier's, which sums in another order


class Ledger(LendingProof):
    """Hands out the node with the highest ceiling first."""

    def __init__(self, model: Model, gap: float, ceilings: Mapping[int, float]) -> None:
        super().__init__(model, gap, ceilings)
        self._open: dict[Node, Task] = {}  # queued or out, each with its ceiling so far
        self._queue: list[
            tuple[float, int, Node]
        ] = []  # a heap of minus the ceiling, the arrival and the node
        self._arrivals = itertools.count()
        self._closed_ceiling = NO_DESIGN_EXISTS
        self._solved = 0
        for count, ceiling in ceilings.items():
            self._enqueue(Task(Node(count), ceiling))

    @property
    def bound(self) -> float:
        return max([self._closed_ceiling, *(task.ceiling for task in self._open.values())])

    def work_done(self) -> str | None:
        return f"{self._solved:,} node(s)" if self._solved else None

    def forecast(self, best_npv: float, seconds_left: float) -> float | None:
        likeliest_count = max(self._ceilings, key=self._ceilings.__getitem__)
        if Node(likeliest_count) in self._open:  # its root has not been bounded yet
            return None
        branched = (task.ceiling for node, task in self._open.items() if node != Node(node.count))
        gap = max(max(branched, default=best_npv) - best_npv, 0)
        core_seconds = max(min(seconds_left, _LONGEST_FORESEEN_SECONDS) * sum(self._threads.values()), 0)
        growth_of_the_work = 1 + core_seconds / root_seconds(len(self._model.sites))
        return best_npv + gap * growth_of_the_work**-BRANCHING_GAIN

    def settled_sites(self, best_npv: float) -> tuple[set[int], set[int]]:
        # A better design lies in a node with a higher ceiling, so it has what all of those have in common.
        better = [node for node, task in self._open.items() if task.ceiling > best_npv]
        if not better or self._closed_ceiling > best_npv + _ROUNDING * abs(best_npv):
            return set(), set()
        return (
            set.intersection(*(set(node.built) for node in better)),
            set.intersection(*(set(node.empty) for node in better)),
        )

    def snapshot(self) -> dict[str, Any]:
        nodes = [_stored_task(task) for task in self._open.values()]
        return {"closed_ceiling": self._closed_ceiling, "nodes": nodes}

    def restore(self, saved: dict[str, Any]) -> None:
        self._open = {}
        self._queue = []
        self._closed_ceiling = saved["closed_ceiling"]
        for each in saved["nodes"]:
            self._enqueue(_task_from(each))

    def _next_tasks(self, best_npv: float | None, now: float, seconds_left: float) -> Iterator[Task]:
        if self._queue and self._queue[0][0] > -self.bound:  # a node that is out holds the bound up
            self._take_back_overdue(now)
        # A node within the gap stays queued, for a later run that asks for a smaller one.
        while self._queue and -self._queue[0][0] > level_of(best_npv, self._gap):
            yield replace(self._open[heapq.heappop(self._queue)[2]], gap=self._gap)
        self._take_back_overdue(now)

    def _note_progress(self, task: Task, answer: Answer) -> None:
        known = self._open[task.node]
        if answer.ceiling < known.ceiling:  # this is false for NaN, which so proves nothing
            self._open[task.node] = replace(known, ceiling=answer.ceiling)

    def _note(self, task: Task, answer: Answer) -> None:
        self._note_progress(task, answer)
        known = self._open.pop(task.node)
        self._solved = self._solved + 1
        if answer.is_closed:
            self._closed_ceiling = max(self._closed_ceiling, known.ceiling)
        elif answer.substation is not None:
            for child in task.node.split_by_substation(self._model, answer.substation):
                self._enqueue(Task(child, known.ceiling))
        elif not answer.decisions:  # the node holds one layout, and its exact routing ran out of time
            self._enqueue(replace(known, routing_seconds=3 * known.routing_seconds))
        else:
            for child in task.node.split(answer.decisions):
                self._enqueue(Task(child, known.ceiling))

    def _reopen(self, task: Task) -> None:
        self._enqueue(self._open[task.node])

    def _enqueue(self, task: Task) -> None:
        self._open[task.node] = task
        heapq.heappush(self._queue, (-task.ceiling, next(self._arrivals), task.node))


def _stored_task(task: Task) -> dict[str, Any]:
    """An open node as a checkpoint of version 5 holds it. The keys must stay as they are."""
    node = task.node
    return {
        "count": node.count,
        "built": node.built,
        "empty": node.empty,
        "shortlist": node.shortlist and [node.shortlist.chosen, node.shortlist.undecided],
        "ceiling": task.ceiling,
    }


def _task_from(stored: dict[str, Any]) -> Task:
    shortlist = None
    if stored.get("shortlist"):
        chosen, undecided = stored["shortlist"]
        shortlist = Shortlist(chosen=tuple(chosen), undecided=tuple(undecided))
    node = Node(
        stored["count"], built=tuple(stored["built"]), empty=tuple(stored["empty"]), shortlist=shortlist
    )
    return Task(node, stored["ceiling"])


def level_of(best_npv: float | None, gap: float) -> float:
    """The ceiling at which a node needs no more work."""
    return NO_DESIGN_EXISTS if best_npv is None else best_npv + 0.999 * gap * max(abs(best_npv), 1)
