"""The racer behind `hpcwind route`: annealing for the cables, and a MILP for the bound."""

import math
import threading
import time

from hpcwind.base.arrays import Ints
from hpcwind.base.rng import new_rng
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.exact import ExactRouter
from hpcwind.solvers.protocol import Assignment, Clock, Link
from hpcwind.solvers.threads import on_all_threads

_FIRST_MOVES_PER_TURBINE = 4000
_MOST_MOVES_PER_PAIR = 4000
_FIRST_ARCS_PER_TURBINE = 40
_RELAXATION_WORK = 2e9  # arcs looked at while tuning the tolls
_RELAXATION_WORK_PER_SECOND = 2e7  # of the time left, so that a short run gets its bound too


def race(assignment: Assignment, link: Link) -> None:
    """Anneals on every thread, while the first turns to the MILP for the proof."""
    on_all_threads(assignment.threads, _Routing(assignment, link).work)


class _Routing:
    def __init__(self, assignment: Assignment, link: Link) -> None:
        self._assignment, self._link, self._model = assignment, link, assignment.model
        self._clock = Clock(assignment.seconds)
        self._network, self._points = self._model.network, self._model.nodes(self._model.sites)
        self._turbines = len(self._model.sites)
        self._cost = math.inf
        self._parents: Ints | None = None
        self._lock, self._proved = threading.Lock(), threading.Event()

    def work(self, thread: int) -> None:
        """The first thread turns to the MILP once annealing has given it a good cutoff."""
        rng, moves = new_rng(*self._assignment.seed, thread), _FIRST_MOVES_PER_TURBINE * self._turbines
        most, runs = _MOST_MOVES_PER_PAIR * self._turbines**2, 0
        annealing_share = 0.1 if self._assignment.threads > 1 else 0.3
        while not self._proved.is_set():
            start = time.monotonic()
            warm = self._parents if runs % 3 == 2 else None
            self._offer(*anneal_cables(self._network, self._points, rng, moves, warm))
            per_move, runs = (time.monotonic() - start) / moves, runs + 1
            if thread == 0 and (
                moves >= most or self._clock.elapsed > annealing_share * self._assignment.seconds
            ):
                self._solve_exactly()
            moves = max(1000, int(min(3 * moves, most, 0.25 * self._clock.left / per_move)))

    def _offer(self, cost: float, parents: Ints | None) -> None:
        with self._lock:
            if parents is not None and cost < self._cost - 1e-6:
                self._cost, self._parents = cost, parents
                self._link.submit(self._model.design_on_sites(range(self._turbines), parents))

    def _prove(self, cable_bound: float) -> None:
        self._link.prove(self._model.npv_without_cables - cable_bound)

    def _solve_exactly(self) -> None:
        """Over ever more arcs, the most promising first."""
        work = min(_RELAXATION_WORK, _RELAXATION_WORK_PER_SECOND * self._clock.left)
        iterations = int(min(max(work / self._turbines**2 / self._model.max_load, 200), 100 * self._turbines))
        router = ExactRouter(self._network, self._points, self._cost, iterations)
        self._prove(min(router.relaxed_bound, self._cost))
        arcs, regret = _FIRST_ARCS_PER_TURBINE * self._turbines, 0.0
        while regret < math.inf and self._clock.left > 0:
            router.lower_cutoff(self._cost)
            regret = router.regret_of_best(arcs)
            routing = router.solve(regret, self._clock.left - 0.5, 0.9 * self._assignment.gap, self._prove)
            self._offer(routing.cost, routing.parents)
            self._prove(routing.bound)
            arcs *= 3
        self._proved.set()
