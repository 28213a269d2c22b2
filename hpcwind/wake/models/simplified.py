"""The paper's two simpler models, which only `compare` uses. They keep a real model's g, and change its
cost."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.energy.modes import Mode
from hpcwind.wake.models.protocol import WakeModel


@dataclass(frozen=True, eq=False)
class NoWake(WakeModel):
    """The paper's (39): wakes take nothing."""

    real: WakeModel

    @property
    def parameters(self) -> dict[str, float]:
        return self.real.parameters

    def reach_m(self, xp: Any, behind: Any, source_radius_m: float) -> Any:
        return self.real.reach_m(xp, behind, source_radius_m)

    def deficits(self, xp: Any, behind: Any, aside: Any, source_radius_m: float) -> Any:
        return self.real.deficits(xp, behind, aside, source_radius_m)

    def strongest(self, distance_m: float) -> float:
        return max(strongest := self.real.strongest(distance_m), strongest**1.5)

    def plain_slowdown(self, speed_ms: Floats) -> Floats:
        return np.zeros(len(speed_ms))


class LinearWake(NoWake):
    """(40) and (41): each wake takes power in proportion to g³, and the losses add up."""

    exponent = 3

    def power_kw(self, speed_ms: Floats, depths: Floats, mode: Mode | None = None) -> Floats:
        turbine = self.turbine
        slowed_ms = speed_ms * self.real.plain_slowdown(speed_ms)
        partial_load = (speed_ms >= turbine.knots_ms[0]) & (speed_ms < turbine.rated_ms)
        interference = np.where(partial_load, turbine.peak_kw * (slowed_ms / turbine.rated_ms) ** 3, 0.0)
        return (mode or turbine).power_kw_at(speed_ms)[:, None] - np.outer(interference, depths**2)
