"""The prices and tables that bound a layout's cost, which the threads of one worker share."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.base.rng import new_rng
from hpcwind.routing.tolls import credit_for_substations
from hpcwind.solvers.bounds.plain import npv_floor
from hpcwind.solvers.decomposition.dolls import Dolls
from hpcwind.solvers.decomposition.prices import tune_prices
from hpcwind.solvers.decomposition.sampling import affordable_sample, estimate_nodes, lowest_level
from hpcwind.solvers.decomposition.tables import Tables, build_tables, rounding_margin
from hpcwind.solvers.decomposition.work import Survey, Surveyed
from hpcwind.solvers.heuristic.space import SearchSpace
from hpcwind.solvers.protocol import Incumbent
from hpcwind.wake.losses import LossTable, least_losses

_FIRST_DOLL_NODES = 1_000_000
_DOLL_SHARE = 0.1
_SAMPLE, _LONG_NODES, _MOST_SURVEY_DOLL_NODES = 2000, 4e8, 2.5e7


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
        self._best_surveyed = math.inf, math.inf
        self._building, self._refining = threading.Lock(), threading.Lock()
        self._searched_nodes = 0

    def free_npv(self, count: int) -> float:
        """No layout's NPV exceeds this less its bound from the tables."""
        return count * (self.space.candidates.turbine_value - self._least_loss) + self._credit[count]

    def threshold(self, count: int, level: float) -> float:
        """Layouts whose bound reaches this cannot beat `level`. Rounded up to single precision."""
        threshold = float(np.nextafter(np.float32(self.free_npv(count) - level), np.float32(np.inf)))
        return math.inf if math.isnan(threshold) else threshold

    def survey(self, task: Survey) -> Surveyed:
        kept = self._ordered
        ordered = kept if kept and np.array_equal(kept.order, task.order) else self._build(task.order)
        plan = self._plan(ordered, task, _SAMPLE)
        # Shallow dolls misjudge the orders, and small samples miss rare, large subtrees.
        if plan.nodes > _LONG_NODES:
            with self._refining:
                ordered.dolls.refine(int(min(plan.nodes / 200, _MOST_SURVEY_DOLL_NODES)))
            plan = self._plan(ordered, task, 3 * _SAMPLE)
        if (
            plan.level,
            plan.nodes,
        ) < self._best_surveyed:  # the likely choice is kept, to save building it again
            self._best_surveyed, self._ordered = (plan.level, plan.nodes), ordered
        return plan

    def _plan(self, ordered: _Ordered, task: Survey, most_sample: int) -> Surveyed:
        ceilings = {
            count: min(ceiling, self.free_npv(count) - ordered.dolls.least_cost(count))
            for count, ceiling in task.ceilings.items()
        }
        sample = affordable_sample(ordered.tables, task.budget.step, most_sample)

        def nodes_at(level: float) -> float:
            nodes, enough = 0.0, 30 * task.budget.final
            for count in sorted(
                (count for count in ceilings if ceilings[count] > level), key=ceilings.__getitem__
            )[::-1]:
                more = estimate_nodes(
                    ordered.tables, count, self.threshold(count, level), sample, enough - nodes
                )
                nodes += more
                if nodes > enough or more < 0.05 * nodes:  # those with lower ceilings take less still
                    break
            return nodes

        level, nodes = task.target, nodes_at(task.target)
        if nodes > task.budget.final and (low := max(level, npv_floor(self.space.case))) < max(
            ceilings.values()
        ):
            found = lowest_level(nodes_at, low, max(ceilings.values()), task.budget.step)
            level, nodes = found if found[0] > low else (level, nodes)
        return Surveyed(task.order, level, nodes, ceilings)

    def in_order(self, order: tuple[int, ...]) -> _Ordered:
        with self._building:
            if (ordered := self._ordered) is None or not np.array_equal(ordered.order, order):
                ordered = self._ordered = self._build(order)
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
        case, ranks = self.space.case, np.array(order, np.int64)
        tables = build_tables(case, self.space.pairs, self._growth, self.prices, ranks)
        dolls = Dolls(tables, rounding_margin(case), 0.3 * self._cost_per_turbine + 1)
        dolls.refine(_FIRST_DOLL_NODES)
        return _Ordered(ranks, tables, dolls)
