"""Wind from a table: Weibull sectors, frequencies by direction and speed, or a time series."""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.tables.columns import (
    DIRECTION,
    EASTWARD,
    FREQUENCY,
    NORTHWARD,
    SPEED,
    WEIBULL_SCALE,
    WEIBULL_SHAPE,
)
from hpcwind.io.tables.header_row import MissingHeaderError, places_of
from hpcwind.io.tables.reader import read_table
from hpcwind.io.tables.table import Table
from hpcwind.io.wind.matrix import read_matrix
from hpcwind.io.wind.rows import at_one_height, column_of_several_places, record_weights, several_series_error
from hpcwind.problem.energy.climate import conditional_axis
from hpcwind.problem.energy.series import HIGHEST_REAL_SPEED_MS, sort_records
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.energy.wind import MAX_DIRECTIONS, MAX_SPEEDS

SECTOR_COLUMNS = (DIRECTION, FREQUENCY, WEIBULL_SCALE, WEIBULL_SHAPE)


def read_sectors(file: InputFile) -> Table:
    """Reads each sector's direction, frequency, and Weibull scale and shape."""
    return at_one_height(read_table(file, SECTOR_COLUMNS), file.height_m)


def read_frequencies(file: InputFile) -> Table:
    """Reads a row for each pair of a direction and a speed, however the file is laid out."""
    try:
        return at_one_height(
            read_table(file, (DIRECTION, SPEED, FREQUENCY), otherwise=read_matrix), file.height_m
        )
    except MissingHeaderError as error:
        if file.suffix == ".tab":
            raise InputError(
                f"{error} For WAsP's form, line 2 needs 3 numbers, and line 3 the sectors, factor and offset."
            ) from None
        raise MissingHeaderError(
            f"{error} Or give a matrix: 'direction' and the speeds in the first row."
        ) from None


def are_scattered_states(table: Table) -> bool:
    """Whether the rows have directions and speeds of their own, like weighted records, and lie on no grid."""
    directions = np.unique(table.columns[DIRECTION.name])
    speeds = np.unique(table.columns[SPEED.name])
    is_uneven = (
        np.ptp(np.diff(directions, append=directions[0] + 360)[: -1 if np.ptp(directions) == 360 else None])
        > 1.01
    )
    is_sparse = len(directions) * len(speeds) > 10 * len(table.lines)
    return (is_uneven and is_sparse) or len(directions) > MAX_DIRECTIONS + 1 or len(speeds) > MAX_SPEEDS


def as_weighted_records(table: Table) -> Table:
    """Scattered states, with the columns of a series."""
    if (at := column_of_several_places(table)) is not None:
        raise several_series_error(table, at)
    weights = table.columns[FREQUENCY.name]
    is_real = (
        (np.abs(table.columns[DIRECTION.name]) <= 360) & (table.columns[SPEED.name] >= 0) & (weights >= 0)
    )
    if len(lines := table.lines[~is_real]):
        raise InputError(
            f"{table.path}, line {lines[0]}: has a negative value, or a direction beyond 360°. Correct it."
        )
    if not weights.any():
        raise InputError(f"{table.path}: the frequencies sum to 0. Give at least one row some wind.")
    table.columns["weights"] = table.columns.pop(FREQUENCY.name)
    table.notes.append(
        "the states lie on no grid, so they are counted into sectors and bins by their weights"
    )
    return table.take(np.flatnonzero(weights))


def as_matrix(table: Table) -> tuple[Floats, Floats, Floats]:
    """The directions, the speeds and probability[direction, speed]."""
    directions, rows = np.unique(table.columns[DIRECTION.name], return_inverse=True)
    speeds, columns = np.unique(table.columns[SPEED.name], return_inverse=True)
    if (at := column_of_several_places(table)) is not None:
        raise several_series_error(table, at)
    # States may differ in what plays no part here, such as the stability.
    further = [table.cells(at) for at in table.other_columns()]
    probability = np.zeros((len(directions), len(speeds)))
    seen = set()
    for line, value, row, column, *state in zip(
        table.lines, table.columns[FREQUENCY.name], rows, columns, *further, strict=True
    ):
        if value < 0 or (row, column, *state) in seen:
            fault = "has a negative frequency" if value < 0 else "repeats a direction and speed"
            raise InputError(f"{table.path}, line {line}: {fault}. Correct the row.")
        seen.add((row, column, *state))
        probability[row, column] += value
    if problem := conditional_axis(probability):
        raise InputError(f"{table.path}: {problem}.")
    return directions, speeds, probability


def read_series(file: InputFile, turbine: Turbine) -> Table:
    """Reads the records that count, as directions and speeds. A calm may have NaN for its direction."""
    table = read_table(file, (DIRECTION, SPEED), (EASTWARD, NORTHWARD), gaps=True)
    table = at_one_height(table, file.height_m)
    if EASTWARD.name in table.columns:
        if not file.columns and any(
            not place.heading.unknown for place in places_of(table.header, DIRECTION)
        ):
            raise InputError(
                f"{table.path}: beside a direction, u and v need not be the wind's east and north parts. "
                "Choose with `columns: {u: …, v: …}`, or with `columns: {speed: …}`."
            )
        _from_components(table)
    else:
        _doubt_a_lone_component(table)
    _refuse_frequencies(table)
    if (weights := record_weights(table)) is not None:
        table.columns["weights"] = weights
    path = table.path
    directions = table.columns[DIRECTION.name]
    speeds = table.columns[SPEED.name]
    records = sort_records(directions, speeds, turbine)
    if records.unreal.sum() > len(speeds) / 2 or not records.kept.any():
        raise InputError(
            f"{path}: only {records.kept.sum():,} of {len(speeds):,} rows have a speed from 0 to "
            f"{HIGHEST_REAL_SPEED_MS:g} m/s and a direction within 360°. Check the headers and their units."
        )
    table.note_left_out(table.lines[records.missing], "with a missing value", len(speeds))
    table.note_left_out(table.lines[records.unreal], "with a value that cannot be real", len(speeds))
    if records.calm.any():
        table.notes.append(f"{records.calm.sum():,} calm(s) without a direction count as time with no power")
        directions[records.calm] = np.nan
    return table.take(np.flatnonzero(records.kept))


def _from_components(table: Table) -> None:
    """u and v say where the wind goes, and a direction where it comes from."""
    east = table.columns.pop(EASTWARD.name)
    north = table.columns.pop(NORTHWARD.name)
    if len(heights := set(table.heights_m.values())) > 1:
        raise InputError(
            f"{table.path}: u and v are for different heights, {min(heights):g} and {max(heights):g} m. "
            "Choose a pair with `columns: {u: …, v: …}`."
        )
    table.heights_m = dict.fromkeys([SPEED.name], *heights) if heights else {}
    table.columns[SPEED.name] = np.hypot(east, north)
    table.columns[DIRECTION.name] = np.where(
        (east != 0) | (north != 0), np.degrees(np.arctan2(-east, -north)) % 360, np.nan
    )
    table.notes.append("the speed and the direction that it comes from are computed from u and v")


def _doubt_a_lone_component(table: Table) -> None:
    place = table.places[SPEED.name]
    speeds = table.columns[SPEED.name]
    if not (names := set(place.heading.names)) & {"u", "v"} or names & set(SPEED.headers[0]):
        return
    name = table.header.cells[place.index]
    if (speeds < 0).any():
        raise InputError(
            f"{table.path}, line {table.lines[speeds < 0][0]}: '{name}' is negative, so it is one part of "
            "the wind and not its speed. Add a column with the speed, or give both u and v."
        )
    if place.rank:
        warn(
            f"{table.path}: '{name}' was taken for the wind speed; if it is only the east or north part, "
            "that is wrong"
        )


def _refuse_frequencies(table: Table) -> None:
    advice = "Give the file as wind.table; if each row is one record, remove that column."
    for place in places_of(table.header, FREQUENCY):
        name = table.header.cells[place.index]
        if place.rank < len(FREQUENCY.headers) - 1 or _is_full_grid(table):
            raise InputError(
                f"{table.path}, line {table.header.line}: has frequencies in '{name}', but every row of a "
                f"series counts alike. {advice}"
            )
    if len(table.header.cells) > 2 and _is_full_grid(table):
        warn(
            f"{table.path}: has each direction once with each speed, like a frequency table, but every "
            "row of a series counts alike; if it is one, give it as wind.table"
        )


def _is_full_grid(table: Table) -> bool:
    directions = table.columns[DIRECTION.name]
    speeds = table.columns[SPEED.name]
    sides = len(np.unique(directions)), len(np.unique(speeds))
    return min(sides) > 1 and sides[0] * sides[1] == len(speeds) == len(np.unique(directions + 1j * speeds))
