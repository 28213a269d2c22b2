"""The places at which a quantity is known, and how it is read between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats, Ints

_ON_A_LINE_M = 1e-6
_POINTS_FOR_THE_GAP = 20_000


@dataclass(frozen=True, eq=False)
class GridNodes:
    """Nodes where the lines at `x` and at `y` cross, read bilinearly. They are numbered with x fastest."""

    x: Floats  # increasing, like `y`
    y: Floats

    @property
    def places(self) -> Floats:
        """[node, xy]"""
        return np.stack(np.meshgrid(self.x, self.y), axis=-1).reshape(-1, 2)

    def around(self, points: Floats) -> tuple[Ints, Floats]:
        """[point, corner] twice: the nodes of its cell, and their weights. Those are NaN off the grid."""
        columns, by_x = _between(self.x, points[:, 0])
        rows, by_y = _between(self.y, points[:, 1])
        nodes = rows[:, :, None] * len(self.x) + columns[:, None]
        weights = by_y[:, :, None] * by_x[:, None]
        return nodes.reshape(-1, 4), weights.reshape(-1, 4)

    def covered(self, has_data: Flags, area: shapely.Geometry, origin: Floats) -> shapely.Geometry:
        """The part of `area`, which is measured from `origin`, in cells with data at all their corners."""
        known = has_data.reshape(len(self.y), len(self.x))
        is_whole = known[:-1, :-1] & known[:-1, 1:] & known[1:, :-1] & known[1:, 1:]
        rows, ends = np.nonzero(np.diff(np.pad(is_whole, ((0, 0), (1, 1))), axis=1))  # of each run of cells
        x = self.x - origin[0]
        y = self.y - origin[1]
        rows = rows[::2]
        cells = shapely.union_all(shapely.box(x[ends[::2]], y[rows], x[ends[1::2]], y[rows + 1]))
        return area.intersection(cells.simplify(0))


@dataclass(frozen=True, eq=False)
class ScatteredNodes:
    """Nodes anywhere. A point takes the nearest one, if that is within `reach_m`."""

    places: Floats  # [node, xy]
    reach_m: float

    def around(self, points: Floats) -> tuple[Ints, Floats]:
        """[point, 1] twice: the nearest node, and a weight of 1, or NaN if it is too far."""
        distance, nearest = self._tree.query(points)
        return nearest[:, None], np.where(distance <= self.reach_m, 1.0, np.nan)[:, None]

    def covered(self, has_data: Flags, area: shapely.Geometry, origin: Floats) -> shapely.Geometry:
        """The part of `area`, which is measured from `origin`, where the nearest node counts and has data.

        The circles of their reach are drawn as polygons inside them.
        """
        points = shapely.points(self.places - origin)
        radius = min(self.reach_m, 1e7) - _ON_A_LINE_M
        is_near = shapely.dwithin(area.envelope, points, radius + 1)
        points = points[is_near]
        lacks = ~has_data[is_near]
        discs = shapely.buffer(points[~lacks], radius, quad_segs=16 if len(points) < 2000 else 4)
        covered = area.intersection(shapely.union_all(discs))
        if not lacks.any() or covered.is_empty:
            return covered
        cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=area))
        without_data = shapely.STRtree(cells).query(points[lacks], predicate="intersects")[1]
        return covered.difference(shapely.union_all(cells[without_data]).buffer(10 * _ON_A_LINE_M))

    @cached_property
    def _tree(self) -> Any:
        return nearest_tree(self.places)


def nearest_tree(places: Floats) -> Any:
    """SciPy's `KDTree`, which takes long to load. Most cases need none."""
    from scipy.spatial import KDTree

    return KDTree(places)


def usual_gap_m(places: Floats) -> float:
    """The long side of a typical triangle between them: a grid's diagonal, or the gap between survey lines.

    It is infinite for a single place.
    """
    from scipy.spatial import Delaunay, QhullError

    if len(places) == 1:
        return np.inf
    places = places - np.median(places, axis=0)
    places = places[np.argsort(np.abs(places).max(axis=1), kind="stable")[:_POINTS_FOR_THE_GAP]]
    try:
        triangles = places[Delaunay(places).simplices]
    except QhullError:  # all in one line
        return float(np.linalg.norm(np.diff(np.unique(places, axis=0), axis=0), axis=1).max(initial=0))
    sides = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2)
    return float(np.median(sides.max(axis=1)))


def _between(lines: Floats, values: Floats) -> tuple[Ints, Floats]:
    """[value, side] twice: the lines before and after it, and their weights.

    A value on a line takes nothing from the next, which may have no data.
    """
    before = (np.searchsorted(lines, values + _ON_A_LINE_M, "right") - 1).clip(min=0)
    after = np.minimum(before + 1, len(lines) - 1)
    beyond = values - lines[before]
    share = np.full(len(values), np.nan)
    np.divide(beyond, lines[after] - lines[before], out=share, where=(beyond > 0) & (after > before))
    share[np.abs(beyond) <= 2 * _ON_A_LINE_M] = 0
    return np.column_stack([before, after]), np.column_stack([1 - share, share])
