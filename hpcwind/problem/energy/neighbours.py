"""The turbines of other farms, whose wakes reach ours."""

from dataclasses import dataclass

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_entry_count, check_range, frozen_array
from hpcwind.problem.geometry import MAX_COORDINATE_M, repeats


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Turbines of other farms, with our thrust curve and hub height."""

    points: Floats
    rotor_diameter_m: float | Floats  # one for all, or [neighbour] if they differ

    def __post_init__(self) -> None:
        points = frozen_array("neighbours.points", self.points, -MAX_COORDINATE_M, MAX_COORDINATE_M)
        object.__setattr__(self, "points", points)
        check_entry_count("neighbours", len(points))
        for diameter_m in np.unique(self.rotor_diameter_m).tolist():
            check_range("neighbours.rotor_diameter_m", diameter_m, 0.01, 1000, "Give it in metres.")
        for later in repeats(points):
            raise BadValueError(f"neighbours.points.{later}", "stands on another neighbour. Remove one.")

    @property
    def rotor_radii_m(self) -> Floats:
        """[neighbour]"""
        return np.full(len(self.points), 0.5) * self.rotor_diameter_m
