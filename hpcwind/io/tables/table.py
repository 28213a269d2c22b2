"""The wanted columns of a table, in our units."""

import csv
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import warn
from hpcwind.io.files.column_use import ColumnUse
from hpcwind.io.tables.header_row import Place
from hpcwind.io.tables.rows import Row, lines_of, rows_of

_MOST_LINES_NAMED = 5
_SAMPLED_ROWS = 20_000  # of a long table, in which unused columns are searched for numbers


@dataclass
class Table:
    """The wanted columns by name, with each row's line in the file."""

    path: Path
    lines: Ints
    columns: dict[str, Floats]
    header: Row = field(default_factory=lambda: Row(0, []))
    heights_m: dict[str, float] = field(default_factory=dict)  # that the headers state
    notes: list[str] = field(default_factory=list)  # how it was read
    places: dict[str, Place] = field(default_factory=dict)  # of the columns, in the header
    units: dict[str, str | None] = field(default_factory=dict)  # that the values were converted from
    text: str = ""
    separator: str = ""
    unit_rows: list[Row] = field(default_factory=list)
    use: ColumnUse | None = None  # `read_table` sets it

    def take(self, rows: Ints) -> "Table":
        """The table of these rows."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, lines=self.lines[rows], columns=columns)

    def cells(self, index: int) -> list[str]:
        """The text of any column, in the table's rows."""
        if self.separator == " " or '"' in self.text:
            reader = csv.reader(lines_of(self.text), delimiter=self.separator, skipinitialspace=True)
            by_line = {}
            for cells in reader:
                by_line[reader.line_num] = cells[index] if index < len(cells) else ""
            return [by_line.get(line, "").strip() for line in self.lines.tolist()]
        # Cutting the lines is much faster than parsing them, for a long series.
        lines = self.text.split("\n")
        filler = self.separator * index
        return [
            (lines[n - 1] + filler).split(self.separator, index + 1)[index].strip()
            for n in self.lines.tolist()
        ]

    def other_columns(self) -> dict[int, str]:
        """The headers that no wanted column has, by their places. A matrix has none."""
        wanted = {place.index for place in self.places.values()}
        return {at: cell for at, cell in enumerate(self.header.cells) if cell and wanted and at not in wanted}

    @property
    def further_columns(self) -> ColumnUse:
        """The record through which a reader takes optional columns."""
        assert self.use, "only a table from `read_table` has one"
        return self.use

    def mark_used(self, *indices: int) -> None:
        """Records that these further columns were applied or checked."""
        if self.use:
            self.use.used.update(indices)

    def column_use(self) -> ColumnUse:
        """A new record of the table's columns, in which the wanted ones are used."""
        sampled = self._sampled_rows()
        headers = list(self.header.cells) if self.places else []
        if headers:  # values may stand beyond the last header
            headers += [""] * (max(len(row.cells) for row in [self.header, *sampled]) - len(headers))
        units = [" ".join(row.cell(index) for row in self.unit_rows) for index in range(len(headers))]
        return ColumnUse(
            path=self.path,
            headers=headers,
            cells=self.cells,
            row_place=lambda row: f"line {self.lines[row]}",
            sample=lambda index: [row.cell(index) for row in sampled],
            units=units,
            separator=self.separator,
            used={place.index for place in self.places.values()},
        )

    def _sampled_rows(self) -> list[Row]:
        if not self.places:
            return []
        own_lines = set(self.lines[:_SAMPLED_ROWS].tolist())
        last_line = max(own_lines, default=0)
        rows = itertools.takewhile(lambda row: row.line <= last_line, rows_of(self.text, self.separator))
        return [row for row in rows if row.line in own_lines]

    def note_left_out(self, lines: Sequence[int] | Ints, why: str, of: int = 0, loudly: bool = True) -> None:
        """Notes that some rows were not used.

        Args:
            lines: their numbers in the file.
            why: the reason, to follow the word "rows".
            of: how many rows there were in all, if that should be said.
            loudly: whether to warn of it too.
        """
        if len(lines):
            text = (
                f"left out {len(lines):,}{f' of {of:,} rows' if of else ' row(s)'} {why} "
                f"({lines_named(lines)})"
            )
            self.notes.append(text)
            if loudly:
                warn(f"{self.path}: {text}")


def lines_named(lines: Sequence[int] | Ints) -> str:
    """The first few line numbers, in words."""
    shown = ", ".join(map(str, lines[:_MOST_LINES_NAMED])) + (", …" if len(lines) > _MOST_LINES_NAMED else "")
    return f"lines {shown}" if len(lines) > 1 else f"line {shown}"
