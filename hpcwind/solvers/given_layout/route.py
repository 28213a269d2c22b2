"""The racer behind `hpcwind route`: annealing for the cables, and a MILP for the bound."""

import math
import threading
import time

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.network.substations import MOST_CHOICES_LISTED
from hpcwind.routing.exact import ExactRouter
from hpcwind.routing.parts import improved_by_parts
from hpcwind.routing.wiring import Wiring
from hpcwind.solvers.bounds.plain import fixed_layout_ceiling
from hpcwind.solvers.protocol import Assignment, Clock, Link
from hpcwind.solvers.substation_search import Cabling, cablings, likely_choices
from hpcwind.solvers.threads import on_all_threads

_FIRST_MOVES_PER_TURBINE = 4000
_MOST_MOVES_PER_PAIR = 4000
_FIRST_ARCS_PER_TURBINE = 40
_FIRST_CHOICES = 18
_GAP_SHARE = 0.9
_LAST_RUNS = 9  # that look for better detours once the MILP has ended
_RELAXATION_WORK = 2e9  # arcs looked at while tuning the dual prices
_RELAXATION_WORK_PER_SECOND = 2e7  # of the time left, so that a short run gets its bound too


def race(assignment: Assignment, link: Link) -> None:
    """Anneals on every thread, while the first turns to the MILP for the proof."""
    on_all_threads(assignment.threads, _Routing(assignment, link).work)


class _Routing:
    """Each choice of substations is a problem of its own. All the costs here include the substations'."""

    def __init__(self, assignment: Assignment, link: Link) -> None:
        self._assignment = assignment
        self._link = link
        self._model = assignment.model
        self._clock = Clock(assignment.seconds)
        self._turbines = len(self._model.sites)
        self._likely = likely_choices(self._model, self._model.sites.xy, new_rng(*assignment.seed))
        self._best = Cabling(math.inf, self._model, None)
        self._lock = threading.Lock()
        self._is_over = threading.Event()

    def work(self, thread: int) -> None:
        """The first thread turns to the MILP once annealing has given it a good cutoff."""
        rng = new_rng(*self._assignment.seed, thread)
        moves = _FIRST_MOVES_PER_TURBINE * self._turbines
        most = _MOST_MOVES_PER_PAIR * self._turbines**2
        runs = 0
        annealing_share = 0.1 if self._assignment.threads > 1 else 0.3
        choices = self._likely[:_FIRST_CHOICES]
        is_to_prove = thread == 0
        last_run = math.inf
        while not self._is_over.is_set():
            start = time.monotonic()
            if runs % 3 == 2 and self._best.wiring:
                self._improve(self._best, rng, moves)
                tried = 1
            else:
                # The detours that a run counts on may prove dear or impossible, so some runs do without.
                may_detour = runs % 6 != 0
                found = cablings(self._model, self._model.sites.xy, choices, rng, moves, may_detour)
                self._keep(found[0])
                self._improve(found[0], rng, moves)
                tried = len(choices) + 1
                choices = [each.model.cables.substation_ids for each in found[: max(len(found) // 3, 2)]]
            per_move = (time.monotonic() - start) / moves / tried
            runs = runs + 1
            if is_to_prove and (
                moves >= most or self._clock.elapsed > annealing_share * self._assignment.seconds
            ):
                is_to_prove = False
                if self._solve_exactly():
                    last_run = runs + _LAST_RUNS * self._model.cables.may_detour
            if runs >= last_run:
                self._is_over.set()
            moves = max(
                1000, int(min(3 * moves, most, 0.25 * self._clock.left / per_move / (len(choices) + 1)))
            )

    def _improve(self, found: Cabling, rng: Ints, moves: int) -> None:
        if found.wiring:
            cables = found.model.cables
            nodes = cables.nodes(found.model.sites.xy)
            for cost, wiring in improved_by_parts(cables.network, nodes, found.wiring, rng, moves):
                self._offer(found.model, cost, wiring)

    def _offer(self, model: Model, cable_cost: float, wiring: Wiring | None) -> None:
        self._keep(Cabling(cable_cost + _substation_cost(model), model, wiring))

    def _keep(self, found: Cabling) -> None:
        with self._lock:
            if found.wiring and found.cost < self._best.cost - 1e-6:
                self._best = found
                self._link.submit(found.model.design_on_sites(range(self._turbines), found.wiring))

    def _solve_exactly(self) -> bool:
        """Works on the choice with the lowest bound, over ever more arcs, the most promising first.

        Returns whether it has searched for designs too, which it cannot if the choices are very many.
        """
        whole = self._model
        choices = self._model.cables.choices
        count = choices.count_at_most(choices.everything)
        if count > MOST_CHOICES_LISTED:  # all the substations together give a bound, but no design
            self._prove(self._new_router(whole, 1).relaxed_bound + _substation_cost(whole))
            return False
        models = [whole.with_substations(choice) for choice in choices.each(choices.everything)]
        bounds = [
            model.npv_without_cables - fixed_layout_ceiling(model) + _substation_cost(model)
            for model in models
        ]
        routers: dict[int, tuple[ExactRouter, int]] = {}  # with the arcs for the next stage
        is_open = np.ones(len(models), bool)
        while is_open.any() and self._clock.left > 0:
            index = int(np.where(is_open, bounds, np.inf).argmin())
            model = models[index]
            enough = (1 - _GAP_SHARE * self._assignment.gap) * self._best.cost

            def note(cable_bound: float, index: int = index) -> None:
                bounds[index] = max(bounds[index], cable_bound + _substation_cost(models[index]))
                self._prove(min(bounds))

            if bounds[index] >= enough:
                is_open[index] = False
            elif index not in routers:
                routers[index] = (
                    self._new_router(model, len(models)),
                    _FIRST_ARCS_PER_TURBINE * self._turbines,
                )
                note(routers[index][0].relaxed_bound)
            else:
                router, arcs = routers[index]
                router.lower_cutoff(self._best.cost - _substation_cost(model))
                rivals = int(np.sum(is_open & (np.array(bounds) < enough)))
                regret = router.regret_of_best(arcs)
                seconds = (self._clock.left - 0.5) / min(rivals, 4)
                deadline = time.monotonic() + seconds
                routing = router.solve(regret, seconds, _GAP_SHARE * self._assignment.gap, note)
                self._offer(model, routing.cost, routing.wiring)
                note(routing.bound)
                routers[index] = (router, 3 * arcs)
                # With detours, the bound may stay below the best cables when all has been tried.
                has_tried_all = regret >= router.slack and time.monotonic() < deadline
                is_open[index] = regret < math.inf and not has_tried_all
        self._prove(min(bounds))
        return True

    def _new_router(self, model: Model, choices: int) -> ExactRouter:
        work = min(_RELAXATION_WORK, _RELAXATION_WORK_PER_SECOND * self._clock.left) / choices
        iterations = int(
            min(max(work / self._turbines**2 / model.cables.max_load, 200), 100 * self._turbines)
        )
        cutoff = self._best.cost - _substation_cost(model)
        return ExactRouter(
            network=model.cables.network,
            points=model.cables.nodes(model.sites.xy),
            cutoff=cutoff,
            iterations=iterations,
        )

    def _prove(self, cost_bound: float) -> None:
        whole = self._model
        self._link.prove(
            whole.npv_without_cables + _substation_cost(whole) - min(cost_bound, self._best.cost)
        )


def _substation_cost(model: Model) -> float:
    return model.base_cost - model.cables.fixed_cost
