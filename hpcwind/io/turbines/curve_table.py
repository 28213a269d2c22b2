"""A turbine's power and thrust from a table."""

import numpy as np

from hpcwind.base.errors import InputError
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.tables.columns import POWER, SPEED, THRUST
from hpcwind.io.tables.reader import read_table
from hpcwind.io.tables.table import Table

CURVE_COLUMNS = (SPEED, POWER, THRUST)


def read_curve(file: InputFile) -> Table:
    """Reads a file that holds one curve. Raises `InputError`."""
    return as_a_curve(read_table(file, CURVE_COLUMNS, gaps=True))


def as_a_curve(table: Table) -> Table:
    """The rows by rising speed. Makers leave cells blank where the turbine stands still."""
    table = table.take(np.argsort(table.columns[SPEED.name], kind="stable"))
    speed, power, thrust = (table.columns[column.name] for column in CURVE_COLUMNS)
    producing = np.flatnonzero(power > 0)
    rows = np.arange(len(speed))
    idle = (rows < producing[0]) | (rows > producing[-1]) if len(producing) else np.zeros(len(rows), bool)
    blank = idle & np.isnan(power) & np.isnan(thrust)
    for column, missing in (
        (SPEED, np.isnan(speed)),
        (POWER, np.isnan(power) & ~blank),
        (THRUST, np.isnan(thrust) & ~idle),
    ):
        if len(lines := table.lines[missing]):
            raise InputError(
                f"{table.path}, line {lines[0]}, column {column.name}: the value is missing. Add it."
            )
    table.note_left_out(table.lines[blank], "with neither power nor thrust")
    thrust[np.isnan(thrust)] = 0
    return table.take(np.flatnonzero(~blank))
