"""A turbine's modes from one table, with a row for each mode and wind speed."""

import re
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.files.column_use import ColumnUse
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.places.names import tidy_name
from hpcwind.io.tables.reader import read_table
from hpcwind.io.tables.table import Table
from hpcwind.io.tables.writer import without_apostrophe
from hpcwind.io.turbines.curve_table import CURVE_COLUMNS, as_a_curve

_MODE = r"(noise|sound|operating|operation|operational|betriebs)?(mode|modus)(name|id|no|nr)?|name"
_SOUND = r"lwa?|swl|(sound|noise)(power)?(level)?|schall(leistung(spegel)?)?"
_TOTAL = rf"(total)?({_SOUND})(total)?(db?a?)?|dba?"
_BAND = re.compile(rf"(?i)(?:{_SOUND})?[\W_]*(\d+(?:[.,]\d+)?\s*k?)\s*(?:hz)?[\W_]*(?:db\W*a?\W*)?")
_LEVEL = re.compile(r"(?i)(\d+(?:[.,]\d*)?)\s*(?:db\s*\(?a?\)?)?")
_NO_LEVEL = re.compile(r"(?i)|-+|–|n/?a|nan")


class TabledMode(NamedTuple):
    """One mode's rows."""

    name: str
    curve: Table
    sound: list[float] | dict[str, list[float]]  # as a case file may state it


def read_mode_table(file: InputFile) -> list[TabledMode]:
    """The modes, in the file's order. Raises `InputError`.

    The sound is one total or a column for each band. It may differ by wind speed, and the loudest counts.
    """
    table = read_table(file.with_columns(without=["mode", "sound"]), CURVE_COLUMNS, gaps=True)
    columns = table.further_columns
    names = np.array(_mode_names(file, table, columns))
    levels_db = {key: _levels_db(table, index) for key, index in _sound_columns(file, columns).items()}
    modes = []
    for name in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero(names == name)
        its_levels_db = np.array([levels[rows] for levels in levels_db.values()])  # [column, row]
        is_complete = ~np.isnan(its_levels_db).any(axis=0)
        if not is_complete.any():
            raise InputError(
                f"{table.path}, line {table.lines[rows[0]]}: the mode '{name:.40}' has no sound. Add it."
            )
        its_levels_db = its_levels_db[:, is_complete]
        loudest = its_levels_db[:, (10 ** (its_levels_db / 10)).sum(axis=0).argmax()].tolist()
        by_band = {key: [level] for key, level in zip(levels_db, loudest, strict=True)}
        curve = as_a_curve(table.take(rows))
        _check_that_it_is_one_curve(name, curve)
        modes.append(TabledMode(name, curve, loudest if len(loudest) == 1 else by_band))
    return modes


def _mode_names(file: InputFile, table: Table, columns: ColumnUse) -> list[str]:
    """[row]. An empty cell belongs to the mode above it, as merged cells of a spreadsheet do."""
    chosen = file.columns.get("mode")
    index = columns.called(chosen) if chosen else columns.first_matching(_MODE)
    if index is None:
        raise InputError(
            f"{table.path}: has no column for the mode. Call it 'mode', or name it in `columns: {{mode: …}}`."
        )
    names: list[str] = []
    for cell in columns.take(index):
        name = tidy_name(without_apostrophe(cell))
        if not name and not names:
            raise InputError(f"{table.path}, line {table.lines[0]}: the mode's name is missing. Add it.")
        names.append(name or names[-1])
    return names


def _sound_columns(file: InputFile, columns: ColumnUse) -> dict[str, int]:
    """The places of the bands' columns by their frequencies; or else that of the total."""
    if chosen := file.columns.get("sound"):
        return {"total": columns.called(chosen)}
    matches = {index: _BAND.fullmatch(columns.headers[index]) for index in columns.unused()}
    bands = {found[1].lower().strip(): index for index, found in matches.items() if found}
    if len(bands) > 1:
        columns.set_aside(_TOTAL)  # it follows from the bands
        return bands
    if len(totals := columns.matching(_TOTAL)) != 1:
        raise InputError(
            f"{columns.path}: has {len(totals) or 'no'} column(s) for the sound power. Give one called "
            "'sound_power_db', or one for each octave such as '63 Hz'; or name it in `columns: {sound: …}`."
        )
    return {"total": totals[0]}


def _levels_db(table: Table, index: int) -> Floats:
    """[row], with NaN where there is none."""
    levels_db = np.full(len(table.lines), np.nan)
    for row, cell in enumerate(table.further_columns.take(index)):
        if (found := _LEVEL.fullmatch(cell)) and (level := float(found[1].replace(",", "."))) <= 150:
            levels_db[row] = level
        elif not _NO_LEVEL.fullmatch(cell):
            raise InputError(
                f"{table.path}, line {table.lines[row]}: '{cell:.40}' under "
                f"'{table.further_columns.headers[index]:.40}' is no sound power in dB(A). Correct it."
            )
    return levels_db


def _check_that_it_is_one_curve(name: str, curve: Table) -> None:
    """A speed may stand twice only at a jump, where one of the two rows has no power."""
    speed_ms = curve.columns["speed_ms"]
    has_power = curve.columns["power_kw"] > 0
    for row in np.flatnonzero((np.diff(speed_ms) == 0) & (has_power[1:] == has_power[:-1])):
        raise InputError(
            f"{curve.path}, line {curve.lines[row + 1]}: the mode '{name:.40}' has {speed_ms[row]:g} m/s "
            "twice. If the name is used for two modes, rename one."
        )
