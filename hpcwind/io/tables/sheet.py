"""One table as text, with what its format knows beyond the text."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Sheet:
    """A table's text. Its lines count from 1, and its columns from 0."""

    path: Path  # for messages: with the sheet's name after a #
    text: str
    notes: Sequence[str] = ()  # on how it was made
    # Of a workbook.
    hidden_lines: Set[int] = frozenset()
    percent_cells: Set[tuple[int, int]] = frozenset()  # (line, column): shown as 85 %, and held as 0.85
    # Of a NetCDF file, by column.
    heights_m: Mapping[int, float] = field(default_factory=dict)
    doubts: Mapping[int, str] = field(default_factory=dict)  # to be told if the column is used
    towards: Set[int] = frozenset()  # directions to which the wind blows
    has_applied_where: bool = False


def tabbed(rows: Iterable[Iterable[Any]]) -> str:
    """Rows of values as tab-separated text."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """On one line, so that a line's number is its row's; and a whole number as it is shown."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    return " ".join(value.split()) if isinstance(value, str) else value
