"""Running the solvers inside the test's own process, step by step."""

import functools
import math
import tempfile
from dataclasses import replace
from pathlib import Path

from hpcwind.model.model import Model
from hpcwind.problem.identity.fingerprint import exact_fingerprint
from hpcwind.solvers.bounds.land.bound import for_a_prover
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.decomposition import survey as survey_module
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.choice_ledger import open_ledger
from hpcwind.solvers.decomposition.levels import Budget
from hpcwind.solvers.decomposition.orders import site_order
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.work import Survey
from hpcwind.solvers.protocol import Assignment, Incumbent
from hpcwind.solvers.relaxation import ledger as relaxation
from hpcwind.solvers.relaxation.bounder import Bounder
from hpcwind.solvers.relaxation.frame import Frame
from hpcwind.solvers.relaxation.program import node_program
from hpcwind.solvers.relaxation.upwind import Layouts, Upwind
from hpcwind.solvers.shared_proof import Ticket
from hpcwind.verifier.valuation import verify
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.tensor import WakeInputs

_FOLDER = tempfile.TemporaryDirectory(prefix="hpcwind-tests-")


@functools.cache
def wake_file(case):
    inputs = WakeInputs.of(case)
    build = WakeBuild(inputs, Path(_FOLDER.name) / f"{exact_fingerprint(inputs.key, inputs.sites)}.h5")
    build.publish(print)
    return build.path


def model_of(case):
    return Model.of(case, wake_file(case))


def relaxed_program(model, node):
    """The relaxation's program for a node that has open sites."""
    is_built, is_open = node.settled(model)
    layouts = Layouts(node.count, is_built, is_open, chance=is_built + 0.6 * is_open)
    return node_program(model, Upwind.of(model), Frame(model, node.count), layouts)


def assignment(case, scratch, gap=1e-6, seconds=300):
    return Assignment(case, wake_file(case), scratch, 1, (0,), gap, seconds)


def survey(bounds, candidate=0, target=-math.inf, budget=math.inf, may_halve=False):
    model = bounds.model
    return Searcher(bounds, print).answer(
        Survey(
            site_order(model, candidate),
            plain_ceilings(model),
            target,
            Budget(budget, budget),
            min(budget, 2e8),
            may_halve=may_halve,
        )
    )


def always_halve(monkeypatch):
    """Cases that brute force can check are too small to gain from a second end."""
    real = survey_module.forecast

    def biased(tables, walk, *rest):
        found = real(tables, walk, *rest)
        return replace(found, nodes=100 * found.nodes + 100) if walk.state["half"][0] < 0 else found

    monkeypatch.setattr(survey_module, "forecast", biased)
    monkeypatch.setattr("hpcwind.solvers.decomposition.planner._NODES_WORTH_CARE", 0)


class Recorder:
    """A `Link` that verifies every design."""

    def __init__(self, case):
        self.case, self.incumbent, self.bounds, self.npvs = case, None, [], []

    @property
    def npv(self):
        return self.incumbent.npv if self.incumbent else -math.inf

    def submit(self, design):
        valuation = verify(self.case, design)
        self.npvs.append(valuation.npv)
        if valuation.npv > self.npv:
            self.incumbent = Incumbent(replace(design, modes=valuation.design.modes), valuation.npv)

    def prove(self, bound):
        self.bounds.append(bound)

    def send(self, message):
        print(message)

    def notify(self, text):
        print(text)


class Proof:
    """The decomposition with no heuristic, so that it must find the optimum as well as prove it."""

    ledger_class = staticmethod(open_ledger)

    def __init__(self, case, workers=3, as_ranks=False, to_beat=None, gap=0.0):
        self.gap = gap
        self.case, self.link, self.workers, self._to_beat = case, Recorder(case), workers, to_beat
        self._model = model_of(case)
        # As in a race, the workers' tables have prices on the modes and on the export limit, and the ledger's
        # do not.
        self._priced = for_a_prover(self._model.with_priced_export(), self.link, math.inf)
        self._answerers = [self._new_answerer(seed) for seed in range(workers if as_ranks else 1)]
        self.restart(None)

    def _new_answerer(self, seed):
        """Each rank tunes its own dual prices."""
        if not self._model.cables.has_choice:
            return Searcher(Bounds(self._priced, None, (seed,)), self.link.submit).answer

        @functools.cache
        def searcher(choice):
            return Searcher(Bounds(self._priced.with_substations(choice), None, (seed,)), self.link.submit)

        return lambda order: searcher(order.choice).answer(order.task)

    def restart(self, snapshot):
        self.ledger, self.running = self.ledger_class(self._model, self.gap, plain_ceilings(self._model)), []
        if snapshot:
            self.ledger.restore(snapshot)
        for worker in range(self.workers):
            self.ledger.join(worker, 1)

    @property
    def _best(self):
        return self.link.npv if self.link.incumbent else self._to_beat

    @property
    def done(self):
        if self.ledger.is_exhausted(self._best):
            return True
        enough = -math.inf if self._best is None else self._best + self.gap * abs(self._best)
        return self.ledger.bound <= enough + 1e-3

    def step(self, pick=0):
        """Answers one of the running tasks."""
        self.running += self.ledger.hand_out(self._best, 0.0, 1e9)
        if not self.running and self.done:
            return
        worker, ticket = self.running.pop(pick % len(self.running))
        answer = self._answerers[worker % len(self._answerers)](ticket.content)
        self.ledger.accept(worker, Ticket(ticket.number, answer))

    def finish(self):
        while not self.done:
            self.step()
        return self.link.npv


class RelaxedProof(Proof):
    """The same for the relaxation, whose only designs are then the leaves of its tree."""

    ledger_class = relaxation.Ledger

    def _new_answerer(self, seed):
        bounder = Bounder(
            self._model, lambda: self._best, self.link.submit, priced_model=lambda _: self._priced
        )
        return lambda task: list(bounder.answers(task))[-1]
