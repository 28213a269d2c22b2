"""A direction × speed table from a file: one row per cell, or a matrix."""

from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.columns import DIRECTION, FREQUENCY, SPEED
from hpcwind.io.numbers import decimal_mark, looks_numeric
from hpcwind.io.tables import (
    TOTALS,
    MissingHeaderError,
    Row,
    is_remark,
    read_cell,
    read_table,
    splittings,
    squeeze,
)


def read_wind_table(path: Path) -> tuple[Floats, Floats, Floats]:
    """The directions, the speeds and probability[direction, speed]."""
    try:
        return _read_rows(path)
    except MissingHeaderError as error:
        for separator, rows in splittings(path):
            for index, header in enumerate(rows):
                if _heads_a_matrix(header):
                    body = [
                        row for row in rows[index + 1 :] if not is_remark(row) and row.cells != header.cells
                    ]
                    return _read_matrix(path, separator, header, body)
        raise InputError(f"{error} Or give a matrix: 'direction' and the speeds in the first row.") from None


def _read_rows(path: Path) -> tuple[Floats, Floats, Floats]:
    table = read_table(path, (DIRECTION, SPEED, FREQUENCY))
    directions, rows = np.unique(table.columns[DIRECTION.name], return_inverse=True)
    speeds, columns = np.unique(table.columns[SPEED.name], return_inverse=True)
    probability = np.full((len(directions), len(speeds)), np.nan)
    for line, row, column, value in zip(
        table.lines, rows, columns, table.columns[FREQUENCY.name], strict=True
    ):
        if value < 0 or not np.isnan(probability[row, column]):
            fault = "has a negative frequency" if value < 0 else "repeats a direction and speed"
            raise InputError(f"{path}, line {line}: {fault}. Correct the row.")
        probability[row, column] = value
    return directions, speeds, np.nan_to_num(probability)


def _corner(header: Row) -> int:
    return next(index for index, cell in enumerate(header.cells) if cell)


def _speeds_run_down(header: Row) -> bool:
    return squeeze(header.cells[_corner(header)]).startswith(("speed", "windspeed", "ws"))


def _heads_a_matrix(header: Row) -> bool:
    corner = _corner(header)
    named = squeeze(header.cells[corner]).startswith(DIRECTION.headers) or _speeds_run_down(header)
    return named and any(map(looks_numeric, header.cells[corner + 1 :]))


def _is_text_column(header: Row, body: list[Row], at: int) -> bool:
    return not any(looks_numeric(row.cell(at)) for row in (header, *body))


def _read_matrix(path: Path, separator: str, header: Row, body: list[Row]) -> tuple[Floats, Floats, Floats]:
    down, across = (SPEED, DIRECTION) if _speeds_run_down(header) else (DIRECTION, SPEED)
    corner = _corner(header)
    filled = sorted(
        {at for row in (header, *body) for at, cell in enumerate(row.cells) if cell and at > corner}
    )
    places = [
        at for at in filled if not TOTALS.match(header.cell(at)) and not _is_text_column(header, body, at)
    ]
    mark = decimal_mark((row.cell(at) for row in (header, *body) for at in (corner, *places)), separator)
    side = np.array([read_cell(path, row, corner, down, mark) for row in body])
    top = np.array([read_cell(path, header, at, across, mark) for at in places])
    matrix = np.array([[read_cell(path, row, at, FREQUENCY, mark) for at in places] for row in body])
    return (top, side, matrix.T) if down is SPEED else (side, top, matrix)
