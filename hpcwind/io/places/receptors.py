"""Homes from a table or a GIS file, each with its own noise limit and height if the file has them."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.column_use import ColumnUse, bare_header
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.points import Points, read_points
from hpcwind.io.tables.lengths import find_lengths, lengths_m, take_lengths_m
from hpcwind.problem.sites.noise import MAX_RECEPTOR_HEIGHT_M

_LIMIT = r"((noise|sound|night)?limit|max(level)?|(immissions)?richtwert|irw|grenzwert)(db?a?)?"
_MAY_BE_A_LIMIT = rf"{_LIMIT}|.*(limit|richtwert|grenzwert|irw).*|.*(?<!level)dba?"
_LEVEL = re.compile(r"(?i)(\d+(?:[.,]\d*)?)\s*(?:db\s*\(?a?\)?)?")
_LISTENING_HEIGHT = (
    r"(receptor|receiver|immission|assessment)height|height(agl|aboveground)|(aufpunkt|immissions)höhe"
)
# A bare `height` may also be that of a building, or of the ground above the sea.
_BARE_HEIGHT = r"height"
_HIGHEST_WINDOW_M = 15.0


class Homes(NamedTuple):
    """The homes of one file."""

    points: Points
    limits_db: Floats  # [period, home]
    heights_m: Floats  # above the ground; NaN for a home that has none of its own


def read_receptors(file: InputFile, frame: Frame, limits_db: Mapping[str, float]) -> Homes:
    """Reads the homes.

    Args:
        file: a table, or a GIS layer of points or of the buildings' outlines.
        frame: the case's projection.
        limits_db: by period, for the homes that have no limit of their own; NaN if there is none. A case
            without periods has one, whose name is empty.

    Raises:
        InputError: if the file cannot be read, or a home is left without a limit.
    """
    if file.suffix in (".yaml", ".yml"):
        raise InputError(f"{file.path}: holds no homes. Give a table or a GIS file of points.")
    own_keys = ["limit", "limit_db", "height", *(key for period in limits_db for key in _keys_for(period))]
    points = read_points(file.with_columns(without=own_keys), frame, "receptor")
    columns = points.columns
    assert columns
    columns.advice = (
        "a home's own limit, or its height above the ground, is applied once it is named in "
        "`columns: {limit: …, height: …}`"
    )
    return Homes(points, _limits_db(file, points, columns, limits_db), _heights_m(file, points, columns))


def _limits_db(
    file: InputFile, points: Points, columns: ColumnUse, defaults_db: Mapping[str, float]
) -> Floats:
    """[period, home]. A period's own column goes before one for all periods, and that before the default."""
    by_period = {period: _column_of_a_period(file, columns, period) for period in defaults_db}
    columns.used.update(index for index in by_period.values() if index is not None)
    for_all = _limit_column(file, columns)
    limits_db = []
    for period, default_db in defaults_db.items():
        indices = [index for index in (for_all, by_period[period]) if index is not None]
        own = np.full(len(points.xy), math.nan)
        for index in indices:
            levels = _levels(points, columns, index)
            own = np.where(np.isnan(levels), own, levels)
        when = f" for the period '{period}'" if period else ""
        if indices:
            header = columns.headers[indices[-1]]
            points.notes.append(f"their limits{when} from '{header}'")
            if not math.isnan(default_db) and not np.isnan(own).any() and (own != default_db).any():
                warn(
                    f"{file.path}: every home has its own limit in '{header}', so limit_db is not used{when}"
                )
        limits_db.append(np.where(np.isnan(own), default_db, own))
        for home in np.flatnonzero(np.isnan(limits_db[-1])).tolist():
            column = f"a column 'limit_{period}'" if period else "a column of that name"
            raise InputError(
                f"{file.path}: {_home_text(points, home)} has no limit{when}. Give `limit_db` beside `file`, "
                f"or in {column}."
            )
    return np.array(limits_db)


def _keys_for(period: str) -> list[str]:
    """Those under which `columns` may name the limits of a period."""
    return [f"{prefix}{period.lower()}" for prefix in ("limit_", "limit_db_", "")] if period else []


def _column_of_a_period(file: InputFile, columns: ColumnUse, period: str) -> int | None:
    for key in _keys_for(period):
        if key in file.columns:
            return columns.called(file.columns[key])
    if not (name := re.escape(bare_header(period))):
        return None
    columns.set_aside(f"leveldb{name}")  # hpcwind writes it beside the limit
    likely = columns.matching(rf"({_LIMIT})?{name}(time)?({_LIMIT})?(db?a?)?")
    if len(likely) > 1:
        names = " and ".join(f"'{columns.headers[index]:.40}'" for index in likely)
        raise InputError(
            f"{file.path}: {names} could each hold the limits of the period '{period}'. Choose with "
            f"`columns: {{limit_{period}: …}}`."
        )
    return likely[0] if likely else None


def _limit_column(file: InputFile, columns: ColumnUse) -> int | None:
    """Of several that might be meant, such as one for the day and one for the night, none is guessed."""
    if chosen := file.columns.get("limit") or file.columns.get("limit_db"):
        return columns.called(chosen)
    likely = columns.matching(_MAY_BE_A_LIMIT)
    if len(likely) == 1 and likely == columns.matching(_LIMIT):
        return likely[0]
    if likely:
        columns.used.update(likely)  # this warning says more than the usual one would
        names = " or ".join(f"'{columns.headers[index]:.40}'" for index in likely)
        warn(
            f"{file.path}: {names} may hold limits, but is not used; to use one, add `columns: {{limit: …}}`"
        )
    return None


def _levels(points: Points, columns: ColumnUse, index: int) -> Floats:
    """The column's limits, with NaN for an empty cell."""
    levels = np.full(len(points.xy), math.nan)
    for home, cell in enumerate(columns.take(index)):
        if (found := _LEVEL.fullmatch(cell)) and 0 < (level := float(found[1].replace(",", "."))) <= 150:
            levels[home] = level
        elif cell:
            raise InputError(
                f"{columns.path}: {_home_text(points, home)} has '{cell:.40}' as its "
                f"'{columns.headers[index]}', which is no limit in dB(A). Correct it, or leave it empty."
            )
    return levels


def _heights_m(file: InputFile, points: Points, columns: ColumnUse) -> Floats:
    column = find_lengths(file, columns, "height", _LISTENING_HEIGHT)
    if not column and not points.has_outlines:
        bare = find_lengths(file, columns, "height", _BARE_HEIGHT)
        if bare and _could_be_windows(lengths_m(columns, bare)):
            column = bare
    if not column:
        return np.full(len(points.xy), math.nan)
    points.notes.append(f"their heights above the ground from '{columns.headers[column.place]}'")
    return take_lengths_m(columns, column, (0.0, MAX_RECEPTOR_HEIGHT_M))


def _could_be_windows(heights_m: Floats) -> bool:
    return not ((heights_m < 1) | (heights_m > _HIGHEST_WINDOW_M)).any()


def _home_text(points: Points, home: int) -> str:
    name = points.names[home] if points.names else ""
    return f"the home '{name:.40}'" if name else f"home {home + 1}"
