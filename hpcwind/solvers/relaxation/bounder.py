"""Working on one node: bounding it, and choosing the site to branch on."""

import functools
import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.model.model import Model
from hpcwind.problem.design import Design
from hpcwind.routing.exact import ExactRouter, Routing
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS
from hpcwind.solvers.relaxation.branching import busiest_substation, doubtful_site, plain_sites
from hpcwind.solvers.relaxation.certificate import least_cost
from hpcwind.solvers.relaxation.ledger import BRANCHING_GAIN, level_of
from hpcwind.solvers.relaxation.node import Node
from hpcwind.solvers.relaxation.program import Frame, node_program
from hpcwind.solvers.relaxation.shapes import independent_moments
from hpcwind.solvers.relaxation.size import pricing_bytes
from hpcwind.solvers.relaxation.solver import Point, Solver
from hpcwind.solvers.relaxation.wake_prices import wake_prices
from hpcwind.solvers.relaxation.work import Answer, Task

# Each round gives the solver `_GROWTH` times the steps of the last, within these limits.
_FIRST_STEPS = 100
_GROWTH = 1.3
_MOST_STEPS = 500
_MOST_ROUNDS = 30
# The next round is fitted to moments that have this share of the newest solution. With all of it they swing.
_NEWEST_SHARE = 0.4
_KEPT_BYTES = 3e8  # of the nodes' endings


class _Ending(NamedTuple):
    """Where the work on a node ended, and its children start."""

    point: Point
    moments: Floats


class Bounder:
    """One worker's tables and warm starts, which its threads share."""

    def __init__(
        self,
        model: Model,
        best_npv: Callable[[], float | None],
        submit: Callable[[Design], None],
        memory_bytes: float = 1e9,
        priced_model: Callable[[int], Model] | None = None,
    ) -> None:
        """A bounder that has no warm start yet.

        Args:
            model: the problem.
            best_npv: gives the NPV of the best verified design so far.
            submit: takes the designs that are met.
            memory_bytes: what this worker may use.
            priced_model: gives the model with prices on its limits, for a number of turbines.
        """
        self._priced_model = priced_model or (lambda _: model)
        self._model = model
        self._best_npv = best_npv
        self._submit = submit
        self._frame = functools.lru_cache(maxsize=4)(functools.partial(Frame, model))
        self._endings: dict[Node, _Ending] = {}  # oldest first
        self._lock = threading.Lock()
        self._kept_bytes = min(_KEPT_BYTES, memory_bytes / 4)
        self._room_to_price = threading.Semaphore(
            max(int(memory_bytes / 2 / pricing_bytes(len(model.sites))), 1)
        )

    def answers(self, task: Task) -> Iterator[Answer]:
        """Yields ever lower ceilings for the task's node. The last one is the answer."""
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
            yield self._route(model, np.flatnonzero(is_built), task.routing_seconds)

    def shares_built(self, node: Node) -> Floats | None:
        """[site]: the z at which the node's relaxation ended, if that is still kept."""
        ending = self._endings.get(node)
        return np.nan_to_num(ending.point.x[self._frame(node.count).z]) if ending else None

    def _relax(self, task: Task, is_built: Flags, is_open: Flags) -> Iterator[Answer]:
        """Works in rounds. Each fits the wakes' prices to the solution so far, and runs the solver on."""
        count = task.node.count
        model = self._priced_model(count)
        frame = self._frame(count)
        ending = self._nearest_ending(task.node)
        point, moments = ending or (None, independent_moments(count, is_built, is_open))
        ceiling = task.ceiling
        lowest = math.inf
        steps = _FIRST_STEPS
        all_steps = 0
        for _ in range(_MOST_ROUNDS):
            with self._room_to_price:
                prices = wake_prices(model, count, is_built, is_open, moments)
                program = node_program(frame, prices, is_built, is_open, task.node.shortlist)
                del prices  # before another thread takes the room
            solver = Solver(program, point)
            # The solver restarts, and rescales its steps, between two runs.
            for _ in range(2):
                solver.run(steps // 2)
            point = solver.point
            all_steps = all_steps + steps
            before = lowest
            moments = moments + _NEWEST_SHARE * (point.x[frame.y] - moments)
            newest = (
                count * model.energy.turbine_value + model.energy.credit - least_cost(program, point.prices)
            )
            ceiling = min(ceiling, newest)
            lowest = min(lowest, newest)
            best_npv = self._best_npv()
            if ceiling < model.npv_floor:
                yield Answer(NO_DESIGN_EXISTS, is_closed=True)
                return
            open_gap = ceiling - (model.npv_floor if best_npv is None else best_npv)
            # A round is worth its steps if it gains more than the same steps would gain by branching.
            worthwhile = BRANCHING_GAIN * open_gap * steps / all_steps
            if not abs(before - newest) > worthwhile or open_gap <= 0:
                break
            # Within the gap, a further round is worth while only if it may show that no design is better.
            if ceiling <= level_of(best_npv, task.gap) and before - newest < open_gap:
                break
            yield Answer(ceiling)
            steps = min(int(_GROWTH * steps), _MOST_STEPS)
        self._keep(task.node, _Ending(solver.point, moments))
        if undecided := task.node.substations(model).undecided:
            yield Answer(ceiling, substation=busiest_substation(program, solver.point.x, undecided))
            return
        z = np.nan_to_num(solver.point.x[frame.z]).clip(0, 1)
        is_root = not (task.node.built or task.node.empty)
        plain = plain_sites(program, z, is_open, open_gap) if is_root and open_gap > 0 else ()
        yield Answer(ceiling, plain or (doubtful_site(program, z, is_open),))

    def _route(self, model: Model, sites: Ints, seconds: float) -> Answer:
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
        if model.cables.are_real:
            routing = ExactRouter(
                model.cables.network, model.cables.nodes(model.sites.xy[sites]), budget
            ).solve(seconds=seconds)
        else:
            routing = Routing(0.0, np.zeros(len(sites), np.int64), 0.0)
        if routing.parents is not None:
            self._submit(replace(model.design_on_sites(sites, routing.parents), modes=run.modes))
        return Answer(npv - routing.bound, is_closed=time.monotonic() - started < seconds)

    def _nearest_ending(self, node: Node) -> _Ending | None:
        """Of the kept node that differs from this one in the fewest decisions, such as its parent."""
        built = set(node.built)
        empty = set(node.empty)
        substations = set[int]().union(*node.substations(self._model))

        def differences(other: Node) -> tuple[int, int]:
            in_substations = len(substations ^ set[int]().union(*other.substations(self._model)))
            return in_substations, len(built ^ {*other.built}) + len(empty ^ {*other.empty})

        with self._lock:
            nearest = min(
                (other for other in self._endings if other.count == node.count),
                key=differences,
                default=None,
            )
            return self._endings[nearest] if nearest else None

    def _keep(self, node: Node, ending: _Ending) -> None:
        point = ending.point
        size = sum(part.nbytes for part in (ending.moments, point.x, point.triples, *point.prices))
        with self._lock:
            self._endings[node] = ending
            while len(self._endings) > min(max(self._kept_bytes / size, 1), 1000):
                del self._endings[next(iter(self._endings))]
