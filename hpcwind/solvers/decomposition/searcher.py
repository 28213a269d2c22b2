"""One thread's work on the tasks that the ledger hands out."""

import math
import time
from collections.abc import Callable

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.problem.design import Design
from hpcwind.routing.exact import ExactRouter, Routing
from hpcwind.routing.feeders import new_cover
from hpcwind.routing.tolls import new_relaxation
from hpcwind.solvers.decomposition.beam import hopeful_layouts
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.nodes import Walk, new_walk
from hpcwind.solvers.decomposition.ordered import OrderedBounds
from hpcwind.solvers.decomposition.sampling import affordable_sample
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.survey import survey
from hpcwind.solvers.decomposition.survivors import LayoutChecks, next_survivor
from hpcwind.solvers.decomposition.tables import rounding_margin
from hpcwind.solvers.decomposition.walk import remainder, seek
from hpcwind.solvers.decomposition.work import BeamSearch, Search, Searched, Survey, Surveyed

_NODES_PER_CALL = 100_000
_BEAM_PER_LAYOUT = 30


class Searcher:
    """It submits each design that beats a task's level."""

    def __init__(self, bounds: Bounds, submit: Callable[[Design], None]) -> None:
        self._bounds, self._submit = bounds, submit
        model = self._model = bounds.model
        most = model.counts[-1]
        relaxation = new_relaxation(model.network, most)
        scratch = new_cover(relaxation), np.zeros(most, np.int64), np.zeros(len(model.direction_deg))
        prices = bounds.prices._replace(toll=bounds.prices.toll.copy())
        self._checks = LayoutChecks(
            model.pairs, model.least_losses, prices, relaxation, *scratch, rounding_margin(model)
        )
        self._walks: dict[bool, tuple[OrderedBounds, Walk]] = {}

    def answer(self, task: Survey | BeamSearch | Search) -> Surveyed | Searched | None:
        """Does any task. A beam search has no answer."""
        if isinstance(task, BeamSearch):
            self._search_a_beam(task)
            return None
        return survey(self._bounds, task) if isinstance(task, Survey) else self.search(task)

    def _search_a_beam(self, task: BeamSearch) -> None:
        ordered, level = self._bounds.in_order(task.order), task.level
        ordered.prepare(task.nodes)
        width = 2 * affordable_sample(ordered.tables, task.nodes)
        prefixes = hopeful_layouts(ordered.tables, task.count, ordered.threshold(task.count, level), width)
        for prefix in prefixes[: width // _BEAM_PER_LAYOUT].tolist():
            only = Subtree.only(tuple(prefix))
            level = self.search(Search(task.order, task.count, level, only, math.inf, 0.0)).ceiling

    def _walk_for(self, task: Search) -> tuple[OrderedBounds, Walk]:
        halves, is_reversed = task.halves, task.subtree.is_reversed
        if halves and halves.wake_checksum != self._bounds.wake_checksum:
            halves = None  # searching the other end's layouts too is always right
        order = task.order[::-1] if is_reversed else task.order
        ordered = self._bounds.in_order(order, halves.toll if halves else None)
        if is_reversed not in self._walks or self._walks[is_reversed][0] is not ordered:
            self._walks[is_reversed] = ordered, new_walk(ordered.tables)
        walk = self._walks[is_reversed][1]
        ordered.narrow(walk, halves.reversed(task.count) if halves and is_reversed else halves)
        return ordered, walk

    def search(self, task: Search) -> Searched:
        """Walks the task's subtree until it ends, its time is up, or a better design is found."""
        ordered, walk = self._walk_for(task)
        start, subtree, ceiling = time.perf_counter(), task.subtree, task.level
        walk.state["nodes"], self._checks.prices.toll[:] = 0, ordered.toll
        threshold = ordered.threshold(task.count, task.level)
        max_cost = task.count * self._model.turbine_value - self._bounds.base_cost - task.level
        max_cost += (
            1e-9 * (abs(max_cost) + abs(self._bounds.base_cost)) + 1e-3
        )  # for the rounding of the double-precision bounds
        seek(
            ordered.tables,
            walk,
            task.count,
            np.array(subtree.prefix, np.int64),
            subtree.fixed,
            subtree.stop,
            threshold,
        )
        state = walk.state[0]
        # A better design ends the slice, because the ledger will raise the level.
        while state["depth"] >= 0 and ceiling == task.level:
            limit = int(state["nodes"]) + _NODES_PER_CALL
            budget = next_survivor(
                ordered.tables, walk, self._checks, ordered.order, threshold, max_cost, limit
            )
            if not math.isnan(budget):
                ceiling = max(ceiling, self._route(self._checks.layout[: task.count], budget))
            if time.perf_counter() - start >= task.seconds:
                break
        ordered.spend_on_dolls(int(state["nodes"]), task.nodes_ahead)
        return Searched(ceiling, remainder(walk, subtree), int(state["nodes"]), time.perf_counter() - start)

    def _route(self, sites: Ints, budget: float) -> float:
        """If the layout can be cabled within `budget`, submits its best design and returns a bound on it."""
        model, routed, layout = self._model, self._bounds.routed, frozenset(sites.tolist())
        if layout in routed:
            return routed[layout]
        if not model.allows(sites):
            return -math.inf
        if model.has_cables:
            routing = ExactRouter(model.network, model.nodes(model.sites[sites]), budget).solve()
        else:
            routing = Routing(0.0, np.zeros(len(sites), np.int64), 0.0)
        if routing.parents is None:
            return -math.inf
        valuation = model.verify(model.design_on_sites(sites, routing.parents))
        self._submit(valuation.design)
        routed[layout] = valuation.npv + max(
            valuation.cable_cost + valuation.cable_loss_cost - routing.bound, 0.0
        )
        return routed[layout]
