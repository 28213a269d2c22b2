"""One cell's value."""

import re
from pathlib import Path

from hpcwind.base.errors import InputError
from hpcwind.io.tables.headers import Column
from hpcwind.io.tables.numbers import parse_number
from hpcwind.io.tables.rows import Row

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "calm", "vrb", "var", "variable"}
_MISSING_CODE = re.compile(r"(-99+|999+)([.,][09]*)?")


def read_cell(path: Path, row: Row, index: int, column: Column, mark: str | None, unit: str | None) -> float:
    """A cell's value in our unit. A sign in the cell, such as %, counts as its unit.

    Args:
        path: the file, for messages.
        row: the cell's row.
        index: its place in that row.
        column: what it should hold.
        mark: the decimal mark.
        unit: the one that the header gives.

    Raises:
        InputError: if it is no number, or its unit contradicts the header's.
    """
    cell = row.cell(index)
    if (spelled := column.spelled(cell)) is not None:
        return spelled
    try:
        number = parse_number(cell, mark)
        for sign in set(cell) & set("%‰°"):
            if sign not in column.units or column.units[unit or sign] != column.units[sign]:
                raise ValueError(
                    f"'{cell}' is in {sign}, but the column is in {unit or default_unit(column)}. Correct it"
                )
            unit = sign
    except ValueError as error:
        raise InputError(f"{path}, line {row.line}, column {column.name}: {error}.") from None
    return number * column.units[unit] if unit else number


def default_unit(column: Column) -> str:
    """The unit that is assumed where none is stated, in words."""
    return next(iter(column.units)).replace("1", "plain numbers")


def is_missing(cell: str, column: Column) -> bool:
    """Whether the cell says that there is no value, in words or by a code such as -999."""
    may_be_a_code = column.name not in ("power_kw", "x", "y", "longitude")
    return cell.casefold() in MISSING or (may_be_a_code and bool(_MISSING_CODE.fullmatch(cell)))
