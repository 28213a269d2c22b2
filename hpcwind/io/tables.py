"""Columns of numbers from CSV and TSV files as people save them."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.numbers import decimal_mark, looks_numeric, parse_number
from hpcwind.io.text import read_text

_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_SEARCH_ROWS = 200
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_MISSING_CODE = re.compile(r"(-99+|999+)([.,][09]*)?")
_SPREADSHEET_ERROR = re.compile(r"#[A-ZÀ-Ý/0]+[!?]|#N/?[AVD]|##+")
TOTALS = re.compile(r"(grand )?(total|sum|mean|average|all)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A wanted column: its headers (best first), its units with their factors, and words for values."""

    name: str
    headers: tuple[str, ...]
    units: Mapping[str, float] = field(default_factory=dict)
    words: Mapping[str, float] = field(default_factory=dict)

    def find(self, cells: Sequence[str]) -> list[tuple[int, float]]:
        """The position and the unit's factor of the cells that fit the best header present."""
        for header in self.headers:
            fits = [(index, self._factor(cell, header)) for index, cell in enumerate(cells)]
            if found := [(index, factor) for index, factor in fits if factor]:
                return found
        return []

    def _factor(self, cell: str, header: str) -> float | None:
        name, _, remark = re.sub(r"[(\[]", "(", cell).partition("(")
        if not squeeze(name).startswith(header):
            return None
        unit = squeeze(name).removeprefix(header)
        return self.units.get(unit) if unit else self.units.get(squeeze(remark), 1.0)


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    path: Path
    lines: list[int]
    columns: dict[str, Floats]


class MissingHeaderError(InputError):
    """No row names the wanted columns."""


def squeeze(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def splittings(path: Path) -> Iterator[tuple[str, list[Row]]]:
    """The file's rows that are not blank, under each separator that it contains."""
    text = read_text(path).replace("\0", "")
    for separator in _SEPARATORS:
        if separator not in text:
            continue
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error:
            continue
        yield separator, [row for row in rows if any(row.cells)]


def read_table(path: Path, columns: Sequence[Column], *, bare: bool = False, gaps: bool = False) -> Table:
    """`bare` allows a file of just these columns with no header; `gaps` drops rows with missing values."""
    candidates = []
    for separator, rows in splittings(path):
        for index, header in enumerate(rows[:_HEADER_SEARCH_ROWS]):
            if places := _match_header(path, header, columns):
                body = rows[index + 1 :]
                # A title can hold the columns' names too, so the header is the row that numbers follow.
                numbers = sum(looks_numeric(row.cell(at)) for row in body[:3] for at, _ in places)
                candidates.append((numbers, index, separator, header, body, places))
    if candidates:
        _, _, separator, header, body, places = max(candidates, key=lambda candidate: candidate[:2])
        return _read_body(path, separator, header, body, columns, places, gaps)
    for separator, rows in splittings(path) if bare else ():
        if all(len(row.cells) == len(columns) and all(map(looks_numeric, row.cells)) for row in rows):
            places = [(index, 1.0) for index in range(len(columns))]
            return _read_body(path, separator, rows[0], rows, columns, places, gaps)
    first_line = read_text(path).strip().partition("\n")[0][:80]
    raise MissingHeaderError(
        f"{path}: no header row has the columns {', '.join(column.name for column in columns)} "
        f"(the file starts with '{first_line}'). Name the columns so."
    )


def read_cell(path: Path, row: Row, index: int, column: Column, mark: str | None) -> float:
    cell = row.cell(index)
    try:
        return column.words[cell.casefold()] if cell.casefold() in column.words else parse_number(cell, mark)
    except ValueError as error:
        raise InputError(f"{path}, line {row.line}, column {column.name}: {error}.") from None


def is_remark(row: Row) -> bool:
    """A comment, a total, or a lone note."""
    filled = [cell for cell in row.cells if cell]
    lone_note = len(filled) == 1 and bool(re.match(r"[^\W\d]+:? +\S", filled[0]))
    comment = filled[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(filled[0])
    return comment or bool(TOTALS.match(filled[0])) or lone_note


def _match_header(path: Path, header: Row, columns: Sequence[Column]) -> list[tuple[int, float]] | None:
    found = [column.find(header.cells) for column in columns]
    if not all(found):
        return None
    for column, places in zip(columns, found, strict=True):
        if len(places) > 1:
            twins = " and ".join(f"'{header.cells[index]}'" for index, _ in places)
            raise InputError(f"{path}, line {header.line}: {twins} could each be {column.name}. Keep one.")
    return [places[0] for places in found]


def _read_body(
    path: Path,
    separator: str,
    header: Row,
    body: list[Row],
    columns: Sequence[Column],
    places: list[tuple[int, float]],
    gaps: bool,
) -> Table:
    wanted = [at for at, _ in places]
    factors = [factor for _, factor in places]
    if body and _is_unit_row(body[0], columns, wanted):
        units = [squeeze(body[0].cell(at)) for at in wanted]
        factors = [c.units.get(unit, factor) for c, unit, factor in zip(columns, units, factors, strict=True)]
        body = body[1:]
    body = [row for row in body if _holds_data(row, header, wanted)]
    if gaps:
        whole = [row for row in body if not any(_is_missing(row.cell(at)) for at in wanted)]
        if len(whole) < len(body):
            warn(f"{path}: left out {len(body) - len(whole)} of {len(body)} rows with a missing value")
        body = whole
    if not body:
        raise InputError(f"{path}: has no rows of numbers below the header in line {header.line}. Add them.")
    for row in body:
        if separator in ", " and any(row.cells[len(header.cells) :]):
            raise InputError(
                f"{path}, line {row.line}: has more values than the header has columns. "
                "If numbers contain commas, separate the columns with semicolons."
            )
    mark = decimal_mark((row.cell(at) for row in body for at in wanted), separator)
    values = {
        column.name: factor * np.array([read_cell(path, row, at, column, mark) for row in body])
        for column, at, factor in zip(columns, wanted, factors, strict=True)
    }
    return Table(path, [row.line for row in body], values)


def _is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING or bool(_MISSING_CODE.fullmatch(cell))


def _holds_data(row: Row, header: Row, wanted: list[int]) -> bool:
    if all(looks_numeric(row.cell(at)) for at in wanted) and not TOTALS.match(row.cells[0]):
        return not row.cells[0].startswith("# ")
    return row.cells != header.cells and any(map(row.cell, wanted)) and not is_remark(row)


def _is_unit_row(row: Row, columns: Sequence[Column], wanted: list[int]) -> bool:
    cells = [squeeze(row.cell(at)) for at in wanted]
    return all(not cell or cell in column.units for cell, column in zip(cells, columns, strict=True))
