"""The record of the proof: which subtrees are open, who has them, and what the closed ones show.

A count's ceiling falls only when a round has no subtree left, whether queued, running or taken back
from a lost worker. So the bound is valid at any moment, and in any checkpoint.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from hpcwind.model.model import Model
from hpcwind.solvers.decomposition.halves import Halves
from hpcwind.solvers.decomposition.planner import Planner
from hpcwind.solvers.decomposition.snapshot import halves_from, stored_halves, stored_subtree, subtree_from
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.work import BeamSearch, Search, Searched, Survey, Surveyed
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS
from hpcwind.solvers.shared_proof import LendingProof

# A gap this small saves little work, so the search goes on to the optimum itself.
_NEGLIGIBLE_GAP = 0.001


@dataclass
class _Round:
    """An iteration's search of one count."""

    count: int
    halves: Halves | None  # with them, the round has subtrees from both ends of the order
    ceiling: float = -math.inf  # over the part searched so far
    level: float = -math.inf  # the highest that any of that part was searched to

    def stored_form(self) -> dict[str, Any]:
        return {
            "count": self.count,
            "halves": self.halves and stored_halves(self.halves),
            "ceiling": self.ceiling,
        }

    @classmethod
    def from_stored(cls, saved: dict[str, Any]) -> "_Round":
        halves = saved["halves"] and halves_from(saved["halves"])
        return cls(count=saved["count"], halves=halves, ceiling=saved["ceiling"], level=saved["ceiling"])


@dataclass(order=True)
class _Queued:
    priority: int
    subtree: Subtree = field(compare=False)


class Ledger(LendingProof):
    """The decomposition's side of a shared proof. `Planner` decides what to search; this keeps it valid."""

    def __init__(self, model: Model, gap: float, ceilings: Mapping[int, float]) -> None:
        super().__init__(model, gap, ceilings)
        self._sites = len(model.sites)
        self.planner = Planner(model)
        self._lost_surveys: list[Survey] = []
        self._round: _Round | None = None
        self._queue: list[_Queued] = []
        # With detours, a layout's ceiling may stay above its best design, and meeting it again is of no use.
        # So this has, for a count, the level above which all its layouts have been met.
        self._searched_to: dict[int, float] = {}

    @property
    def bound(self) -> float:
        return max(self._ceilings.values())

    def work_done(self) -> str | None:
        nodes = self.planner.nodes
        seconds = self.planner.search_seconds
        return f"{nodes:,} nodes in {seconds:.1f} core-seconds" if nodes else None

    def forecast(self, best_npv: float, seconds_left: float) -> float | None:
        return self.planner.level_within_reach

    def is_exhausted(self, best_npv: float | None) -> bool:
        target = target_level(best_npv, self._gap)
        return bool(self._searched_to) and max(self._open_ceilings.values()) <= target

    @property
    def _open_ceilings(self) -> dict[int, float]:
        """For each count, the ceiling of the layouts that have not been met."""
        return {
            count: min(ceiling, self._searched_to.get(count, math.inf))
            for count, ceiling in self._ceilings.items()
        }

    def _note(self, task: Survey | BeamSearch | Search, answer: Surveyed | Searched | None) -> None:
        if isinstance(answer, Surveyed):
            self._lower(answer.ceilings)
            self.planner.note_survey(answer)
        elif isinstance(answer, Searched) and isinstance(task, Search) and self._round:
            self._round.level = max(self._round.level, task.level)
            # max() would pass over NaN, as if the subtree held nothing.
            ceiling = math.inf if math.isnan(answer.ceiling) else answer.ceiling
            self._round.ceiling = max(self._round.ceiling, ceiling)
            self.planner.note_search(answer)
            if answer.rest:
                self._enqueue(answer.rest)
            if not any(self._open_subtrees()):
                self._lower({self._round.count: self._round.ceiling})
                if self._model.cables.may_detour:
                    self._searched_to[self._round.count] = self._round.level
                self._round = None

    def _next_tasks(
        self, best_npv: float | None, now: float, seconds_left: float
    ) -> Iterator[Survey | BeamSearch | Search]:
        target = target_level(best_npv, self._gap)
        ceilings = self._open_ceilings
        planner = self.planner
        planner.threads = sum(self._threads.values())
        if not self._queue:
            self._take_back_overdue(now)
        while self._lost_surveys:
            yield self._lost_surveys.pop()
        if not planner.order:
            yield from planner.trials_of_orders(ceilings, target, seconds_left, len(self._loans))
        if not planner.order:
            return
        yield from planner.beam_searches(ceilings, target)
        is_idle = not self._round and not any(isinstance(task, Survey) for task in self._tasks_out())
        if is_idle and (count := planner.next_count(ceilings, target, seconds_left)):
            self._round = _Round(count, planner.halves.pop(count, None))
            for is_reversed in (False, True) if self._round.halves else (False,):
                self._enqueue(Subtree.everything(self._sites, is_reversed))
        if self._round:
            planner.keep_pace(self._round.count, self._open_subtrees(), seconds_left)
            self._split_for(sum(self._room.values()))
            while self._queue:
                subtree = heapq.heappop(self._queue).subtree
                yield planner.search(self._round.count, target, subtree, self._round.halves)
        elif is_idle and max(ceilings.values()) > target:
            yield planner.survey(ceilings, target, seconds_left)

    def _lower(self, ceilings: Mapping[int, float]) -> None:
        for count, ceiling in ceilings.items():
            self._ceilings[count] = min(self._ceilings[count], ceiling)

    def _open_subtrees(self) -> Iterator[Subtree]:
        """All that are not searched yet. One that is running counts whole, as it was handed out."""
        yield from (task.subtree for task in self._tasks_out() if isinstance(task, Search))
        yield from (queued.subtree for queued in self._queue)

    def _enqueue(self, subtree: Subtree) -> None:
        assert self._round
        heapq.heappush(
            self._queue, _Queued(-subtree.layouts_at_most(self._sites, self._round.count), subtree)
        )

    def _split_for(self, places: int) -> None:
        """Splits the largest subtrees until there is one for each free place at a worker."""
        assert self._round
        while self._queue and len(self._queue) < places:
            parts = heapq.heappop(self._queue).subtree.split(self._sites, self._round.count)
            for part in parts:
                self._enqueue(part)
            if len(parts) == 1:
                return

    def _reopen(self, task: Survey | BeamSearch | Search) -> None:
        if isinstance(task, Survey):
            self._lost_surveys.append(task)
        elif isinstance(task, Search):
            self._enqueue(task.subtree)

    def snapshot(self) -> dict[str, Any]:
        return self.planner.snapshot() | {
            "ceilings": {str(count): ceiling for count, ceiling in self._ceilings.items()},
            "round": self._round and self._round.stored_form(),
            "subtrees": [stored_subtree(subtree) for subtree in self._open_subtrees()],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.planner.restore(saved)
        self._ceilings = {int(count): ceiling for count, ceiling in saved["ceilings"].items()}
        self._round = saved["round"] and _Round.from_stored(saved["round"])
        for subtree in saved["subtrees"]:
            self._enqueue(subtree_from(subtree))


def target_level(best_npv: float | None, gap: float) -> float:
    """The level at which the proof is complete."""
    if best_npv is None:
        return NO_DESIGN_EXISTS
    return best_npv + (0.999 * gap * max(abs(best_npv), 1) if gap > _NEGLIGIBLE_GAP else 0)
