"""The unit of each wanted column: from its header, the rows around that, or the user."""

import re
from collections.abc import Sequence
from pathlib import Path

from hpcwind.base.errors import InputError
from hpcwind.io.tables.cells import MISSING, default_unit
from hpcwind.io.tables.header_row import Header
from hpcwind.io.tables.headers import Column, read_heading
from hpcwind.io.tables.numbers import looks_numeric
from hpcwind.io.tables.rows import Row, is_remark
from hpcwind.io.tables.table import Table

_MOST_UNIT_ROWS = 3


def read_units(table: Table, header: Header, body: list[Row]) -> dict[Column, str | None]:
    """Each column's unit, from the header and the rows around it. Takes the rows of units out of `body`."""
    places = {column: found[0] for column, found in header.places.items()}
    unit_rows = table.unit_rows
    while body and len(unit_rows) < _MOST_UNIT_ROWS and _is_unit_row(body[0], header):
        unit_rows.append(body.pop(0))
    above = [row for row in header.above[-1:] if _is_unit_row(row, header) and len(row.cells) > 1]
    units = {}
    for column, place in places.items():
        unit = place.heading.unit
        height = place.heading.height_m
        for row in above + unit_rows:
            stated = read_heading(row.cell(place.index), column)
            where = f"{table.path}, line {row.line}, column {column.name}: '{row.cell(place.index):.60}'"
            if stated.unknown and row in unit_rows and not column.stated_unit:
                raise InputError(
                    f"{where} is not a number, nor one of the units {column.unit_choices}. Correct it."
                )
            if stated.unit and unit and column.units[stated.unit] != column.units[unit]:
                raise InputError(f"{where} contradicts the header's {unit}. Keep one unit.")
            if not stated.unknown:
                unit = unit or stated.unit
                height = height or stated.height_m
        if unit and column.stated_unit and column.units[unit] != column.units[column.stated_unit]:
            raise InputError(
                f"{table.path}: gives the {column.title} in {unit}, but `units` says {column.stated_unit}. "
                "Correct one of them."
            )
        if not (unit := unit or column.stated_unit):
            unit_in_titles(table.path, header.above, column)
        if height:
            table.heights_m[column.name] = height
        units[column] = table.units[column.name] = unit
        in_unit = f"in {unit}" if unit else f"no unit given, read as {default_unit(column)}"
        table.notes.append(f"{column.title}: column {header.quote([place])}, {in_unit}")
    return units


def unit_in_titles(path: Path, titles: Sequence[Row], column: Column) -> None:
    """Refuses a table whose header has no unit, when the text above it speaks of one that is not ours."""
    for row in titles:
        text = " ".join(row.cells)
        for phrase in re.findall(r"(?i)(?:\bin |\bunits?\W+|[(\[])\s*([^\s,;()\[\]]+)", text):
            heading = read_heading(phrase, column)
            if (
                heading.unit
                and not heading.unknown
                and column.units[heading.unit] != 1
                and column.name != "frequency"
            ):
                raise InputError(
                    f"{path}, line {row.line}: speaks of {phrase}, but the header gives no unit for the "
                    f"{column.title}. Add the unit there, in brackets."
                )


def _is_unit_row(row: Row, header: Header) -> bool:
    """Words and no numbers under the wanted headers."""
    cells = {column: row.cell(places[0].index) for column, places in header.places.items()}
    is_value = (
        (looks_numeric(cell) and cell != "1") or column.spelled(cell) is not None or cell[:1] == "#"
        for column, cell in cells.items()
    )
    has_words = any(cell.casefold() not in MISSING and cell != "1" for cell in cells.values())
    has_words |= set(cells.values()) == {"-"}
    holds_units = any(read_heading(cell, column).unit for column, cell in cells.items())
    return has_words and not any(is_value) and (holds_units or not is_remark(row))
