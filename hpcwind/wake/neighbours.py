"""The wakes of other farms: an exposure that each site has before any of our turbines is built."""

import functools

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.wind import WAKE_START_M
from hpcwind.wake.directions import downwind_m
from hpcwind.wake.models import wake_model


@functools.lru_cache(maxsize=2)
def neighbour_exposure(case: Case) -> Floats:
    """[site, direction]; it has no rows if there are no neighbours."""
    directions = case.wind.direction_deg
    if not case.neighbours:
        return np.zeros((0, len(directions)))
    model, radius = wake_model(case), case.neighbours.rotor_diameter_m / 2
    east, north = (
        ours[:, None] - theirs for ours, theirs in zip(case.sites.T, case.neighbours.points.T, strict=True)
    )
    exposure = np.zeros((len(case.sites), len(directions)))
    for index, direction in enumerate(directions):
        behind, aside = downwind_m(east, north, direction), np.abs(downwind_m(east, north, direction + 90))
        hit = (behind > WAKE_START_M) & (aside < model.reach_m(np, np.maximum(behind, 0), radius))
        strengths = model.deficits(np, behind[hit], aside[hit], radius) ** model.exponent
        exposure[:, index] = np.bincount(np.nonzero(hit)[0], strengths, len(case.sites))
    return exposure
