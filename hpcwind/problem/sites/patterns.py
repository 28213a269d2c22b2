"""Regular layouts, which leave straight lanes for ships and helicopters: a grid, or rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import check_range

Pair = tuple[float, float]
_MOST_LINES = 2000  # that are drawn


@dataclass(frozen=True)
class PatternRules:
    """The kind of pattern that a design must keep, and the `layout.lanes` of the case."""

    kind: Literal["grid", "rows"]
    min_width_m: float = 0.0
    direction_deg: Pair | None = None  # clockwise from the first to the second

    def __post_init__(self) -> None:
        check_range("layout.lanes.min_width_m", self.min_width_m, 0, 1e6)
        for index, direction in enumerate(self.direction_deg or ()):
            check_range(f"layout.lanes.direction_deg.{index}", direction, -360, 360)

    @property
    def direction_range_deg(self) -> Pair:
        """The first direction, and how far the range reaches from it. A line at 10° also runs at 190°."""
        if not self.direction_deg:
            return 0.0, 180.0
        first, last = self.direction_deg
        return first % 360, 180.0 if last - first >= 180 else min((last - first) % 360, 180.0)


@dataclass(frozen=True)
class Grid:
    """Its *nodes* are at `origin` + i × a + j × b, for whole i and j. `steps` is (a, b)."""

    origin: Pair
    steps: tuple[Pair, Pair]

    @classmethod
    def of(cls, origin: Floats, steps: Floats) -> "Grid":
        """From arrays."""
        return cls(_pair(origin), (_pair(steps[0]), _pair(steps[1])))

    @property
    def direction_deg(self) -> float:
        """Of a, clockwise from north."""
        return math.degrees(math.atan2(*self.steps[0])) % 360

    @property
    def widths_m(self) -> Pair:
        """Between neighbouring lines along a, and between those along b."""
        area = abs(float(np.linalg.det(self.steps)))
        return (area / math.hypot(*self.steps[0]), area / math.hypot(*self.steps[1])) if area else (0.0, 0.0)

    def indices_of(self, points: Floats) -> Floats:
        """[point, (i, j)]. They are whole numbers for a node."""
        return (points - self.origin) @ np.linalg.inv(self.steps)

    def places_at(self, indices: Floats) -> Floats:
        """The reverse of `indices_of`."""
        return self.origin + indices @ np.array(self.steps)

    def nodes_around(self, points: Floats, most: int) -> Floats:
        """All the nodes within the points' hull, and some more. Raises `BadValueError` if over `most`."""
        indices = self.indices_of(points)
        low = np.floor(indices.min(axis=0))
        high = np.ceil(indices.max(axis=0))
        if np.prod(high - low + 1) > most:
            raise BadValueError("sites.area.grid.steps", "give far too many nodes. Give them in metres.")
        rows = np.meshgrid(*map(np.arange, low, high + 1))
        return self.places_at(np.stack(rows, axis=-1, dtype=np.float64).reshape(-1, 2))


@dataclass(frozen=True)
class Rows:
    """Parallel lines, `distance_m` apart, of which one runs through `origin`."""

    origin: Pair
    direction_deg: float  # clockwise from north
    distance_m: float

    def as_grid(self) -> Grid:
        """A square grid whose lines along a are the rows."""
        east = math.sin(math.radians(self.direction_deg))
        north = math.cos(math.radians(self.direction_deg))
        return Grid.of(np.array(self.origin), self.distance_m * np.array([[east, north], [north, -east]]))


Pattern = Grid | Rows


def stored_pattern(pattern: Pattern | None) -> dict[str, Any] | None:
    """A pattern as checkpoints hold it. The keys must stay as they are."""
    if pattern is None:
        return None
    if isinstance(pattern, Grid):
        return {"origin": pattern.origin, "steps": pattern.steps}
    return {
        "origin": pattern.origin,
        "direction_deg": pattern.direction_deg,
        "distance_m": pattern.distance_m,
    }


def pattern_from(values: dict[str, Any] | None) -> Pattern | None:
    """The reverse of `stored_pattern`."""
    if not values:
        return None
    if "steps" in values:
        return Grid.of(values["origin"], values["steps"])
    return Rows(_pair(values["origin"]), values["direction_deg"], values["distance_m"])


def lane_lines(pattern: Pattern | None, boundaries: Sequence[Floats]) -> list[Floats]:
    """The lines that turbines may stand on, with the lanes between them: each as its ends in the lease."""
    if not pattern or not boundaries:
        return []
    grid = pattern if isinstance(pattern, Grid) else pattern.as_grid()
    lines = []
    indices = grid.indices_of(np.vstack(boundaries))
    lease = shapely.union_all(list(map(shapely.Polygon, boundaries)))
    low = np.floor(indices.min(axis=0))
    high = np.ceil(indices.max(axis=0))
    for axis in (0, 1) if isinstance(pattern, Grid) else (1,):
        for index in np.arange(low[axis], high[axis] + 1)[:_MOST_LINES]:
            ends = np.array([low, high])
            ends[:, axis] = index
            lines += list(shapely.get_parts(lease.intersection(shapely.LineString(grid.places_at(ends)))))
    return [shapely.get_coordinates(line) for line in lines if line.length > 0]


def shortest_steps(steps: Floats) -> Floats:
    """Two steps that give the same nodes, the first as short as any (Lagrange's reduction)."""
    short, long = np.array(steps, np.float64)
    while True:
        long = long - np.round(long @ short / (short @ short)) * short
        if not long @ long < short @ short:
            return np.array([short, long])
        short, long = long, short


def _pair(values: Floats) -> Pair:
    return float(values[0]), float(values[1])
