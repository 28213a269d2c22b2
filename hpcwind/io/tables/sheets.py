"""Every file that may hold a table, as text: plain, gzipped or zipped, or the sheets of a workbook."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcwind.base.errors import InputError, suggest
from hpcwind.io.gis.netcdf import NETCDF_STARTS, series_rows
from hpcwind.io.input_file import InputFile
from hpcwind.io.raw import ZIP, read_bytes, unzipped
from hpcwind.io.text import as_text

MAX_ROWS = 10_000_000
_MAX_CELLS = 30_000_000  # of the rectangle around a sheet's values, which its reader holds whole
_FAR_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,})\d+"[^>/]*>')
_ROW_NUMBER = re.compile(rb'<(?:\w+:)?row r="(\d+)"')


@dataclass(frozen=True)
class Sheet:
    path: Path  # for messages: with the sheet's name after a #
    text: str


def sheets_of(file: InputFile) -> list[Sheet]:
    path, data = file.path, read_bytes(file.path)
    if not data.startswith(ZIP):
        file.forbid("part")
        text = _tabbed(series_rows(path, data)) if data.startswith(NETCDF_STARTS) else as_text(path, data)
        return [_sheet(path, _heights_into_header(text) if file.suffix == ".srw" else text)]
    members = unzipped(path, data)
    if "[Content_Types].xml" in members:
        return _workbook(file, members)
    names = [name for name in members if name.lower().endswith((".csv", ".tsv", ".txt", ".dat", ".xyz"))]
    if not names:
        raise InputError(
            f"{path}: is neither an xlsx workbook nor an archive of tables. Save it as xlsx or CSV."
        )
    return [_sheet(_label(path, name), as_text(path, members[name])) for name in _chosen(file, names)]


def _sheet(path: Path, text: str) -> Sheet:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: has more than {MAX_ROWS:,} rows. Keep only those that are needed.")
    return Sheet(path, text.replace("\0", ""))


def _label(path: Path, name: str) -> Path:
    return Path(f"{path}#{name}")


def _chosen(file: InputFile, names: list[str]) -> list[str]:
    if file.part is None:
        return names
    if matches := [name for name in names if name.strip().casefold() == file.part.casefold()]:
        return matches
    raise InputError(f"{file.path}: has no sheet '{file.part}'. {suggest(file.part, names)}")


def _workbook(file: InputFile, members: dict[str, bytes]) -> list[Sheet]:
    import python_calamine

    repacked = io.BytesIO()  # so that the reader sees only what was unpacked within the limit
    with zipfile.ZipFile(repacked, "w") as archive:
        for name, data in members.items():
            _check_extent(file.path, data)
            archive.writestr(name, data)
    repacked.seek(0)
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(repacked)
        rows = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in _chosen(file, book.sheet_names)
        }
    except python_calamine.CalamineError as error:
        raise InputError(
            f"{file.path}: cannot be read as a workbook ({error}). Save it again as xlsx."
        ) from None
    if not any(rows.values()):
        raise InputError(f"{file.path}: is empty. Give a file with data in it.")
    return [_sheet(_label(file.path, name), _tabbed(cells)) for name, cells in rows.items() if cells]


def _check_extent(path: Path, xml: bytes) -> None:
    columns = max(
        (
            sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
            for letters in set(_FAR_CELL.findall(xml))
        ),
        default=26,
    )
    rows = max(map(int, _ROW_NUMBER.findall(xml)), default=0)
    if rows * columns > _MAX_CELLS:
        raise InputError(
            f"{path}: a sheet reaches to row {rows:,} and column {columns:,}, and the limit is "
            f"{_MAX_CELLS:,} cells. Delete stray cells, or save the table as CSV."
        )


def _tabbed(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """On one line, so that a line's number is its row's; and a whole number as it is shown."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    return " ".join(value.split()) if isinstance(value, str) else value


def _heights_into_header(text: str) -> str:
    """SAM's files from the WIND Toolkit have names, units and heights in lines 3 to 5."""
    lines = text.split("\n", 5)
    if len(lines) < 6 or not re.fullmatch(r"[\d., ]+", lines[4]):
        return text
    cells = zip(*(line.split(",") for line in lines[2:5]), strict=False)
    header = ",".join(f"{name} {height}m ({unit})" for name, unit, height in cells if name)
    return "\n".join(["", "", header, "", "", lines[5]])
