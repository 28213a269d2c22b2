"""A wind table written as a matrix, with the directions along one side and the speeds along the other."""

import csv
from contextlib import suppress
from pathlib import Path

import numpy as np

from hpcwind.base.errors import InputError
from hpcwind.io.tables.cells import read_cell
from hpcwind.io.tables.columns import DIRECTION, FREQUENCY, SPEED
from hpcwind.io.tables.header_row import SEARCHED_ROWS
from hpcwind.io.tables.headers import Column, Heading, read_heading
from hpcwind.io.tables.numbers import decimal_mark, looks_numeric
from hpcwind.io.tables.reader import split_whole
from hpcwind.io.tables.rows import TOTALS, Row, is_remark, separators_in, split
from hpcwind.io.tables.sheet import Sheet
from hpcwind.io.tables.table import Table
from hpcwind.io.tables.units import unit_in_titles

_AXES = (DIRECTION, SPEED, FREQUENCY)


def read_matrix(sheet: Sheet) -> Table | None:
    """Reads it as a table with a row for each cell. None if the sheet is no matrix."""
    path = sheet.path
    text = sheet.text
    for separator in separators_in(text):
        with suppress(csv.Error):
            for index, header in enumerate(split(text, separator, SEARCHED_ROWS)):
                if down := _down_the_side(header):
                    return _read(path, text, separator, split_whole(path, text, separator), index, down)
    return None


def _corner(header: Row) -> int:
    return header.cells.index(header.label)


def _down_the_side(header: Row) -> Column | None:
    """What the corner cell names first, if values follow it."""
    top = header.cells[_corner(header) + 1 :]
    if not any(looks_numeric(cell) or DIRECTION.spelled(cell) is not None for cell in top):
        return None
    for end in range(1, min(len(header.label), 40) + 1):
        for column in (SPEED, DIRECTION):
            heading = read_heading(header.label[:end], column)
            if not heading.unknown and set(heading.names) - {"wind", "u", "v"}:
                return column
    return None


def _corner_headings(path: Path, header: Row) -> dict[Column, Heading]:
    """The corner may speak of all three quantities, so each of its words must belong to one of them."""
    headings = {column: read_heading(header.label, column) for column in _AXES}
    strange = set.intersection(*(set(heading.unknown) for heading in headings.values())) - {"by", "vs"}
    if strange or headings[SPEED].unit in headings[SPEED].unknown:
        raise InputError(
            f"{path}, line {header.line}: in '{header.label}', '{' '.join(sorted(strange)) or 'the unit'}' "
            f"is not understood. Leave only the names and one of the speed units {SPEED.unit_choices}."
        )
    return headings


def _read(path: Path, text: str, separator: str, rows: list[Row], start: int, down: Column) -> Table:
    header = rows[start]
    across = DIRECTION if down is SPEED else SPEED
    corner = _corner(header)
    headings = _corner_headings(path, header)
    units = {SPEED: headings[SPEED].unit, DIRECTION: headings[DIRECTION].unit, FREQUENCY: None}
    if not units[SPEED]:
        unit_in_titles(path, rows[:start], SPEED)
    body = [row for row in rows[start + 1 :] if not is_remark(row) and row.cells != header.cells]
    filled = {at for row in (header, *body) for at, cell in enumerate(row.cells) if cell and at > corner}
    places = [
        at
        for at in sorted(filled)
        if not TOTALS.match(header.cell(at)) and any(looks_numeric(row.cell(at)) for row in (header, *body))
    ]
    if not body or not places:
        raise InputError(f"{path}: has no rows of numbers below the header in line {header.line}. Add them.")
    mark = decimal_mark((row.cell(at) for row in (header, *body) for at in (corner, *places)), separator)
    side = [read_cell(path, row, corner, down, mark, units[down]) for row in body]
    top = [read_cell(path, header, at, across, mark, units[across]) for at in places]
    cells = [read_cell(path, row, at, FREQUENCY, mark, None) for row in body for at in places]
    columns = {
        down.name: np.repeat(side, len(top)),
        across.name: np.tile(top, len(side)),
        FREQUENCY.name: np.array(cells),
    }
    table = Table(
        path=path,
        lines=np.repeat([row.line for row in body], len(top)),
        columns=columns,
        header=header,
        text=text,
    )
    table.notes.append(
        f"a matrix, with the {down.title} down the side and the {across.title} along line {header.line}; "
        f"speeds in {units[SPEED] or 'm/s'}"
    )
    if height := headings[SPEED].height_m:
        table.heights_m[SPEED.name] = height
    remarks = [row.line for row in rows[start + 1 :] if is_remark(row)]
    table.note_left_out(remarks, "of comments or totals", loudly=False)
    return table
