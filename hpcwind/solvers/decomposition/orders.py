"""Candidate orders of the sites.

The bounds see the wakes within the chosen sites and within the remaining ones, but only part of those between
the two. A good order has few such wakes, and can make the search ten times smaller.
"""

import bisect

import numpy as np

from hpcwind.model.model import Model
from hpcwind.problem.geometry import distances
from hpcwind.solvers.decomposition.work import Surveyed

_AXES_DEG = (90, 0, 45, 135, 15, 30, 60, 75, 105, 120, 150, 165)
CANDIDATES = len(_AXES_DEG) + 1
_COARSE = 4  # the first axes, around the best of which the others are tried
MAX_SITES_SURVEYED = 400
_QUICK_EFFORT = 3e7
_NODES_PER_TRIAL = 2e7  # of the search, for which one more order is tried
_FINALISTS = 4
_LONG_NODES = 3e9
_ENDS_AND_GAIN = 4  # a finalist prepares two ends, for a search that may take half the nodes


def site_order(model: Model, candidate: int) -> tuple[int, ...]:
    """The sites along one of the axes; the last candidate goes outward from the substations."""
    if candidate == len(_AXES_DEG):
        to_substation_m = distances(model.sites.xy, model.cables.substations).min(axis=1)
        return tuple(np.argsort(to_substation_m, kind="stable").tolist())
    angle = np.radians(_AXES_DEG[candidate])
    east, north = (model.sites.xy - model.sites.xy[0]).T
    along = east * np.sin(angle) + north * np.cos(angle)
    across = east * np.cos(angle) - north * np.sin(angle)
    return tuple(np.lexsort((across, along.round(3))).tolist())


class OrderChoice:
    """Chooses the order by quick trials, for as long as those cost a small part of the search.

    A quick trial can misjudge an order. So before a long search, the best few are tried again with care.
    """

    def __init__(self, model: Model) -> None:
        candidates = range(CANDIDATES if len(model.sites) <= MAX_SITES_SURVEYED else 1)
        self._model = model
        self._untried = list(candidates)
        self._candidates: dict[tuple[int, ...], int] = {}
        self._results: list[Surveyed] = []
        self._quick_results: list[Surveyed] = []
        self._finalists: list[tuple[int, ...]] = []
        self._trials = 0
        self.effort = _QUICK_EFFORT

    @property
    def best(self) -> Surveyed | None:
        """The trial that reached the lowest level, with the least work."""
        return next(iter(self._results or self._quick_results), None)

    @property
    def is_careful(self) -> bool:
        """Whether the finalists are being tried, each from both ends."""
        return bool(self._quick_results)

    def note(self, survey: Surveyed) -> None:
        """Books a trial's result."""
        bisect.insort(self._results, survey, key=lambda result: (result.level, result.nodes))

    def next_order(self) -> tuple[int, ...] | None:
        """The next order to try, with `effort`; None if there is none for now."""
        if self.is_careful:
            return self._finalists.pop(0) if self._finalists else None
        best = self.best
        if (not best or self._trials * _NODES_PER_TRIAL < best.nodes) and (order := self._untried_order()):
            self._trials += 1
            return order
        if not best or not 1 < self._trials == len(self._results) or best.nodes < _LONG_NODES:
            return None
        self._quick_results = self._results
        self._results = []
        for result in self._quick_results:
            is_listed = result.order in self._finalists or result.order[::-1] in self._finalists
            if len(self._finalists) < _FINALISTS and not is_listed:
                self._finalists.append(result.order)
        self.effort = best.nodes / _ENDS_AND_GAIN
        return self.next_order()

    def _untried_order(self) -> tuple[int, ...] | None:
        """Once the first axes are in, the best is also tried from its other end."""
        if self.best and len(self._results) >= _COARSE and self.best.order[::-1] not in self._candidates:
            order = self.best.order[::-1]
            candidate = self._candidates[self.best.order]
        elif self._untried:
            candidate = min(self._untried, key=self._distance_from_best)
            self._untried.remove(candidate)
            order = site_order(self._model, candidate)
        else:
            return None
        self._candidates[order] = candidate
        return order

    def _distance_from_best(self, candidate: int) -> float:
        best = self._candidates[self.best.order] if self.best else 0
        if candidate < _COARSE:
            return 0
        if len(_AXES_DEG) in (best, candidate):
            return 20
        return abs((_AXES_DEG[candidate] - _AXES_DEG[best] + 90) % 180 - 90)
