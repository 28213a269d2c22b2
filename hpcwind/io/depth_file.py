"""Water depths: a table of soundings, or a raster in ESRI's ASCII form."""

import re
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.points import read_point_table
from hpcwind.io.tables.columns import DEPTH
from hpcwind.io.tables.header_row import places_of
from hpcwind.io.tables.reader import Table
from hpcwind.io.text import read_text

_RASTER_KEY = re.compile(r"[ \t]*([a-z_]+)[ \t]+(\S+)[ \t]*\n", re.IGNORECASE)


def read_depths(path: Path) -> Table:
    """x, y and the depth, which is NaN where there are no data."""
    if (text := read_text(path).lstrip()).lower().startswith(("ncols", "nrows")):
        return _read_raster(path, text)
    table = read_point_table(path, DEPTH, gaps=True)
    places = sorted(places_of(table.header, DEPTH), key=lambda place: place.rank)
    if places and "elevation" in places[0].heading.names and (table.columns[DEPTH.name] < 0).any():
        table.columns[DEPTH.name] = 0.0 - table.columns[DEPTH.name]
    return table


def downward(soundings: Floats) -> Floats:
    """With the depths positive. They may all be written negative."""
    below, above = np.sum(soundings[:, 2] < 0), np.sum(soundings[:, 2] > 0)
    if below and not above:
        return soundings * [1, 1, -1]
    if below > above:
        raise BadValueError(
            "foundations.depth",
            f"{below:,} depths are negative and {above:,} positive, so it is unclear which way is down. "
            "If they are heights above the sea, give them in a table with the column 'elevation'.",
        )
    if below:
        warn(f"foundations.depth: {below:,} of {len(soundings):,} places are taken to lie above the water")
    return soundings


def _read_raster(path: Path, text: str) -> Table:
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
    places = {"x": first[0] + column * size, "y": first[1] + (rows - 1 - row) * size, DEPTH.name: depths}
    note = f"a raster of {columns:,} by {rows:,} cells of {size:g} m, {np.isnan(depths).sum():,} without data"
    return Table(path, len(keys) + 1 + row, places, notes=[note])
