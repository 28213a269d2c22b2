"""Exclusions and obstacles from a file: polygons, or any shapes with a buffer around them."""

import itertools
import math
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import warn
from hpcwind.io.files.column_use import ColumnUse, bare_header
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.features import chosen_layers, read_features
from hpcwind.io.gis.layers import holds_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.names import read_names, tidy_name
from hpcwind.io.places.outlines import (
    GROUP_HEADERS,
    Shapes,
    check_corners,
    checked_polygons,
    group_column,
    polygons_in_table,
    shapes_of_features,
)
from hpcwind.io.places.points import points_of, read_point_table
from hpcwind.io.tables.lengths import find_lengths, take_lengths_m
from hpcwind.io.tables.table import Table
from hpcwind.problem.layout import Label
from hpcwind.problem.sites.setbacks import MOST_DISTANCE_M, offset

# Not ArcGIS's BUFF_DIST, which it writes on shapes that have their buffer already.
_BUFFER = r"buffer(distance|dist|radius)?|puffer"
_BUFFER_KEYS = ("buffer", "buffer_m")
_LINE_HEADER = r"(line|pipeline|road|route|cable)(id|no|nr|name)?"


class KeepOut(NamedTuple):
    """One polygon of an exclusion or an obstacle."""

    polygon: shapely.Polygon
    label: Label


def read_keep_outs(
    file: InputFile, frame: Frame, role: str, buffer_m: float | None
) -> tuple[list[KeepOut], list[str]]:
    """Reads them in the case's metres, with notes on how they were read.

    Args:
        file: a table or a GIS file.
        frame: the case's projection.
        role: "exclusion" or "obstacle".
        buffer_m: for the shapes that have no buffer of their own in a column. With neither, only polygons
            count.

    Raises:
        InputError: if the file cannot be read.
    """
    chosen = next(filter(None, map(file.columns.get, _BUFFER_KEYS)), None)
    file = replace(file, columns={**file.columns, "buffer": chosen} if chosen else file.columns)
    read = _from_layers if holds_layers(file) else _from_table
    shapes, is_buffered = read(file, frame, role, bool(buffer_m or chosen))
    labels = _labels(file, shapes)
    if not is_buffered:
        polygons = checked_polygons(file, shapes, role)
        return list(map(KeepOut, polygons, labels)), shapes.notes

    check_corners(file, int(shapely.get_num_coordinates(shapes.shapes).sum()))
    keep_outs = []
    buffers_m = _buffers_m(file, shapes, buffer_m or 0.0)
    for shape, label, metres in zip(shapes.shapes, labels, buffers_m.tolist(), strict=True):
        parts = [part for part in shapely.get_parts(offset(shapely.make_valid(shape), metres)) if part.area]
        keep_outs += [KeepOut(part, label) for part in parts]
        if not parts:
            warn(
                f"{label}: is left out, since it is no polygon and has no buffer; give `buffer_m` beside "
                "`file`"
            )
    least = buffers_m.min()
    most = buffers_m.max()
    span = f"{least:g}" if least == most else f"{least:g} to {most:g}"
    return keep_outs, [*shapes.notes, f"with a buffer of {span} m"]


def _from_layers(file: InputFile, frame: Frame, role: str, has_buffer: bool) -> tuple[Shapes, bool]:
    file.with_columns(without=["name", *_BUFFER_KEYS]).forbid("columns", "units")
    layers = chosen_layers(file)
    for layer in layers:
        headers = ColumnUse(
            path=file.path,
            headers=list(layer.attributes),
            cells=lambda _: (),
            row_place=str,
            ignored=file.ignore,
        )
        has_buffer |= bool(find_lengths(file, headers, "buffer", _BUFFER))
    features = read_features(file, "shape" if has_buffer else "polygon", frame, role, layers)
    return shapes_of_features(features), has_buffer


def _from_table(file: InputFile, frame: Frame, role: str, has_buffer: bool) -> tuple[Shapes, bool]:
    table = read_point_table(file.with_columns(without=_BUFFER_KEYS), frame)
    if has_buffer or find_lengths(file, table.further_columns, "buffer", _BUFFER):
        return _any_shapes_in(file, table), True
    return polygons_in_table(file, table), False


def _any_shapes_in(file: InputFile, table: Table) -> Shapes:
    """Rows with one name are a shape, and other rows are points. A table cannot say more."""
    columns = table.further_columns
    points = points_of(table)
    index = group_column(file, columns, (_LINE_HEADER, *GROUP_HEADERS))
    groups = [""] * len(points) if index is None else columns.take(index)
    are_lines = index is not None and re.match(_LINE_HEADER, bare_header(columns.headers[index]))
    shapes: list[shapely.Geometry] = []
    rows_of_shapes: list[list[int]] = []
    for name, run in itertools.groupby(range(len(points)), groups.__getitem__):
        rows = list(run)
        if not name or len(rows) == 1:
            shapes += list(shapely.points(points[rows]))
            rows_of_shapes += [[row] for row in rows]
            continue
        is_line = are_lines or len(rows) == 2
        shapes.append(shapely.LineString(points[rows]) if is_line else shapely.Polygon(points[rows]))
        rows_of_shapes.append(rows)
    if index is None and len(points) > 2:
        warn(
            f"{file.path}: each row is taken for a point with a buffer of its own; to join rows, give them "
            "one name in a column 'polygon' or 'line'"
        )
    kinds = Counter(shape.geom_type.removesuffix("String").lower() for shape in shapes)
    return Shapes(
        shapes=shapes,
        rows=rows_of_shapes,
        columns=columns,
        are_rings=np.zeros(len(shapes), bool),
        notes=[*table.notes, ", ".join(f"{count:,} {kind}(s)" for kind, count in kinds.items())],
        groups=groups,
    )


def _labels(file: InputFile, shapes: Shapes) -> list[Label]:
    columns = shapes.columns
    names = read_names(file, columns, "exclusion")
    labels = []
    for rows in shapes.rows:
        # In a table of corners, a name that differs from row to row is the corner's.
        choices = [
            each[rows[0]] for each in (names, shapes.groups) if each and len({each[row] for row in rows}) == 1
        ]
        name = tidy_name(next(filter(None, choices), ""))
        labels.append(Label(f"{file.path.name}, {columns.row_place(rows[0])}", name))
    return labels


def _buffers_m(file: InputFile, shapes: Shapes, default_m: float) -> Floats:
    """[shape]: its own buffer, or else the default. Of the rows of one shape, the widest counts."""
    columns = shapes.columns
    columns.advice = "a buffer for each shape is applied once it is named in `columns: {buffer: …}`"
    if not (column := find_lengths(file, columns, "buffer", _BUFFER)):
        return np.full(len(shapes.rows), default_m)
    by_row = take_lengths_m(columns, column, (0.0, MOST_DISTANCE_M))
    own = np.array([np.fmax.reduce(by_row[rows], initial=math.nan) for rows in shapes.rows])
    header = columns.headers[column.place]
    shapes.notes.append(f"their buffers from '{header}'")
    if default_m and (own < default_m).any():
        warn(f"{file.path}: a shape's own buffer in '{header}' counts, also where it is less than buffer_m")
    return np.where(np.isnan(own), default_m, own)
