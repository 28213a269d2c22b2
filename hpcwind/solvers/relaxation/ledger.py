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
from hpcwind.problem.substations import Shortlist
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
        self._queue: list[tuple[float, int, Node]] = []
        self._arrivals, self._closed_ceiling, self._solved = itertools.count(), NO_DESIGN_EXISTS, 0
        for count, ceiling in ceilings.items():
            self._enqueue(Task(Node(count), ceiling))

    @property
    def bound(self) -> float:
        return max([self._closed_ceiling, *(task.ceiling for task in self._open.values())])

    def work_done(self) -> str | None:
        return f"{self._solved:,} node(s)" if self._solved else None

    def forecast(self, best_npv: float, seconds_left: float) -> float | None:
        if Node(max(self._ceilings, key=self._ceilings.__getitem__)) in self._open:
            return None
        branched = (task.ceiling for node, task in self._open.items() if node != Node(node.count))
        gap = max(max(branched, default=best_npv) - best_npv, 0)
        seconds = min(seconds_left, _LONGEST_FORESEEN_SECONDS) * sum(self._threads.values())
        return (
            best_npv + gap * (1 + max(seconds, 0) / root_seconds(len(self._model.sites))) ** -BRANCHING_GAIN
        )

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
        nodes = [vars(node) | {"ceiling": task.ceiling} for node, task in self._open.items()]
        return {"closed_ceiling": self._closed_ceiling, "nodes": nodes}

    def restore(self, saved: dict[str, Any]) -> None:
        self._open, self._queue, self._closed_ceiling = {}, [], saved["closed_ceiling"]
        for each in saved["nodes"]:
            shortlist = Shortlist(*map(tuple, each["shortlist"])) if each.get("shortlist") else None
            node = Node(each["count"], tuple(each["built"]), tuple(each["empty"]), shortlist)
            self._enqueue(Task(node, each["ceiling"]))

    def _next_tasks(self, best_npv: float | None, now: float, seconds_left: float) -> Iterator[Task]:
        if self._queue and self._queue[0][0] > -self.bound:  # a node that is out holds the bound up
            self._take_back_overdue(now)
        # A node within the gap stays queued, for a later run that asks for a smaller one.
        while self._queue and -self._queue[0][0] > level_of(best_npv, self._gap):
            yield replace(self._open[heapq.heappop(self._queue)[2]], gap=self._gap)
        self._take_back_overdue(now)

    def _note_progress(self, task: Task, answer: Answer) -> None:
        known = self._open[task.node]
        if answer.ceiling < known.ceiling:  # which NaN is not
            self._open[task.node] = replace(known, ceiling=answer.ceiling)

    def _note(self, task: Task, answer: Answer) -> None:
        self._note_progress(task, answer)
        known, self._solved = self._open.pop(task.node), self._solved + 1
        if answer.is_closed:
            self._closed_ceiling = max(self._closed_ceiling, known.ceiling)
        elif answer.substation is not None:
            for child in task.node.split_by_substation(self._model, answer.substation):
                self._enqueue(Task(child, known.ceiling))
        elif not answer.decisions:
            self._enqueue(replace(known, routing_seconds=3 * known.routing_seconds))
        else:
            for child in task.node.split(answer.decisions):
                self._enqueue(Task(child, known.ceiling))

    def _reopen(self, task: Task) -> None:
        self._enqueue(self._open[task.node])

    def _enqueue(self, task: Task) -> None:
        self._open[task.node] = task
        heapq.heappush(self._queue, (-task.ceiling, next(self._arrivals), task.node))


def level_of(best_npv: float | None, gap: float) -> float:
    """The ceiling at which a node needs no more work."""
    return NO_DESIGN_EXISTS if best_npv is None else best_npv + 0.999 * gap * max(abs(best_npv), 1)
