"""The `decomposition` racer: a worker that takes subtrees from the race's ledger."""

import threading
from contextlib import nullcontext

from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.size import trials_within
from hpcwind.solvers.decomposition.work import BeamSearch, Search, Searched, Survey
from hpcwind.solvers.heuristic.restarts import Restarts, SharedBest
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.solvers.protocol import Assignment, Link
from hpcwind.solvers.shared_proof import Ready, Ticket
from hpcwind.solvers.threads import on_all_threads

_FIRST_RUNS, _MANY_LAYOUTS = 4, 1e9


def race(assignment: Assignment, link: Link) -> None:
    """Answers the ledger's tasks on every thread, with a little annealing between them."""
    on_all_threads(assignment.threads, _Worker(assignment, link).work)


class _Worker:
    def __init__(self, assignment: Assignment, link: Link) -> None:
        self._assignment, self._link = assignment, link
        self._model, self._placement = assignment.model, SitePlacement(assignment.model)
        self._best = SharedBest(link)
        self._priced = threading.Event()
        self._bounds: Bounds
        self._room_for_a_survey = threading.Semaphore(
            trials_within(assignment.memory_bytes, len(self._model.sites), assignment.threads)
        )

    def work(self, thread: int) -> None:
        seed = (*self._assignment.seed, thread)
        # Annealing supplies the designs to beat. The proof does not depend on it.
        restarts = Restarts(self._placement, self._best, seed)
        while not restarts.finished_runs:
            restarts.advance()
        if thread == 0:
            self._bounds = Bounds(self._model, self._best.incumbent, seed)
            # All the planning starts from the best design, which one run can miss by far.
            runs = _FIRST_RUNS if self._model.most_layouts > _MANY_LAYOUTS else 1
            while restarts.finished_runs * self._assignment.threads < runs:
                restarts.advance()
            self._priced.set()
            self._link.send(Ready(self._assignment.threads))
        while not self._priced.is_set():
            restarts.advance()
        searcher, annealing_due = Searcher(self._bounds, self._link.submit), 0.0
        while isinstance(ticket := self._link.receive(), Ticket):
            task = ticket.content
            assert isinstance(task, Survey | BeamSearch | Search)
            with self._room_for_a_survey if isinstance(task, Survey) else nullcontext():
                answer = searcher.answer(task)
            self._link.send(Ticket(ticket.number, answer))
            if isinstance(task, Search) and isinstance(answer, Searched):
                annealing_due += task.annealing_share * answer.seconds
            while annealing_due > 0:
                annealing_due -= restarts.advance()
