"""Water depths: soundings from a table or a GIS layer, or a raster."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.gis import netcdf, raster
from hpcwind.io.gis.features import attribute_text, read_features
from hpcwind.io.gis.layers import holds_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.gis.raster import Soundings
from hpcwind.io.input_file import InputFile
from hpcwind.io.points import points_of, read_point_table
from hpcwind.io.raw import first_bytes
from hpcwind.io.tables.cells import is_missing, read_cell
from hpcwind.io.tables.choice import as_chosen
from hpcwind.io.tables.columns import DEPTH
from hpcwind.io.tables.header_row import Place, places_of
from hpcwind.io.tables.rows import Row
from hpcwind.io.text import read_text

_RASTER_KEY = re.compile(r"[ \t]*([a-z_]+)[ \t]+(\S+)[ \t]*\n", re.IGNORECASE)


def read_depths(file: InputFile, sites: Floats, frame: Frame) -> Soundings:
    start = first_bytes(file.path)
    if start.startswith(raster.TIFF_STARTS):
        return raster.read_geotiff(file, sites, frame)
    if start.startswith(netcdf.NETCDF_STARTS):
        return netcdf.read_depth_grid(file, sites, frame)
    if holds_layers(file):
        return _from_features(file, frame)
    if file.suffix == ".asc" or re.match(rb"\W*n(cols|rows)", start.replace(b"\0", b""), re.IGNORECASE):
        text = read_text(file.path).lstrip()
        if text[:5].lower() in ("ncols", "nrows"):
            return _projected(file, _read_raster(file.path, text), frame)
    table = read_point_table(file, frame, DEPTH, gaps=True)
    points = np.column_stack([points_of(table), table.columns[DEPTH.name]])
    notes = [*table.notes, f"{len(points):,} rows used"]
    return Soundings(points, notes, _is_elevation(table.places.get(DEPTH.name), points))


def _is_elevation(place: Place | None, points: Floats) -> bool:
    return place is not None and "elevation" in place.heading.names and bool((points[:, 2] < 0).any())


def _from_features(file: InputFile, frame: Frame) -> Soundings:
    """The depth is an attribute, or else the points' z."""
    features, ((column,),) = read_features(file, "point", frame), as_chosen(file, [(DEPTH,)])
    points, headers = shapely.get_coordinates(features.shapes, include_z=True), list(features.attributes)
    places = [place for place in places_of(Row(0, headers), column) if not place.heading.unknown]
    places = [place for place in places if place.rank == min(other.rank for other in places)]
    if not places and not file.columns and np.nan_to_num(points[:, 2]).any():
        points[:, 2] *= DEPTH.units[column.stated_unit or "m"]
        return Soundings(points, [*features.notes, "the depths are the points' z"])
    if len(places) != 1:
        raise InputError(
            f"{file.path}: its attributes are {', '.join(headers) or 'none'}. "
            "Name the one with the depths in "
            "`columns: {depth: …}`, and any unit that is not plain in `units: {depth: …}`."
        )
    header, unit = headers[places[0].index], column.stated_unit or places[0].heading.unit
    for index, value in enumerate(map(attribute_text, features.attributes[header])):
        row = Row(int(features.numbers[index]), [value])
        points[index, 2] = (
            np.nan if is_missing(value, DEPTH) else read_cell(file.path, row, 0, DEPTH, ".", unit)
        )
    return Soundings(
        points, [*features.notes, f"depth: '{header}', in {unit or 'm'}"], _is_elevation(places[0], points)
    )


def _projected(file: InputFile, soundings: Soundings, frame: Frame) -> Soundings:
    """An ASCII raster may have its projection beside it."""
    file.forbid("part", "columns", "where")
    beside = next((p for p in map(file.path.with_suffix, (".prj", ".PRJ")) if p.is_file()), None)
    crs = file.crs or (beside and frame.crs and read_text(beside))
    places, values = soundings.points[:, :2], soundings.points[:, 2]
    return replace(soundings, points=raster.as_soundings(file, places, values, None, crs, frame).points)


def downward(soundings: Floats) -> Floats:
    """With the depths positive. They may all be written negative."""
    below, above = np.sum(soundings[:, 2] < 0), np.sum(soundings[:, 2] > 0)
    if below and not above:
        return soundings * [1, 1, -1]
    if below > above:
        raise BadValueError(
            "foundations.depth",
            f"{below:,} depths are negative and {above:,} positive, so it is unclear which way is down. "
            "If they are heights above the sea, set foundations.depth.positive to up; otherwise to down.",
        )
    if below:
        warn(f"foundations.depth: {below:,} of {len(soundings):,} places are taken to lie above the water")
    return soundings


def _read_raster(path: Path, text: str) -> Soundings:
    keys, end = {}, 0
    while (found := _RASTER_KEY.match(text, end)) and found[1].lower() != "nan":
        keys[found[1].lower()], end = found[2].replace(",", "."), found.end()
    try:
        columns, rows, size = int(keys["ncols"]), int(keys["nrows"]), float(keys["cellsize"])
        first = [
            float(keys[f"{axis}llcenter"])
            if f"{axis}llcenter" in keys
            else float(keys[f"{axis}llcorner"]) + size / 2
            for axis in "xy"
        ]
        depths = np.array(text[end:].replace(",", ".").split(), dtype=np.float64)
        depths[(depths == float(keys.get("nodata_value", -9999))) | np.isinf(depths)] = np.nan
    except KeyError as error:
        raise InputError(f"{path}: the raster's heading lacks {error}. Add it.") from None
    except ValueError as error:
        raise InputError(
            f"{path}: the raster holds something other than a number ({error}). Correct it."
        ) from None
    if len(depths) != columns * rows or not min(columns, rows, size) > 0:
        raise InputError(
            f"{path}: has {len(depths):,} cells, but its heading gives {columns} by {rows} of size "
            f"{size:g}. Correct it."
        )
    row, column = np.divmod(np.arange(len(depths)), columns)
    places = first[0] + column * size, first[1] + (rows - 1 - row) * size, depths
    note = f"a raster of {columns:,} by {rows:,} cells of {size:g}, {np.isnan(depths).sum():,} without data"
    return Soundings(np.column_stack(places), [note])
