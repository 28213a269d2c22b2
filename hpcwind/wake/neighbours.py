"""The wakes of other farms: an exposure that each site has before any of our turbines is built."""

import functools

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.energy.wind import WAKE_START_M
from hpcwind.wake.directions import downwind_m
from hpcwind.wake.models import wake_model


@functools.lru_cache(maxsize=2)
def neighbour_exposure(case: Case) -> Floats:
    """[site, direction]; it has no rows if there are no neighbours."""
    directions = case.wind.direction_deg
    if not case.neighbours:
        return np.zeros((0, len(directions)))
    exposure = np.zeros((len(case.sites), len(directions)))
    radii_m = case.neighbours.rotor_radii_m
    for radius_m in np.unique(radii_m).tolist():
        exposure += _exposure_to(case, case.neighbours.points[radii_m == radius_m], radius_m)
    return exposure


def _exposure_to(case: Case, sources: Floats, radius_m: float) -> Floats:
    """[site, direction]: from turbines on these places, which all have this rotor."""
    model = wake_model(case)
    east = case.sites[:, None, 0] - sources[:, 0]
    north = case.sites[:, None, 1] - sources[:, 1]
    exposure = np.zeros((len(case.sites), len(case.wind.direction_deg)))
    for index, direction in enumerate(case.wind.direction_deg):
        behind = downwind_m(east, north, direction)
        aside = np.abs(downwind_m(east, north, direction + 90))
        hit = (behind > WAKE_START_M) & (aside < model.reach_m(np, np.maximum(behind, 0), radius_m))
        strengths = model.deficits(np, behind[hit], aside[hit], radius_m) ** model.exponent
        exposure[:, index] = np.bincount(np.nonzero(hit)[0], strengths, len(case.sites))
    return exposure
