"""A file as rows of cells, and the rows that hold no data."""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

_SEPARATORS = ("\t", ";", ",", "|", " ")
_SPREADSHEET_ERROR = re.compile(r"#[A-ZÀ-Ý/0]+[!?]|#N/?[AVD]|##+")
# A number or a hyphen after the word makes it a name, as in `All-01`.
TOTALS = re.compile(r"(grand )?(totals?|sum|summe|mean|average|all)\b(?!\s*[-_\d])", re.IGNORECASE)


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        """Empty beyond the row's end."""
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def label(self) -> str:
        """The first cell that is not empty."""
        return next(cell for cell in self.cells if cell)


def separators_in(text: str) -> list[str]:
    """Those that occur near the text's start."""
    return [separator for separator in _SEPARATORS if text.find(separator, 0, 1_000_000) >= 0]


def lines_of(text: str) -> Iterator[str]:
    """Yields them one by one, since a long file's header needs only the first."""
    return map(re.Match.group, re.finditer(r".*\n|.+", text))


def split(text: str, separator: str, most: int | None = None) -> list[Row]:
    """The rows that are not blank. Raises `csv.Error`."""
    return list(itertools.islice(rows_of(text, separator), most))


def is_remark(row: Row) -> bool:
    """A comment, a total, or a lone note."""
    lone_note = sum(map(bool, row.cells)) == 1 and bool(re.match(r"[^\W\d]+:? +\S", row.label))
    return is_comment(row) or bool(TOTALS.match(row.label)) or lone_note


def is_comment(row: Row) -> bool:
    """Whether it starts with #, other than a spreadsheet's error."""
    return row.label.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(row.label)


def as_header(row: Row, separator: str) -> Row:
    """The row's cells as headers.

    Between spaces, neither the `#` that opens a header nor a unit in brackets is a column.
    """
    if separator != " ":
        return row
    cells: list[str] = []
    for cell in row.cells[row.cells[0] == "#" :]:
        if cells and cell.startswith(("(", "[")):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return Row(row.line, cells)


def rows_of(text: str, separator: str) -> Iterator[Row]:
    """Yields the rows that are not blank, one by one. Raises `csv.Error`."""
    reader = csv.reader(lines_of(text), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if any(stripped := [cell.strip() for cell in cells]):
            yield Row(reader.line_num, stripped)
