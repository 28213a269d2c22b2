"""Polygons from a file: a GIS layer, or a table of corners."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.features import read_features
from hpcwind.io.gis.layers import holds_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.points import name_column, points_of, read_point_table
from hpcwind.io.tables.columns import LONGITUDE
from hpcwind.problem import geometry
from hpcwind.problem.setbacks import offset

MAX_CORNERS = 200_000
_GROUP_HEADERS = (
    r"(polygon|ring|part|zone|area|obstacle|exclusion|shape)(id|no|nr|name)?",
    "name|label",
    "id",
)
_LINE_HEADER = r"(line|pipeline|road|route|cable)(id|no|nr|name)?"
_SHAPE_HEADERS = (_LINE_HEADER, *_GROUP_HEADERS)
_OVERLAP_M = 0.5
_LONG_EDGE_M = 10_000  # a parallel strays from one so long by some metres


def read_polygons(file: InputFile, frame: Frame, role: str) -> tuple[list[shapely.Polygon], list[str]]:
    """Reads polygons in the case's metres, with notes on how they were read."""
    if holds_layers(file):
        file.forbid("columns", "units")
        features = read_features(file, "polygon", frame, role)
        places = [f"feature {number}" for number in features.numbers]
        polygons, notes = list(shapely.force_2d(features.shapes)), features.notes
        are_rings = features.were_lines
    else:
        places, polygons, notes = _from_table(file, frame)
        are_rings = np.ones(len(polygons), bool)
    _check_corners(file, int(shapely.get_num_coordinates(polygons).sum()))
    for place, polygon in zip(places, polygons, strict=True):
        if not polygon.is_valid:
            raise InputError(
                f"{file.path}, {place}: is not a simple polygon ({shapely.is_valid_reason(polygon)}). "
                "List the corners in order around it; in a table, tell several apart by a column 'polygon'."
            )
    return _with_holes(file, places, polygons, are_rings, role), notes


def read_buffered(
    file: InputFile, frame: Frame, role: str, buffer_m: float
) -> tuple[list[shapely.Polygon], list[str]]:
    """Reads points, lines and polygons as polygons that reach this far around them, with notes."""
    if holds_layers(file):
        file.forbid("columns", "units")
        features = read_features(file, "shape", frame, role)
        shapes, notes = list(shapely.make_valid(shapely.force_2d(features.shapes))), features.notes
    else:
        shapes, notes = _shapes_in_table(file, frame)
    _check_corners(file, int(shapely.get_num_coordinates(shapes).sum()))
    polygons = [part for shape in shapes for part in shapely.get_parts(offset(shape, buffer_m))]
    return polygons, [*notes, f"with a buffer of {buffer_m:g} m"]


def _shapes_in_table(file: InputFile, frame: Frame) -> tuple[list[shapely.Geometry], list[str]]:
    """Rows with one name are a shape, and other rows are points. A table cannot say more."""
    table = read_point_table(file, frame)
    index, points = name_column(file, table.header.cells, _SHAPE_HEADERS), points_of(table)
    names = [""] * len(points) if index is None else table.cells(index)
    shapes: list[shapely.Geometry] = []
    for name, run in itertools.groupby(range(len(points)), names.__getitem__):
        corners = points[list(run)]
        is_line = index is not None and re.match(_LINE_HEADER, table.header.cells[index].casefold())
        if not name or len(corners) == 1:
            shapes += list(shapely.points(corners))
        elif is_line or len(corners) == 2:
            shapes.append(shapely.LineString(corners))
        else:
            shapes.append(shapely.make_valid(shapely.Polygon(corners)))
    if index is None and len(points) > 2:
        warn(
            f"{file.path}: each row is taken for a point with a buffer of its own; to join rows, give them "
            "one name in a column 'polygon' or 'line'"
        )
    kinds = Counter(shape.geom_type.removesuffix("String").lower() for shape in shapes)
    return shapes, [*table.notes, ", ".join(f"{count:,} {kind}(s)" for kind, count in kinds.items())]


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
            cut, overlap = (left + right) / 2, min(_OVERLAP_M, (right - left) / 4)
            for low, high in ((west - 1, cut + overlap), (cut - overlap, east + 1)):
                pieces += without_holes(polygon.intersection(shapely.box(low, south - 1, high, north + 1)))
    return pieces


def _check_corners(file: InputFile, corners: int) -> None:
    if corners > MAX_CORNERS:
        raise InputError(
            f"{file.path}: has {corners:,} corners, and the limit is {MAX_CORNERS:,}. "
            "Simplify it in your GIS."
        )


def _from_table(file: InputFile, frame: Frame) -> tuple[list[str], list[shapely.Polygon], list[str]]:
    table = read_point_table(file, frame)
    corners, starts = points_of(table), [0]
    _check_corners(file, len(corners))
    if (index := name_column(file, table.header.cells, _GROUP_HEADERS)) is not None:
        sizes = [len(list(run)) for _, run in itertools.groupby(table.cells(index))]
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
    places = [f"line {table.lines[ring[0]]}" for ring in rings]
    notes = [*table.notes, f"{len(rings)} polygon(s) with {len(corners):,} corners"]
    return places, [shapely.Polygon(corners[ring]) for ring in rings], notes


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
