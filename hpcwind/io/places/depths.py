"""Water depths: soundings from a table or a GIS layer, or a raster."""

import re

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.files.raw import first_bytes
from hpcwind.io.gis import raster
from hpcwind.io.gis.ascii_raster import read_ascii_raster
from hpcwind.io.gis.features import Z_ATTRIBUTE, read_features
from hpcwind.io.gis.layers import holds_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.gis.soundings import Meaning, Soundings, vertical_scale
from hpcwind.io.netcdf.dataset import NETCDF_STARTS
from hpcwind.io.netcdf.depths import read_depth_grid
from hpcwind.io.places.points import points_of, read_point_table
from hpcwind.io.tables.cells import is_missing, read_cell
from hpcwind.io.tables.choice import as_chosen
from hpcwind.io.tables.columns import DEPTH
from hpcwind.io.tables.header_row import Place, places_of
from hpcwind.io.tables.rows import Row


def read_depths(file: InputFile, sites: Floats, frame: Frame) -> Soundings:
    """Reads the soundings of any format. Of a large raster, only those around the sites."""
    start = first_bytes(file.path)
    if start.startswith(raster.TIFF_STARTS):
        return raster.read_window(file, "GTiff", sites, frame)
    if start.startswith(NETCDF_STARTS):
        return read_depth_grid(file, sites, frame)
    if holds_layers(file):
        return _from_features(file, frame)
    may_be_a_raster = file.suffix == ".asc" or re.match(
        rb"\W*n(cols|rows)", start.replace(b"\0", b""), re.IGNORECASE
    )
    return (may_be_a_raster and read_ascii_raster(file, sites, frame)) or _from_table(file, frame)


def _from_table(file: InputFile, frame: Frame) -> Soundings:
    table = read_point_table(file, frame, DEPTH, gaps=True)
    points = np.column_stack([points_of(table), table.columns[DEPTH.name]])
    called = None
    if not table.units.get(DEPTH.name) and not file.units:
        metres, unit, called = vertical_scale(file, None, file.crs)
        points[:, 2] *= metres
        if metres != 1:
            table.notes.append(f"the depths are in {unit}")
    place = table.places.get(DEPTH.name)
    return Soundings(
        points, [*table.notes, f"{len(points):,} rows used"], (place and _meaning(place)) or called
    )


def _meaning(place: Place) -> Meaning | None:
    """A `z`, or a bathymetry, may be either."""
    if "elevation" in place.heading.names:
        return "elevation"
    return "depth" if {"depth", "depths", "tiefe"} & set(place.heading.names) else None


def _from_features(file: InputFile, frame: Frame) -> Soundings:
    """The depth is an attribute, or else the points' z."""
    features = read_features(file, "point", frame)
    ((column,),) = as_chosen(file, [(DEPTH,)])
    points = shapely.get_coordinates(features.shapes, include_z=True)
    headers = list(features.attributes.headers)
    if Z_ATTRIBUTE in headers:  # it is either the depth, or stands beside an attribute that is
        headers.remove(Z_ATTRIBUTE)
        features.attributes.used.add(len(headers))
    places = [place for place in places_of(Row(0, headers), column) if not place.heading.unknown]
    places = [place for place in places if place.rank == min(other.rank for other in places)]
    if not places and not file.columns and np.nan_to_num(points[:, 2]).any():
        metres, unit, called = vertical_scale(file, column.stated_unit, features.crs)
        points[:, 2] *= metres
        return Soundings(points, [*features.notes, f"the depths are the points' z, in {unit}"], called)
    if len(places) != 1:
        raise InputError(
            f"{file.path}: its attributes are {', '.join(headers) or 'none'}. Name the one with the depths "
            "in "
            "`columns: {depth: …}`, and any unit that is not plain in `units: {depth: …}`."
        )
    header = headers[places[0].index]
    metres, unit, called = vertical_scale(file, column.stated_unit or places[0].heading.unit, features.crs)
    for index, value in enumerate(features.attributes.take(places[0].index)):
        row = Row(int(features.numbers[index]), [value])
        points[index, 2] = (
            np.nan if is_missing(value, DEPTH) else metres * read_cell(file.path, row, 0, DEPTH, ".", None)
        )
    return Soundings(
        points, [*features.notes, f"depth: '{header}', in {unit}"], _meaning(places[0]) or called
    )
