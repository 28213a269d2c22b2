"""Sites, layouts and other sets of points, with their names: from a table, a GIS file or windIO."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, suggest, warn
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.crs import LONGITUDE_LATITUDE, parse_crs
from hpcwind.io.gis.features import attribute_text, read_features
from hpcwind.io.gis.layers import holds_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.gis.stated import doubt_the_stated_system, stated_projection
from hpcwind.io.tables.columns import LATITUDE, LONGITUDE, X, Y
from hpcwind.io.tables.headers import Column
from hpcwind.io.tables.reader import read_table
from hpcwind.io.tables.table import Table
from hpcwind.io.tables.writer import without_apostrophe
from hpcwind.io.windio import plant
from hpcwind.problem.geometry import MAX_COORDINATE_M, MAX_SITES

# Best first. They match a header without its spaces and signs.
_NAME_HEADERS = (
    r"(turbine|wtg?|site)?(name|label|tag)|bezeichnung",
    r"(turbine|wtg?|wea|site)(id|no|nr|number)?",
    r"id|identifier|no|nr|number",
)
_HOME_HEADERS = (
    r"(receptor|home|house)?(name|label)|bezeichnung",
    r"(receptor|home|house)(id|no)?",
    *_NAME_HEADERS[2:],
    "address",
)
_SORTING_HEADER = re.compile(
    r"(turbine|wtg|structure|object|feature)?(type|model|kind|category|status)|hubheight\w*|(rotor)?diameter\w*"
)
_SUBSTATION_FIGURE = re.compile(r"(?i)capex|cost|capacity|max.?feeders")
_NO_TURBINE = re.compile(r"(?i)substation|\b(oss|osp|ohvs)(?![a-z])|met.?mast|lidar|platform")


@dataclass(eq=False)
class Points:
    """Places with their names, and notes on how they were read."""

    xy: Floats
    names: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    headers: Sequence[str] = ()  # of all the columns or attributes
    cells: Callable[[int], Sequence[str]] = lambda index: ()  # the text under one of those, for each place


def read_points(file: InputFile, frame: Frame, role: str = "turbine") -> Points:
    """Reads points in the case's metres. Names are kept only if each point has its own.

    `role` chooses among the features of a file that has several kinds, such as a `design.geojson`.
    """
    if file.suffix in (".yaml", ".yml"):
        file.forbid("part", "columns", "units", "where")
        read = plant.read_substations if role == "substation" else plant.read_layout
        return Points(*read(file.path, frame, file.crs), ["as windIO"])
    cells: Callable[[int], Sequence[str]]
    if holds_layers(file):
        features = read_features(file, "point", frame, role)
        if set(file.columns) - {"name"} or file.units:
            raise InputError(f"{file.path}: its places need no columns. Keep only `columns: {{name: …}}`.")
        points, headers = (
            Points(shapely.get_coordinates(features.shapes), (), features.notes),
            list(features.attributes),
        )
        cells = [list(map(attribute_text, values)) for values in features.attributes.values()].__getitem__
    else:
        table = read_point_table(file, frame)
        points = Points(points_of(table), (), [*table.notes, f"{len(table.lines):,} rows used"])
        headers, cells = table.header.cells, table.cells
    points.headers, points.cells = headers, cells
    if len(points.xy) > MAX_SITES:
        return points
    patterns = _HOME_HEADERS if role == "receptor" else _NAME_HEADERS
    if (index := name_column(file, headers, patterns)) is not None:
        points.names = tuple(map(without_apostrophe, cells(index)))
    if role == "turbine":
        _doubt_that_all_are_alike(file, headers, cells)
    elif role == "substation" and not file.where:
        for index, header in enumerate(headers):
            if _SUBSTATION_FIGURE.search(header) and set(cells(index)) - {"", "0"}:
                warn(
                    f"{file.path}: '{header:.40}' is not applied; give `cost` and `max_feeders` beside "
                    "`file`, with an entry and a `where` for each value"
                )
    return points


def _doubt_that_all_are_alike(
    file: InputFile, headers: Sequence[str], cells: Callable[[int], Sequence[str]]
) -> None:
    """Every point is taken for a turbine of the one type, whatever the other columns say of it."""
    for index, header in enumerate(headers):
        bare = re.sub(r"[(\[].*|[\W_]+", "", header.casefold())
        is_name = any(re.fullmatch(pattern, bare) for pattern in _NAME_HEADERS)
        if _SORTING_HEADER.fullmatch(bare) and len(values := sorted(set(cells(index)) - {""})) > 1:
            warn(
                f"{file.path}: the points differ in '{header}' ({', '.join(values[:4]):.80}), but all are "
                "taken for turbines of one type; to choose among them, add `where` beside `file`"
            )
        elif is_name and (odd := next(filter(_NO_TURBINE.search, cells(index)), None)):
            warn(
                f"{file.path}: '{odd:.40}' is taken for a turbine, like all the points; if it is none, "
                "remove it"
            )


def usable_names(where: object, names: Sequence[str], substations: int) -> tuple[str, ...]:
    """The names if each is there and is unique; otherwise none, with a warning."""
    names = [" ".join(name.split()) for name in names]
    counts = Counter([*names, *(f"S{number + 1}" for number in range(substations))])
    twice = next((name for name, count in counts.items() if count > 1), None)
    if any(names) and ("" in counts or twice):
        why = "one is missing" if "" in counts else f"'{twice}' is used twice, or by a substation"
        warn(f"{where}: the turbines' names are not used, since {why}")
    return tuple(names) if "" not in counts and not twice else ()


def read_point_table(file: InputFile, frame: Frame, *further: Column, gaps: bool = False) -> Table:
    """Reads a table of places and `further` columns, with x and y in the case's metres."""
    places = replace(file, columns={key: value for key, value in file.columns.items() if key != "name"})
    table = read_table(places, (X, Y, *further), (LONGITUDE, LATITUDE, *further), bare=True, gaps=gaps)
    crs = file.crs or stated_projection(table, frame)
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
    points, unit = points_of(table), table.units.get(X.name)
    return points / parse_crs(crs, table.path).axis_info[0].unit_conversion_factor if unit else points


def points_of(table: Table) -> Floats:
    """[row, xy] of such a table."""
    return np.column_stack([table.columns["x"], table.columns["y"]])


def name_column(file: InputFile, headers: Sequence[str], patterns: Sequence[str]) -> int | None:
    """The index of the header that the user chose for the names, or that fits the first pattern."""
    if chosen := file.columns.get("name"):
        for index in [
            index for index, header in enumerate(headers) if header.casefold() == chosen.casefold()
        ]:
            return index
        raise InputError(f"{file.path}: has no column '{chosen}'. {suggest(chosen, headers)}")
    return matching_column(headers, *patterns)


def matching_column(headers: Sequence[str], *patterns: str) -> int | None:
    """The index of the first header that fits the first pattern that any fits; see `bare_header`."""
    bare = list(map(bare_header, headers))
    return next(
        (i for pattern in patterns for i, header in enumerate(bare) if re.fullmatch(pattern, header)), None
    )


def bare_header(header: str) -> str:
    """In lower case, without its spaces and signs."""
    return re.sub(r"[\W_]+", "", header.casefold())
