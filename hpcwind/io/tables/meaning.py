"""What changes the meaning of a column's numbers: a cell's format, a hemisphere, a direction's sense."""

import itertools
import re

import numpy as np

from hpcwind.base.errors import InputError, warn
from hpcwind.io.tables.angles import COMPASS_DEG, TWELVE_POINTS
from hpcwind.io.tables.columns import DIRECTION, LATITUDE, LONGITUDE
from hpcwind.io.tables.headers import pieces
from hpcwind.io.tables.rows import lines_of
from hpcwind.io.tables.sheet import Sheet
from hpcwind.io.tables.table import Table, lines_named

_HEMISPHERES = {LONGITUDE.name: ("e", "w", "west"), LATITUDE.name: ("n", "s", "south")}
_TOWARDS = {"to", "toward", "towards"}
_TOWARDS_IN_A_TITLE = re.compile(r"(?i)\btowards?\b|\b(blow(s|ing)|going) to\b|oceanographic")


def apply_what_the_file_says(sheet: Sheet, table: Table) -> None:
    """Corrects, in place, a table that has just been read from the sheet."""
    table.notes += sheet.notes
    if hidden := sorted(sheet.hidden_lines & set(table.lines.tolist()) if sheet.hidden_lines else ()):
        warn(
            f"{table.path}: {len(hidden)} hidden row(s) were read too ({lines_named(hidden)}); to leave "
            "rows out, delete them, or choose the others with `where`"
        )
    for name, place in table.places.items():
        if place.index in sheet.heights_m:
            table.heights_m.setdefault(name, sheet.heights_m[place.index])
        if place.index in sheet.doubts:
            warn(f"{table.path}: {sheet.doubts[place.index]}")
        if sheet.percent_cells and table.units.get(name) in ("%", "pct"):
            # Such a cell holds the fraction, so the header's % has divided it once too often.
            is_fraction = [(line, place.index) in sheet.percent_cells for line in table.lines.tolist()]
            table.columns[name][is_fraction] *= 100
        if name in _HEMISPHERES:
            _apply_hemisphere(table, name, place.index)
    if DIRECTION.name in table.columns:
        _spread_twelve_points(table)
        _turn_if_towards(sheet, table)


def _apply_hemisphere(table: Table, name: str, index: int) -> None:
    """West and south count negative. They may stand in the header, or in a column beside the numbers."""
    positive, *negative = _HEMISPHERES[name]
    header = table.header.cells[index]
    values = table.columns[name]
    words = set(pieces(header))
    is_negative = np.full(len(values), bool(words & set(negative)) and positive not in words)
    for beside in {index - 1, index + 1} & table.other_columns().keys():
        letters = [cell.casefold() for cell in table.cells(beside)]
        if set(letters) <= {positive, negative[0]}:
            is_negative = np.equal(letters, negative[0])
            table.mark_used(beside)
    if not is_negative.any():
        return
    for line, value, cell in zip(table.lines, values, table.cells(index), strict=True):
        if (value < 0 and not re.search(f"(?i){negative[0]}", cell)) or re.search(
            f"(?i){positive}(?![-+\\d])", cell
        ):
            raise InputError(
                f"{table.path}, line {line}: '{cell}' has a sign of its own, but '{header}' is counted to "
                f"the {negative[1]}. Keep one of the two."
            )
    values[is_negative] = -np.abs(values[is_negative])
    table.notes.append(f"the {name} is counted to the {negative[1]}")


def _spread_twelve_points(table: Table) -> None:
    directions = table.columns[DIRECTION.name]
    names = [COMPASS_DEG[point] for point in TWELVE_POINTS]
    known = ~np.isnan(directions)
    if np.array_equal(np.unique(directions[known]), names) and re.search(r"(?i)\bnne\b", table.text):
        directions[known] = 30.0 * np.searchsorted(names, directions[known])
        table.notes.append("the twelve points of the compass stand for sectors of 30°")


def _turn_if_towards(sheet: Sheet, table: Table) -> None:
    place = table.places.get(DIRECTION.name)
    words = set(pieces(table.header.cells[place.index])) if place else set()
    if place and (place.index in sheet.towards or (words & _TOWARDS and "from" not in words)):
        directions = table.columns[DIRECTION.name]
        is_real = np.abs(directions) <= 360
        directions[is_real] = (directions[is_real] + 180) % 360
        table.notes.append("the directions say where the wind blows to, and were turned by 180°")
    elif found := _TOWARDS_IN_A_TITLE.search(titles_of(table)):
        warn(
            f"{table.path}: its heading says '{found[0]}', but the directions are read as where the wind "
            "comes from; if they are not, add `(towards)` to their header"
        )


def titles_of(table: Table) -> str:
    """The text above the header."""
    return "".join(itertools.islice(lines_of(table.text), max(table.header.line - 1, 0)))
