"""Park2, WAsP's usual model: Park's wakes, which add up linearly."""

import math

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.wake.models.park import Park


class Park2(Park):
    """A turbine's depth is the root of Σ g, so U = u × max(1 − a(u) × depth², 0)."""

    exponent = 1

    def strongest(self, distance_m: float) -> float:
        return math.sqrt(super().strongest(distance_m))

    def _waked_speeds(self, speed_ms: Floats, depths: Floats) -> Floats:
        return speed_ms[:, None] * (1 - np.outer(self.slowdown(speed_ms), depths**2)).clip(min=0)
