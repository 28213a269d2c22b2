"""Bastankhah and Porté-Agel (2014), taken at the waked rotor's centre."""

from typing import Any

from hpcwind.wake.models.bell import BellWake, initial_width


class Gaussian(BellWake):
    """A bell whose width grows linearly downwind."""

    is_rotor_averaged = False
    highest_profile = 1.0

    @property
    def parameters(self) -> dict[str, float]:
        return {
            "rotor_radius_m": self.turbine.rotor_radius_m,
            "expansion": self.wake.expansion or 0.0,
            "thrust": self._ct,
            "initial_width": self.width(None, self._ct, 0.0),
        }

    def width(self, xp: Any, ct: float, behind: Any) -> Any:
        return (self.wake.expansion or 0.0) * behind + (
            self.wake.initial_width or initial_width(ct, 0.2, 0.899)
        )

    def profile(self, xp: Any, width: Any, aside: Any, source_diameter_m: float) -> Any:
        return xp.exp(-0.5 * (aside / width) ** 2)
