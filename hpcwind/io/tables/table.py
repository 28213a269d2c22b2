"""The wanted columns of a table, in our units."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import warn
from hpcwind.io.tables.header_row import Place
from hpcwind.io.tables.rows import Row, lines_of

_MOST_LINES_NAMED = 5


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
        lines, filler = self.text.split("\n"), self.separator * index  # much faster, for a long series
        return [
            (lines[n - 1] + filler).split(self.separator, index + 1)[index].strip()
            for n in self.lines.tolist()
        ]

    def other_columns(self) -> dict[int, str]:
        """The headers that no wanted column has, by their places. A matrix has none."""
        wanted = {place.index for place in self.places.values()}
        return {at: cell for at, cell in enumerate(self.header.cells) if cell and wanted and at not in wanted}

    def note_left_out(self, lines: Sequence[int] | Ints, why: str, of: int = 0, loudly: bool = True) -> None:
        """Notes that rows were not used and `why`, and warns of it if `loudly`."""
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
