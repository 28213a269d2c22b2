"""What the grid takes and what it pays, and the farm's yearly energy in those terms."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_range, check_same_length, frozen_array
from hpcwind.problem.energy.turbine import MAX_SPEED_MS


@dataclass(frozen=True, eq=False)
class FactorsBySpeed:
    """A factor that is linear in the free wind speed, and constant beyond the ends of its table."""

    speed_ms: Floats
    factor: Floats

    @classmethod
    def checked(
        cls, key: str, speed_ms: list[float], factor: list[float], span: tuple[float, float]
    ) -> "FactorsBySpeed":
        """The table that a case file gives.

        Args:
            key: where it stands in the file.
            speed_ms, factor: its two lists.
            span: the least and the greatest factor that can be meant.

        Raises:
            BadValueError: for a wrong value.
        """
        check_same_length(key, speed_ms=speed_ms, factor=factor)
        check_range(f"{key}.speed_ms", len(speed_ms), 1, 10_000, "That is the number of its values.")
        speeds = frozen_array(f"{key}.speed_ms", speed_ms, 0, MAX_SPEED_MS)
        for row in np.flatnonzero(np.diff(speeds) <= 0):
            raise BadValueError(
                f"{key}.speed_ms.{row + 1}",
                f"must increase, but {speeds[row + 1]:g} follows {speeds[row]:g}.",
            )
        return cls(speeds, frozen_array(f"{key}.factor", factor, *span, "Give a factor, and not percent."))

    def at(self, speed_ms: Floats) -> Floats:
        """The factor at each speed. It is never below 0."""
        return np.interp(speed_ms, self.speed_ms, self.factor).clip(min=0)


class Sales(NamedTuple):
    """A year's energy, before the `energy_losses`. Without a limit or factors, all three are equal."""

    aep_kwh: float  # at the turbines
    exported_kwh: float  # within the export limit
    paid_kwh: float  # that would earn as much at the plain price

    @classmethod
    def plain(cls, aep_kwh: float) -> "Sales":
        """If all is exported at the plain price."""
        return cls(aep_kwh, aep_kwh, aep_kwh)

    @property
    def export_loss_kwh(self) -> float:
        """What the export limit takes."""
        return self.aep_kwh - self.exported_kwh

    @property
    def capture_rate(self) -> float:
        """The revenue over that at the plain price."""
        return self.paid_kwh / self.exported_kwh if self.exported_kwh else 1.0
