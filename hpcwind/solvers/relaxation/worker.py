"""The `relaxation` racer: a worker that bounds the ledger's nodes, and anneals between them."""

import queue
import threading
import time

from hpcwind.base.threads import start_thread
from hpcwind.model.model import Model
from hpcwind.solvers.bounds.land.bound import for_a_prover
from hpcwind.solvers.heuristic.restarts import Restarts, SharedBest
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.solvers.protocol import Assignment, Clock, Incumbent, Link
from hpcwind.solvers.relaxation.bounder import Bounder
from hpcwind.solvers.relaxation.polish import Polisher
from hpcwind.solvers.relaxation.size import thread_bytes
from hpcwind.solvers.relaxation.work import Answer
from hpcwind.solvers.shared_proof import Ready, Ticket
from hpcwind.solvers.threads import on_all_threads

# Annealing gets this much of the time spent on nodes, and less the longer it finds nothing better. A thread
# without a node anneals too.
_MOST_ANNEALING = 0.5
_LEAST_ANNEALING = 0.15
_POLISHING = 2.0  # the time for runs from the relaxation's layouts, as a multiple of that for the others
_RETRY_SECONDS = 0.2  # after the relaxation had no layout that keeps the rules
_MOST_MODELS_KEPT = 4
_REPORT_SECONDS = 0.5  # between two reports of one node's progress


def race(assignment: Assignment, link: Link) -> None:
    """Answers the ledger's tasks on every thread, until it is stopped."""
    on_all_threads(assignment.threads, _Worker(assignment, link).work)


def annealing_share(improved_at: float, now: float) -> float:
    """The time for annealing as a share of that for nodes, if the design last improved at that second."""
    return min(max(improved_at / now, _LEAST_ANNEALING), _MOST_ANNEALING)


class _Worker:
    def __init__(self, assignment: Assignment, link: Link) -> None:
        self._assignment = assignment
        self._link = link
        self._model = assignment.model
        self._priced_models: dict[int, tuple[Incumbent | None, Model]] = {}  # by count, with what they suit
        self._pricing = threading.Lock()
        self._placement = SitePlacement(self._model)
        self._best = SharedBest(link, only_records=True)
        # Only a verified design may cut a node off, and not the annealer's own estimate.
        self._bounder = Bounder(
            model=self._model,
            best_npv=lambda: link.incumbent.npv if link.incumbent else None,
            submit=link.submit,
            priced_model=self._priced_model,
        )
        self._clock = Clock(assignment.seconds)
        self._last_best = link.incumbent
        self._improved_at = 0.0
        self._tickets: queue.SimpleQueue[Ticket] = queue.SimpleQueue()
        start_thread("receives the relaxation's nodes", self._listen)
        # The threads for whose nodes there is no memory only anneal.
        with_room = int(assignment.memory_bytes / 2 / thread_bytes(len(self._model.sites)))
        self._proving_threads = min(max(with_room, 1), assignment.threads)

    def work(self, thread: int) -> None:
        seed = (*self._assignment.seed, thread)
        restarts = Restarts(self._placement, self._best, seed)
        restarts.finish_the_first_run()  # the best design says how far a node must be bounded
        polisher = Polisher(restarts, self._best, lambda: self._bounder.latest_solution, (*seed, 1))
        annealer = _SharedTime(restarts, polisher)
        if thread == 0:
            self._model.energy.least_loss_lines(0)  # built once, while the other threads anneal
            self._link.send(Ready(self._proving_threads))
        while thread >= self._proving_threads:
            annealer.advance()
        annealing_due = 0.0
        while True:
            try:
                ticket = self._tickets.get_nowait()
            except queue.Empty:
                annealing_due -= annealer.advance()
                continue
            started = time.monotonic()
            self._answer(ticket)
            annealing_due += self._annealing_share() * (time.monotonic() - started)
            # While other threads lack nodes, they do the annealing.
            while annealing_due > 0 and not ticket.content.is_urgent:
                annealing_due -= annealer.advance()

    def _priced_model(self, count: int) -> Model:
        """With an export limit it follows the best design, and each count has its own."""
        has_limit = self._model.energy.has_export_limit
        best = self._link.incumbent if has_limit else None
        key = count if has_limit else 0
        with self._pricing:
            if key not in self._priced_models or self._priced_models[key][0] is not best:
                model = self._model.with_priced_export(best.design if best else None, count)
                self._priced_models = dict(list(self._priced_models.items())[-_MOST_MODELS_KEPT:])
                self._priced_models[key] = best, for_a_prover(model, self._link, self._clock.left)
            return self._priced_models[key][1]

    def _annealing_share(self) -> float:
        now = self._clock.elapsed
        best = self._link.incumbent
        if best is not self._last_best:
            self._last_best = best
            self._improved_at = now
        return annealing_share(self._improved_at, now)

    def _listen(self) -> None:
        while isinstance(ticket := self._link.receive(), Ticket):
            self._tickets.put(ticket)

    def _answer(self, ticket: Ticket) -> None:
        reported = time.monotonic()
        for answer in self._bounder.answers(ticket.content):
            if time.monotonic() > reported + _REPORT_SECONDS:
                reported = time.monotonic()
                self._link.send(Ticket(ticket.number, Answer(answer.ceiling), is_progress=True))
        self._link.send(Ticket(ticket.number, answer))


class _SharedTime:
    """Divides a thread's annealing between runs from random layouts and runs from the relaxation's."""

    def __init__(self, restarts: Restarts, polisher: Polisher) -> None:
        self._restarts = restarts
        self._polisher = polisher
        self._polishing_due = 0.0

    def advance(self) -> float:
        """One short stage of either. Returns the seconds that it took."""
        if self._polishing_due >= 0:
            if (seconds := self._polisher.advance()) is not None:
                self._polishing_due -= seconds
                return seconds
            self._polishing_due = -_RETRY_SECONDS
        seconds = self._restarts.advance()
        self._polishing_due += _POLISHING * seconds
        return seconds
