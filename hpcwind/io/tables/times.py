"""The time stamps of a table's rows, however they are written."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np
from dateutil import parser

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import warn
from hpcwind.io.tables.headers import pieces
from hpcwind.io.tables.table import Table

DAY_SECONDS = 86_400
_STAMP_HEADER = re.compile("time|date|stamp|zeit|datum|fecha|utc")
_PART_HEADERS = {
    "year": "year|yr|yy|yyyy|jahr",
    "month": "month|mo|mon|mm|monat",
    "day": "day|dy|dd|tag|doy",
    "hour": "hour|hr|hh|stunde",
    "minute": "minute|min|mn|mi|mm",
}
_UNIT_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
_UNIT_SECONDS |= {"d": DAY_SECONDS, "day": DAY_SECONDS, "month": 30 * DAY_SECONDS}
_DATE = re.compile(r"\d{1,4}[-./ ](\d\d?|[A-Za-z]{3,9})[-./ ]\d{1,4}|\d{4}-\d\d$")
_CLOCK = re.compile(r"(?i)(\d\d?):(\d\d)(?::(\d\d))?[.,\d]*\s*([ap]m)?\s*(?:z|utc|([-+]\d\d):?(\d\d)?)?")
_BEFORE_THE_CLOCK = re.compile(r"(?<=\d)[T_,\s]+(?=\d\d?:)")
_DIGITS = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)?[T:_ ]?(\d\d)?(\d\d)?(\d\d)?")


class Stamps(NamedTuple):
    """A time for each row, counted from any start."""

    values: Floats  # NaN for a row without one
    are_seconds: bool  # or else their unit is unknown


def stamps_of(table: Table) -> tuple[Stamps | None, set[int]]:
    """The rows' times, and the columns that they come from.

    None if there are none, or with a warning if they make no sense.
    """
    others = {at: " ".join(pieces(header)) for at, header in table.other_columns().items()}
    parts = _part_columns(others)
    named = [at for at, words in others.items() if _STAMP_HEADER.search(words) and "zone" not in words]
    # A forecast's own time goes before that of its start; and a date may stand under any header, or none.
    named.sort(key=lambda at: "valid" not in others[at])
    first = table.take(np.arange(min(len(table.lines), 1)))
    if not named and table.places and _DATE.match(first.cells(0)[0]):
        named = [0]
    clocks = [at for at in named if _CLOCK.fullmatch(first.cells(at)[0])]
    dates = [at for at in named if at not in clocks]
    if not dates and not {"year", "month"} <= parts.keys() and not {"year", "day"} <= parts.keys():
        return None, set()
    try:
        if "year" in parts and parts.keys() & {"month", "day"}:
            stamps = Stamps(_from_parts(table, parts, ("year", "month", "day")), True)
        else:
            stamps = parse_stamps(table.cells(dates[0]), others.get(dates[0], ""))
        values = stamps.values
        if stamps.are_seconds and not np.nan_to_num(values % DAY_SECONDS).any():  # the clock stands apart
            values += (
                _clock_seconds(table.cells(clocks[0]))
                if clocks
                else _from_parts(table, parts, ("hour", "minute"))
            )
        if np.isnan(values).mean() < 0.5:
            return stamps, {*named, *parts.values()}
    except (ValueError, OverflowError):
        pass
    warn(
        f"{table.path}: its time stamps are not understood, so each row counts alike; write them as "
        "2024-01-31 23:50"
    )
    return None, set()


def parse_stamps(cells: Sequence[str], header: str = "") -> Stamps:
    """Reads dates, or numbers in the header's unit. Raises ValueError."""
    if all(map(_DIGITS.fullmatch, cells[:100])) and "(" not in header.replace("( utc", ""):
        with suppress(ValueError, TypeError):
            return Stamps(np.array([_from_digits(cell) for cell in cells]), True)
    with suppress(ValueError):
        numbers = np.array([cell.replace(",", ".") or "nan" for cell in cells], float)
        units = [
            _UNIT_SECONDS.get(word) or _UNIT_SECONDS.get(word.removesuffix("s")) for word in header.split()
        ]
        unit = next(
            filter(None, units), 1 if 3e8 < np.nanmedian(numbers) < 3e9 else None
        )  # the last: Unix time
        return Stamps(numbers * (unit or 1), unit is not None)
    with suppress(ValueError, Warning), warnings.catch_warnings(action="error"):  # NumPy warns of a time zone
        times = np.array(cells, "datetime64[s]")
        return Stamps(np.where(np.isnat(times), np.nan, times.astype(np.int64)), True)
    dates, clocks = zip(*((*_BEFORE_THE_CLOCK.split(cell, 1), "0:00")[:2] for cell in cells), strict=True)
    return Stamps(_date_seconds(dates) + _clock_seconds(clocks), True)


def _part_columns(headers: dict[int, str]) -> dict[str, int]:
    """Where `MM` stands twice, the first is the month."""
    parts: dict[str, int] = {}
    for at, words in headers.items():
        fitting = (
            part for part, names in _PART_HEADERS.items() if re.fullmatch(rf"({names})( \(.*)?", words)
        )
        if part := next((part for part in fitting if part not in parts), None):
            parts[part] = at
    return parts


def _from_parts(table: Table, columns: dict[str, int], wanted: Sequence[str]) -> Floats:
    """The seconds that these parts of a date or of a clock stand for."""
    seconds = np.zeros(len(table.lines))
    values = {part: np.array(table.cells(columns[part]), float) for part in wanted if part in columns}
    if "year" in values:
        months = (12 * (values["year"] - 1970) + values.get("month", 1) - 1).astype(np.int64)
        seconds += months.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)
    return (
        seconds
        + DAY_SECONDS * (values.get("day", 1) - 1)
        + 3600 * values.get("hour", 0)
        + 60 * values.get("minute", 0)
    )


def _from_digits(cell: str) -> float:
    found = _DIGITS.fullmatch(cell)
    year, month, day, hour, minute, second = (int(part or 0) for part in (found.groups() if found else ()))
    return _since_1970(datetime(year, month, day or 1)) + 3600 * hour + 60 * minute + second


def _since_1970(time: datetime) -> float:
    return (time.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()


def _date_seconds(cells: Sequence[str]) -> Floats:
    """01/02/2024 is read in the way in which the dates follow each other most closely."""
    distinct = list(dict.fromkeys(cells))
    readings = [np.array([_one_date(cell, day_first) for cell in distinct]) for day_first in (False, True)]
    best = min(readings, key=lambda seconds: float(np.nansum(np.abs(np.diff(seconds)))))
    known = dict(zip(distinct, best.tolist(), strict=True))
    return np.array([known[cell] for cell in cells])


def _one_date(cell: str, day_first: bool) -> float:
    try:
        is_year_first = bool(re.match(r"\d{4}", cell))
        return _since_1970(
            parser.parse(cell, default=datetime(1970, 1, 1), dayfirst=day_first and not is_year_first)
        )
    except (ValueError, OverflowError):
        return np.nan


def _clock_seconds(cells: Sequence[str]) -> Floats:
    known = {cell: _one_clock(cell) for cell in set(cells)}
    return np.array([known[cell] for cell in cells])


def _one_clock(cell: str) -> float:
    if not (found := _CLOCK.fullmatch(cell)):
        return np.nan
    hour, minute, second, half, zone_hours, zone_minutes = found.groups("")
    hours = int(hour) % 12 + (12 if half.lower() == "pm" else 0) if half else int(hour)
    ahead = 3600 * int(zone_hours or 0) + 60 * int(zone_hours[:1] + (zone_minutes or "0"))
    return 3600 * hours + 60 * int(minute) + int(second or 0) - ahead
