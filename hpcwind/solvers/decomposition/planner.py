"""What the ledger searches next: in which order of the sites, which count, and to which level.

Nothing here bears on validity.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from typing import Any

from hpcwind.problem.case import Case
from hpcwind.solvers.decomposition.levels import Budget, Pace, Sweep, next_budget
from hpcwind.solvers.decomposition.orders import OrderChoice
from hpcwind.solvers.decomposition.subtree import Forecast, Subtree
from hpcwind.solvers.decomposition.work import Search, Searched, Survey, Surveyed

_USUAL_NODES_PER_SECOND = 1.5e7  # of one thread, until it is measured
_MOST_NODES = 1e13
_SHARE_FOR_ORDERS = 0.05  # of the time
_SLICE_SECONDS = 0.1
_NODES_WORTH_SCOUTING = 5e6


class Planner:
    def __init__(self, case: Case) -> None:
        self.order: tuple[int, ...] | None = None
        self.sweep: Sweep | None = None
        self.threads, self.nodes, self.search_seconds = 0, 0, 0.0
        self._choice = OrderChoice(case)
        self._trial: tuple[float, Budget] | None = None  # the same for all orders, so that they compare
        self._plan: Surveyed | None = None
        self._pace: Pace | None = None
        self._forecasts: dict[int, Forecast] = {}
        self._last_nodes = self._seconds_at_start = self._unscouted_nodes = 0.0
        self._is_out_of_reach = False

    @property
    def _annealing_share(self) -> float:
        """If no proof will come, the design matters more."""
        return 0.15 if self._is_out_of_reach else 0.02

    def note_survey(self, answer: Surveyed) -> None:
        self._plan = answer
        if not self.order:
            self._choice.note(answer)

    def note_search(self, answer: Searched) -> None:
        assert self.sweep
        self.sweep.nodes += answer.nodes
        self.nodes, self.search_seconds = self.nodes + answer.nodes, self.search_seconds + answer.seconds

    def trials_of_orders(
        self, ceilings: dict[int, float], target: float, seconds_left: float, running: int
    ) -> Iterator[Survey]:
        """They are compared on what the whole time can prove. After the last one, `order` is set."""
        nodes = min(self._nodes_per_second * max(seconds_left, 1), _MOST_NODES)
        aim, budget = self._trial = self._trial or (target, Budget(nodes, nodes))
        self._seconds_at_start = max(self._seconds_at_start, seconds_left)
        has_time = not self._choice.best or seconds_left > (1 - _SHARE_FOR_ORDERS) * self._seconds_at_start
        while has_time and running < self.threads and (order := self._choice.next_order()):
            running += 1
            yield Survey(order, dict(ceilings), aim, budget, self._choice.effort)
        if not running and (best := self._choice.best):
            self.order, self._is_out_of_reach = best.order, best.level > aim
            is_short = best.nodes <= self._budget(seconds_left).final and best.level == aim
            self._plan = best if is_short else None
            # Beyond a proof's reach, routing one layout exactly may take too long.
            if not self._is_out_of_reach and best.nodes > _NODES_WORTH_SCOUTING:
                self._unscouted_nodes = best.nodes

    def survey(self, ceilings: dict[int, float], target: float, seconds_left: float) -> Survey:
        """Its answer plans the next sweep."""
        assert self.order
        budget = self._budget(seconds_left)
        return Survey(self.order, dict(ceilings), target, budget, budget.step)

    def next_count(self, ceilings: dict[int, float], target: float, seconds_left: float) -> int | None:
        """Of the sweep, from the highest ceiling down. None when a new one must be planned."""
        if plan := self._plan:
            self.sweep = Sweep.opened(plan.level, ceilings, plan.nodes, self._last_nodes)
            # One that cannot fit is for a resumed run to finish.
            fits = plan.nodes < self._nodes_per_second * seconds_left < math.inf
            self._pace = Pace(self.sweep, self._last_nodes, seconds_left) if fits else None
            self._plan, self._forecasts = None, plan.forecasts
        if not (sweep := self.sweep):
            return None
        while sweep.counts:
            if ceilings[count := sweep.counts.pop()] > max(sweep.level, target):
                return count
        self._last_nodes, self.sweep = max(sweep.nodes, 0.5 * sweep.planned_nodes, self._last_nodes), None
        return None

    def keep_pace(self, count: int, open_subtrees: Iterable[Subtree], seconds_left: float) -> None:
        """Eases the sweep, which is at the round of that count, if it overruns or will be late."""
        assert self.sweep
        self.sweep.ease_if_overrun()
        if self._pace and self._pace.is_due(seconds_left):
            unknown = Forecast(0.0)
            later = sum(self._forecasts.get(other, unknown).nodes for other in self.sweep.counts)
            now = sum(map(self._forecasts.get(count, unknown).nodes_in, open_subtrees))
            self._pace.keep(now + later, seconds_left)

    def search(self, count: int, target: float, subtree: Subtree) -> Search:
        assert self.order and self.sweep
        if nodes := self._unscouted_nodes:
            self._unscouted_nodes = 0.0
            return Search(self.order, count, target, subtree, math.inf, 0.0, scouts_for=nodes)
        # Short slices spread a new sweep quickly; long ones spare the ledger when there are many workers.
        seconds = min(max(_SLICE_SECONDS, self.threads * 5e-4), 0.02 + self.sweep.nodes * 1e-8 / self.threads)
        level, ahead = max(self.sweep.level, target), self.sweep.planned_nodes / self.threads
        return Search(self.order, count, level, subtree, seconds, self._annealing_share, nodes_ahead=ahead)

    @property
    def _nodes_per_second(self) -> float:
        each = self.nodes / self.search_seconds if self.search_seconds > 0.05 else _USUAL_NODES_PER_SECOND
        return max(each, 1) * self.threads / (1 + self._annealing_share)

    def _budget(self, seconds_left: float) -> Budget:
        return next_budget(self._last_nodes, self._nodes_per_second, seconds_left)

    def snapshot(self) -> dict[str, Any]:
        return {
            "order": self.order,
            "is_out_of_reach": self._is_out_of_reach,
            "last_nodes": self._last_nodes,
            "sweep": asdict(self.sweep) if self.sweep else None,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.order = tuple(saved["order"]) if saved["order"] else None
        self._is_out_of_reach, self._last_nodes = saved["is_out_of_reach"], saved["last_nodes"]
        self.sweep = saved["sweep"] and Sweep(*(saved["sweep"][field.name] for field in fields(Sweep)))
