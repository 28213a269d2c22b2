"""The two kinds of turbine. Speeds are in m/s and power is in kW."""

import math
from dataclasses import dataclass

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import (
    check_increasing,
    check_positive,
    check_range,
    check_same_length,
    frozen_array,
)

BETZ_LIMIT = 16 / 27
MAX_SPEED_MS = 150.0


@dataclass(frozen=True, eq=False, kw_only=True)
class _Rotor:
    rotor_diameter_m: float
    hub_height_m: float | None = None
    nameplate_kw: float | None = None

    def __post_init__(self) -> None:
        check_positive("turbine.rotor_diameter_m", self.rotor_diameter_m)
        check_range("turbine.rotor_diameter_m", self.rotor_diameter_m, 0.01, 1000, "Give it in metres.")
        if self.hub_height_m is not None:
            check_positive("turbine.hub_height_m", self.hub_height_m, 1000, "Give it in metres.")

    @property
    def peak_kw(self) -> float:
        raise NotImplementedError

    @property
    def rated_kw(self) -> float:
        """For the cables' loads and the OPEX."""
        return self.peak_kw if self.nameplate_kw is None else self.nameplate_kw

    def _check_nameplate(self) -> None:
        if not self.peak_kw > 1e-9:
            raise BadValueError("turbine", "makes no power. Check its size and its curve.")
        if not self.peak_kw / 2 <= self.rated_kw <= 2 * self.peak_kw:
            raise BadValueError(
                "turbine.rated_kw",
                f"is {self.rated_kw:,.10g} kW, but the power curve peaks at {self.peak_kw:,.10g} kW. "
                "Check its unit.",
            )
        if self.nameplate_kw == self.peak_kw:  # it says nothing new, so the case keeps its hash
            object.__setattr__(self, "nameplate_kw", None)

    @property
    def rotor_radius_m(self) -> float:
        return self.rotor_diameter_m / 2

    @property
    def rotor_area_m2(self) -> float:
        return math.pi * self.rotor_radius_m**2


@dataclass(frozen=True, eq=False, kw_only=True)
class CubicTurbine(_Rotor):
    """The paper's turbine: power grows with the cube of the speed up to the rated speed."""

    cut_in_ms: float
    rated_ms: float
    cut_out_ms: float
    air_density: float
    efficiency: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("turbine.cubic.cut_in_ms", self.cut_in_ms, 0, MAX_SPEED_MS)
        check_positive("turbine.cubic.cut_out_ms", self.cut_out_ms, MAX_SPEED_MS)
        if not self.cut_in_ms < self.rated_ms <= self.cut_out_ms:
            raise BadValueError(
                "turbine.cubic.rated_ms",
                f"must lie between cut_in_ms ({self.cut_in_ms:g}) and cut_out_ms ({self.cut_out_ms:g}), "
                f"but is {self.rated_ms:g}.",
            )
        check_positive("turbine.cubic.air_density", self.air_density, 5, "Give it in kg/m³.")
        check_positive("turbine.cubic.efficiency", self.efficiency, 1, "Give a fraction, not percent.")
        self._check_nameplate()

    @property
    def kw_per_cubed_speed(self) -> float:
        """Below the rated speed, the power is this times the speed cubed."""
        return self.efficiency * 0.5 * self.air_density * self.rotor_area_m2 * BETZ_LIMIT / 1000

    @property
    def peak_kw(self) -> float:
        return self.kw_per_cubed_speed * self.rated_ms**3

    @property
    def knots_ms(self) -> Floats:
        """The speeds between which the power is smooth and monotone."""
        return np.unique([self.cut_in_ms, self.rated_ms, self.cut_out_ms])

    def power_kw_at(self, speed: Floats) -> Floats:
        """The power at each speed."""
        running = (speed >= self.cut_in_ms) & (speed < self.cut_out_ms)
        return np.where(running, self.kw_per_cubed_speed * np.minimum(speed, self.rated_ms) ** 3, 0.0)

    @property
    def reference_thrust(self) -> float:
        """The Ct at which the wake tensor is computed."""
        return 8 / 9

    def thrust_at(self, speed: Floats) -> Floats:
        """Ct at each speed."""
        return 1 - (1 - self.induction_at(speed)) ** 2

    def induction_at(self, speed: Floats) -> Floats:
        """The Park model's a(u): the share of the speed that is lost just behind the rotor."""
        return np.where((speed >= self.cut_in_ms) & (speed < self.cut_out_ms), 2 / 3, 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class CurveTurbine(_Rotor):
    """A manufacturer's power and thrust curves: linear between rows, 0 outside the table."""

    speed_ms: Floats
    power_kw: Floats
    ct: Floats

    def __post_init__(self) -> None:
        super().__post_init__()
        check_same_length("turbine.curve", speed_ms=self.speed_ms, power_kw=self.power_kw, ct=self.ct)
        for name, high, hint in (
            ("speed_ms", MAX_SPEED_MS, ""),
            ("power_kw", 1e15, ""),
            ("ct", 3, "Give the coefficient as a fraction: not percent, and not a force."),
        ):
            column = frozen_array(f"turbine.curve.{name}", getattr(self, name), 0, high, hint)
            object.__setattr__(self, name, column)
        check_increasing("turbine.curve.speed_ms", self.speed_ms)
        self._check_power_unit()
        self._check_nameplate()

    def _check_power_unit(self) -> None:
        """Real rotors carry 0.2 to 0.6 kW per m², so a factor of 1,000 is unmistakable."""
        kw_per_m2 = self.peak_kw / self.rotor_area_m2
        peak = f"peaks at {self.peak_kw:,.10g} kW on a {self.rotor_diameter_m:g} m rotor"
        if self.peak_kw == 0:
            raise BadValueError("turbine.curve.power_kw", "is 0 at every speed. Give the power in kW.")
        if kw_per_m2 > 20:
            raise BadValueError("turbine.curve.power_kw", f"{peak}: these look like watts. Divide by 1,000.")
        if kw_per_m2 < 0.002:
            raise BadValueError("turbine.curve.power_kw", f"{peak}: these look like MW. Multiply by 1,000.")

    @property
    def peak_kw(self) -> float:
        return float(self.power_kw.max())

    @property
    def rated_ms(self) -> float:
        """The lowest speed with the peak power."""
        return float(self.speed_ms[self.power_kw.argmax()])

    @property
    def knots_ms(self) -> Floats:
        """The speeds between which the power is linear."""
        return self.speed_ms

    def power_kw_at(self, speed: Floats) -> Floats:
        """The power at each speed."""
        return np.interp(speed, self.speed_ms, self.power_kw, left=0.0, right=0.0)

    @property
    def reference_thrust(self) -> float:
        """Ct at the lowest speed with half the peak power."""
        row = int(np.argmax(self.power_kw >= self.peak_kw / 2))
        rows = slice(max(row - 1, 0), row + 1)
        return float(np.interp(self.peak_kw / 2, self.power_kw[rows], self.ct[rows]))

    def thrust_at(self, speed: Floats) -> Floats:
        """Ct at each speed."""
        return np.interp(speed, self.speed_ms, self.ct, left=0.0, right=0.0)

    def induction_at(self, speed: Floats) -> Floats:
        """The Park model's a(u): the share of the speed that is lost just behind the rotor."""
        return 1 - np.sqrt(1 - np.minimum(self.thrust_at(speed), 1))


Turbine = CubicTurbine | CurveTurbine
