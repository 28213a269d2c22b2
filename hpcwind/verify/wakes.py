"""The verifier's own formulas for g. Each argument has an entry for each pair, of which one lies downwind."""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case


def park(case: Case, behind: Floats, aside: Floats, source: Floats, rotor: Floats) -> Floats:
    """`source` and `rotor` are the radii of the upwind and the downwind turbine."""
    wake = source + case.wake.expansion * behind
    share = np.minimum(wake / rotor, 1) ** 2 * (aside < wake + rotor)
    partly = (aside > np.abs(wake - rotor)) & (share > 0)
    share[partly] = _covered_share(rotor[partly], wake[partly], aside[partly])
    return (source / wake) ** 2 * share


def _covered_share(rotor: Floats, wake: Floats, aside: Floats) -> Floats:
    """The share of the rotor inside the wake: two circular segments on their common chord."""
    to_chord = (aside**2 + rotor**2 - wake**2) / (2 * aside)
    half_chord = np.sqrt(np.maximum(rotor**2 - to_chord**2, 0))
    sectors = rotor**2 * np.arctan2(half_chord, to_chord) + wake**2 * np.arctan2(half_chord, aside - to_chord)
    return np.maximum(sectors - aside * half_chord, 0) / (np.pi * rotor**2)
