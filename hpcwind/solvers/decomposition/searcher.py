"""One thread's search of the subtrees that the ledger hands out."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.problem.design import Design
from hpcwind.routing.exact import ExactRouter, Routing
from hpcwind.routing.feeders import new_cover
from hpcwind.routing.network import node_points, to_design
from hpcwind.routing.tolls import new_relaxation
from hpcwind.solvers.decomposition.beam import hopeful_layouts
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.nodes import Walk, new_walk
from hpcwind.solvers.decomposition.sampling import affordable_sample
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.survivors import Sieve, next_survivor
from hpcwind.solvers.decomposition.walk import remainder, seek
from hpcwind.solvers.decomposition.work import Search, Searched
from hpcwind.verifier.rules import layout_breaches
from hpcwind.verifier.valuation import verify

_NODES_PER_CALL = 100_000
_BEAM_PER_LAYOUT = 30


class Searcher:
    def __init__(self, bounds: Bounds, submit: Callable[[Design], None]) -> None:
        self._bounds, self._submit = bounds, submit
        space = bounds.space
        most = space.case.counts[-1]
        relaxation = new_relaxation(space.network, most)
        scratch = new_cover(relaxation), np.zeros(most, np.int64), np.zeros(len(bounds.losses.loss))
        self._sieve = Sieve(space.pairs, bounds.losses, bounds.prices, relaxation, *scratch)
        self._walk: tuple[tuple[int, ...], Walk] | None = None

    def search(self, task: Search) -> Searched:
        return self._scout(task) if task.scouts_for else self._walk_through(task)

    def _scout(self, task: Search) -> Searched:
        """It proves nothing, so the whole subtree goes back."""
        ordered, level = self._bounds.in_order(task.order), task.level
        self._bounds.prepare(ordered, task.scouts_for)
        width = 2 * affordable_sample(ordered.tables, task.scouts_for)
        paths = hopeful_layouts(ordered.tables, task.count, self._bounds.threshold(task.count, level), width)
        for path in paths[: width // _BEAM_PER_LAYOUT].tolist():
            level = self._walk_through(replace(task, level=level, subtree=Subtree.only(tuple(path)))).ceiling
        return Searched(task.level, task.subtree, 0, 0.0)

    def _walk_through(self, task: Search) -> Searched:
        ordered, subtree = self._bounds.in_order(task.order), task.subtree
        # A walk takes from the tables only what the order decides.
        if not self._walk or self._walk[0] != task.order:
            self._walk = task.order, new_walk(ordered.tables)
        start, walk, ceiling = time.perf_counter(), self._walk[1], task.level
        walk.state["nodes"] = 0
        threshold = self._bounds.threshold(task.count, task.level)
        max_cost = task.count * self._bounds.space.candidates.turbine_value - task.level
        max_cost += 1e-9 * abs(max_cost) + 1e-3  # for the rounding of the double-precision bounds
        seek(
            ordered.tables,
            walk,
            task.count,
            np.array(subtree.path, np.int64),
            subtree.fixed,
            subtree.stop,
            threshold,
        )
        state = walk.state[0]
        # A better design ends the slice, because the ledger will raise the level.
        while state["depth"] >= 0 and ceiling == task.level:
            limit = int(state["nodes"]) + _NODES_PER_CALL
            budget = next_survivor(
                ordered.tables, walk, self._sieve, ordered.order, threshold, max_cost, limit
            )
            if not math.isnan(budget):
                ceiling = max(ceiling, self._route(self._sieve.layout[: task.count], budget))
            if time.perf_counter() - start >= task.seconds:
                break
        self._bounds.spend_on_dolls(ordered, int(state["nodes"]), task.nodes_ahead)
        return Searched(ceiling, remainder(walk, subtree), int(state["nodes"]), time.perf_counter() - start)

    def _route(self, sites: Ints, budget: float) -> float:
        """If the layout can be cabled within `budget`, submits its best design and returns a bound on it."""
        case = self._bounds.space.case
        # The walk keeps pairs at the very limit of the spacing, which only the verifier can judge.
        if any(layout_breaches(case, case.sites[sites])):
            return -math.inf
        routing = (
            Routing(0.0, np.zeros(len(sites), np.int64), 0.0)
            if not case.cables
            else ExactRouter(self._bounds.space.network, node_points(case, case.sites[sites]), budget).solve()
        )
        if routing.parents is None:
            return -math.inf
        valuation = verify(case, to_design(case, case.sites[sites], routing.parents))
        self._submit(valuation.design)
        return valuation.npv + max(valuation.cabling_cost - routing.bound, 0.0)
