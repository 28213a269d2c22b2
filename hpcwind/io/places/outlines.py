"""Polygons from a file: a GIS layer, or a table of corners."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.column_use import ColumnUse
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.features import Features, read_features
from hpcwind.io.gis.layers import holds_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.points import points_of, read_point_table
from hpcwind.io.tables.columns import LONGITUDE
from hpcwind.io.tables.table import Table
from hpcwind.problem import geometry
from hpcwind.problem.sites.setbacks import offset

MAX_CORNERS = 200_000
GROUP_HEADERS = (
    r"(polygon|ring|part|zone|area|obstacle|exclusion|shape)(id|no|nr|name)?",
    "name|label",
    "id",
)
_CORNER_NUMBER = r"(corner|vertex|point|node)(id|no|nr|number|index|name)?|order|seq"
_OVERLAP_M = 0.5
_LONG_EDGE_M = 10_000  # a parallel strays from one so long by some metres


@dataclass(eq=False)
class Shapes:
    """The shapes of a file in the case's metres, with the rows or features that they come from."""

    shapes: list[shapely.Geometry]
    rows: list[list[int]]  # [shape]: its rows of `columns`
    columns: ColumnUse
    are_rings: Flags  # [shape]: whether the file has only its outline, which may also be that of a hole
    notes: list[str]
    groups: Sequence[str] = ()  # [row]: the text by which a table tells its shapes apart


def read_boundaries(file: InputFile, frame: Frame) -> tuple[list[shapely.Polygon], list[str]]:
    """Reads the polygons of an area in the case's metres, with notes on how they were read."""
    if holds_layers(file):
        file.forbid("columns", "units")
        shapes = shapes_of_features(read_features(file, "polygon", frame, "boundary"))
    else:
        shapes = polygons_in_table(file, read_point_table(file, frame))
    return checked_polygons(file, shapes, "boundary"), shapes.notes


def shapes_of_features(features: Features) -> Shapes:
    """The same features as `Shapes`."""
    return Shapes(
        shapes=list(shapely.force_2d(features.shapes)),
        rows=[[row] for row in range(len(features.shapes))],
        columns=features.attributes,
        are_rings=features.were_lines,
        notes=features.notes,
    )


def checked_polygons(file: InputFile, shapes: Shapes, role: str) -> list[shapely.Polygon]:
    """The shapes, which must be simple polygons. Only a boundary's may be merged, as holes in others."""
    check_corners(file, int(shapely.get_num_coordinates(shapes.shapes).sum()))
    places = [shapes.columns.row_place(rows[0]) for rows in shapes.rows]
    for place, polygon in zip(places, shapes.shapes, strict=True):
        if not polygon.is_valid:
            raise InputError(
                f"{file.path}, {place}: is not a simple polygon ({shapely.is_valid_reason(polygon)}). "
                "List the corners in order around it; in a table, tell several apart by a column 'polygon'."
            )
    return _with_holes(file, places, shapes.shapes, shapes.are_rings, role)


def group_column(file: InputFile, columns: ColumnUse, patterns: Sequence[str]) -> int | None:
    """The column whose text tells a table's shapes apart: the user's choice, or the first that fits."""
    columns.set_aside(_CORNER_NUMBER)
    chosen = file.columns.get("name")
    return columns.called(chosen) if chosen else columns.first_matching(*patterns)


def grown(key: str, polygons: Sequence[Floats], by_m: float | None) -> list[Floats]:
    """Simple polygons that reach at least this far around these. Raises `BadValueError` under `key`."""
    if not by_m:
        return list(polygons)
    shapes = (
        offset(geometry.polygon(f"{key}.{index}", corners), by_m) for index, corners in enumerate(polygons)
    )
    return [piece for shape in shapes for piece in without_holes(shape)]


def nested(polygons: Sequence[shapely.Polygon]) -> Ints:
    """[2, pair]: a polygon, and another that lies inside it."""
    shapes = np.array(polygons, object)
    return shapely.STRtree(shapes).query(shapes, predicate="contains_properly")


def _with_holes(
    file: InputFile, places: list[str], polygons: list[shapely.Polygon], are_rings: Flags, role: str
) -> list[shapely.Polygon]:
    """A bare ring cannot say that it is a hole. In a boundary it is taken for one, which is the safe side."""
    outer, inner = nested(polygons)
    is_hole = (np.bincount(inner, minlength=len(polygons)) % 2 == 1) & are_rings & (role == "boundary")
    if is_hole.any():
        warn(
            f"{file.path}, {places[is_hole.argmax()]}: lies inside another outline, and is taken for a hole "
            "in it"
        )
        is_hole_of = is_hole[inner] & ~is_hole[outer]
        holes = [
            shapely.union_all([polygons[i] for i in inner[is_hole_of & (outer == o)]])
            for o in range(len(polygons))
        ]
        return [
            part
            for o in np.flatnonzero(~is_hole)
            for part in shapely.get_parts(polygons[o].difference(holes[o]))
        ]
    if len(inner) and (role == "boundary" or are_rings[inner].any()):
        warn(
            f"{file.path}, {places[inner[0]]}: lies inside another outline, and changes nothing; if it is a "
            "hole, give a polygon with that hole"
        )
    return polygons


def simplified(polygons: Sequence[Floats], by_m: float, outward: bool) -> list[Floats]:
    """The polygons with fewer corners: up to twice `by_m` larger all round, or smaller, never both."""
    shape = shapely.union_all([shapely.Polygon(corners) for corners in polygons])
    moved = shape.buffer(by_m if outward else -by_m, join_style="mitre", mitre_limit=2)
    return without_holes(moved.simplify(0.9 * by_m))


def with_fewer_sides(corners: Floats, most: int) -> Floats:
    """A convex polygon with at most so many sides that covers this one. Any other polygon stays as it is.

    It takes out one side at a time, by extending its two neighbours until they meet. Each time it is the
    side for which that adds the least area.
    """
    shape = shapely.Polygon(corners)
    if len(corners) <= most or shape.convex_hull.area > (1 + 1e-9) * shape.area:
        return corners
    origin = corners[0]
    ring = outer_corners(shapely.orient_polygons(shape.convex_hull)) - origin
    while len(ring) > most:
        sides = np.roll(ring, -1, axis=0) - ring
        before = np.roll(sides, 1, axis=0)
        after = np.roll(sides, -1, axis=0)
        turn = _cross(before, after)
        # How far the side before goes on, as a share of its length. The two meet only if they turn by less
        # than 180°.
        extension = np.divide(_cross(sides, after), turn, out=np.full(len(ring), np.nan), where=turn > 1e-9)
        added_area = np.nan_to_num(extension * _cross(before, sides), nan=np.inf)
        side = int(added_area.argmin())
        if np.isinf(added_area[side]):
            break
        ring[side] += extension[side] * before[side]
        ring = np.delete(ring, (side + 1) % len(ring), axis=0)
    return ring + origin


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def outer_corners(polygon: shapely.Polygon) -> Floats:
    """[corner, xy] of the outline, without the repeat that closes it."""
    return shapely.get_coordinates(polygon.exterior)[:-1]


def without_holes(shape: shapely.Geometry) -> list[Floats]:
    """Simple polygons that together are the shape. They overlap, so that no site slips through a seam."""
    pieces = []
    for polygon in shapely.get_parts(shape):
        if polygon.area and not polygon.interiors:
            pieces.append(outer_corners(polygon))
        elif polygon.area:
            west, south, east, north = polygon.bounds
            left, _, right, _ = sorted(hole.bounds for hole in polygon.interiors)[len(polygon.interiors) // 2]
            cut = (left + right) / 2
            overlap = min(_OVERLAP_M, (right - left) / 4)
            for low, high in ((west - 1, cut + overlap), (cut - overlap, east + 1)):
                pieces += without_holes(polygon.intersection(shapely.box(low, south - 1, high, north + 1)))
    return pieces


def check_corners(file: InputFile, corners: int) -> None:
    """Raises `InputError` if the file has too many."""
    if corners > MAX_CORNERS:
        raise InputError(
            f"{file.path}: has {corners:,} corners, and the limit is {MAX_CORNERS:,}. "
            "Simplify it in your GIS."
        )


def polygons_in_table(file: InputFile, table: Table) -> Shapes:
    """The polygons of a table of corners. Raises `InputError` for one with too few."""
    columns = table.further_columns
    corners = points_of(table)
    check_corners(file, len(corners))
    starts = [0]
    groups: Sequence[str] = ()
    if (index := group_column(file, columns, GROUP_HEADERS)) is None:
        columns.note_default(
            "which corners belong together", lambda cells: len(cells) / 3 >= len(set(cells)) > 1
        )
        columns.advice = "a column 'polygon' tells several apart"
    else:
        groups = columns.take(index)
        sizes = [len(list(run)) for _, run in itertools.groupby(groups)]
        if max(sizes) >= 3:  # or else it names the corners
            starts = np.cumsum([0, *sizes[:-1]]).tolist()
    rings = [ring for rows in np.split(np.arange(len(corners)), starts[1:]) for ring in _rings(corners, rows)]
    for ring in rings:
        if len(np.unique(corners[ring], axis=0)) < 3:
            raise InputError(
                f"{table.path}, line {table.lines[ring[0]]}: a polygon needs 3 corners. Add the others."
            )
    if (
        LONGITUDE.name in table.places
        and (longest := max(_longest_edge_m(corners[r]) for r in rings)) > _LONG_EDGE_M
    ):
        warn(
            f"{table.path}: an edge of {longest / 1000:.0f} km is drawn straight on the map, and so does "
            "not follow a parallel; if it should, add corners along it, or give it as GeoJSON"
        )
    return Shapes(
        shapes=[shapely.Polygon(corners[ring]) for ring in rings],
        rows=rings,
        columns=columns,
        are_rings=np.ones(len(rings), bool),
        notes=[*table.notes, f"{len(rings)} polygon(s) with {len(corners):,} corners"],
        groups=groups,
    )


def _longest_edge_m(corners: Floats) -> float:
    return float(np.hypot(*(corners - np.roll(corners, 1, axis=0)).T).max())


def _rings(corners: Floats, rows: np.ndarray) -> list[list[int]]:
    """A polygon ends where it comes back to its first corner."""
    rings: list[list[int]] = [[]]
    for row in rows.tolist():
        if len(rings[-1]) >= 3 and np.array_equal(corners[row], corners[rings[-1][0]]):
            rings.append([])
        else:
            rings[-1].append(row)
    return [ring for ring in rings if ring]
