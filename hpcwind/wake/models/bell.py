"""What the wakes with a bell-shaped profile share. Inside this file, lengths are in the source's
diameters."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.energy.wind import CUT_OFF_WIDTHS, REFERENCE_DISTANCE
from hpcwind.wake.models.protocol import WakeModel


def initial_width(ct: float, factor: float, cap: float) -> float:
    """The ε of docs/problem.md: a wake's width at its rotor, in diameters."""
    root = math.sqrt(1 - min(ct, cap))
    return factor * math.sqrt((1 + root) / (2 * root))


class BellWake(WakeModel):
    """g is the deficit at one reference thrust, and a(u) scales it to the thrust at each speed."""

    is_rotor_averaged: ClassVar[bool]
    highest_profile: ClassVar[float]

    @abstractmethod
    def width(self, xp: Any, ct: float, behind: Any) -> Any:
        """σ, which never shrinks downwind."""

    @abstractmethod
    def profile(self, xp: Any, width: Any, aside: Any, source_diameter_m: float) -> Any:
        """The share of the centre's deficit that the waked turbine feels.

        Args:
            xp: the array library, NumPy or torch.
            width: of the wake, in the source's diameters.
            aside: the distance from its axis, in the same unit.
            source_diameter_m: of the rotor that makes it.
        """

    @cached_property
    def _ct(self) -> float:
        return self.turbine.reference_thrust

    def reach_m(self, xp: Any, behind: Any, source_radius_m: float) -> Any:
        diameter = 2 * source_radius_m
        return (
            CUT_OFF_WIDTHS * diameter * self.width(xp, self._ct, behind / diameter) + self._averaged_radius_m
        )

    def deficits(self, xp: Any, behind: Any, aside: Any, source_radius_m: float) -> Any:
        diameter = 2 * source_radius_m
        return self._deficits(xp, self._ct, behind / diameter, aside / diameter, diameter)

    def strongest(self, distance_m: float) -> float:
        # The waked turbine is at least 0.8 of the distance downwind, or else at least 0.6 of it aside.
        diameter = self.turbine.rotor_diameter_m
        width = self.width(np, self._ct, np.array([0.8 * max(distance_m, 0) / diameter]))
        aside = max(0.6 * distance_m - self._averaged_radius_m, 0) / diameter
        return self.highest_profile * max(
            _centre(np, self._ct, width)[0], math.exp(-((aside / width[0]) ** 2) / 2)
        )

    def plain_slowdown(self, speed_ms: Floats) -> Floats:
        place = np.array([REFERENCE_DISTANCE]), np.zeros(1), self.turbine.rotor_diameter_m
        reference, *deficits = (
            self._deficits(np, ct, *place)[0] for ct in (self._ct, *self.turbine.thrust_at(speed_ms))
        )
        return np.array(deficits) / (reference or np.inf)

    @property
    def _averaged_radius_m(self) -> float:
        return self.turbine.rotor_radius_m * self.is_rotor_averaged

    def _deficits(self, xp: Any, ct: float, behind: Any, aside: Any, source_diameter_m: float) -> Any:
        width = self.width(xp, ct, behind)
        return _centre(xp, ct, width) * self.profile(xp, width, aside, source_diameter_m)


def _centre(xp: Any, ct: float, width: Any) -> Any:
    return 1 - xp.sqrt((1 - ct / (8 * width * width)).clip(min=0))
