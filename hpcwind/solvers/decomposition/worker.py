"""The `decomposition` racer: a worker that takes subtrees from the race's ledger."""

import functools
import threading
from contextlib import nullcontext

from hpcwind.model.model import Model
from hpcwind.problem.network.substations import Choice
from hpcwind.solvers.bounds.land.bound import for_a_prover
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.size import trials_within
from hpcwind.solvers.decomposition.work import BeamSearch, ForChoice, Search, Searched, Survey
from hpcwind.solvers.heuristic.restarts import Restarts, SharedBest
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.solvers.protocol import Assignment, Link
from hpcwind.solvers.shared_proof import Ready, Ticket
from hpcwind.solvers.threads import on_all_threads

_FIRST_RUNS = 4
_MANY_LAYOUTS = 1e9


def race(assignment: Assignment, link: Link) -> None:
    """Answers the ledger's tasks on every thread, with a little annealing between them."""
    on_all_threads(assignment.threads, _Worker(assignment, link).work)


class _Worker:
    def __init__(self, assignment: Assignment, link: Link) -> None:
        self._assignment = assignment
        self._link = link
        self._model = assignment.model
        self._priced_model: Model | None = None
        self._placement = SitePlacement(assignment.model)
        self._best = SharedBest(link)
        self._priced = threading.Event()
        self._bounds: dict[Choice, Bounds] = {}  # of the newest choices of substations
        self._pricing = threading.Lock()
        self._room_for_a_survey = threading.Semaphore(
            trials_within(assignment.memory_bytes, len(self._model.sites), assignment.threads)
        )

    def work(self, thread: int) -> None:
        seed = (*self._assignment.seed, thread)
        # Annealing supplies the designs to beat. The proof does not depend on it.
        restarts = Restarts(self._placement, self._best, seed)
        restarts.finish_the_first_run()
        if thread == 0:
            if not self._model.cables.has_choice:
                self._bounds_for(self._model.cables.substation_ids)
            # All the planning starts from the best design, which one run can miss by far.
            runs = _FIRST_RUNS if self._model.sites.most_layouts > _MANY_LAYOUTS else 1
            while restarts.finished_runs * self._assignment.threads < runs:
                restarts.advance()
            self._priced.set()
            self._link.send(Ready(self._assignment.threads))
        while not self._priced.is_set():
            restarts.advance()
        searcher_for = functools.lru_cache(maxsize=1)(lambda bounds: Searcher(bounds, self._link.submit))
        annealing_due = 0.0
        while isinstance(ticket := self._link.receive(), Ticket):
            choice = self._model.cables.substation_ids
            task = ticket.content
            if isinstance(task, ForChoice):
                choice = task.choice
                task = task.task
            searcher = searcher_for(self._bounds_for(choice))
            assert isinstance(task, Survey | BeamSearch | Search)
            # A survey builds tables of its own, and the memory holds only so many.
            with self._room_for_a_survey if isinstance(task, Survey) else nullcontext():
                answer = searcher.answer(task)
            self._link.send(Ticket(ticket.number, answer))
            if isinstance(task, Search) and isinstance(answer, Searched):
                annealing_due += task.annealing_share * answer.seconds
            while annealing_due > 0:
                annealing_due -= restarts.advance()

    def _bounds_for(self, choice: Choice) -> Bounds:
        with self._pricing:
            if choice not in self._bounds:
                # One more is kept, for the tasks of the last turn that are still on their way.
                self._bounds = dict(list(self._bounds.items())[-1:])
                if not self._priced_model:
                    like = self._best.incumbent.design if self._best.incumbent else None
                    model = self._model.with_priced_export(like)
                    self._priced_model = for_a_prover(model, self._link, self._assignment.seconds)
                model = self._priced_model.with_substations(choice)
                seed = (*self._assignment.seed, 0)
                self._bounds[choice] = Bounds(model, self._best.incumbent, seed)
            return self._bounds[choice]
