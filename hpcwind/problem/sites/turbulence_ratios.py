"""Each turbine's effective turbulence over what its class allows, straight from docs/problem.md."""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.sites.turbulence import HALF_CONE_DEG, REACH_DIAMETERS, fine_directions


def turbulence_ratios(case: Case, turbines: Floats) -> Floats:
    """[turbine], among these turbines and the neighbours. A further turbine never lowers one."""
    turbulence = case.turbulence
    assert turbulence
    wind = fine_directions(case.wind)
    directions_deg = wind.direction_deg
    speeds_ms = wind.speed_ms[turbulence.speed_bins(wind)]
    shares = turbulence.direction_shares(wind, turbines)
    places, radii_m = case.with_neighbours(turbines)
    ratios = np.zeros(len(turbines))
    for turbine, place in enumerate(turbines):
        east, north = (places - place).T
        diameters = np.hypot(east, north) / (2 * radii_m)
        diameters[turbine] = np.inf
        near = np.flatnonzero(diameters < REACH_DIAMETERS)
        bearings_deg = np.degrees(np.arctan2(east[near], north[near]))
        apart_deg = np.abs((directions_deg[:, None] - bearings_deg + 180) % 360 - 180)
        nearest = np.where(apart_deg <= HALF_CONE_DEG, diameters[near], np.inf).min(axis=1, initial=np.inf)
        # Many directions have the same nearest turbine, so each distance is worked out once.
        distinct, which = np.unique(nearest, return_inverse=True)
        loads = turbulence.loads(case.turbine, speeds_ms, distinct)[which]
        its_shares = shares[turbine if len(shares) > 1 else 0][wind.sector_of_direction]
        ratios[turbine] = (its_shares * loads).sum(axis=0).max() ** (1 / turbulence.woehler_exponent)
    return ratios
