"""The `decomposition` racer: a worker that takes subtrees from the race's ledger."""

import math
import threading
from contextlib import nullcontext

from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.size import trials_within
from hpcwind.solvers.decomposition.work import Ready, Scout, Search, Searched, Survey, Ticket
from hpcwind.solvers.heuristic.annealer import plan_runs
from hpcwind.solvers.heuristic.restarts import Restarts, SharedBest
from hpcwind.solvers.heuristic.space import SearchSpace
from hpcwind.solvers.protocol import Assignment, Clock, Link
from hpcwind.solvers.threads import on_all_threads
from hpcwind.wake.pairs import load_pairs

_FIRST_RUNS, _MANY_LAYOUTS = 4, 1e9


def race(assignment: Assignment, link: Link) -> None:
    on_all_threads(assignment.threads, _Worker(assignment, link).work)


class _Worker:
    def __init__(self, assignment: Assignment, link: Link) -> None:
        self._assignment, self._link = assignment, link
        self._space = SearchSpace(assignment.case, load_pairs(assignment.case, assignment.wake_file))
        self._best = SharedBest(link)
        self._priced = threading.Event()
        self._bounds: Bounds
        self._room_for_a_survey = threading.Semaphore(
            trials_within(assignment.memory_bytes, len(assignment.case.sites), assignment.threads)
        )

    def work(self, thread: int) -> None:
        seed = (*self._assignment.seed, thread)
        # Annealing supplies the designs to beat. The proof does not depend on it.
        restarts = Restarts(plan_runs(self._space).with_many_short_runs(), self._best, seed, Clock(math.inf))
        while not restarts.finished_runs:
            restarts.advance()
        if thread == 0:
            self._bounds = Bounds(self._space, self._best.incumbent, seed)
            # All the planning starts from the best design, which one run can miss by far.
            runs = _FIRST_RUNS if self._space.case.most_layouts > _MANY_LAYOUTS else 1
            while restarts.finished_runs * self._assignment.threads < runs:
                restarts.advance()
            self._priced.set()
            self._link.send(Ready(self._assignment.threads))
        while not self._priced.is_set():
            restarts.advance()
        searcher, annealing_due = Searcher(self._bounds, self._link.submit), 0.0
        while isinstance(ticket := self._link.receive(), Ticket):
            task = ticket.content
            assert isinstance(task, Survey | Scout | Search)
            with self._room_for_a_survey if isinstance(task, Survey) else nullcontext():
                answer = searcher.answer(task)
            self._link.send(Ticket(ticket.number, answer))
            if isinstance(task, Search) and isinstance(answer, Searched):
                annealing_due += task.annealing_share * answer.seconds
            while annealing_due > 0:
                annealing_due -= restarts.advance()
