"""Working on one node: bounding it, and choosing the sites to branch on."""

import functools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.model.model import Model
from hpcwind.problem.design import Design
from hpcwind.routing.exact import ExactRouter, Routing
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS
from hpcwind.solvers.relaxation.branching import (
    busiest_substation,
    doubtful_sites,
    plain_sites,
    sites_of_a_whole_layout,
)
from hpcwind.solvers.relaxation.certificate import least_cost
from hpcwind.solvers.relaxation.frame import Frame
from hpcwind.solvers.relaxation.node import Node
from hpcwind.solvers.relaxation.point import Point, cold_point
from hpcwind.solvers.relaxation.program import Program, node_program
from hpcwind.solvers.relaxation.solver import Solver
from hpcwind.solvers.relaxation.subtree import subtree_answers
from hpcwind.solvers.relaxation.upwind import Layouts, Upwind
from hpcwind.solvers.relaxation.warm_start import WarmStart
from hpcwind.solvers.relaxation.work import BRANCHING_GAIN, Answer, Task, level_of

_STEPS = 60  # in one run of the solver, after which the node's ceiling is worked out
_MOST_RUNS = 60
_COLD_RUNS = 4  # before the groups are chosen for the sites that the solution favours
_DOUBT = 0.04  # no open site's chance counts as nearer to 0 or 1, since the solver may yet move it
# A run must gain so many times more while other threads wait, and so many times less at a root, on whose
# solution all the other nodes build.
_URGENCY = 3.0
_ROOT_PATIENCE = 5.0
# With more turbines, the exact cables take seconds. They are then searched only as far as the gap needs.
_MOST_QUICKLY_ROUTED = 24
_SHARE_OF_THE_GAP = 0.99  # so that rounding cannot leave such a layout just outside the gap


class Bounder:
    """One worker's tables, which its threads share."""

    def __init__(
        self,
        model: Model,
        best_npv: Callable[[], float | None],
        submit: Callable[[Design], None],
        priced_model: Callable[[int], Model] | None = None,
    ) -> None:
        """Sorts the model's wakes.

        Args:
            model: the problem.
            best_npv: gives the NPV of the best verified design so far.
            submit: takes the designs that are met.
            priced_model: gives the model with prices on its limits, for a number of turbines.
        """
        self._priced_model = priced_model or (lambda _: model)
        self._model = model
        self._best_npv = best_npv
        self._submit = submit
        self._upwind = Upwind.of(model)
        self._frame = functools.lru_cache(maxsize=8)(functools.partial(Frame, model))
        self._first_start = functools.lru_cache(maxsize=8)(self._new_first_start)
        # The node that was relaxed last, and how much of a turbine its solution has on each site.
        self.latest_solution: tuple[Node, Floats] | None = None

    def answers(self, task: Task) -> Iterator[Answer]:
        """Yields ever lower ceilings for the task's node. The last one is the answer."""
        if task.aim is None:
            return self._node_answers(task)
        return subtree_answers(self._model, task, lambda inner: list(self._node_answers(inner))[-1])

    def _node_answers(self, task: Task) -> Iterator[Answer]:
        settled = task.node.settled(self._model)
        if settled is None:
            yield Answer(NO_DESIGN_EXISTS, is_closed=True)
            return
        is_built, is_open = settled
        chosen, undecided = task.node.substations(self._model)
        if is_open.any():
            yield from self._relax(task, is_built, is_open)
        elif undecided:
            yield Answer(task.ceiling, substation=undecided[0])
        else:
            model = self._model.with_substations(chosen)
            yield self._route(model, np.flatnonzero(is_built), task)

    def _relax(self, task: Task, is_built: Flags, is_open: Flags) -> Iterator[Answer]:
        """Runs the solver for as long as that gains more than branching would."""
        node = task.node
        model = self._priced_model(node.count)
        start = WarmStart.unpacked(task.warm_start) if task.warm_start else self._first_start(node.count)
        program = self._program(model, node, is_built, is_open, start)
        solver = Solver(program, start.point_on(program))
        unwaked_npv = node.count * model.energy.turbine_value + model.energy.credit
        ceiling = task.ceiling
        before = math.inf
        for runs in range(1, _MOST_RUNS + 1):
            solver.run(_STEPS)
            newest = unwaked_npv - least_cost(program, solver.point)
            ceiling = min(ceiling, newest)
            if ceiling < model.npv_floor:
                yield Answer(NO_DESIGN_EXISTS, is_closed=True)
                return
            if not self._is_another_run_worth_it(task, ceiling, abs(before - newest), runs):
                break
            yield Answer(ceiling)
            before = newest
        self.latest_solution = node, solver.point.chances(program)
        yield self._branching(task, ceiling, program, solver.point)

    def _open_gap(self, ceiling: float) -> float:
        best_npv = self._best_npv()
        return ceiling - (self._model.npv_floor if best_npv is None else best_npv)

    def _is_another_run_worth_it(self, task: Task, ceiling: float, last_gain: float, runs: int) -> bool:
        open_gap = self._open_gap(ceiling)
        if open_gap <= 0 or (task.aim is not None and ceiling <= task.aim):
            return False
        if ceiling <= level_of(self._best_npv(), task.gap):
            return open_gap < last_gain < math.inf  # it may then show that no design is better
        by_branching = BRANCHING_GAIN * open_gap / runs
        if task.is_urgent:
            return last_gain > by_branching * _URGENCY
        return last_gain > (by_branching / _ROOT_PATIENCE if task.node.is_root else by_branching)

    def _branching(self, task: Task, ceiling: float, program: Program, point: Point) -> Answer:
        """The answer for a node that stays open."""
        packed = WarmStart.of(program, point).packed() if task.wants_warm_start else None
        answer = Answer(ceiling, warm_start=packed)
        if undecided := task.node.substations(self._model).undecided:
            return replace(answer, substation=busiest_substation(program, point, undecided))
        open_gap = self._open_gap(ceiling)
        if task.node.is_root and open_gap > 0 and (plain := plain_sites(program, point, open_gap)):
            return replace(answer, plain=plain)
        if whole := sites_of_a_whole_layout(program, point):
            # What is left is mostly the cables' gap, which only the exact router closes. To set that layout
            # apart takes a node for each of these sites, which is the work of branching on half as many.
            by_branching = (task.ceiling - ceiling) * len(whole) / 2
            if ceiling - by_branching > level_of(self._best_npv(), task.gap):
                return replace(answer, plain=whole)
        return replace(answer, doubtful=doubtful_sites(program, point))

    def _new_first_start(self, count: int) -> WarmStart:
        """For a root, and for nodes from a checkpoint: a few runs, with all the open sites equally likely."""
        root = Node(count)
        settled = root.settled(self._model)
        assert settled
        program = self._program(self._priced_model(count), root, *settled, None)
        solver = Solver(program, cold_point(program))
        for _ in range(_COLD_RUNS):
            solver.run(_STEPS)
        return WarmStart.of(program, solver.point)

    def _program(
        self, model: Model, node: Node, is_built: Flags, is_open: Flags, start: WarmStart | None
    ) -> Program:
        even_chance = (node.count - is_built.sum()) / is_open.sum()
        chance = _DOUBT + (1 - 2 * _DOUBT) * (start.chances if start else even_chance)
        layouts = Layouts(node.count, is_built, is_open, chance=np.where(is_open, chance, is_built))
        return node_program(model, self._upwind, self._frame(node.count), layouts, node.shortlist)

    def _route(self, model: Model, sites: Ints, task: Task) -> Answer:
        """For one layout and one choice of substations: the best modes, and the exact cables."""
        best_npv = self._best_npv()
        started = time.monotonic()
        if not model.allows(sites):
            return Answer(NO_DESIGN_EXISTS, is_closed=True)
        run = model.run_at_best(sites)
        npv = run.ceiling
        budget = math.inf if best_npv is None else npv - best_npv
        if budget <= 0 or run.npv == -math.inf:
            return Answer(npv, is_closed=True)
        cutoff = budget
        if model.cables.are_real:
            # With detours the router may end below any cutoff, and such a node would come back for ever.
            if len(sites) > _MOST_QUICKLY_ROUTED and not model.cables.may_detour:
                cutoff = npv - level_of(best_npv, _SHARE_OF_THE_GAP * task.gap)
            if cutoff <= 0:
                return Answer(npv)
            router = ExactRouter(model.cables.network, model.cables.nodes(model.sites.xy[sites]), cutoff)
            routing = router.solve(seconds=task.routing_seconds)
        else:
            routing = Routing.without_cables(len(sites))
        if routing.wiring:
            self._submit(replace(model.design_on_sites(sites, routing.wiring), modes=run.modes))
        has_finished = time.monotonic() - started < task.routing_seconds
        is_settled = routing.wiring is not None or cutoff >= budget
        return Answer(npv - routing.bound, is_closed=has_finished and is_settled)
