"""Sites and layouts: tables of x and y."""

import re
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.tables.columns import X, Y
from hpcwind.io.tables.header_row import MissingHeaderError
from hpcwind.io.tables.headers import Column
from hpcwind.io.tables.reader import Table, read_table
from hpcwind.io.text import read_text
from hpcwind.problem.geometry import MAX_COORDINATE_M

_DEGREES = re.compile(r"(?<![a-z])(lat(itude)?|deg(rees)?)(?![a-z])|°", re.IGNORECASE)


def read_point_table(path: Path, *further: Column, gaps: bool = False) -> Table:
    try:
        table = read_table(path, (X, Y, *further), bare=True, gaps=gaps)
    except MissingHeaderError:
        if _DEGREES.search(read_text(path)[:2000]):
            raise InputError(
                f"{path}: holds latitude and longitude. Project them to metres, for example UTM, "
                "and name the columns x and y."
            ) from None
        raise
    for line in table.lines[np.isnan(points_of(table)).any(axis=1)][:1]:
        raise InputError(f"{path}, line {line}: a coordinate is missing. Add it.")
    for line in table.lines[np.abs(points_of(table)).max(axis=1) > MAX_COORDINATE_M][:1]:
        raise InputError(f"{path}, line {line}: no place on Earth has such coordinates. Give metres.")
    return table


def points_of(table: Table) -> Floats:
    return np.column_stack([table.columns["x"], table.columns["y"]])


def read_points(path: Path) -> Floats:
    return points_of(read_point_table(path))
