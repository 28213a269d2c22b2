"""More room between turbines along the main wind than across it."""

import math
from dataclasses import dataclass

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.problem.checks import check_range

TOLERANCE = 1e-9  # as a share of the ellipse


@dataclass(frozen=True)
class Ellipse:
    """The least distances between two towers, along `direction_deg` and across it."""

    along_m: float
    across_m: float
    direction_deg: float

    def __post_init__(self) -> None:
        for key in ("along_m", "across_m"):
            check_range(f"layout.ellipse.{key}", getattr(self, key), 1, 1e6, "Give it in metres.")
        check_range("layout.ellipse.direction_deg", self.direction_deg, -360, 360)

    @property
    def to_circle(self) -> Floats:
        """The matrix for which `offset @ to_circle` has length 1 on the ellipse."""
        east = math.sin(math.radians(self.direction_deg))
        north = math.cos(math.radians(self.direction_deg))
        return np.array([[east, north], [north, -east]]) / [self.along_m, self.across_m]

    def shares(self, offsets: Floats) -> Floats:
        """For each offset[…, xy]: its length, as a share of the least that is allowed that way."""
        return np.linalg.norm(offsets @ self.to_circle, axis=-1)

    def holds(self, offsets: Floats) -> Flags:
        """For each offset[…, xy]: whether two turbines so placed break the rule."""
        return self.shares(offsets) < 1 - TOLERANCE

    def __str__(self) -> str:
        return f"{self.along_m:g} m along {self.direction_deg:g}° and {self.across_m:g} m across"
