"""The plain rows of a long table, read without the care that odd ones need."""

import csv
import itertools
import math
import re
from array import array
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from operator import getitem, itemgetter

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.io.tables.cells import is_missing
from hpcwind.io.tables.headers import Column
from hpcwind.io.tables.rows import TOTALS, Row, lines_of

_NEEDS_CARE = math.inf
_MOST_REMEMBERED = 100_000


@dataclass
class Bulk:
    """The values of the plain rows by column, and the odd rows as they are."""

    odd_rows: list[Row]
    lines: Ints = field(default_factory=lambda: np.zeros(0, int))
    columns: dict[str, Floats] = field(default_factory=dict)


class _Values(dict[str, float]):
    """A long series repeats its cells."""

    def __init__(self, column: Column, unit: str | None, mark: str | None, gaps: bool) -> None:
        decimals = rf"(\{mark}\d*)?" if mark else ""
        self._is_plain: Callable[[str], object] = re.compile(
            rf"[+-]?\d{{1,15}}{decimals}([eE][+-]?\d\d?)?", re.ASCII
        ).fullmatch
        self._column = column
        self._gaps = gaps
        self._factor = column.units[unit] if unit else 1.0

    def __missing__(self, cell: str) -> float:
        bare = cell.strip()
        if self._is_plain(bare):
            value = float(bare.replace(",", ".")) * self._factor
            is_gap = self._gaps and bare.startswith(("-99", "999")) and is_missing(bare, self._column)
        else:
            value = _NEEDS_CARE if (spelled := self._column.spelled(bare)) is None else spelled
            is_gap = self._gaps and is_missing(bare, self._column)
        value = math.nan if is_gap else value
        if len(self) < _MOST_REMEMBERED:
            self[cell] = value
        return value


def read_bulk(
    text: str,
    separator: str,
    after_line: int,
    width: int,
    places: Mapping[Column, int],
    units: Mapping[Column, str | None],
    mark: str | None,
    gaps: bool,
) -> Bulk:
    """Reads a long table's plain rows quickly, and sets the others aside.

    A row is plain if it is as wide as the header, is no remark, and has plain values.

    Args:
        text: the whole file.
        separator: between cells.
        after_line: the number of the last line before the rows.
        width: how many cells the header has.
        places: the index of each wanted column.
        units: the unit that the header gives each of them.
        mark: the decimal mark.
        gaps: whether a cell may lack its value.

    Raises:
        csv.Error: for broken quotes.
    """
    reader = csv.reader(
        itertools.islice(lines_of(text), after_line, None), delimiter=separator, skipinitialspace=True
    )
    wanted = itemgetter(*places.values())
    known = [_Values(column=c, unit=units[c], mark=mark, gaps=gaps) for c in places]
    lines = array("q")
    values = array("d")
    odd_rows = []
    for cells in reader:
        if len(cells) == width or (len(cells) > width and not any(cells[width:])):
            numbers = tuple(map(getitem, known, wanted(cells)))
            if _NEEDS_CARE not in numbers and (cells[0][:1].isdigit() or _is_named_data(cells, numbers)):
                lines.append(reader.line_num)
                values.extend(numbers)
                continue
        if any(stripped := [cell.strip() for cell in cells]):
            odd_rows.append(Row(after_line + reader.line_num, stripped))
    columns = np.reshape(values, (-1, len(places))).T
    return Bulk(
        odd_rows, after_line + np.array(lines), dict(zip((c.name for c in places), columns, strict=True))
    )


def _is_named_data(cells: list[str], numbers: tuple[float, ...]) -> bool:
    label = next(filter(None, map(str.strip, cells)), "#")
    return label[0].isdigit() or not (label[0] == "#" or TOTALS.match(label) or math.isnan(sum(numbers)))
