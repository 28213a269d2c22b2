"""Finding the row that names the wanted columns, or the true reason why none does."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hpcwind.base.errors import InputError, suggest
from hpcwind.io.tables.columns import OTHER_QUANTITIES, THRUST
from hpcwind.io.tables.headers import Column, Heading, pieces, read_heading
from hpcwind.io.tables.numbers import looks_numeric
from hpcwind.io.tables.rows import Row, as_header, separators_in, split

SEARCHED_ROWS = 200
_MOST_COLUMNS = 1000
_BRACKETED = re.compile(r"[(\[{].*?[)\]}]")
_SIGNS_OF_A_UNIT = {"bft", "beaufort", "tenth", "tenths", "dm", "x", "*", "×", "/"}


class MissingHeaderError(InputError):
    """No row names the wanted columns."""


@dataclass(frozen=True)
class Place:
    """A cell that names a column."""

    index: int
    heading: Heading
    rank: int


@dataclass(frozen=True)
class Header:
    """A row that may be the header, with the cells that name each wanted column."""

    separator: str
    row: Row
    above: list[Row]
    below: list[Row]  # the next few
    places: dict[Column, list[Place]]  # those that are understood whole, of the best rank present
    doubts: dict[Column, list[Place]]  # those with words that are not understood

    def quote(self, places: Sequence[Place]) -> str:
        """The text of these cells, for a message."""
        return " and ".join(f"'{self.row.cells[place.index]}'" for place in places)


def find_header(path: Path, text: str, columns: Sequence[Column]) -> Header:
    """The row in which each column has exactly one place. Raises `InputError` with the reason if none has."""
    headers = list(_candidates(text, columns))
    for column in columns:
        if column.chosen and not any(header.places[column] or header.doubts[column] for header in headers):
            raise MissingHeaderError(
                f"{path}: has no column '{column.chosen}'. {suggest(column.chosen, _likely_headers(text))}"
            )
    header = max(headers, key=lambda header: _likelihood(header, columns), default=None)
    if header is None:
        raise MissingHeaderError(
            f"{path}: no header row has the columns {', '.join(column.title for column in columns)} "
            f"(the file starts with '{text[:9999].strip().partition(chr(10))[0][:80]}'). "
            "Add one that names them."
        )
    where = f"{path}, line {header.row.line}"
    for column in columns:
        if not header.places[column]:
            raise MissingHeaderError(f"{where}: {_why_missing(header, column)}")
    if ambiguous := [column for column in columns if len(header.places[column]) > 1]:
        raise InputError(f"{where}: {_choices(header, ambiguous)}")
    for column in columns:
        places = header.places[column]
        doubts = header.doubts[column]
        is_weak = places[0].rank == len(column.headers) - 1
        # `from` beside `to` is a sector's edge and not its middle.
        if rivals := [
            d for d in doubts if (is_weak and d.rank < places[0].rank) or "to" in d.heading.unknown
        ]:
            raise InputError(f"{where}: {_not_understood(header, column, rivals[0])}")
    return header


def places_of(row: Row, column: Column) -> list[Place]:
    """All the cells that name the column."""
    if column.chosen:
        return _chosen_places(row, column, column.chosen)
    cells = [(index, cell) for index, cell in enumerate(row.cells[:_MOST_COLUMNS]) if _may_name(cell, column)]
    headings = [(index, read_heading(cell, column)) for index, cell in cells]
    return [
        Place(index, heading, rank)
        for index, heading in headings
        if (rank := heading.rank(column)) is not None and not OTHER_QUANTITIES & set(heading.unknown)
    ]


def _chosen_places(row: Row, column: Column, name: str) -> list[Place]:
    """The name may leave out the unit. The user vouches for every word but those that may be a unit."""
    for shown in (row.cells, [_BRACKETED.sub("", cell) for cell in row.cells]):
        if indices := [
            i for i, cell in enumerate(shown) if cell.casefold().split() == name.casefold().split()
        ]:
            break
    places = []
    for index in indices:
        cell = row.cells[index]
        heading = read_heading(cell, column)
        doubtful = {*_SIGNS_OF_A_UNIT, *column.units, *pieces(" ".join(_BRACKETED.findall(cell)))}
        unknown = [word for word in heading.unknown if word in doubtful or re.match(r"0[.,]", word)]
        places.append(Place(index, heading._replace(unknown=() if column.stated_unit else tuple(unknown)), 0))
    return places


def _likely_headers(text: str) -> list[str]:
    """The row with the most different words."""
    rows: list[Row] = []
    for separator in separators_in(text):
        with suppress(csv.Error):
            if separator != " " or not rows:
                rows += split(text, separator, SEARCHED_ROWS)
    words = (
        {cell: None for cell in row.cells[:_MOST_COLUMNS] if re.search(r"[^\W\d]", cell)} for row in rows
    )
    return list(max(words, key=lambda row: len(row), default=dict[str, None]()))


def _choices(header: Header, columns: Sequence[Column]) -> str:
    found = "; ".join(f"{header.quote(header.places[c])} could each be {c.title}" for c in columns)
    if any(column.chosen for column in columns):
        return f"{found}. Give them different headers."
    example = ", ".join(f'{c.key}: "{header.row.cells[header.places[c][0].index]}"' for c in columns)
    return f"{found}. Keep one, or choose beside `file`, as in `columns: {{{example}}}`."


def _may_name(cell: str, column: Column) -> bool:
    """A quick test, which spares the rows of data a full reading."""
    letters = re.sub(r"[\W_]+", "", cell.casefold())
    if not letters.isascii() or not letters or not re.match(r"\W*\d", cell):
        return bool(cell)
    return any(len(name) > 1 and name in letters for rank in column.headers for name in rank)


def _candidates(text: str, columns: Sequence[Column]) -> Iterator[Header]:
    for separator in separators_in(text):
        try:
            rows = split(text, separator, SEARCHED_ROWS)
        except csv.Error:
            continue
        # A title can hold the columns' names too, so the header is the last such row before the numbers.
        whole = None
        for index, row in enumerate(rows):
            if whole and all(_is_value(row.cell(p[0].index), c) for c, p in whole.places.items()):
                break
            header = _match(separator, rows, index, columns)
            if all(header.places.values()):
                whole = header
            elif any(header.places.values()) or any(header.doubts.values()):
                yield header
        if whole:
            yield whole


def _is_value(cell: str, column: Column) -> bool:
    return looks_numeric(cell) or column.spelled(cell) is not None


def _likelihood(header: Header, columns: Sequence[Column]) -> tuple[int, ...]:
    """Spaces come late: they would tear a unit from a header that another separator keeps whole."""
    named = {p.index: c for c in columns for p in (header.places[c] or header.doubts[c])[:1]}
    has_values = any(all(_is_value(row.cell(at), c) for at, c in named.items()) for row in header.below)
    line = header.row.line if has_values and len(named) == len(columns) else 0
    return len(named), has_values, line, header.separator != " ", sum(map(bool, header.places.values()))


def _match(separator: str, rows: list[Row], index: int, columns: Sequence[Column]) -> Header:
    row = as_header(rows[index], separator)
    found = {c: places_of(row, c) if c.chosen else _without_components(places_of(row, c)) for c in columns}
    places = {}
    for column, fitting in found.items():
        understood = [place for place in fitting if not place.heading.unknown]
        best = min((place.rank for place in understood), default=0)
        places[column] = [place for place in understood if place.rank == best]
    taken = {place.index for chosen in places.values() for place in chosen}
    doubts = {
        column: [place for place in fitting if place.heading.unknown and place.index not in taken]
        for column, fitting in found.items()
    }
    return Header(
        separator=separator,
        row=row,
        above=rows[:index],
        below=rows[index + 1 : index + 6],
        places=places,
        doubts=doubts,
    )


def _components(places: Sequence[Place]) -> list[Place]:
    """`u` or `v` alone may be the speed. Together they are its east and north parts."""
    east, north = ([place for place in places if name in place.heading.names] for name in "uv")
    return east + north if east and north else []


def _without_components(places: list[Place]) -> list[Place]:
    return [place for place in places if place not in _components(places)]


def _why_missing(header: Header, column: Column) -> str:
    if parts := _components(places_of(header.row, column)):
        return (
            f"{header.quote(parts)} are the wind's east and north parts, and neither is its speed. "
            "Give the file as wind.series, with `columns: {u: …, v: …}` if need be."
        )
    doubts = sorted(header.doubts[column], key=lambda place: place.rank)
    if doubts and column.name != THRUST.name:
        return _not_understood(header, column, doubts[0])
    present = ", ".join(f"'{cell:.40}'" for cell in header.row.cells[:12] if cell)
    missing = [other.title for other, places in header.places.items() if not places]
    advice = (
        "Add it from the maker's data; neither the power coefficient Cp nor a thrust force can stand in."
        if column.name == THRUST.name
        else (
            "Add it; if it is there under another name, "
            f"call it '{column.headers[0][0]}' or name it in `columns: {{{column.key}: …}}`."
        )
    )
    return f"there is no column for the {' or the '.join(missing)}; the header has {present}. {advice}"


def _not_understood(header: Header, column: Column, place: Place) -> str:
    return (
        f"in {header.quote([place])}, '{' '.join(place.heading.unknown)}' is not understood. If this is the "
        f"{column.title}, leave only its name and one of the units {column.unit_choices}; or name it and "
        f"its unit beside `file`, in `columns: {{{column.key}: …}}` and `units: {{{column.key}: …}}`."
    )
