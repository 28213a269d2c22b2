"""The wind climate as a table of sectors by speeds, and the wake model's parameters."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_range, frozen_array
from hpcwind.problem.fingerprint import COMPUTED
from hpcwind.problem.turbine import MAX_SPEED_MS, Turbine

MAX_DIRECTIONS = 3600
MAX_SPEEDS = 2000
WAKE_START_M = 1e-6


def downwind_m(east_m: Any, north_m: Any, direction_deg: float) -> Any:
    """How far downwind an offset leads. A wake begins at `WAKE_START_M`, with a jump.

    NumPy and torch give this the same bits, so the verifier and the tensor agree even on an exact tie.
    """
    angle = math.radians(direction_deg)
    return east_m * -math.sin(angle) + north_m * -math.cos(angle)


def parts_for_step(sector_count: int, step_deg: float) -> int:
    """Into how many parts a sector must be split for steps of at most `step_deg`."""
    return math.ceil(360 / sector_count / step_deg - 1e-9)


@dataclass(frozen=True, eq=False)
class Wind:
    """Sectors are equally wide, and name where the wind comes from, clockwise from north."""

    sector_deg: Floats
    speed_ms: Floats
    sector_probability: Floats = field(metadata=COMPUTED)  # [sector, speed]
    subdivisions: int
    mean_speed_ms: float = field(compare=False)  # of the climate as given, with the wind outside the bins

    def __post_init__(self) -> None:
        object.__setattr__(self, "sector_deg", frozen_array("wind", self.sector_deg, 0, 360))
        object.__setattr__(self, "speed_ms", frozen_array("wind", self.speed_ms, 0, MAX_SPEED_MS))
        object.__setattr__(self, "sector_probability", frozen_array("wind", self.sector_probability, 0))
        if self.sector_probability.shape != (len(self.sector_deg), len(self.speed_ms)):
            raise BadValueError("wind", "needs one probability for each direction and speed.")
        if not self.sector_probability.sum() > 0:
            raise BadValueError("wind", "no wind falls into the speed bins. Check the speeds, in m/s.")
        most = max(1, MAX_DIRECTIONS // len(self.sector_deg))
        check_range("wind.subdivisions", self.subdivisions, 1, most)

    @property
    def direction_deg(self) -> Floats:
        """The middles of all the sectors' parts."""
        width = 360 / len(self.sector_deg)
        offsets = ((np.arange(self.subdivisions) + 0.5) / self.subdivisions - 0.5) * width
        return (self.sector_deg[:, None] + offsets).ravel() % 360

    @property
    def probability(self) -> Floats:
        """[direction, speed]"""
        return np.repeat(self.sector_probability / self.subdivisions, self.subdivisions, axis=0)

    @property
    def main_direction_deg(self) -> float:
        return float(self.sector_deg[self.sector_probability.sum(axis=1).argmax()])

    def for_audit(self) -> "Wind":
        return replace(self, subdivisions=max(self.subdivisions, parts_for_step(len(self.sector_deg), 1)))


@dataclass(frozen=True)
class Wake:
    """`model` is "park" in every case file; `compare` swaps in the paper's two simpler models."""

    expansion: float
    model: Literal["park", "none", "linear"] = "park"

    def __post_init__(self) -> None:
        check_range("wake.expansion", self.expansion, 0, 1, "Offshore it is usually 0.04.")

    @property
    def is_physical(self) -> bool:
        """Whether wakes slow the wind, as a root sum of squares."""
        return self.model not in ("none", "linear")


def linear_interference_kw(turbine: Turbine, speed_ms: Floats) -> Floats:
    """The paper's (41): in the linear model, one turbine takes this much times g³ from another."""
    partial_load = (speed_ms >= turbine.knots_ms[0]) & (speed_ms < turbine.rated_ms)
    deficit_ms = speed_ms * turbine.induction_at(speed_ms)
    return np.where(partial_load, turbine.peak_kw * (deficit_ms / turbine.rated_ms) ** 3, 0.0)
