"""The one place that turns a user's file into text."""

import codecs
import re
from pathlib import Path

from hpcwind.base.errors import InputError, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF", b"\x1f\x8b", b"%PDF")


def read_text(path: Path) -> str:
    """The file's text in any common encoding, with plain line ends."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {_near_miss(path)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give a readable file.") from None
    if data.startswith(_BINARY_STARTS):
        raise InputError(f"{path}: is a workbook or another binary file. Save it as text (CSV for a table).")
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a\0")
    if not text.strip():
        raise InputError(f"{path}: is empty. Give a file with data in it.")
    # Text copied from a page may bring its code fences; blanking them keeps the line numbers.
    return re.sub(r"(?m)^```\w*$", "", re.sub(r"\r*\n|\r", "\n", text))


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if data.count(0) > len(data) / 4:
        big_endian = data[0::2].count(0) > data[1::2].count(0)
        return data.decode("utf-16-be" if big_endian else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    # Lone accents are too little to guess from, and are nearly always Western Windows.
    if re.search(rb"[\x80-\xff]{3}", data):
        from charset_normalizer import from_bytes

        if guess := from_bytes(data).best():
            return str(guess)
    return data.decode("cp1252", errors="replace")


def _near_miss(path: Path) -> str:
    try:
        advice = suggest(path.name, (other.name for other in path.parent.iterdir()))
    except OSError:
        advice = ""
    return advice if advice.startswith("Did") else "Check the path."
