"""The prices and tables that bound a layout's cost, which the threads of one worker share."""

import functools
import math
import threading
from dataclasses import dataclass

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.base.rng import new_rng
from hpcwind.routing.tolls import credit_for_substations
from hpcwind.solvers.bounds.plain import npv_floor
from hpcwind.solvers.decomposition.dolls import Dolls
from hpcwind.solvers.decomposition.levels import counts_above
from hpcwind.solvers.decomposition.prices import tune_prices
from hpcwind.solvers.decomposition.sampling import affordable_sample, forecast, lowest_level
from hpcwind.solvers.decomposition.subtree import Forecast
from hpcwind.solvers.decomposition.tables import Tables, build_tables, rounding_margin
from hpcwind.solvers.decomposition.work import Survey, Surveyed
from hpcwind.solvers.heuristic.space import SearchSpace
from hpcwind.solvers.protocol import Incumbent
from hpcwind.wake.losses import LossTable, least_losses

_DOLL_NODES = 2e5, 2.5e7  # before the search: at least and at most
_FIRST_DOLL_SHARE, _LATER_DOLL_SHARE, _DOLL_STEP = 0.005, 0.1, 5e5


@dataclass(frozen=True, eq=False)
class _Ordered:
    order: Ints
    tables: Tables
    dolls: Dolls


class Bounds:
    def __init__(self, space: SearchSpace, incumbent: Incumbent | None, seed: tuple[int, ...]) -> None:
        self.space, case = space, space.case
        self.losses = least_losses(case)
        monotone = self.losses.monotone()
        self._least_loss = float(monotone.loss[:, 0].sum())
        self._growth = LossTable(monotone.cells_per_depth, monotone.loss - monotone.loss[:, :1])
        if incumbent:
            sites = incumbent.design.site_indices(case)
            self._cost_per_turbine = (
                space.candidates.turbine_value
                - incumbent.npv / len(sites)
                - self._least_loss
                - case.site_costs[sites].mean()
            )
        else:
            sites = space.random_layout(np.random.default_rng(seed))
            self._cost_per_turbine = space.network.rate[1] * math.hypot(*np.ptp(case.sites, axis=0)) / 4
        self._cost_per_turbine = max(self._cost_per_turbine, 0.0)
        self.prices = tune_prices(space, sites, self._cost_per_turbine, new_rng(*seed))
        self._credit = {
            count: credit_for_substations(space.network, self.prices.toll, count) for count in case.counts
        }
        self._ordered: _Ordered | None = None
        self._best_surveyed = 0.0, math.inf, math.inf
        self._building = threading.Lock()
        self._searched_nodes = 0

    def free_npv(self, count: int) -> float:
        """No layout's NPV exceeds this less its bound from the tables."""
        return count * (self.space.candidates.turbine_value - self._least_loss) + self._credit[count]

    def threshold(self, count: int, level: float) -> float:
        """Layouts whose bound reaches this cannot beat `level`. Rounded up to single precision."""
        threshold = float(np.nextafter(np.float32(self.free_npv(count) - level), np.float32(np.inf)))
        return math.inf if math.isnan(threshold) else threshold

    def survey(self, task: Survey) -> Surveyed:
        ordered = self._kept_or_new(task.order)
        self.prepare(ordered, task.effort)
        plan = self._plan(ordered, task)
        # The likely choice is kept, to save building it again.
        if (merit := (-task.effort, plan.level, plan.nodes)) < self._best_surveyed:
            self._best_surveyed, self._ordered = merit, ordered
        return plan

    def _plan(self, ordered: _Ordered, task: Survey) -> Surveyed:
        ceilings = {
            count: min(ceiling, self.free_npv(count) - ordered.dolls.least_cost(count))
            for count, ceiling in task.ceilings.items()
        }
        sample, top = affordable_sample(ordered.tables, task.effort), max(ceilings.values())

        @functools.cache
        def forecasts_at(level: float) -> dict[int, Forecast]:
            forecasts, nodes, enough = {}, 0.0, 30 * task.budget.final
            for count in reversed(counts_above(level, ceilings)):
                threshold = self.threshold(count, level)
                more = forecasts[count] = forecast(ordered.tables, count, threshold, sample, enough - nodes)
                nodes += more.nodes
                if nodes > enough or more.nodes < 0.05 * nodes:  # those with lower ceilings take less still
                    break
            return forecasts

        def nodes_at(level: float) -> float:
            return sum(each.nodes for each in forecasts_at(level).values())

        level, nodes = task.target, nodes_at(task.target)
        if nodes > task.budget.final and (low := max(level, npv_floor(self.space.case))) < top:
            found = lowest_level(nodes_at, low, top, task.budget.step)
            level, nodes = found if found[0] > low else (level, nodes)
        return Surveyed(task.order, level, nodes, ceilings, forecasts_at(level))

    def in_order(self, order: tuple[int, ...]) -> _Ordered:
        with self._building:
            ordered = self._ordered = self._kept_or_new(order)
            return ordered

    def prepare(self, ordered: _Ordered, coming_nodes: float) -> None:
        ordered.dolls.refine(int(min(_FIRST_DOLL_SHARE * coming_nodes, _DOLL_NODES[1])))

    def spend_on_dolls(self, ordered: _Ordered, searched_nodes: int, nodes_ahead: float) -> None:
        """The dolls grow with the search, so a hard case gets deep ones and an easy one does not wait."""
        self._searched_nodes += searched_nodes
        allowed = int(_DOLL_STEP + _LATER_DOLL_SHARE * max(self._searched_nodes, min(nodes_ahead, 1e8)))
        if not ordered.dolls.complete and allowed > ordered.dolls.nodes + _DOLL_STEP:
            ordered.dolls.refine(allowed)

    def _kept_or_new(self, order: tuple[int, ...]) -> _Ordered:
        if (kept := self._ordered) and np.array_equal(kept.order, order):
            return kept
        case, ranks = self.space.case, np.array(order, np.int64)
        tables = build_tables(self.space, self._growth, self.prices, ranks)
        dolls = Dolls(tables, rounding_margin(case), 0.3 * self._cost_per_turbine + 1)
        dolls.refine(int(_DOLL_NODES[0]))
        return _Ordered(ranks, tables, dolls)
