"""The Park (Jensen) model: a top-hat wake that widens linearly."""

import math
from typing import Any

from hpcwind.base.arrays import Floats
from hpcwind.wake.models.protocol import WakeModel


class Park(WakeModel):
    """g is the wake's dilution times the share of the waked rotor that it covers."""

    @property
    def _expansion(self) -> float:
        return self.wake.expansion or 0.0

    @property
    def parameters(self) -> dict[str, float]:
        return {"rotor_radius_m": self.turbine.rotor_radius_m, "expansion": self._expansion}

    def reach_m(self, xp: Any, behind: Any, source_radius_m: float) -> Any:
        return source_radius_m + self._expansion * behind + self.turbine.rotor_radius_m

    def deficits(self, xp: Any, behind: Any, aside: Any, source_radius_m: float) -> Any:
        rotor = self.turbine.rotor_radius_m
        wake = source_radius_m + self._expansion * behind
        deficit = (source_radius_m / wake) ** 2
        if source_radius_m < rotor:  # a small neighbour's wake may lie wholly inside the rotor
            (inside,) = xp.where(aside <= rotor - wake)
            deficit[inside] *= (wake[inside] / rotor) ** 2
        (partly,) = xp.where(aside > abs(wake - rotor))
        deficit[partly] *= _lens_area(xp, rotor, wake[partly], aside[partly]) / (math.pi * rotor**2)
        return deficit

    def strongest(self, distance_m: float) -> float:
        # A wake that touches a rotor at distance D comes from at least (D − 2R) / (1 + k) upwind,
        # because D ≤ upwind + aside and aside < 2R + k × upwind.
        rotor = self.turbine.rotor_radius_m
        expansion = self._expansion
        upwind = max(distance_m - 2 * rotor, 0) / (1 + expansion)
        return (rotor / (rotor + expansion * upwind)) ** 2

    def plain_slowdown(self, speed_ms: Floats) -> Floats:
        return self.turbine.induction_at(speed_ms)


def _lens_area(xp: Any, rotor: float, wake: Any, aside: Any) -> Any:
    """The area common to two circles.

    atan2 keeps its digits near tangency, where acos loses half. The radii are subtracted before anything
    else, or a tiny offset between equal circles would be rounded away.
    """
    excess = wake - rotor
    both = wake + rotor
    kite_twice = xp.sqrt(((both - aside) * (aside - excess) * (aside + excess) * (both + aside)).clip(min=0))
    rotor_angle = xp.atan2(kite_twice, aside**2 - excess * both)
    wake_angle = xp.atan2(kite_twice, aside**2 + excess * both)
    return (rotor**2 * rotor_angle + wake**2 * wake_angle - kite_twice / 2).clip(min=0)
