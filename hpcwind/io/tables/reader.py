"""Reading the wanted columns of a table, in our units."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import InputError, warn
from hpcwind.io.tables.header_row import Header, MissingHeaderError, find_header
from hpcwind.io.tables.headers import Column, read_heading
from hpcwind.io.tables.numbers import decimal_mark, looks_numeric, parse_number
from hpcwind.io.tables.rows import TOTALS, Row, is_comment, is_remark, separators_in, split
from hpcwind.io.text import read_text

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "calm", "vrb", "var", "variable"}
_MISSING_CODE = re.compile(r"(-99+|999+)([.,][09]*)?")
_MOST_UNIT_ROWS = 3
_MOST_LINES_NAMED = 5


@dataclass
class Table:
    path: Path
    lines: Ints
    columns: dict[str, Floats]
    header: Row = field(default_factory=lambda: Row(0, []))
    heights_m: dict[str, float] = field(default_factory=dict)  # that the headers state
    notes: list[str] = field(default_factory=list)  # how it was read

    def take(self, rows: Ints) -> "Table":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, lines=self.lines[rows], columns=columns)

    def note_left_out(self, lines: Sequence[int] | Ints, why: str, of: int = 0, loudly: bool = True) -> None:
        if len(lines):
            text = f"left out {len(lines):,}{f' of {of:,} rows' if of else ' row(s)'} {why} ({_named(lines)})"
            self.notes.append(text)
            if loudly:
                warn(f"{self.path}: {text}")


def read_table(path: Path, columns: Sequence[Column], *, bare: bool = False, gaps: bool = False) -> Table:
    """`bare` allows a file of just these columns with no header; with `gaps`, a missing value is NaN."""
    text = read_text(path).replace("\0", "")
    try:
        header = find_header(path, text, columns)
    except MissingHeaderError:
        if bare and (table := _read_bare(path, text, columns, gaps)):
            return table
        raise
    places = {column: header.places[column][0].index for column in columns}
    body = [row for row in split_whole(path, text, header.separator) if row.line > header.row.line]
    table = Table(path, np.zeros(0, int), {}, header.row)
    units = _units(table, header, body)
    body = _data_rows(table, header.row, body, list(places.values()), gaps)
    if not body:
        raise InputError(
            f"{path}: has no rows of numbers below the header in line {header.row.line}. Add them."
        )
    _check_widths(path, header, body)
    _read_columns(table, body, header.separator, places, units, gaps)
    return _without_totals(table, body)


def split_whole(path: Path, text: str, separator: str) -> list[Row]:
    try:
        return split(text, separator)
    except csv.Error as error:
        raise InputError(f"{path}: cannot be split into cells ({error}). Close every quote.") from None


def read_cell(path: Path, row: Row, index: int, column: Column, mark: str | None, unit: str | None) -> float:
    """`unit` is the header's. A sign in the cell is a unit too."""
    cell = row.cell(index)
    if cell.casefold() in column.words:
        return column.words[cell.casefold()]
    try:
        number = parse_number(cell, mark)
        for sign in set(cell) & set("%‰°"):
            if sign not in column.units or column.units[unit or sign] != column.units[sign]:
                raise ValueError(
                    f"'{cell}' is in {sign}, but the column is in {unit or _default(column)}. Correct it"
                )
            unit = sign
    except ValueError as error:
        raise InputError(f"{path}, line {row.line}, column {column.name}: {error}.") from None
    return number * column.units[unit] if unit else number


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


def _default(column: Column) -> str:
    return next(iter(column.units)).replace("1", "plain numbers")


def _named(lines: Sequence[int] | Ints) -> str:
    shown = ", ".join(map(str, lines[:_MOST_LINES_NAMED])) + (", …" if len(lines) > _MOST_LINES_NAMED else "")
    return f"line{'s' * (len(lines) > 1)} {shown}"


def _read_bare(path: Path, text: str, columns: Sequence[Column], gaps: bool) -> Table | None:
    for separator in separators_in(text):
        rows = split_whole(path, text, separator)
        if rows and all(
            len(row.cells) == len(columns) and all(map(looks_numeric, row.cells)) for row in rows
        ):
            named = ", ".join(f"{column.title} in {_default(column)}" for column in columns)
            table = Table(path, np.zeros(0, int), {}, notes=[f"no header; the columns are taken as {named}"])
            places = {column: index for index, column in enumerate(columns)}
            _read_columns(table, rows, separator, places, dict.fromkeys(columns), gaps)
            return table
    return None


def _units(table: Table, header: Header, body: list[Row]) -> dict[Column, str | None]:
    """From the header and the rows around it. Takes the rows of units out of `body`."""
    places = {column: found[0] for column, found in header.places.items()}
    unit_rows: list[Row] = []
    while body and len(unit_rows) < _MOST_UNIT_ROWS and _is_unit_row(body[0], header):
        unit_rows.append(body.pop(0))
    above = [row for row in header.above[-1:] if _is_unit_row(row, header) and len(row.cells) > 1]
    units = {}
    for column, place in places.items():
        unit, height = place.heading.unit, place.heading.height_m
        for row in above + unit_rows:
            stated = read_heading(row.cell(place.index), column)
            where = f"{table.path}, line {row.line}, column {column.name}: '{row.cell(place.index):.60}'"
            if stated.unknown and row in unit_rows:
                raise InputError(
                    f"{where} is not a number, nor one of the units {column.unit_choices}. Correct it."
                )
            if stated.unit and unit and column.units[stated.unit] != column.units[unit]:
                raise InputError(f"{where} contradicts the header's {unit}. Keep one unit.")
            if not stated.unknown:
                unit, height = unit or stated.unit, height or stated.height_m
        if not unit:
            unit_in_titles(table.path, header.above, column)
        if height:
            table.heights_m[column.name] = height
        units[column] = unit
        in_unit = f"in {unit}" if unit else f"no unit given, read as {_default(column)}"
        table.notes.append(f"{column.title}: column {header.quote([place])}, {in_unit}")
    return units


def _is_unit_row(row: Row, header: Header) -> bool:
    """Words and no numbers under the wanted headers."""
    cells = {column: row.cell(places[0].index) for column, places in header.places.items()}
    is_value = (
        (looks_numeric(cell) and cell != "1") or cell.casefold() in column.words or cell[:1] == "#"
        for column, cell in cells.items()
    )
    has_words = any(cell.casefold() not in _MISSING and cell != "1" for cell in cells.values())
    has_words |= set(cells.values()) == {"-"}
    holds_units = any(read_heading(cell, column).unit for column, cell in cells.items())
    return has_words and not any(is_value) and (holds_units or not is_remark(row))


def _data_rows(table: Table, header: Row, body: list[Row], wanted: list[int], gaps: bool) -> list[Row]:
    kept, remarks, commented, empty = (list[Row]() for _ in range(4))
    numbered_with_hashes = all(row.cells[0].startswith("#") for row in body)
    for row in body:
        if all(looks_numeric(row.cell(at)) for at in wanted):
            (commented if row.cells[0].startswith("# ") and not numbered_with_hashes else kept).append(row)
        elif row.cells == header.cells or is_remark(row):
            remarks.append(row)
        else:
            (kept if gaps or any(map(row.cell, wanted)) else empty).append(row)
    table.note_left_out([row.line for row in remarks], "of comments, totals or headers", loudly=False)
    table.note_left_out(
        [row.line for row in commented], "with numbers, as comments, since they start with '# '"
    )
    table.note_left_out([row.line for row in empty], "with no value in the wanted columns")
    hashed = [row.line for row in kept if row.cells[0].startswith("#") and is_comment(row)]
    if hashed and not numbered_with_hashes:
        warn(f"{table.path}: '#' was read as part of a name ({_named(hashed)}); a comment starts with '# '")
    return kept


def _check_widths(path: Path, header: Header, body: list[Row]) -> None:
    """Values that have slipped under the wrong header must not be read."""
    width = len(header.row.cells)
    if header.separator in ", ":
        wide = next((row for row in body if any(row.cells[width:])), None)
    else:
        wide = body[0] if all(looks_numeric(row.cell(width)) for row in body) else None
    if wide:
        raise InputError(
            f"{path}, line {wide.line}: has more values than the header has columns. Name every column; "
            "if numbers contain commas, separate the columns with semicolons."
        )
    named = sum(map(bool, header.row.cells))
    if header.separator == " " and (short := next((row for row in body if len(row.cells) < named), None)):
        raise InputError(
            f"{path}, line {short.line}: has fewer values than the header has words, so it is unclear "
            "which is which. Separate the columns with commas or tabs."
        )


def _read_columns(
    table: Table,
    body: list[Row],
    separator: str,
    places: dict[Column, int],
    units: dict[Column, str | None],
    gaps: bool,
) -> None:
    mark = decimal_mark((row.cell(at) for row in body for at in places.values()), separator)
    for column, at in places.items():
        known: dict[str, float] = {}  # a long series repeats its values
        for row in body:
            if (cell := row.cell(at)) not in known:
                missing = gaps and (cell.casefold() in _MISSING or _is_missing_code(cell, column))
                known[cell] = (
                    np.nan if missing else read_cell(table.path, row, at, column, mark, units[column])
                )
        signs = {"%" in cell for cell, value in known.items() if value and not np.isnan(value)}
        if len(signs) > 1 and not units[column]:
            raise InputError(
                f"{table.path}: only some values of {column.name} are in %. Write them all alike."
            )
        table.columns[column.name] = np.array([known[row.cell(at)] for row in body])
    table.lines = np.array([row.line for row in body])


def _is_missing_code(cell: str, column: Column) -> bool:
    return column.name not in ("power_kw", "x", "y") and bool(_MISSING_CODE.fullmatch(cell))


def _without_totals(table: Table, body: list[Row]) -> Table:
    """A row is a total only if it is both named so and is the others' sum or mean."""
    named = np.array([bool(TOTALS.match(row.label)) for row in body])
    if named.all() or not named.any():
        return table
    values = np.column_stack(list(table.columns.values()))
    total, count = np.nansum(values[~named], axis=0), np.isfinite(values[~named]).sum(axis=0).clip(min=1)
    fits = np.isclose(values, total, rtol=1e-4) | np.isclose(values, total / count, rtol=1e-6, atol=0.5)
    is_total = named & fits.all(axis=1)
    table.note_left_out(table.lines[is_total], "with the sum or the mean of the others")
    if len(kept := table.lines[named & ~is_total]):
        warn(f"{table.path}: named like a total, but read as data: {_named(kept)}")
    return table.take(np.flatnonzero(~is_total))
