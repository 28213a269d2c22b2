"""The rules for cables, and the ground that they leave."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_positive, check_range
from hpcwind.problem.geometry import polygon

MAX_CORNERS = 6000
CLEARANCE_TOLERANCE_M = 1e-6
_ON_GROUND_M = 1e-6
# Paths are tested against the ground grown by this much. So one that runs along an edge, or from a site on
# an edge, misses that outline by far more than any rounding.
_GROWTH_M = 4e-6
_EVERYWHERE_M = 2e7


@dataclass(frozen=True, eq=False)
class CableRules:
    """The `routing` section of a case; see docs/problem.md."""

    area: tuple[Floats, ...] = ()  # none: anywhere
    obstacles: tuple[Floats, ...] = ()
    clearance_m: float | None = None
    max_cables_per_turbine: int | None = None
    voltage_kv: float | None = None
    rings: bool = False
    detours: bool = False

    def __post_init__(self) -> None:
        if (corners := sum(map(len, self.area + self.obstacles))) > MAX_CORNERS:
            raise BadValueError(
                "routing",
                f"the area and the obstacles have {corners:,} corners, and the limit is {MAX_CORNERS:,}. "
                "Simplify the outlines in your GIS; a tolerance of a few metres is usually enough.",
            )
        for key, polygons in (("area", self.area), ("obstacles", self.obstacles)):
            for index, corners_m in enumerate(polygons):
                polygon(f"routing.{key}.{index}", corners_m)
        if self.clearance_m is not None:
            check_range("routing.clearance_m", self.clearance_m, 0, 1e5)
        if self.max_cables_per_turbine is not None:
            hint = "A turbine's own cable counts, so 2 gives unbranched strings."
            check_range("routing.max_cables_per_turbine", self.max_cables_per_turbine, 1, hint=hint)
        if self.voltage_kv is not None:
            check_positive("routing.voltage_kv", self.voltage_kv)
            check_range("routing.voltage_kv", self.voltage_kv, 0.1, 1000, "Give it in kV.")
        if self.rings and self.max_cables_per_turbine not in (None, 2):
            raise BadValueError(
                "routing.max_cables_per_turbine",
                f"is {self.max_cables_per_turbine}, but with routing.rings every turbine has two cables. "
                "Remove one of the two keys.",
            )
        if self.detours and not self.clearance_m:
            raise BadValueError(
                "routing.detours",
                "needs a routing.clearance_m above 0, which says how near to a turbine a detour may pass. "
                "Add it.",
            )

    @property
    def least_distance_m(self) -> float:
        """From a cable to a turbine or substation that does not end it."""
        return max((self.clearance_m or 0) - CLEARANCE_TOLERANCE_M, 0.0)


def joined(polygons: Sequence[Floats], origin: Floats) -> shapely.Geometry:
    """The union of the polygons, measured from `origin`."""
    return shapely.union_all([shapely.Polygon(corners - origin) for corners in polygons])


def without(area: shapely.Geometry, polygons: Sequence[Floats], origin: Floats) -> shapely.Geometry:
    """The area less the polygons. It is measured from `origin` already, and they are not."""
    return area.difference(joined(polygons, origin)) if polygons else area


class Ground:
    """The area less the obstacles, edges included. Its shapes are measured from `origin`."""

    def __init__(self, rules: CableRules, origin: Floats) -> None:
        self.origin = origin
        everywhere = shapely.box(-_EVERYWHERE_M, -_EVERYWHERE_M, _EVERYWHERE_M, _EVERYWHERE_M)
        self.shape = without(
            joined(rules.area, origin) if rules.area else everywhere, rules.obstacles, origin
        )
        self.grown = self.shape.buffer(_GROWTH_M, join_style="mitre")

    def distances_m(self, points: Floats) -> Floats:
        """From each point to the ground."""
        return np.nan_to_num(shapely.distance(self.shape, shapely.points(points - self.origin)), nan=np.inf)

    def holds(self, points: Floats) -> Flags:
        """Whether each point lies on the ground."""
        shapely.prepare(self.shape)
        return shapely.dwithin(self.shape, shapely.points(points - self.origin), _ON_GROUND_M)

    def pieces_of(self, points: Floats) -> Ints:
        """Which connected piece each point lies on, or -1."""
        tree = shapely.STRtree(shapely.points(points - self.origin))
        pieces = np.full(len(points), -1)
        piece, point = tree.query(shapely.get_parts(self.grown), predicate="contains")
        pieces[point] = piece
        return pieces

    def covers(self, path: Floats) -> bool:
        """Whether the whole path, which is measured from the origin, lies on the ground."""
        shapely.prepare(self.grown)
        return bool(self.grown.covers(shapely.LineString(path)))
