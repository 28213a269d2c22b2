"""The paper's two simpler models, which only `compare` uses. They keep Park's g, and change what it costs."""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.wind import linear_interference_kw
from hpcwind.wake.models.park import Park


class NoWake(Park):
    """(39)"""

    def slowdown(self, speed_ms: Floats) -> Floats:
        return np.zeros(len(speed_ms))


class LinearWake(NoWake):
    """(40) and (41): each wake takes power in proportion to g³, and the losses add up."""

    exponent = 3

    def power_kw(self, speed_ms: Floats, depths: Floats) -> Floats:
        lost = np.outer(linear_interference_kw(self.turbine, speed_ms), depths**2)
        return self.turbine.power_kw_at(speed_ms)[:, None] - lost
