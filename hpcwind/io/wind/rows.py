"""Which rows of a wind file are the climate, and how much each counts.

A file may hold several heights or places, and its records may stand for unequal times. Pooled alike, they
would give a climate that exists nowhere.
"""

import re

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.tables.cells import read_cell
from hpcwind.io.tables.columns import HEIGHT, SPEED
from hpcwind.io.tables.header_row import places_of
from hpcwind.io.tables.numbers import looks_numeric
from hpcwind.io.tables.rows import Row
from hpcwind.io.tables.table import Table
from hpcwind.io.tables.times import DAY_SECONDS, Stamps, stamps_of

_MOST_LEVELS = 60  # a column with more values measures something, and names no level or place
_PLACE_HEADER = re.compile(
    r"lat(itude)?|lon(g|gitude)?|easting|northing|x|y|z|level|altitude"
    r"|(station|site|location|place|point|mast|turbine|node|cell)(id|no|name)?"
)
_NEGLIGIBLE_SHARE = 0.005  # of the records, such as the hour that is repeated when summer time ends
_STEPS_OF_A_RATE = 11  # fewer long steps in a row are gaps, and not another rate of recording
_SAME_STEP = 1.15  # months differ by this much


def at_one_height(table: Table, wanted_m: float | None) -> Table:
    """If a column gives the rows' heights: those at the height nearest to the wanted one."""
    others = table.other_columns()
    places = [p for p in places_of(table.header, HEIGHT) if p.index in others and not p.heading.unknown]
    if len(places) != 1 or table.heights_m:
        return table
    cells = table.cells(places[0].index)
    header = others[places[0].index]
    distinct = {cell: re.sub(r"\s*m$", "", cell) for cell in set(cells)}
    if len(distinct) > _MOST_LEVELS or not all(map(looks_numeric, distinct.values())):
        return table
    heights = {
        cell: read_cell(
            table.path, Row(0, [text]), 0, HEIGHT, "," if "," in text else ".", places[0].heading.unit
        )
        for cell, text in distinct.items()
    }
    table.mark_used(places[0].index)
    levels = sorted(set(heights.values()))
    if len(levels) > 1 and not wanted_m:
        raise InputError(
            f"{table.path}: has rows for {len(levels)} heights in '{header}'. Set turbine.hub_height_m, or "
            f"choose beside `file`, as in `where: {{{header}: {cells[0]}}}`."
        )
    level = min(levels, key=lambda height: abs(height - (wanted_m or 0)))
    if level > 0:
        table.heights_m[SPEED.name] = level
    if len(levels) > 1:
        table.notes.append(f"of {len(levels)} heights, the rows at {level:g} m")
    return table.take(np.flatnonzero([heights[cell] == level for cell in cells]))


def column_of_several_places(table: Table) -> int | None:
    """The index of a column that names a place, and differs by more than a buoy drifts."""
    for at, header in table.other_columns().items():
        if _PLACE_HEADER.fullmatch(re.sub(r"[(\[].*|[\W_]+", "", header.casefold())):
            table.mark_used(at)
            cells = set(table.cells(at))
            try:
                if np.ptp([float(cell.replace(",", ".")) for cell in cells]) > 0.01:
                    return at
            except ValueError:
                if len(cells - {""}) > 1:
                    return at
    return None


def several_series_error(table: Table, at: int) -> InputError:
    """The error for a table whose column `at` tells several climates apart."""
    header = table.header.cells[at]
    example = table.cells(at)[0]
    return InputError(
        f"{table.path}: has rows for several values of '{header}', but hpcwind models one climate. Choose "
        f"one beside `file`, as in `where: {{{header}: {example}}}`."
    )


def record_weights(table: Table) -> Floats | None:
    """How much each record of a series counts; None if all count alike."""
    stamps, own_columns = stamps_of(table)
    table.mark_used(*own_columns)
    if stamps and (at := _column_that_parts_repeats(table, stamps.values, own_columns)) is not None:
        raise several_series_error(table, at)
    if (at := column_of_several_places(table)) is not None:
        warn(
            f"{table.path}: the rows differ in '{table.header.cells[at]}', but are pooled into one climate; "
            "to choose among them, add `where` beside `file`"
        )
    if not stamps:
        return None
    if stamps.are_seconds:
        table.notes.append(
            f"the records span {(np.nanmax(stamps.values) - np.nanmin(stamps.values)) / DAY_SECONDS:,.0f} "
            "days"
        )
    return time_weights(str(table.path), stamps)


def time_weights(where: str, stamps: Stamps) -> Floats | None:
    """How much each record counts: the step at which it was taken, and nothing for a gap.

    None if they count alike.
    """
    known = ~np.isnan(stamps.values)
    times, time_of_record, repeats = np.unique(stamps.values[known], return_inverse=True, return_counts=True)
    steps = _recording_steps(times)
    if (repeated := int(np.sum(repeats - 1))) > _NEGLIGIBLE_SHARE * len(known):
        warn(f"{where}: {repeated:,} records repeat the time of another; those of one time share its weight")
    else:
        if repeated:
            warn(f"{where}: {repeated:,} record(s) repeat the time of another, and count like the rest")
        repeats[:] = 1
    usual = float(np.median(steps))
    if stamps.are_seconds and len(times) > 2 and usual > 0.95 * DAY_SECONDS and np.median(repeats) == 1:
        warn(
            f"{where}: the records are {usual / DAY_SECONDS:.3g} day(s) apart. If they are means, the "
            "energy comes out far too low, since power grows with the cube of the speed; give hourly or "
            "10-minute records"
        )
    if np.mean(np.abs(np.log(steps / usual)) > np.log(_SAME_STEP)) > _NEGLIGIBLE_SHARE:
        warn(
            f"{where}: the records are taken at uneven steps, so each counts for the time that it stands for"
        )
    else:
        steps[:] = usual
    shares = (steps / usual / repeats)[time_of_record]
    weights = np.full(len(known), np.median(shares))
    weights[known] = shares
    return weights if np.ptp(weights) else None


def _recording_steps(times: Floats) -> Floats:
    """For each time.

    An opening takes out every short run of long steps, and leaves the other runs as they are.
    """
    steps = np.diff(times) if len(times) > 1 else np.ones(1)
    if np.ptp(steps):
        from scipy.ndimage import grey_opening  # takes long to load

        steps = grey_opening(steps, size=_STEPS_OF_A_RATE, mode="mirror")
    return np.append(steps, steps[-1])[: len(times)]


def _column_that_parts_repeats(table: Table, times: Floats, own_columns: set[int]) -> int | None:
    """If times are often repeated: a column of few values, by which the rows are several series."""
    repeated = np.sum(~np.isnan(times)) - len(np.unique(times[~np.isnan(times)]))
    if repeated < 0.1 * len(times):
        return None
    if (at := column_of_several_places(table)) is not None:
        return at
    for at in sorted(table.other_columns().keys() - own_columns):
        values, codes = np.unique(table.cells(at), return_inverse=True)
        if len(values) <= _MOST_LEVELS and len(times) - len(np.unique(times + 1j * codes)) < 0.1 * repeated:
            return at
    return None
