"""Candidate orders of the sites.

The bounds see the wakes within the chosen sites and within the remaining ones, but only part of those between
the two. A good order has few such wakes, and can make the search ten times smaller.
"""

import numpy as np

from hpcwind.problem.case import Case
from hpcwind.problem.geometry import distances
from hpcwind.solvers.decomposition.work import Surveyed

_AXES_DEG = (90, 0, 45, 135, 15, 30, 60, 75, 105, 120, 150, 165)
CANDIDATES = len(_AXES_DEG) + 1
_COARSE = 4  # the first axes, around the best of which the others are tried
_MAX_SITES_SURVEYED = 400
_NODES_PER_SURVEY = 2.5e6  # about what trying one more order costs


def site_order(case: Case, candidate: int) -> tuple[int, ...]:
    """A sweep along an axis; the last candidate goes outward from the substations."""
    if candidate == len(_AXES_DEG):
        return tuple(
            np.argsort(
                distances(case.sites, case.substation_xy if case.cables else case.sites[:1]).min(axis=1),
                kind="stable",
            ).tolist()
        )
    angle = np.radians(_AXES_DEG[candidate])
    east, north = (case.sites - case.sites[0]).T
    along, across = east * np.sin(angle) + north * np.cos(angle), east * np.cos(angle) - north * np.sin(angle)
    return tuple(np.lexsort((across, along.round(3))).tolist())


class OrderChoice:
    """Orders are tried only while that costs a small part of the search."""

    def __init__(self, case: Case) -> None:
        candidates = range(CANDIDATES if len(case.sites) <= _MAX_SITES_SURVEYED else 1)
        self._case, self._untried = case, list(candidates)
        self._candidates: dict[tuple[int, ...], int] = {}
        self.best: Surveyed | None = None

    def note(self, survey: Surveyed) -> None:
        if not self.best or (survey.level, survey.nodes) < (self.best.level, self.best.nodes):
            self.best = survey

    def next_order(self) -> tuple[int, ...] | None:
        if not self._untried or (
            self.best and len(self._candidates) * _NODES_PER_SURVEY > self.best.nodes / 10
        ):
            return None
        candidate = min(self._untried, key=self._distance_from_best)
        self._untried.remove(candidate)
        order = site_order(self._case, candidate)
        self._candidates[order] = candidate
        return order

    def _distance_from_best(self, candidate: int) -> float:
        best = self._candidates[self.best.order] if self.best else 0
        if candidate < _COARSE:
            return 0
        if len(_AXES_DEG) in (best, candidate):
            return 20
        return abs((_AXES_DEG[candidate] - _AXES_DEG[best] + 90) % 180 - 90)
