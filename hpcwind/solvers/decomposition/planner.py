"""What the ledger searches next: in which order of the sites, which count, and to which level.

Nothing here bears on validity.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from hpcwind.model.model import Model
from hpcwind.solvers.decomposition.halves import Halves
from hpcwind.solvers.decomposition.levels import Budget, Iteration, Pace, counts_above, next_budget
from hpcwind.solvers.decomposition.orders import MAX_SITES_SURVEYED, OrderChoice
from hpcwind.solvers.decomposition.snapshot import (
    halves_from,
    iteration_from,
    stored_halves,
    stored_iteration,
)
from hpcwind.solvers.decomposition.subtree import Forecast, Subtree
from hpcwind.solvers.decomposition.work import BeamSearch, Search, Searched, Survey, Surveyed

_USUAL_NODES_PER_SECOND = 1.5e7  # of one thread, until it is measured
_MOST_NODES = 1e13
_SHARE_FOR_ORDERS = 0.05  # of the time
_SLICE_SECONDS = 0.1
_NODES_WORTH_CARE = 5e6  # of a search that gains from a beam search, and from a second end
_HOPED_GAIN = 3  # from a second end


class Planner:
    """Makes the ledger's tasks: trials of orders, and then each iteration's surveys and searches."""

    def __init__(self, model: Model) -> None:
        self.order: tuple[int, ...] | None = None
        self.iteration: Iteration | None = None
        self.halves: dict[int, Halves] = {}  # for the iteration's later rounds
        self.threads = 0
        self.nodes = 0
        self.search_seconds = 0.0
        self._choice = OrderChoice(model)
        self._may_halve = len(model.sites) <= MAX_SITES_SURVEYED
        self._trial: tuple[float, Budget] | None = None  # the same for all orders, so that they compare
        self._plan: Surveyed | None = None
        self._pace: Pace | None = None
        self._forecasts: dict[tuple[int, bool], Forecast] = {}
        self._last_nodes = 0.0
        self._seconds_at_start = 0.0
        self._nodes_worth_a_beam = 0.0
        self._first_effort = 0.0
        self._is_out_of_reach = False
        self.level_within_reach: float | None = None  # of the whole time, if that is short of a proof

    @property
    def _annealing_share(self) -> float:
        """Of a worker's time. If no proof will come, a good design matters more."""
        return 0.15 if self._is_out_of_reach else 0.02

    def note_survey(self, answer: Surveyed) -> None:
        """Books a forecast, by which the next iteration is planned."""
        self._plan = answer
        if not self.order:
            self._choice.note(answer)

    def note_search(self, answer: Searched) -> None:
        """Books the work that a search took."""
        assert self.iteration
        self.iteration.nodes += answer.nodes
        self.nodes = self.nodes + answer.nodes
        self.search_seconds = self.search_seconds + answer.seconds

    def trials_of_orders(
        self, ceilings: dict[int, float], target: float, seconds_left: float, running: int
    ) -> Iterator[Survey]:
        """Yields surveys of candidate orders. After the last one has been answered, it sets `order`.

        The orders are compared on what the whole time can prove.

        Args:
            ceilings: for each number of turbines, the upper bound on the NPV so far.
            target: the level at which the proof is complete.
            seconds_left: until the time limit.
            running: how many tasks are out. No survey is made while that is `threads` or more.
        """
        if not self._trial:
            nodes = min(self._nodes_per_second * max(seconds_left, 1), _MOST_NODES)
            self._trial = target, Budget(step=nodes, final=nodes)
        aim, budget = self._trial
        self._seconds_at_start = max(self._seconds_at_start, seconds_left)
        choice = self._choice
        has_time = not choice.best or seconds_left > (1 - _SHARE_FOR_ORDERS) * self._seconds_at_start
        while has_time and running < self.threads and (order := choice.next_order()):
            running += 1
            yield Survey(
                order=order,
                ceilings=dict(ceilings),
                target=aim,
                budget=budget,
                effort=choice.effort,
                is_trial=True,
                may_halve=choice.is_careful,
            )
        if not running and choice.best:
            self._adopt(choice.best, aim, seconds_left)

    def _adopt(self, best: Surveyed, aim: float, seconds_left: float) -> None:
        """Takes the order of the best trial, and decides how the search begins."""
        self.order = best.order
        self._is_out_of_reach = best.level > aim
        self.level_within_reach = best.level if self._is_out_of_reach else None
        final = self._budget(seconds_left).final
        needs_care = best.nodes > _NODES_WORTH_CARE
        # The trial's own plan will do if it ends the proof soon, and a second end would not shorten it.
        is_ready = best.nodes <= final and best.level == aim and (best.halves or not needs_care)
        self._plan = best if is_ready else None
        may_be_short = best.level == aim and best.nodes < _HOPED_GAIN * final
        self._first_effort = min(best.nodes, final) if may_be_short and not is_ready else 0.0
        # Where a proof is out of reach, routing even one layout exactly may take too long.
        self._nodes_worth_a_beam = best.nodes if needs_care and not self._is_out_of_reach else 0.0

    def beam_searches(self, ceilings: dict[int, float], target: float) -> Iterator[BeamSearch]:
        """Yields the run's one beam search, if it is due."""
        nodes = self._nodes_worth_a_beam
        self._nodes_worth_a_beam = 0.0
        if self.order and nodes and (counts := counts_above(target, ceilings)):
            yield BeamSearch(order=self.order, count=counts[-1], level=target, nodes=nodes)

    def survey(self, ceilings: dict[int, float], target: float, seconds_left: float) -> Survey:
        """The task whose answer plans the next iteration."""
        assert self.order
        budget = self._budget(seconds_left)
        effort = max(budget.step, self._first_effort)
        self._first_effort = 0.0
        return Survey(
            order=self.order,
            ceilings=dict(ceilings),
            target=target,
            budget=budget,
            effort=effort,
            may_halve=self._may_halve,
        )

    def next_count(self, ceilings: dict[int, float], target: float, seconds_left: float) -> int | None:
        """The iteration's next number of turbines, from the highest ceiling down; None when it is over."""
        if plan := self._plan:
            self.iteration = Iteration.opened(plan.level, ceilings, plan.nodes, self._last_nodes)
            # An iteration that cannot fit the time keeps its level, and a resumed run may finish it.
            fits = plan.nodes < self._nodes_per_second * seconds_left < math.inf
            self._pace = Pace(self.iteration, self._last_nodes, seconds_left) if fits else None
            # The trials of orders may have hoped for too much. This is the last iteration that has time.
            if plan.level > target and 2 * plan.nodes > self._nodes_per_second * seconds_left:
                self.level_within_reach = plan.level
            self._plan = None
            self._forecasts = plan.forecasts
            self.halves = dict(plan.halves)
        if not (iteration := self.iteration):
            return None
        while iteration.counts:
            count = iteration.counts.pop()
            if ceilings[count] > max(iteration.level, target):
                return count
        self._last_nodes = max(iteration.nodes, 0.5 * iteration.planned_nodes, self._last_nodes)
        self.iteration = None
        return None

    def keep_pace(self, count: int, open_subtrees: Iterable[Subtree], seconds_left: float) -> None:
        """Eases the iteration, which is at the round of that count, if it overruns or will be late."""
        assert self.iteration
        self.iteration.ease_if_overrun()
        if self._pace and self._pace.is_due(seconds_left):
            forecasts = self._forecasts
            unknown = Forecast(0.0)
            later = sum(
                each.nodes for (other, _), each in forecasts.items() if other in self.iteration.counts
            )
            now = sum(
                forecasts.get((count, part.is_reversed), unknown).nodes_in(part) for part in open_subtrees
            )
            self._pace.keep(now + later, seconds_left)

    def search(self, count: int, target: float, subtree: Subtree, halves: Halves | None) -> Search:
        """The task for a subtree, with a time slice that suits the iteration's age.

        Args:
            count: the number of turbines.
            target: the level at which the proof is complete.
            subtree: the layouts to search.
            halves: how they are shared with the walk from the other end; None if there is no such walk.
        """
        assert self.order and self.iteration
        # Short slices spread a new iteration quickly; long ones spare the ledger when there are many workers.
        seconds = min(
            max(_SLICE_SECONDS, self.threads * 5e-4), 0.02 + self.iteration.nodes * 1e-8 / self.threads
        )
        level = max(self.iteration.level, target)
        ahead = self.iteration.planned_nodes / self.threads / (2 if halves else 1)
        return Search(
            order=self.order,
            count=count,
            level=level,
            subtree=subtree,
            seconds=seconds,
            annealing_share=self._annealing_share,
            nodes_ahead=ahead,
            halves=halves,
        )

    @property
    def _nodes_per_second(self) -> float:
        each = self.nodes / self.search_seconds if self.search_seconds > 0.05 else _USUAL_NODES_PER_SECOND
        return max(each, 1) * self.threads / (1 + self._annealing_share)

    def _budget(self, seconds_left: float) -> Budget:
        return next_budget(self._last_nodes, self._nodes_per_second, seconds_left)

    def snapshot(self) -> dict[str, Any]:
        """The planner's part of the ledger's snapshot."""
        return {
            "order": self.order,
            "is_out_of_reach": self._is_out_of_reach,
            "level_within_reach": self.level_within_reach,
            "last_nodes": self._last_nodes,
            "iteration": stored_iteration(self.iteration) if self.iteration else None,
            "halves": {str(count): stored_halves(halves) for count, halves in self.halves.items()},
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Goes on from a `snapshot`."""
        self.order = tuple(saved["order"]) if saved["order"] else None
        self._is_out_of_reach = saved["is_out_of_reach"]
        self._last_nodes = saved["last_nodes"]
        self.level_within_reach = saved.get("level_within_reach")
        self.iteration = saved["iteration"] and iteration_from(saved["iteration"])
        self.halves = {int(count): halves_from(halves) for count, halves in saved["halves"].items()}
