"""A worker's answer to a `Survey`: how low the next iteration can go, and from which ends of the order."""

import numpy as np

from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.halves import Halves
from hpcwind.solvers.decomposition.levels import counts_above
from hpcwind.solvers.decomposition.nodes import new_walk
from hpcwind.solvers.decomposition.ordered import OrderedBounds
from hpcwind.solvers.decomposition.sampling import affordable_sample, forecast, lowest_level
from hpcwind.solvers.decomposition.subtree import Forecast
from hpcwind.solvers.decomposition.work import Survey, Surveyed


def survey(bounds: Bounds, task: Survey) -> Surveyed:
    """Forecasts the work at several levels, and returns the plan for the lowest that fits the budget."""
    ends: list[OrderedBounds] = []
    # The reversed order is prepared first, because a beam search may be busy with the forward one.
    for order in (task.order[::-1], task.order) if task.may_halve else (task.order,):
        ends.insert(0, bounds.on_trial(order) if task.is_trial else bounds.in_order(order))
        ends[0].prepare(task.effort)
    one_way = _Surveyor(bounds, task, ends[:1])
    plan = None
    # A search on another thread may have brought other dual prices in between.
    if task.may_halve and ends[0].dual_price is ends[1].dual_price:
        plan = _Surveyor(bounds, task, ends).plan()
    # Where wakes between the halves outweigh those within, two walks cost more than they prune.
    if not plan or one_way.at(plan.level).nodes <= plan.nodes:
        plan = one_way.plan()
    if task.is_trial:
        bounds.keep_if_best(ends, (-task.effort, plan.level, plan.nodes))
    return plan


class _Surveyor:
    """Forecasts the work of searching from the given ends of an order."""

    def __init__(self, bounds: Bounds, task: Survey, ends: list[OrderedBounds]) -> None:
        self._bounds = bounds
        self._task = task
        self._ends = ends
        self._ceilings = {
            count: min(ceiling, *(end.ceiling(count) for end in ends))
            for count, ceiling in task.ceilings.items()
        }
        self._sample = affordable_sample(ends[0].tables, task.effort)
        self._plans: dict[float, Surveyed] = {}

    def plan(self) -> Surveyed:
        task = self._task
        top = max(self._ceilings.values())
        plan = self.at(task.target)
        low = max(task.target, self._bounds.model.npv_floor)
        if plan.nodes > task.budget.final and low < top:
            level = lowest_level(lambda level: self.at(level).nodes, low, top, task.budget.step)
            return self.at(level) if level > low else plan
        return plan

    def at(self, level: float) -> Surveyed:
        if level not in self._plans:
            self._plans[level] = self._forecast(level)
        return self._plans[level]

    def _forecast(self, level: float) -> Surveyed:
        forecasts: dict[tuple[int, bool], Forecast] = {}
        all_halves = {}
        nodes = 0.0
        enough = 30 * self._task.budget.final
        for count in reversed(counts_above(level, self._ceilings)):
            before = nodes
            if halves := self._halves(count):
                all_halves[count] = halves
            ends = self._ends if halves else self._ends[:1]
            for is_reversed, end in zip((False, True), ends, strict=False):
                walk = new_walk(end.tables)
                threshold = end.threshold(count, level)
                end.narrow(walk, halves.reversed(count) if halves and is_reversed else halves)
                part = forecast(end.tables, walk, count, threshold, self._sample, enough - nodes)
                forecasts[count, is_reversed] = part
                nodes = nodes + part.nodes
            if nodes > enough or nodes - before < 0.05 * nodes:  # those with lower ceilings take less still
                break
        return Surveyed(
            order=self._task.order,
            level=level,
            nodes=nodes,
            ceilings=self._ceilings,
            forecasts=forecasts,
            halves=all_halves,
        )

    def _halves(self, count: int) -> Halves | None:
        """Each half is measured against its suffix bound, so that the cheapest halves have no excess."""
        if len(self._ends) < 2 or count < 2:
            return None
        forward, reverse = self._ends
        size = count // 2
        sites = len(self._task.order)
        suffix_bounds = (
            reverse.tables.starting_at[size, :sites][::-1],
            forward.tables.starting_at[count - size, :sites],
        )
        references = [np.minimum(row, row.max(where=row < np.inf, initial=0)) for row in suffix_bounds]
        return Halves(
            size=size,
            references=np.array(references, float),
            dual_price=forward.dual_price,
            wake_checksum=self._bounds.wake_checksum,
        )
