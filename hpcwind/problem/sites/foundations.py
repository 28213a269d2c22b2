"""What a foundation costs, by the depth of the nearest sounding."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_increasing, check_positive, check_same_length, frozen_array
from hpcwind.problem.energy.nodes import nearest_tree, usual_gap_m
from hpcwind.problem.geometry import MAX_COORDINATE_M

MAX_SOUNDINGS = 5_000_000


@dataclass(frozen=True, eq=False)
class Foundations:
    """The `soundings` as [sounding, (x, y, depth)], and a table of `cost` by `depth_m`."""

    soundings: Floats = field(compare=False)  # [sounding, (x, y, depth)]; NaN is a cell with no data
    depth_m: Floats
    cost: Floats
    max_distance_m: float | None = None  # from a turbine to its sounding
    digest: str = field(init=False)  # stands for the soundings in the case's hash

    def __post_init__(self) -> None:
        check_same_length("foundations", depth_m=self.depth_m, cost=self.cost)
        depths = frozen_array("foundations.depth_m", self.depth_m)
        costs = frozen_array("foundations.cost", self.cost, 0)
        if (depths <= 0).all():
            order = np.argsort(-depths)
            depths = -depths[order] + 0.0
            costs = costs[order]
        check_increasing("foundations.depth_m", depths)
        if self.max_distance_m is not None:
            check_positive("foundations.max_distance_m", self.max_distance_m)
        if not 0 < len(self.soundings) <= MAX_SOUNDINGS:
            raise BadValueError(
                "foundations.depth",
                f"has {len(self.soundings):,} soundings. Give 1 to {MAX_SOUNDINGS:,}, cut to the site.",
            )
        frozen_array("foundations.depth.points", self.soundings[:, :2], -MAX_COORDINATE_M, MAX_COORDINATE_M)
        digest = hashlib.sha256(
            np.nan_to_num(self.soundings + 0.0, nan=np.inf).astype("<f8").tobytes()
        ).hexdigest()
        for name, value in (("depth_m", depths), ("cost", costs), ("digest", digest)):
            object.__setattr__(self, name, value)

    def depths_at(self, points: Floats) -> Floats:
        """The depth at each point; NaN where there are no data nearby."""
        distance, nearest = self._tree.query(points)
        return np.where(distance <= self.reach_m, self.soundings[nearest, 2], np.nan)

    def costs_at(self, points: Floats) -> Floats:
        """The foundation's cost at each point; NaN where nothing can be built."""
        return self.costs_for(self.depths_at(points))

    def costs_for(self, depths: Floats) -> Floats:
        """The foundation's cost at each depth; NaN outside the table."""
        return np.interp(depths, self.depth_m, self.cost, left=np.nan, right=np.nan)

    def nearest_within(self, points: Floats, slack_m: float) -> list[list[int]]:
        """For each point, the soundings that are at most this much farther off than its nearest."""
        distance = np.minimum(self._tree.query(points)[0], self.reach_m)
        return list(self._tree.query_ball_point(points, distance + slack_m))

    @cached_property
    def reach_m(self) -> float:
        """How far from a sounding its depth still counts."""
        return self.max_distance_m or usual_gap_m(self.soundings[:, :2])

    @cached_property
    def _tree(self) -> Any:
        return nearest_tree(self.soundings[:, :2])
