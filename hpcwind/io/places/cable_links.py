"""A user's cables as a file has them: a table of ends by name, lines in a GIS file, or a windIO plant."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.column_use import ColumnUse, bare_header
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.features import read_features
from hpcwind.io.gis.layers import holds_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.tables.columns import LENGTH_UNITS
from hpcwind.io.tables.lengths import find_lengths, take_lengths_m
from hpcwind.io.tables.reader import split_whole
from hpcwind.io.tables.rows import TOTALS, Row, is_comment, separators_in
from hpcwind.io.tables.sheet import Sheet
from hpcwind.io.tables.sheets import sheets_of
from hpcwind.io.tables.writer import without_apostrophe
from hpcwind.io.windio import plant

# These match a header as `bare_header` spells it.
_FROM = r"(from|start|source|von)(turbine|wtg|node|id|name)?"
_TO = r"(to|end|target|nach)(turbine|wtg|node|id|name)?"
_TYPE = r"(cable|kabel|conductor)?(type|typ|size|crosssection|querschnitt)(mm2)?"
_TYPE_OR_NAME = r"(cable|kabel|conductor)(name|model)?|name|model|bezeichnung"
_LENGTH = r"(cable|kabel|route|routed|laid|installed|trassen)?(length|len|länge|laenge)"
_COST = r"(cable)?(cost|price)\w*"
_NUMBERING = r"(cable|kabel|string|feeder|segment)(id|no|nr|number)?"
_OUR_COLUMNS = r"load|cost|losscost"
_MOST_ROWS_ABOVE_THE_HEADER = 50


@dataclass(frozen=True, eq=False)
class Link:
    """One cable, or a string of them, in either direction."""

    place: str  # in the file, for messages
    ends: tuple[str, str] | Floats  # two names, or [point, xy] in the case's metres
    kind: str = ""  # the name of its type, if that is given
    length_m: float | None = None
    is_drawn: bool = False  # whether the points are its path, and not only its ends
    is_one_cable: bool = False  # hpcwind laid it, so it calls at no turbine that it passes closely


def read_links(file: InputFile, frame: Frame, type_names: Sequence[str]) -> list[Link]:
    """Reads a user's cables.

    Args:
        file: a table, a GIS file or a windIO plant.
        frame: the case's projection.
        type_names: the case's cable types, by which the column of types is told from one of the cables'
            names.

    Raises:
        InputError: if the file cannot be read, or lists no cables.
    """
    if file.suffix in (".yaml", ".yml"):
        edges = plant.read_edges(file.path, frame)
        return [Link(f"edge {number}", edge.ends, edge.type_name) for number, edge in enumerate(edges, 1)]
    if holds_layers(file):
        return _drawn_links(file, frame, type_names)
    tables = [table for sheet in sheets_of(file) if (table := _cable_table(sheet))]
    if len(tables) > 1:
        raise InputError(f"{file.path}: several sheets list cables. Choose one, as in {tables[0].path.name}.")
    if not tables:
        raise InputError(
            f"{file.path}: lists no cables. Give a table with the columns from, to and optionally type, "
            "or lines in a GIS file."
        )
    return _listed_links(file, file.track(tables[0]), type_names)


def matching_type(stated: str, type_names: Sequence[str]) -> str | None:
    """The case's cable type that a file's text stands for, or None. `240 mm²` and `240.0` stand for `240`."""
    for spelling in (str, str.casefold, _without_the_area_unit):
        if matches := [name for name in type_names if spelling(name) == spelling(stated)]:
            return matches[0] if len(matches) == 1 or spelling is str.casefold else None
    return None


def _without_the_area_unit(text: str) -> str:
    return re.sub(r"([.,]0+)?\s*(mm[2²])?$", "", text.casefold())


def _drawn_links(file: InputFile, frame: Frame, type_names: Sequence[str]) -> list[Link]:
    features = read_features(file, "line", frame, "cable")
    attributes = features.attributes
    attributes.set_aside(f"{_FROM}|{_TO}")  # the line itself shows them
    is_ours = bool(attributes.matching("losscost"))
    if is_ours:
        attributes.set_aside(f"{_OUR_COLUMNS}|lengthm")
    attributes.advice = "a line is paid for as it is drawn, and its type is in an attribute 'type'"
    kinds = _types(attributes, type_names) or [""] * len(features.shapes)
    return [
        Link(f"feature {number}", shapely.get_coordinates(shape), kind, is_drawn=True, is_one_cable=is_ours)
        for number, shape, kind in zip(features.numbers, features.shapes, kinds, strict=True)
    ]


def _types(columns: ColumnUse, type_names: Sequence[str]) -> list[str]:
    """Each cable's type as the file states it; an empty list if it states none."""

    def known_share(index: int) -> float:
        stated = [cell for cell in columns.cells(index) if cell]
        return sum(bool(matching_type(cell, type_names)) for cell in stated) / max(len(stated), 1)

    # A column called `cable` may hold the types or the cables' own names, which only its values tell.
    candidates = columns.matching(_TYPE)
    candidates += [index for index in columns.matching(_TYPE_OR_NAME) if known_share(index)]
    if not candidates:
        columns.note_default("the cables' types")
        return []
    kinds = list(columns.take(max(candidates, key=known_share)))
    columns.set_aside(_NUMBERING)
    return kinds


def _cable_table(sheet: Sheet) -> ColumnUse | None:
    """The sheet's rows of cables, or None if it has none."""
    splits = {each: split_whole(sheet.path, sheet.text, each) for each in separators_in(sheet.text)}
    for separator, rows in splits.items():
        for at, row in enumerate(rows[:_MOST_ROWS_ABOVE_THE_HEADER]):
            headers = list(map(bare_header, row.cells))
            if all(any(re.fullmatch(end, header) for header in headers) for end in (_FROM, _TO)):
                return _columns_below(sheet.path, row.cells, rows[at + 1 :], separator)
    for rows in splits.values():  # with no header, the columns are from, to and type
        rows = [row for row in rows if not is_comment(row)]
        if rows and all(len(row.cells) in (2, 3) for row in rows):
            return _columns_below(sheet.path, ["from", "to", "type"], rows, "")
    return None


def _columns_below(path: Path, headers: list[str], rows: list[Row], separator: str) -> ColumnUse | None:
    """The table of the rows that hold cables, or None if there are none."""
    bare = list(map(bare_header, headers))
    ends = [next(at for at, header in enumerate(bare) if re.fullmatch(end, header)) for end in (_FROM, _TO)]

    def is_a_remark(row: Row) -> bool:
        lacks_an_end = not all(map(row.cell, ends))
        is_labelled = is_comment(row) or bool(TOTALS.match(row.label))
        return row.label.startswith("# ") or row.cells == headers or (lacks_an_end and is_labelled)

    rows = [row for row in rows if not is_a_remark(row)]
    unit_row = rows.pop(0) if rows and _holds_units(rows[0], ends) else Row(0, [])
    if not rows:
        return None
    width = max(len(headers), *(len(row.cells) for row in rows))
    return ColumnUse(
        path=path,
        headers=headers + [""] * (width - len(headers)),
        cells=lambda index: [without_apostrophe(" ".join(row.cell(index).split())) for row in rows],
        row_place=lambda row: f"line {rows[row].line}",
        units=[unit_row.cell(index) for index in range(width)],
        separator=separator,
    )


def _holds_units(row: Row, ends: Sequence[int]) -> bool:
    """Whether it names no ends, or has a unit of length in the place of a number."""
    names_no_ends = not any(bare_header(row.cell(at)) for at in ends)
    others = [bare_header(cell) for at, cell in enumerate(row.cells) if at not in ends]
    has_digits = any(re.search(r"\d", cell) for cell in others if cell != "mm2")
    ends_are_alike = row.cell(ends[0]) == row.cell(ends[1])
    return not has_digits and (
        names_no_ends or (ends_are_alike and not LENGTH_UNITS.keys().isdisjoint(others))
    )


def _listed_links(file: InputFile, columns: ColumnUse, type_names: Sequence[str]) -> list[Link]:
    starts = columns.take(columns.matching(_FROM)[0])
    ends = columns.take(columns.matching(_TO)[0])
    columns.advice = "the columns that count are called from, to, type and length"
    if columns.matching("losscost"):
        columns.set_aside(_OUR_COLUMNS)
    for index in columns.matching(_COST):
        columns.used.add(index)
        warn(
            f"{columns.path}: '{columns.headers[index]}' is not used; the cables are valued at the case's "
            "prices"
        )
    kinds = _types(columns, type_names) or [""] * len(starts)
    lengths = _lengths_m(file, columns) or [None] * len(starts)
    return [
        Link(
            place=columns.row_place(row),
            ends=(starts[row], ends[row]),
            kind=kinds[row],
            length_m=lengths[row],
        )
        for row in range(len(starts))
    ]


def _lengths_m(file: InputFile, columns: ColumnUse) -> list[float | None]:
    """Each cable's length, or None for an empty cell; an empty list if the table has no lengths."""
    if column := find_lengths(file, columns, "length", _LENGTH):
        lengths = take_lengths_m(columns, column, (-math.inf, math.inf)).tolist()
        return [None if math.isnan(length) else length for length in lengths]
    if len(others := columns.matching(r"(cable)?length\w+")) == 1:
        raise InputError(
            f"{columns.path}: the unit of '{columns.headers[others[0]]}' is unknown. Call it length_m or "
            "length_km."
        )
    return []
