"""A user's cables as a file has them: a table of ends by name, lines in a GIS file, or a windIO plant."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.features import attribute_text, read_features
from hpcwind.io.gis.layers import holds_layers
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.points import bare_header, matching_column
from hpcwind.io.tables.cells import read_cell
from hpcwind.io.tables.headers import Column
from hpcwind.io.tables.numbers import decimal_mark
from hpcwind.io.tables.reader import split_whole
from hpcwind.io.tables.rows import TOTALS, Row, is_comment, separators_in
from hpcwind.io.tables.sheet import Sheet
from hpcwind.io.tables.sheets import sheets_of
from hpcwind.io.tables.writer import without_apostrophe
from hpcwind.io.windio import plant

# They match a header without its spaces and signs.
_FROM = r"(from|start|source|von)(turbine|wtg|node|id|name)?"
_TO = r"(to|end|target|nach)(turbine|wtg|node|id|name)?"
_TYPE = r"(cable)?(type|size)|cable|typ"
_LENGTH = Column("length", "length", (("length",),), {"m": 1.0, "km": 1000.0, "ft": 0.3048})
_MOST_ROWS_ABOVE_THE_HEADER = 50


@dataclass(frozen=True, eq=False)
class Link:
    """One cable, or a string of them, in either direction."""

    place: str  # in the file, for messages
    ends: tuple[str, str] | Floats  # two names, or [point, xy] in the case's metres
    kind: str = ""  # the name of its type, if that is given
    length_m: float | None = None
    is_drawn: bool = False  # whether the points are its path, and not only its ends


def read_links(file: InputFile, frame: Frame) -> list[Link]:
    """Reads them all. Raises `InputError`."""
    if file.suffix in (".yaml", ".yml"):
        edges = plant.read_edges(file.path, frame)
        return [Link(f"edge {number}", ends, kind) for number, (ends, kind) in enumerate(edges, 1)]
    if holds_layers(file):
        return _drawn_links(file, frame)
    tables = [(sheet, links) for sheet in sheets_of(file) if (links := _listed_links(sheet))]
    if len(tables) > 1:
        raise InputError(
            f"{file.path}: several sheets list cables. Choose one, as in {tables[0][0].path.name}."
        )
    if not tables:
        raise InputError(
            f"{file.path}: lists no cables. Give a table with the columns from, to and optionally type, "
            "or lines in a GIS file."
        )
    return tables[0][1]


def _drawn_links(file: InputFile, frame: Frame) -> list[Link]:
    features = read_features(file, "line", frame, "cable")
    headers = list(features.attributes)
    index = matching_column(headers, _TYPE)
    kinds = [None] * len(features.shapes) if index is None else features.attributes[headers[index]]
    return [
        Link(f"feature {number}", shapely.get_coordinates(shape), attribute_text(kind), is_drawn=True)
        for number, shape, kind in zip(features.numbers, features.shapes, kinds, strict=True)
    ]


def _listed_links(sheet: Sheet) -> list[Link]:
    splits = [split_whole(sheet.path, sheet.text, separator) for separator in separators_in(sheet.text)]
    for separator, rows in zip(separators_in(sheet.text), splits, strict=True):
        for at, row in enumerate(rows[:_MOST_ROWS_ABOVE_THE_HEADER]):
            if matching_column(row.cells, _FROM) is not None and matching_column(row.cells, _TO) is not None:
                return list(_links_below(sheet.path, row.cells, rows[at + 1 :], separator))
    for rows in splits:  # with no header, the columns are from, to and type
        rows = [row for row in rows if not is_comment(row)]
        if rows and all(len(row.cells) in (2, 3) for row in rows):
            return list(_links_below(sheet.path, ["from", "to", "type"], rows, ""))
    return []


def _links_below(path: Path, headers: list[str], rows: list[Row], separator: str) -> Iterator[Link]:
    start, end, kind, length = (
        matching_column(headers, each) for each in (_FROM, _TO, _TYPE, r"(cable)?length\w*")
    )
    assert start is not None and end is not None
    unit = "m" if length is None else re.sub(r"(cable)?length(in)?", "", bare_header(headers[length])) or "m"
    if length is not None and unit not in _LENGTH.units:
        raise InputError(
            f"{path}: the unit of '{headers[length]}' is unknown. Call it length_m or length_km."
        )
    if (
        cost := matching_column(headers, r"(cable)?(cost|price)\w*")
    ) is not None and "loss_cost" not in headers:
        warn(f"{path}: '{headers[cost]}' is not used; the cables are valued at the case's prices")
    mark = "." if length is None else decimal_mark((row.cell(length) for row in rows), separator)

    def text(row: Row, at: int | None) -> str:
        return "" if at is None else without_apostrophe(" ".join(row.cell(at).split()))

    for row in rows:
        ends = text(row, start), text(row, end)
        if row.label.startswith("# ") or (not all(ends) and (is_comment(row) or TOTALS.match(row.label))):
            continue
        length_m = None
        if length is not None and row.cell(length):
            length_m = read_cell(path, row, length, _LENGTH, mark, unit)
        yield Link(f"line {row.line}", ends, text(row, kind), length_m)
