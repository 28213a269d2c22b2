"""The sheets of an xlsx workbook. calamine reads the values; what is hidden or in percent is read here."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element

from hpcwind.base.errors import InputError
from hpcwind.io.files.raw import parse_xml
from hpcwind.io.tables.sheet import Sheet, tabbed

_MAX_CELLS = 30_000_000  # of the rectangle around a sheet's values, which its reader holds whole
_FAR_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,})\d+"[^>/]*>')
_ROW_NUMBER = re.compile(rb'<(?:\w+:)?row r="(\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^>]* hidden="(?:1|true)")[^>]* r="(\d+)"')
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}


def read_workbook(
    path: Path, members: dict[str, bytes], choose: Callable[[list[str]], list[str]]
) -> list[Sheet]:
    """The sheets that are not empty.

    `members` are the archive's files, and `choose` picks among the sheets' names.
    """
    import python_calamine

    repacked = io.BytesIO()  # so that the reader sees only what was unpacked within the limit
    with zipfile.ZipFile(repacked, "w") as archive:
        for name, data in members.items():
            _check_extent(path, data)
            archive.writestr(name, data)
    repacked.seek(0)
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(repacked)
        rows = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in choose(book.sheet_names)
        }
    except python_calamine.CalamineError as error:
        raise InputError(f"{path}: cannot be read as a workbook ({error}). Save it again as xlsx.") from None
    if not any(rows.values()):
        raise InputError(f"{path}: is empty. Give a file with data in it.")
    parts = _parts_by_name(path, members)
    styles = _percent_styles(path, members)
    sheets = []
    for name, cells in rows.items():
        xml, is_hidden = parts.get(name, (b"", False))
        hidden = range(1, len(cells) + 1) if is_hidden else map(int, _HIDDEN_ROW.findall(xml))
        shown_in_percent = _cells_with_styles(xml, styles)
        sheets.append(
            Sheet(
                path=Path(f"{path}#{name}"),
                text=tabbed(cells),
                notes=(),
                hidden_lines=frozenset(hidden),
                percent_cells=shown_in_percent,
            )
        )
    return [sheet for sheet in sheets if sheet.text]


def _elements(path: Path, members: dict[str, bytes], member: str, tag: str) -> list[Element]:
    if member not in members:
        return []
    return parse_xml(path, members[member].decode("utf-8-sig", "replace")).findall(f".//{tag}")


def _parts_by_name(path: Path, members: dict[str, bytes]) -> dict[str, tuple[bytes, bool]]:
    """Each sheet's XML, and whether the whole sheet is hidden."""
    links = _elements(path, members, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    targets = {link.get("Id"): posixpath.join("xl", link.get("Target", "")).lstrip("/") for link in links}
    parts = {}
    for sheet in _elements(path, members, "xl/workbook.xml", "{*}sheet"):
        link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)
        parts[sheet.get("name", "")] = (
            members.get(targets.get(link, ""), b""),
            sheet.get("state", "visible") != "visible",
        )
    return parts


def _percent_styles(path: Path, members: dict[str, bytes]) -> list[int]:
    """The numbers of the styles that show a value times 100. A quoted or escaped % is only a sign."""
    formats = _BUILT_IN_PERCENT_FORMATS | {
        each.get("numFmtId")
        for each in _elements(path, members, "xl/styles.xml", "{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", each.get("formatCode", ""))
    }
    styles = _elements(path, members, "xl/styles.xml", "{*}cellXfs/{*}xf")
    return [number for number, style in enumerate(styles) if style.get("numFmtId") in formats]


def _cells_with_styles(xml: bytes, styles: list[int]) -> frozenset[tuple[int, int]]:
    if not styles:
        return frozenset()
    numbers = "|".join(map(str, styles)).encode()
    found = re.findall(rb'<(?:\w+:)?c\b(?=[^>]* s="(?:%s)")[^>]* r="([A-Z]+)(\d+)"' % numbers, xml)
    return frozenset((int(row), _column_number(letters) - 1) for letters, row in found)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_extent(path: Path, xml: bytes) -> None:
    columns = max(map(_column_number, set(_FAR_CELL.findall(xml))), default=26)
    rows = max(map(int, _ROW_NUMBER.findall(xml)), default=0)
    if rows * columns > _MAX_CELLS:
        raise InputError(
            f"{path}: a sheet reaches to row {rows:,} and column {columns:,}, and the limit is "
            f"{_MAX_CELLS:,} cells. Delete stray cells, or save the table as CSV."
        )
