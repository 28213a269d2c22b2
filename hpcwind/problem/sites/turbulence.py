"""The limit on each turbine's effective turbulence, after IEC 61400-1; see docs/problem.md."""

from dataclasses import dataclass, replace

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_range, frozen_array
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.energy.wind import Wind, parts_for_step

REFERENCE_INTENSITIES = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}  # of the turbine classes
HIGHEST_RATIO = 1 + 1e-9
# A turbine adds turbulence within this angle of its bearing, and below this many of its diameters. Both are
# moved by a hair, so that rounding does not decide about the sites of a regular grid.
HALF_CONE_DEG = 10.8 + 1e-9
REACH_DIAMETERS = 10 - 1e-9
_SPEED_TOLERANCE_MS = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Turbulence:
    """The site's own turbulence, and what the turbine's class allows."""

    # Without `ambient_speed_ms`, one value: the site's reference intensity. With it, the intensity by speed.
    ambient: Floats
    ambient_speed_ms: Floats | None = None
    reference_intensity: float
    woehler_exponent: float
    speeds_ms: tuple[float, float]  # between which the rule holds
    is_enforced: bool = True  # a user's own layout is only told its ratios

    def __post_init__(self) -> None:
        as_a_fraction = "Write 12 % as 0.12."
        if self.ambient_speed_ms is None:
            check_range("turbulence.ambient", float(self.ambient[0]), 0, 1, as_a_fraction)
        else:
            frozen_array("turbulence.ambient.intensity", self.ambient, 0, 2, as_a_fraction)
        check_range("turbulence.reference_intensity", self.reference_intensity, 0.01, 1, as_a_fraction)
        hint = "It is usually 10 for blades, and 4 for steel."
        check_range("turbulence.woehler_exponent", self.woehler_exponent, 1, 30, hint)
        if not 0 <= self.speeds_ms[0] <= self.speeds_ms[1]:
            raise BadValueError("turbulence.speeds_ms", "must be the lowest speed, and then the highest.")

    @property
    def class_text(self) -> str:
        """The turbine's class, as messages give it."""
        for name, intensity in REFERENCE_INTENSITIES.items():
            if intensity == self.reference_intensity:
                return f"class {name}"
        return f"a reference intensity of {self.reference_intensity:g}"

    def speed_bins(self, wind: Wind) -> Ints:
        """The indices of the wind's speeds at which the rule holds."""
        lowest_ms, highest_ms = self.speeds_ms
        is_above = wind.speed_ms >= lowest_ms - _SPEED_TOLERANCE_MS
        return np.flatnonzero(is_above & (wind.speed_ms <= highest_ms + _SPEED_TOLERANCE_MS))

    def ambient_ms(self, speed_ms: Floats) -> Floats:
        """σc: the standard deviation of the free wind at each speed."""
        if self.ambient_speed_ms is None:
            return self.ambient[0] * (0.75 * speed_ms + 5.6)
        return np.interp(speed_ms, self.ambient_speed_ms, self.ambient) * speed_ms

    def allowed_ms(self, speed_ms: Floats) -> Floats:
        """The standard deviation that the class is designed for."""
        return self.reference_intensity * (0.75 * speed_ms + 5.6)

    def loads(self, turbine: Turbine, speed_ms: Floats, diameters: Floats) -> Floats:
        """[…, speed]: (σ / allowed) to the Wöhler exponent, behind a turbine so many diameters away.

        It falls with the distance, and is that of the free wind for an infinite one.
        """
        root = np.sqrt(turbine.thrust_at(speed_ms))
        added_ms = speed_ms * root / (1.5 * root + 0.8 * diameters[..., None]).clip(min=1e-300)
        sigma_ms = np.hypot(self.ambient_ms(speed_ms), added_ms)
        return (sigma_ms / self.allowed_ms(speed_ms)) ** self.woehler_exponent

    def direction_shares(self, wind: Wind, points: Floats) -> Floats:
        """[point, sector, speed bin]: p(θ | V) for one of the sector's `fine_directions`.

        If the wind does not vary, one row stands for all the points. A speed that never blows has only zeros.
        """
        climates = fine_directions(wind).climates_at(points)[..., self.speed_bins(wind)]
        whole = climates.sum(axis=1, keepdims=True) * fine_directions(wind).subdivisions
        return climates / np.where(whole > 0, whole, 1)


def fine_directions(wind: Wind) -> Wind:
    """The wind with the directions of this rule, which are at most 1° apart whatever the case's are."""
    return replace(wind, subdivisions=parts_for_step(len(wind.sector_deg), 1))
