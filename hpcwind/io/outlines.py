"""Polygons from a file: a GIS layer, or a table of corners."""

import itertools

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.gis.features import read_features
from hpcwind.io.gis.layers import holds_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.input_file import InputFile
from hpcwind.io.points import name_column, points_of, read_point_table, text_column

MAX_CORNERS = 200_000
_GROUP_HEADERS = (
    r"(polygon|ring|part|zone|area|obstacle|exclusion|shape)(id|no|nr|name)?",
    "name|label",
    "id",
)
_OVERLAP_M = 0.5


def read_polygons(file: InputFile, frame: Frame, role: str) -> tuple[list[shapely.Polygon], list[str]]:
    """With notes on how they were read."""
    if holds_layers(file):
        file.forbid("columns", "units")
        features = read_features(file, "polygon", frame, role)
        places = [f"feature {number}" for number in features.numbers]
        polygons, notes = list(shapely.force_2d(features.shapes)), features.notes
    else:
        places, polygons, notes = _from_table(file, frame)
    _check_corners(file, int(shapely.get_num_coordinates(polygons).sum()))
    for place, polygon in zip(places, polygons, strict=True):
        if not polygon.is_valid:
            raise InputError(
                f"{file.path}, {place}: is not a simple polygon ({shapely.is_valid_reason(polygon)}). "
                "List the corners in order around it; in a table, tell several apart by a column 'polygon'."
            )
    return polygons, notes


def outer_corners(polygon: shapely.Polygon) -> Floats:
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
        sizes = [len(list(run)) for _, run in itertools.groupby(text_column(table, index))]
        if max(sizes) >= 3:  # or else it names the corners
            starts = np.cumsum([0, *sizes[:-1]]).tolist()
    rings = [ring for rows in np.split(np.arange(len(corners)), starts[1:]) for ring in _rings(corners, rows)]
    for ring in rings:
        if len(np.unique(corners[ring], axis=0)) < 3:
            raise InputError(
                f"{table.path}, line {table.lines[ring[0]]}: a polygon needs 3 corners. Add the others."
            )
    places = [f"line {table.lines[ring[0]]}" for ring in rings]
    notes = [*table.notes, f"{len(rings)} polygon(s) with {len(corners):,} corners"]
    return places, [shapely.Polygon(corners[ring]) for ring in rings], notes


def _rings(corners: Floats, rows: np.ndarray) -> list[list[int]]:
    """A polygon ends where it comes back to its first corner."""
    rings: list[list[int]] = [[]]
    for row in rows.tolist():
        if len(rings[-1]) >= 3 and np.array_equal(corners[row], corners[rings[-1][0]]):
            rings.append([])
        else:
            rings[-1].append(row)
    return [ring for ring in rings if ring]
