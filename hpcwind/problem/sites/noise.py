"""Noise limits at homes, by ISO 9613-2 (1996) for a point source over flat ground; see docs/problem.md.

Levels add as *energy*, which here is 10 to the power of a tenth of the level.
"""

import copy
from dataclasses import dataclass, field

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_range, frozen_array
from hpcwind.problem.geometry import MAX_COORDINATE_M, distances
from hpcwind.problem.outcome.receptors import TOLERANCE_DB

MAX_RECEPTORS = 10_000
MAX_RECEPTOR_HEIGHT_M = 500.0
_AIR_DB_PER_KM = np.array([0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117])  # at 10 °C and 70 %
# The reference spectrum of the German LAI's guidance on wind turbines, with windPRO's value at 8 kHz.
_REFERENCE_SPECTRUM_DB = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -20.0])
_MOST_GROUND_GAIN_DB = 6.0  # 1.5 at each end, and 3 between them
_PAIRS_AT_ONCE = 200_000


def as_energy(level_db: Floats) -> Floats:
    """The reverse of `as_level_db`."""
    return 10 ** (level_db / 10)


def as_level_db(energy: Floats) -> Floats:
    """Never minus infinity, which no file could hold."""
    return 10 * np.log10(np.maximum(energy, 1e-300))


def spread_over_octaves(total_db: float) -> Floats:
    """A usual turbine's spectrum with this sound power in all."""
    return (total_db + _REFERENCE_SPECTRUM_DB - as_level_db(as_energy(_REFERENCE_SPECTRUM_DB).sum())).round(6)


@dataclass(frozen=True, eq=False)
class Noise:
    """The turbine's sound, and the *receptors*: the homes at which it is limited."""

    sound_power_db: Floats  # [octave]: A-weighted, from 63 Hz to 8 kHz
    source_height_m: float
    receptors: Floats  # [receptor, xy]
    limits_db: Floats  # [receptor]: its lowest in any period
    ground_factor: float
    receptor_height_m: float
    names: tuple[str, ...] = field(compare=False)
    is_enforced: bool = True  # a user's own layout is only told its levels
    # [receptor]: only if they differ. `receptor_height_m` then serves the map alone.
    own_heights_m: Floats | None = None
    period_limits_db: Floats | None = None  # [period, receptor]: only if they differ
    margin_db: float = 0.0  # is added to every level, for uncertainty

    def __post_init__(self) -> None:
        if len(self.sound_power_db) != len(_AIR_DB_PER_KM):
            raise BadValueError(
                "noise.sound_power_db",
                f"has {len(self.sound_power_db)} values. Give the 8 A-weighted octaves from 63 Hz to 8 kHz, "
                "or one figure for all of them together.",
            )
        if len(self.receptors) > MAX_RECEPTORS:
            raise BadValueError(
                "noise.receptors",
                f"has {len(self.receptors):,}, and the limit is {MAX_RECEPTORS:,}. Keep those near the site.",
            )
        frozen_array("noise.sound_power_db", self.sound_power_db, 0, 150, "Give it in dB(A).")
        frozen_array("noise.receptors", self.receptors, -MAX_COORDINATE_M, MAX_COORDINATE_M)
        frozen_array("noise.receptors", self.limits_db, 0, 150, "Give limit_db in dB(A).")
        check_range("noise.ground_factor", self.ground_factor, 0, 1, "0 is hard ground, and 1 porous.")
        check_range("noise.receptor_height_m", self.receptor_height_m, 0, MAX_RECEPTOR_HEIGHT_M)
        check_range("noise.margin_db", self.margin_db, 0, 20, "It is added to every level.")

    def with_sound(self, sound_power_db: Floats) -> "Noise":
        """The same for a turbine in another mode. Its sound is not checked, since a stopped one has none."""
        other = copy.copy(self)
        object.__setattr__(other, "sound_power_db", sound_power_db)
        return other

    @property
    def heights_m(self) -> Floats:
        """[receptor]: above the ground."""
        if self.own_heights_m is None:
            return np.full(len(self.receptors), self.receptor_height_m)
        return self.own_heights_m

    @property
    def total_power_db(self) -> float:
        """Of all the octaves together."""
        return float(as_level_db(as_energy(self.sound_power_db).sum()))

    def energy_at(self, horizontal_m: Floats, height_m: float) -> Floats:
        """What one turbine gives at each of these distances, `height_m` above the ground."""
        apart = np.maximum(horizontal_m, 1e-9)[..., None]
        return self._energy(apart, apart, height_m)

    def least_energy_between(self, near_m: Floats, far_m: Floats, height_m: float) -> Floats:
        """A lower bound on `energy_at` every distance from `near_m` to `far_m`.

        The gain from the middle ground only grows with the distance, and so does every attenuation. So the
        first is taken at the near end, and the others at the far one.
        """
        return self._energy(np.maximum(near_m, 1e-9)[..., None], np.maximum(far_m, 1e-9)[..., None], height_m)

    def _energy(self, near_m: Floats, far_m: Floats, height_m: float) -> Floats:
        porous = self.ground_factor
        middle_share = np.maximum(1 - 30 * (self.source_height_m + height_m) / near_m, 0)
        gain_db = 3 * middle_share * np.array([1] + [1 - porous] * 7)
        for end_height_m in (self.source_height_m, height_m):
            gain_db -= _ground_near_db(end_height_m, far_m, porous)
        return as_energy(self._in_free_air_db(far_m, height_m) + gain_db).sum(axis=-1)

    def most_energy_beyond(self, horizontal_m: Floats, height_m: Floats | float) -> Floats:
        """An upper bound on `energy_at` this distance and at any greater one."""
        in_free_air_db = self._in_free_air_db(horizontal_m[..., None], np.asarray(height_m)[..., None])
        return as_energy(in_free_air_db + _MOST_GROUND_GAIN_DB).sum(axis=-1)

    def energies(self, sources: Floats) -> Floats:
        """[receptor, source]: what each receptor hears of a turbine at each of these places."""
        energies = np.zeros((len(self.receptors), len(sources)))
        heights_m = self.heights_m
        for height_m in np.unique(heights_m).tolist():
            alike = np.flatnonzero(heights_m == height_m)
            for block in np.array_split(alike, len(alike) * len(sources) // _PAIRS_AT_ONCE + 1):
                energies[block] = self.energy_at(distances(self.receptors[block], sources), height_m)
        return energies

    def allowed_energy(self, limits_db: Floats) -> Floats:
        """The most that keeps each of these limits. It errs up, by more than rounding."""
        return as_energy(limits_db + TOLERANCE_DB) * (1 + 1e-10)

    def are_too_loud(self, points: Floats, room: Floats) -> Flags:
        """[point]: whether one turbine there takes more than the `room` of some receptor."""
        too_loud = np.zeros(len(points), bool)
        for receptor, height_m, its_room in zip(self.receptors, self.heights_m, room, strict=True):
            apart = np.hypot(*(points - receptor).T)
            if self.most_energy_beyond(apart.min(initial=1e9, keepdims=True), height_m)[0] > its_room:
                too_loud |= self.energy_at(apart, height_m) > its_room
        return too_loud

    def _in_free_air_db(self, horizontal_m: Floats, height_m: Floats | float) -> Floats:
        slant_m = np.hypot(horizontal_m, self.source_height_m - height_m).clip(min=1e-3)
        source_db = self.sound_power_db + self.margin_db
        return source_db - 20 * np.log10(slant_m) - 11 - _AIR_DB_PER_KM * slant_m / 1000


def _ground_near_db(height_m: float, horizontal_m: Floats, porous: float) -> Floats:
    """[…, octave]: the attenuation by the ground near the source, or near the receptor."""
    square = height_m**2
    near = [0, 3 * np.exp(-0.12 * (height_m - 5) ** 2), 8.6 * np.exp(-0.09 * square)]
    near += [14 * np.exp(-0.46 * square), 5 * np.exp(-0.9 * square), 0, 0, 0]
    absorbed = 1.5 + np.array(near) * (1 - np.exp(-horizontal_m / 50))
    absorbed[..., 0] = 0
    absorbed[..., 1] += 5.7 * np.exp(-0.09 * square) * (1 - np.exp(-2.8e-6 * horizontal_m[..., 0] ** 2))
    return porous * absorbed - 1.5
