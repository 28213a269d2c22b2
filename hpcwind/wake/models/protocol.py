"""What the tensor, the loss tables and the bounds need to know of a wake model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.energy.modes import Mode
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.energy.wind import Wake


@dataclass(frozen=True, eq=False)
class WakeModel(ABC):
    """One turbine's wake on another is a number g. A turbine's *depth* is sqrt(Σ g ** exponent).

    Arguments typed `Any` are NumPy arrays or torch tensors, and `xp` is the matching module.
    """

    wake: Wake
    turbine: Turbine
    exponent: ClassVar[int] = 2

    @property
    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """All that g depends on beside the places. A wake file is made for these."""

    @abstractmethod
    def reach_m(self, xp: Any, behind: Any, source_radius_m: float) -> Any:
        """g is 0 from this far aside. It never shrinks downwind."""

    @abstractmethod
    def deficits(self, xp: Any, behind: Any, aside: Any, source_radius_m: float) -> Any:
        """g, for pairs that are downwind and within the reach.

        Args:
            xp: the array library, NumPy or torch.
            behind: [pair]: the metres downwind of the source.
            aside: [pair]: the metres from the wake's axis.
            source_radius_m: of the rotor that makes the wake.
        """

    @abstractmethod
    def strongest(self, distance_m: float) -> float:
        """No single wake is deeper than this, between two of our turbines that are at least so far apart."""

    @abstractmethod
    def plain_slowdown(self, speed_ms: Floats) -> Floats:
        """a(u), in U = u × (1 − a(u) × depth). It is 0 where the turbine stands still."""

    def slowdown(self, speed_ms: Floats) -> Floats:
        """The same, with any strength factors."""
        return self.plain_slowdown(speed_ms) * self.wake.strengths_at(speed_ms)

    def power_kw(self, speed_ms: Floats, depths: Floats, mode: Mode | None = None) -> Floats:
        """[speed, depth], in a mode or else in the standard one."""
        return (mode or self.turbine).power_kw_at(self._waked_speeds(speed_ms, depths))

    def most_power_kw(
        self, speed_ms: Floats, shallow: Floats, deep: Floats, mode: Mode | None = None
    ) -> Floats:
        """[speed, range]: the most power anywhere in each range of depths.

        Args:
            speed_ms: of the free wind.
            shallow, deep: [range]: its ends.
            mode: in which the turbine runs, if not in the standard one.
        """
        curve = mode or self.turbine
        # Between its knots the power curve is monotone, so its maximum is at an end of the range or at a
        # peak.
        # At the cubic curve's cut-out, where the supremum is not attained, there is no slowdown to reach it.
        power = np.maximum(self.power_kw(speed_ms, shallow, mode), self.power_kw(speed_ms, deep, mode))
        slowest = self._waked_speeds(speed_ms, deep)
        fastest = self._waked_speeds(speed_ms, shallow)
        peaks = _peaks_ms(curve)
        for peak, peak_kw in zip(peaks, curve.power_kw_at(peaks), strict=True):
            np.maximum(power, peak_kw, out=power, where=(slowest <= peak) & (peak <= fastest))
        return power

    def _waked_speeds(self, speed_ms: Floats, depths: Floats) -> Floats:
        return speed_ms[:, None] * (1 - np.outer(self.slowdown(speed_ms), depths))


def _peaks_ms(turbine: Turbine | Mode) -> Floats:
    """The knots that can hold a range's maximum when its ends do not."""
    power = np.pad(turbine.power_kw_at(turbine.knots_ms), 1)
    before = power[:-2]
    here = power[1:-1]
    after = power[2:]
    return turbine.knots_ms[(here >= np.maximum(before, after)) & (here > np.minimum(before, after))]
