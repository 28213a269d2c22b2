"""The tree of the branch and bound: which nodes are open, and what the closed ones show.

Every layout lies in exactly one node, which is queued, out with a worker, or closed. So the highest of their
ceilings is a valid bound at any moment, and in any checkpoint.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from hpcwind.model.model import Model
from hpcwind.problem.network.substations import Shortlist
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS
from hpcwind.solvers.relaxation.node import Decision, Node
from hpcwind.solvers.relaxation.size import root_seconds
from hpcwind.solvers.relaxation.work import BRANCHING_GAIN, Answer, Task, level_of
from hpcwind.solvers.shared_proof import LendingProof

_LONGEST_FORESEEN_SECONDS = 1e5
_ROUNDING = 1e-12  # between a closed layout's NPV and the verifier's, which sums in another order
_MOST_WARM_START_BYTES = 4e8
# More nodes would fill the memory and slow the checkpoints. Beyond that, see `subtree.py`.
_MOST_NODES = 30_000
_SUBTREE_GAIN = (
    0.13  # the share of a node's gap that one such search closes; the next has five times the work
)


@dataclass(order=True, slots=True)
class _Queued:
    """An entry of the heap. A node that has been bounded is split only when its turn comes."""

    minus_ceiling: float
    arrival: int
    task: Task = field(compare=False)
    doubtful: tuple[Decision, ...] = field(compare=False)  # to split it on; none if it is still to be bounded


class Ledger(LendingProof):
    """Hands out the node with the highest ceiling first."""

    def __init__(self, model: Model, gap: float, ceilings: Mapping[int, float]) -> None:
        super().__init__(model, gap, ceilings)
        self._queue: list[_Queued] = []
        self._out: dict[Node, Task] = {}  # each with its ceiling so far
        self._arrivals = itertools.count()
        self._warm_starts = _WarmStarts()
        self._closed_ceiling = NO_DESIGN_EXISTS
        self._level = NO_DESIGN_EXISTS
        self._solved = 0
        self._bounded_counts: set[int] = set()
        for count, ceiling in ceilings.items():
            self._enqueue(Task(Node(count), ceiling))

    @property
    def bound(self) -> float:
        queued = [entry.task for entry in self._queue[:1]]
        return max([self._closed_ceiling, *(task.ceiling for task in (*queued, *self._out.values()))])

    def work_done(self) -> str | None:
        return f"{self._solved:,} node(s)" if self._solved else None

    def forecast(self, best_npv: float, seconds_left: float) -> float | None:
        if max(self._ceilings, key=self._ceilings.__getitem__) not in self._bounded_counts:
            return None
        bounded = (task.ceiling for task in self._open_tasks() if task.node.count in self._bounded_counts)
        gap = max(max(bounded, default=best_npv) - best_npv, 0)
        core_seconds = max(min(seconds_left, _LONGEST_FORESEEN_SECONDS) * sum(self._threads.values()), 0)
        growth_of_the_work = 1 + core_seconds / root_seconds(len(self._model.sites))
        return best_npv + gap * growth_of_the_work**-BRANCHING_GAIN

    def is_exhausted(self, best_npv: float | None) -> bool:
        return self._model.cables.may_detour and not self._out and not self._waiting(1)

    def settled_sites(self, best_npv: float) -> tuple[set[int], set[int]]:
        # A better design lies in a node with a higher ceiling, so it has what all of those have in common.
        better = [task.node for task in self._open_tasks() if task.ceiling > best_npv]
        if not better or self._closed_ceiling > best_npv + _ROUNDING * abs(best_npv):
            return set(), set()
        return (
            set.intersection(*(set(node.built) for node in better)),
            set.intersection(*(set(node.empty) for node in better)),
        )

    def snapshot(self) -> dict[str, Any]:
        nodes = [_stored_task(task) for task in self._open_tasks()]
        return {"closed_ceiling": self._closed_ceiling, "nodes": nodes}

    def restore(self, saved: dict[str, Any]) -> None:
        self._queue = []
        self._closed_ceiling = saved["closed_ceiling"]
        tasks = [_task_from(each) for each in saved["nodes"]]
        for task in tasks:
            self._enqueue(task)
        roots = {task.node.count for task in tasks if task.node == Node(task.node.count)}
        self._bounded_counts = self._ceilings.keys() - roots

    def _open_tasks(self) -> Iterator[Task]:
        yield from self._out.values()
        yield from (entry.task for entry in self._queue)

    def _next_tasks(self, best_npv: float | None, now: float, seconds_left: float) -> Iterator[Task]:
        self._level = level_of(best_npv, self._gap)
        if self._queue and self._queue[0].task.ceiling < self.bound:  # a node that is out holds the bound up
            self._take_back_overdue(now)
        threads = sum(self._threads.values())
        idle = self._idle_threads
        # A node within the gap stays queued, for a later run that asks for a smaller one.
        while waiting := self._waiting(threads + idle):
            # A node that waits behind another at one worker is lost to any that fall idle meanwhile.
            if idle <= 0 and waiting < threads:
                break
            entry = heapq.heappop(self._queue)
            self._warm_starts.release(entry.task.warm_start)
            if entry.doubtful and (idle > waiting or len(self._queue) < _MOST_NODES):
                self._split(entry, ways=idle / waiting)
            else:
                idle -= 1
                yield self._lend(entry, best_npv, is_urgent=idle >= waiting)
        self._take_back_overdue(now)

    def _waiting(self, enough: int) -> int:
        """How many queued nodes need work. It stops counting when there are enough."""
        count = 0
        places = [0]
        while places and count < enough:
            place = places.pop()
            if place < len(self._queue) and self._queue[place].task.ceiling > self._level:
                count += 1
                places += [2 * place + 1, 2 * place + 2]  # its children in the heap
        return count

    def _split(self, entry: _Queued, ways: float) -> None:
        """Into at least two nodes, and about `ways` if the worker has named enough sites."""
        sites = math.ceil(math.log2(max(ways, 2)))
        for child in entry.task.node.split_by_all(entry.doubtful[:sites]):
            self._enqueue(Task(child, entry.task.ceiling, warm_start=entry.task.warm_start))

    def _lend(self, entry: _Queued, best_npv: float | None, is_urgent: bool) -> Task:
        aim = None
        if entry.doubtful:  # it would have been split, but there is no room for its children
            gap = entry.task.ceiling - (self._model.npv_floor if best_npv is None else best_npv)
            aim = max(entry.task.ceiling - _SUBTREE_GAIN * gap, self._level)
        task = replace(
            entry.task,
            gap=self._gap,
            wants_warm_start=self._warm_starts.size < _MOST_WARM_START_BYTES,
            is_urgent=is_urgent,
            aim=aim,
        )
        self._out[task.node] = task
        self._warm_starts.hold(task.warm_start)
        return task

    def _note_progress(self, task: Task, answer: Answer) -> None:
        known = self._out[task.node]
        if answer.ceiling < known.ceiling:  # this is false for NaN, which so proves nothing
            self._out[task.node] = replace(known, ceiling=answer.ceiling)

    def _note(self, task: Task, answer: Answer) -> None:
        self._note_progress(task, answer)
        known = self._take_in(task)
        node = task.node
        self._solved = self._solved + 1
        self._bounded_counts.add(node.count)
        if known.ceiling <= self._level:
            known = replace(known, warm_start=None)
        elif answer.warm_start:
            known = replace(known, warm_start=answer.warm_start)

        if answer.is_closed:
            self._closed_ceiling = max(self._closed_ceiling, known.ceiling)
        elif answer.substation is not None:
            self._enqueue_parts(known, node.split_by_substation(self._model, answer.substation))
        elif answer.plain:
            self._enqueue_parts(known, node.split(answer.plain))
        elif not answer.doubtful:  # it holds one layout, whose routing ran out of time or stopped at the gap
            self._enqueue(replace(known, routing_seconds=3 * known.routing_seconds))
        elif task.aim is not None and known.ceiling > task.aim:  # its subtree is too large for one task
            self._enqueue_parts(known, node.split(answer.doubtful[:1]))
        else:
            self._enqueue(known, answer.doubtful)

    def _reopen(self, task: Task) -> None:
        self._enqueue(self._take_in(task))

    def _take_in(self, task: Task) -> Task:
        """What is known of a node that was out."""
        self._warm_starts.release(task.warm_start)
        return self._out.pop(task.node)

    def _enqueue_parts(self, whole: Task, parts: list[Node]) -> None:
        for part in parts:
            self._enqueue(Task(part, whole.ceiling, warm_start=whole.warm_start))

    def _enqueue(self, task: Task, doubtful: tuple[Decision, ...] = ()) -> None:
        self._warm_starts.hold(task.warm_start)
        heapq.heappush(self._queue, _Queued(-task.ceiling, next(self._arrivals), task, doubtful))


class _WarmStarts:
    """Counts the memory of the warm starts, each of which several nodes may hold."""

    def __init__(self) -> None:
        self.size = 0  # in bytes
        self._holders: dict[int, int] = {}  # by the warm start's identity

    def hold(self, packed: bytes | None) -> None:
        if packed:
            holders = self._holders.get(id(packed), 0)
            self._holders[id(packed)] = holders + 1
            if not holders:
                self.size += len(packed)

    def release(self, packed: bytes | None) -> None:
        if packed:
            self._holders[id(packed)] -= 1
            if not self._holders[id(packed)]:
                del self._holders[id(packed)]
                self.size -= len(packed)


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
