"""An optional column of lengths, such as a buffer, a rotor's diameter or a cable's length."""

import math
import re
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.files.column_use import ColumnUse, bare_header
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.tables.cells import MISSING
from hpcwind.io.tables.columns import LENGTH_UNITS
from hpcwind.io.tables.numbers import decimal_mark, parse_number

_UNIT = "|".join(LENGTH_UNITS)
_NUMBER_AND_UNIT = re.compile(rf"(?i)(.*?)\s*({_UNIT})?")


class LengthColumn(NamedTuple):
    """Such a column, and the unit that the file or the user states for it."""

    place: int  # among the headers
    unit: str


def find_lengths(file: InputFile, use: ColumnUse, key: str, pattern: str) -> LengthColumn | None:
    """Finds the column. Of several that could be meant none is guessed, so that all stay unused.

    Args:
        file: with the user's `columns` and `units`.
        use: the columns of the table or layer.
        key: what the column is called under `columns` and `units`.
        pattern: its names, as `bare_header` spells them, without a unit.

    Raises:
        InputError: if the user names a column that is not there, or a unit that is none.
    """
    with_unit = rf"(?:{pattern})(?:in)?(?P<unit>{_UNIT})?"
    chosen = file.columns.get(key)
    candidates = [use.called(chosen)] if chosen else use.matching(with_unit)
    if len(candidates) != 1:
        return None
    (index,) = candidates
    header = use.headers[index]
    if chosen:
        found = re.search(rf"(?i)[\W_](?P<unit>{_UNIT})\W*$", header)
    else:
        found = re.fullmatch(with_unit, bare_header(header))
    in_header = found["unit"] if found else None
    in_unit_row = bare_header(use.units[index]) if use.units else None
    unit = (file.units.get(key) or in_header or in_unit_row or "m").casefold()
    if unit not in LENGTH_UNITS:
        raise InputError(f"{use.path}: '{unit:.40}' is no unit for '{header:.40}'. Give m, km or ft.")
    return LengthColumn(index, unit)


def lengths_m(use: ColumnUse, column: LengthColumn) -> Floats:
    """The column's values in metres, with NaN for an empty cell. It does not yet count as used.

    Raises:
        InputError: for a cell that holds no length.
    """
    cells = use.cells(column.place)
    parts = [
        found.groups("") for cell in cells if (found := _NUMBER_AND_UNIT.fullmatch(" ".join(cell.split())))
    ]
    mark = decimal_mark((number for number, _ in parts), use.separator)
    metres = np.full(len(cells), math.nan)
    for row, (number, own_unit) in enumerate(parts):
        if cells[row].casefold() in MISSING:
            continue
        try:
            metres[row] = (
                parse_number(number or cells[row], mark) * LENGTH_UNITS[own_unit.casefold() or column.unit]
            )
        except ValueError as error:
            header = use.headers[column.place]
            raise InputError(
                f"{use.path}, {use.row_place(row)}, {use.noun} '{header:.40}': {error}."
            ) from None
    return metres


def take_lengths_m(use: ColumnUse, column: LengthColumn, limits_m: tuple[float, float]) -> Floats:
    """The same as `lengths_m` for a column that is applied. Raises `InputError` beyond the limits, too."""
    metres = lengths_m(use, column)
    cells = use.take(column.place)
    least, most = limits_m
    for row in np.flatnonzero((metres < least) | (metres > most)).tolist():
        raise InputError(
            f"{use.path}, {use.row_place(row)}: '{use.headers[column.place]:.40}' is {cells[row]:.40}, but "
            f"must be {least:g} to {most:g} m. Correct it, or its unit."
        )
    return metres
