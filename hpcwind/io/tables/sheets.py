"""Every file that may hold a table, as text: plain, gzipped or zipped, a workbook, or a NetCDF series."""

import re
from dataclasses import replace
from pathlib import Path

from hpcwind.base.errors import InputError, suggest
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.files.raw import ZIP, read_bytes, unzipped
from hpcwind.io.files.text import as_text
from hpcwind.io.netcdf.dataset import NETCDF_STARTS
from hpcwind.io.netcdf.series import NoSeriesError, series_sheet
from hpcwind.io.tables.sheet import Sheet
from hpcwind.io.tables.workbook import read_workbook

MAX_ROWS = 10_000_000
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".nc", ".nc4")


def sheets_of(file: InputFile) -> list[Sheet]:
    """The file's tables, or the one that the user chose."""
    path = file.path
    data = read_bytes(file.path)
    if not data.startswith(ZIP):
        file.forbid("part")
        sheet = _plain_sheet(file, path, data)
        sheets = [replace(sheet, text=_heights_into_header(sheet.text)) if file.suffix == ".srw" else sheet]
    elif "[Content_Types].xml" in (members := unzipped(path, data)):
        sheets = read_workbook(path, members, lambda names: _chosen(file, names))
    else:
        sheets = _archived_sheets(file, members)
    for sheet in sheets:
        if sheet.text.count("\n") > MAX_ROWS:
            raise InputError(
                f"{sheet.path}: has more than {MAX_ROWS:,} rows. Keep only those that are needed."
            )
    return [replace(sheet, text=sheet.text.replace("\0", "")) for sheet in sheets]


def _plain_sheet(file: InputFile, label: Path, data: bytes) -> Sheet:
    return (
        series_sheet(file, label, data)
        if data.startswith(NETCDF_STARTS)
        else Sheet(label, as_text(label, data))
    )


def _archived_sheets(file: InputFile, members: dict[str, bytes]) -> list[Sheet]:
    """ERA5 comes as a zip, with a NetCDF file for each kind of variable."""
    if not (names := [name for name in members if name.lower().endswith(_TABLE_SUFFIXES)]):
        raise InputError(
            f"{file.path}: is neither an xlsx workbook nor an archive of tables. Save it as xlsx, CSV or "
            "NetCDF."
        )
    sheets = []
    misses = []
    for name in _chosen(file, names):
        try:
            sheets.append(_plain_sheet(file, Path(f"{file.path}#{name}"), members[name]))
        except NoSeriesError as error:
            misses.append(error)
    if not sheets:
        raise misses[0]
    return sheets


def _chosen(file: InputFile, names: list[str]) -> list[str]:
    if file.part is None:
        return names
    if matches := [name for name in names if name.strip().casefold() == file.part.casefold()]:
        return matches
    raise InputError(f"{file.path}: has no sheet '{file.part}'. {suggest(file.part, names)}")


def _heights_into_header(text: str) -> str:
    """SAM's files from the WIND Toolkit have names, units and heights in lines 3 to 5."""
    lines = text.split("\n", 5)
    if len(lines) < 6 or not re.fullmatch(r"[\d., ]+", lines[4]):
        return text
    cells = zip(*(line.split(",") for line in lines[2:5]), strict=False)
    header = ",".join(f"{name} {height}m ({unit})" for name, unit, height in cells if name)
    return "\n".join(["", "", header, "", "", lines[5]])
