"""The `relaxation` racer: a worker that bounds the ledger's nodes, and anneals between them."""

import queue
import threading
import time

from hpcwind.base.arrays import Floats
from hpcwind.base.threads import start_thread
from hpcwind.model.model import Model
from hpcwind.problem.design import Design
from hpcwind.routing.wedges import wedge_tree
from hpcwind.solvers.bounds.land.bound import for_a_prover
from hpcwind.solvers.heuristic.restarts import Restarts, SharedBest
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.solvers.protocol import Assignment, Clock, Incumbent, Link
from hpcwind.solvers.relaxation.bounder import Bounder
from hpcwind.solvers.shared_proof import Ready, Ticket
from hpcwind.solvers.threads import on_all_threads

# Annealing gets this much of the time spent on nodes, and less the longer it finds nothing better. A thread
# without a node anneals too.
_MOST_ANNEALING = 0.6
_LEAST_ANNEALING = 0.15
_MOST_MODELS_KEPT = 4


def race(assignment: Assignment, link: Link) -> None:
    """Answers the ledger's tasks on every thread, until it is stopped."""
    on_all_threads(assignment.threads, _Worker(assignment, link).work)


class _Worker:
    def __init__(self, assignment: Assignment, link: Link) -> None:
        self._assignment = assignment
        self._link = link
        self._model = assignment.model
        self._priced_models: dict[int, tuple[Incumbent | None, Model]] = {}  # by count, with what they suit
        self._pricing = threading.Lock()
        self._placement = SitePlacement(self._model)
        self._best = SharedBest(link)
        # Only a verified design may cut a node off, and not the annealer's own estimate.
        self._bounder = Bounder(
            model=self._model,
            best_npv=lambda: link.incumbent.npv if link.incumbent else None,
            submit=link.submit,
            memory_bytes=assignment.memory_bytes,
            priced_model=self._priced_model,
        )
        self._clock = Clock(assignment.seconds)
        self._last_best = link.incumbent
        self._improved_at = 0.0
        self._tickets: queue.SimpleQueue[Ticket] = queue.SimpleQueue()
        self._model.energy.least_loss_lines(0)  # built once, and not by every thread
        start_thread("receives the relaxation's nodes", self._listen)
        link.send(Ready(assignment.threads))

    def work(self, thread: int) -> None:
        restarts = Restarts(self._placement, self._best, (*self._assignment.seed, thread))
        restarts.finish_the_first_run()  # the best design says how far a node must be bounded
        annealing_due = 0.0
        while True:
            try:
                ticket = self._tickets.get_nowait()
            except queue.Empty:
                restarts.advance()
                continue
            started = time.monotonic()
            self._answer(ticket)
            annealing_due += self._annealing_share() * (time.monotonic() - started)
            node = ticket.content.node
            chosen, undecided = node.substations(self._model)
            if (shares := self._bounder.shares_built(node)) is not None and not undecided:
                restarts.suggestion = _rounded(self._model.with_substations(chosen), shares, node.count)
            while annealing_due > 0:
                annealing_due -= restarts.advance()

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
        return min(max(self._improved_at / now, _LEAST_ANNEALING), _MOST_ANNEALING)

    def _listen(self) -> None:
        while isinstance(ticket := self._link.receive(), Ticket):
            self._tickets.put(ticket)

    def _answer(self, ticket: Ticket) -> None:
        for answer in self._bounder.answers(ticket.content):
            self._link.send(Ticket(ticket.number, answer, is_progress=True))
        self._link.send(Ticket(ticket.number, answer))


def _rounded(model: Model, shares: Floats, count: int) -> Design | None:
    """The sites that the relaxation builds most, with rough cables; None if they break a rule."""
    sites = model.sites.strict_spacing.choose(model.sites.xy, [-shares - model.sites.required] * count)
    if len(sites) < count or not model.allows(sites):
        return None
    return model.design_on_sites(
        sites, wedge_tree(model.cables.network, model.cables.nodes(model.sites.xy[sites]))
    )
