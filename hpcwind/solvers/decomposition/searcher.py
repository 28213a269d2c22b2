"""Carrying out the ledger's tasks."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.base.dice import new_dice
from hpcwind.problem.design import Design
from hpcwind.routing.exact import ExactRouter
from hpcwind.routing.feeders import new_cover
from hpcwind.routing.network import node_points, to_design
from hpcwind.routing.tolls import credit_for_substations, new_relaxation
from hpcwind.solvers.decomposition.dolls import Dolls
from hpcwind.solvers.decomposition.orders import site_order
from hpcwind.solvers.decomposition.prices import tune_prices
from hpcwind.solvers.decomposition.survivors import Sieve, next_survivor
from hpcwind.solvers.decomposition.tables import Tables, build_tables, rounding_margin
from hpcwind.solvers.decomposition.walk import estimate_nodes, new_walk, remainder, seek
from hpcwind.solvers.decomposition.work import Search, Searched, Surveyed
from hpcwind.solvers.heuristic.annealer import Landscape
from hpcwind.solvers.protocol import Incumbent
from hpcwind.verify.rules import layout_breaches
from hpcwind.verify.valuation import verify
from hpcwind.wake.losses import LossTable, least_losses

_FIRST_DOLL_NODES = 1_500_000
_DOLL_SHARE = 0.1
_NODES_PER_CALL = 200_000
_PROBES = 20_000


@dataclass(frozen=True, eq=False)
class _Ordered:
    order: Ints
    tables: Tables
    dolls: Dolls


class Bounds:
    """What the threads of one worker share: prices, loss tables, and the tables of the order in use."""

    def __init__(self, landscape: Landscape, incumbent: Incumbent | None, seed: tuple[int, ...]) -> None:
        self.landscape, case = landscape, landscape.case
        self.losses = least_losses(case)
        monotone = self.losses.monotone()
        self._least_loss = float(monotone.loss[:, 0].sum())
        self._growth = LossTable(monotone.cells_per_depth, monotone.loss - monotone.loss[:, :1])
        if incumbent:
            sites = incumbent.design.site_indices(case)
            self._cost_per_turbine = (
                landscape.ground.turbine_value - incumbent.npv / len(sites) - self._least_loss
            )
        else:
            sites = landscape.random_layout(np.random.default_rng(seed))
            self._cost_per_turbine = landscape.network.rate[1] * math.hypot(*np.ptp(case.sites, axis=0)) / 4
        self._cost_per_turbine = max(self._cost_per_turbine, 0.0)
        self.prices = tune_prices(landscape, sites, self._cost_per_turbine, new_dice(*seed))
        self._credit = {
            count: credit_for_substations(landscape.network, self.prices.toll, count) for count in case.counts
        }
        self._ordered: dict[tuple[int, ...], _Ordered] = {}
        self._best_surveyed = math.inf
        self._building, self._refining = threading.Lock(), threading.Lock()
        self._searched_nodes = 0

    def free_npv(self, count: int) -> float:
        """No layout's NPV exceeds this less its bound from the tables."""
        return count * (self.landscape.ground.turbine_value - self._least_loss) + self._credit[count]

    def threshold(self, count: int, level: float) -> float:
        """Layouts whose bound reaches this cannot beat `level`. Rounded up to single precision."""
        threshold = float(np.nextafter(np.float32(self.free_npv(count) - level), np.float32(np.inf)))
        return math.inf if math.isnan(threshold) else threshold

    def survey(self, candidate: int, incumbent: Incumbent | None) -> Surveyed:
        case = self.landscape.case
        order = site_order(case, candidate)
        ordered, nodes = self._build(order), 0.0
        if incumbent:
            count = len(incumbent.design)
            threshold, walk = self.threshold(count, incumbent.npv), new_walk(ordered.tables)
            nodes = estimate_nodes(ordered.tables, walk, count, threshold, new_dice(0), _PROBES)
        if nodes < self._best_surveyed:  # the likely choice is kept, to save building it again
            self._best_surveyed, self._ordered = nodes, {order: ordered}
        ceilings = {count: self.free_npv(count) - ordered.dolls.least_cost(count) for count in case.counts}
        return Surveyed(order, nodes, ceilings)

    def in_order(self, order: tuple[int, ...]) -> _Ordered:
        with self._building:
            if (ordered := self._ordered.get(order)) is None:
                ordered = self._build(order)
                self._ordered = {order: ordered}
            return ordered

    def spend_on_dolls(self, ordered: _Ordered, searched_nodes: int) -> None:
        """The dolls grow with the search, so a hard case gets deep ones and an easy one does not wait."""
        self._searched_nodes += searched_nodes
        allowed = int(_FIRST_DOLL_NODES + _DOLL_SHARE * self._searched_nodes)
        if (
            not ordered.dolls.complete
            and allowed > ordered.dolls.nodes + 1e6
            and self._refining.acquire(blocking=False)
        ):
            try:
                ordered.dolls.refine(allowed)
            finally:
                self._refining.release()

    def _build(self, order: tuple[int, ...]) -> _Ordered:
        case, ranks = self.landscape.case, np.array(order, np.int64)
        tables = build_tables(case, self.landscape.pairs, self._growth, self.prices, ranks)
        dolls = Dolls(tables, rounding_margin(case), 0.5 * self._cost_per_turbine + 1)
        dolls.refine(_FIRST_DOLL_NODES)
        return _Ordered(ranks, tables, dolls)


class Searcher:
    """One thread's search."""

    def __init__(self, bounds: Bounds, submit: Callable[[Design], None]) -> None:
        self._bounds, self._submit = bounds, submit
        landscape = bounds.landscape
        most = landscape.case.counts[-1]
        relaxation = new_relaxation(landscape.network, most)
        scratch = new_cover(relaxation), np.zeros(most, np.int64), np.zeros(len(bounds.losses.loss))
        self._sieve = Sieve(landscape.pairs, bounds.losses, bounds.prices, relaxation, *scratch)

    def search(self, task: Search) -> Searched:
        ordered, subtree = self._bounds.in_order(task.order), task.subtree
        start, walk, ceiling = time.perf_counter(), new_walk(ordered.tables), task.level
        threshold = self._bounds.threshold(task.count, task.level)
        max_cost = task.count * self._bounds.landscape.ground.turbine_value - task.level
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
        self._bounds.spend_on_dolls(ordered, int(state["nodes"]))
        return Searched(ceiling, remainder(walk, subtree), int(state["nodes"]), time.perf_counter() - start)

    def _route(self, sites: Ints, budget: float) -> float:
        """If the layout can be cabled within `budget`, submits its best design and returns a bound on it."""
        case = self._bounds.landscape.case
        # The walk keeps pairs at the very limit of the spacing, which only the verifier can judge.
        if any(layout_breaches(case, case.sites[sites])):
            return -math.inf
        routing = ExactRouter(
            self._bounds.landscape.network, node_points(case, case.sites[sites]), budget
        ).solve()
        if routing.parents is None:
            return -math.inf
        valuation = verify(case, to_design(case, case.sites[sites], routing.parents))
        self._submit(valuation.design)
        return valuation.npv + max(valuation.cable_cost - routing.bound, 0.0)
