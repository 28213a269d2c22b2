"""Sites, layouts and other sets of points, with their names: from a table, a GIS file or windIO."""

import re
from dataclasses import dataclass, field

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.column_use import ColumnUse, bare_header, without_unit
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.crs import LONGITUDE_LATITUDE, parse_crs
from hpcwind.io.gis.features import read_features
from hpcwind.io.gis.layers import holds_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.gis.stated import doubt_the_stated_system, stated_projection
from hpcwind.io.places.names import could_be_names, name_patterns, read_names
from hpcwind.io.tables.columns import LATITUDE, LONGITUDE, X, Y
from hpcwind.io.tables.headers import Column
from hpcwind.io.tables.reader import read_table
from hpcwind.io.tables.table import Table
from hpcwind.io.windio import plant
from hpcwind.problem.geometry import MAX_COORDINATE_M, MAX_SITES

# What hpcwind itself writes beside the places. An earlier result may serve as input, without a warning.
_OUR_COLUMNS = {
    "turbine": r"(audit)?(aepkwh|wakeloss)|fixed|meanwindspeedms|turbulenceratio",
    "substation": r"built|feeders",
    "receptor": r"leveldb|flicker(hours|minutes)",
}
_WIDEST_HOME_M = 50  # from its middle; the near side of a larger outline hears noticeably more
_SORTING_HEADER = re.compile(
    r"(turbine|wtg|structure|object|feature)?(type|model|kind|category|status)|hubheight\w*"
)
_SUBSTATION_FIGURE = re.compile(r"(?i)capex|cost|capacity|max.?feeders")
_NO_TURBINE = re.compile(r"(?i)substation|\b(oss|osp|ohvs)(?![a-z])|met.?mast|lidar|platform")


@dataclass(eq=False)
class Points:
    """Places with their names, and notes on how they were read."""

    xy: Floats
    names: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    columns: ColumnUse | None = None  # None for a windIO file
    has_outlines: bool = False  # whether some are the middles of outlines


def read_points(file: InputFile, frame: Frame, role: str = "turbine") -> Points:
    """Reads points in the case's metres, with any names.

    Args:
        file: a table, a GIS file or a windIO plant.
        frame: the case's projection.
        role: "turbine", "substation" or "receptor". It chooses among the features of a file that has several
            kinds, such as a `design.geojson`. The last two may be drawn as outlines.

    Raises:
        InputError: if the file cannot be read.
    """
    if file.suffix in (".yaml", ".yml"):
        file.forbid("part", "columns", "units", "where")
        read = plant.read_substations if role == "substation" else plant.read_layout
        xy, names = read(file.path, frame, file.crs)
        return Points(xy, names, notes=["as windIO"])
    points = _from_layer(file, frame, role) if holds_layers(file) else _from_table(file, frame)
    columns = points.columns
    assert columns
    if len(points.xy) > MAX_SITES:  # the caller refuses so many
        return points
    columns.set_aside(_OUR_COLUMNS[role])
    if role == "turbine":
        _doubt_that_all_are_alike(file, columns)
    elif role == "substation":
        _doubt_the_substations_figures(file, columns)
    points.names = read_names(file, columns, role)
    if not points.names:
        columns.note_default("the names", could_be_names)
        columns.advice = "a column of names is called 'name'"
    return points


def _from_table(file: InputFile, frame: Frame) -> Points:
    table = read_point_table(file, frame)
    notes = [*table.notes, f"{len(table.lines):,} rows used"]
    return Points(points_of(table), notes=notes, columns=table.further_columns)


def _from_layer(file: InputFile, frame: Frame, role: str) -> Points:
    features = read_features(file, "point" if role == "turbine" else "place", frame, role)
    if set(file.columns) - {"name"} or file.units:
        raise InputError(f"{file.path}: its places need no columns. Keep only `columns: {{name: …}}`.")
    is_outline = shapely.get_dimensions(features.shapes) > 0
    middles = np.where(is_outline, shapely.centroid(features.shapes), features.shapes)
    points = Points(
        shapely.get_coordinates(middles),
        notes=features.notes,
        columns=features.attributes,
        has_outlines=bool(is_outline.any()),
    )
    if points.has_outlines:
        points.notes.append(f"{is_outline.sum():,} outline(s) are taken at their middles")
    reaches_m = shapely.hausdorff_distance(features.shapes, middles)
    if role == "receptor" and reaches_m.max() > _WIDEST_HOME_M:
        warn(
            f"{file.path}, feature {features.numbers[reaches_m.argmax()]}: reaches {reaches_m.max():,.0f} m "
            "from its middle, but the noise is limited only there; give a point for each home in it"
        )
    return points


def _doubt_the_substations_figures(file: InputFile, columns: ColumnUse) -> None:
    """A cost in a table may be in any unit, and would make its substation optional. So it is not guessed."""
    for index in columns.unused():
        header = columns.headers[index]
        if (
            _SUBSTATION_FIGURE.search(header)
            and set(columns.take(index)) - {"", "0", "0.0"}
            and not file.where
        ):
            warn(
                f"{file.path}: '{header:.40}' is not applied; give `cost` and `max_feeders` beside "
                "`file`, with an entry and a `where` for each value"
            )


def _doubt_that_all_are_alike(file: InputFile, columns: ColumnUse) -> None:
    """Every point is taken for a turbine of the one type, whatever the other columns say of it."""
    for index in columns.unused():
        header = columns.headers[index]
        bare = bare_header(without_unit(header))
        is_name = any(re.fullmatch(pattern, bare) for pattern in name_patterns("turbine"))
        if _SORTING_HEADER.fullmatch(bare) and len(values := sorted(set(columns.cells(index)) - {""})) > 1:
            columns.used.add(index)  # this warning says more than the usual one would
            warn(
                f"{file.path}: the points differ in '{header}' ({', '.join(values[:4]):.80}), but all are "
                "taken for turbines of one type; to choose among them, add `where` beside `file`"
            )
        elif is_name and (odd := next(filter(_NO_TURBINE.search, columns.cells(index)), None)):
            warn(
                f"{file.path}: '{odd:.40}' is taken for a turbine, like all the points; if it is none, "
                "remove it"
            )


def read_point_table(file: InputFile, frame: Frame, *further: Column, gaps: bool = False) -> Table:
    """Reads a table of places and `further` columns, with x and y in the case's metres."""
    places = file.with_columns(without=["name"])
    table = read_table(places, (X, Y, *further), (LONGITUDE, LATITUDE, *further), bare=True, gaps=gaps)
    crs = file.crs or stated_projection(table, frame)
    # A table with both kinds of coordinates says the same twice.
    table.further_columns.set_aside(r"(lon|long|lng|longitude|lat|latitude)(deg|dd|wgs84|[nsew])?")
    if LONGITUDE.name in table.columns:
        table.columns |= {"x": table.columns.pop(LONGITUDE.name), "y": table.columns.pop(LATITUDE.name)}
        crs = crs or LONGITUDE_LATITUDE
    if len(lines := table.lines[np.isnan(points_of(table)).any(axis=1)]):
        raise InputError(f"{table.path}, line {lines[0]}: a coordinate is missing. Add it.")
    if len(lines := table.lines[np.abs(points_of(table)).max(axis=1) > MAX_COORDINATE_M]):
        raise InputError(
            f"{table.path}, line {lines[0]}: no place on Earth has such coordinates. Give metres."
        )
    doubt_the_stated_system(table, crs or frame.crs)
    if crs:
        xy, how = frame.to_metres(_in_units_of(crs, table), crs, table.path)
        table.columns["x"], table.columns["y"] = xy.T
        table.notes.append(how)
    return table


def _in_units_of(crs: str, table: Table) -> Floats:
    """A header's feet are metres by now, but a projection in feet wants them back."""
    points = points_of(table)
    unit = table.units.get(X.name)
    return points / parse_crs(crs, table.path).axis_info[0].unit_conversion_factor if unit else points


def points_of(table: Table) -> Floats:
    """[row, xy] of such a table."""
    return np.column_stack([table.columns["x"], table.columns["y"]])
