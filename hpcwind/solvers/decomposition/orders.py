"""Candidate orders of the sites.

The bounds see the wakes within the chosen sites and within the remaining ones, but not those between the
two. A good order has few such wakes, and can make the search ten times smaller.
"""

import numpy as np

from hpcwind.problem.case import Case
from hpcwind.problem.geometry import distances

_AXES_DEG = (90, 0, 45, 135, 15, 30, 60, 75, 105, 120, 150, 165)
CANDIDATES = len(_AXES_DEG) + 1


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
