"""The one place that turns a user's file into text."""

import codecs
import re
from pathlib import Path

from hpcwind.base.errors import InputError, suggest, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF", b"\x1f\x8b", b"%PDF")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
MAX_BYTES = 500_000_000


def read_text(path: Path) -> str:
    """The file's text in any common encoding, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {_near_miss(path)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give a readable file.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be the name of a file. Correct it.") from None
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{path}: is larger than {MAX_BYTES / 1e6:.0f} MB. Keep only the columns that are needed."
        )
    if data.startswith(_BINARY_STARTS):
        raise InputError(f"{path}: is a workbook or another binary file. Save it as text (CSV for a table).")
    text = _decode(path, data).lstrip("\ufeff").rstrip("\x1a\0")
    if not text.strip():
        raise InputError(f"{path}: is empty. Give a file with data in it.")
    # Text copied from a page may bring its code fences; blanking them keeps the line numbers.
    return re.sub(r"(?m)^```\w*$", "", re.sub(r"\r*\n|\r", "\n", text))


def _decode(path: Path, data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if data.count(0) > len(data) / 4:
        big_endian = data[0::2].count(0) > data[1::2].count(0)
        return data.decode("utf-16-be" if big_endian else "utf-16-le", errors="replace")
    text = data.decode("utf-8", errors="surrogateescape")
    if not (strays := len(_STRAY_BYTE.findall(text))):
        return text
    # Legacy text is valid UTF-8 only here and there, by chance. So this is UTF-8 that an old editor touched.
    if 2 * (len(text) - len(text.encode("ascii", errors="ignore")) - strays) >= strays:
        line = _STRAY_BYTE.split(text, 1)[0].count("\n") + 1
        warn(
            f"{path}, line {line}: {strays} byte(s) of this UTF-8 file are not UTF-8, and were read as "
            "Windows-1252"
        )
        return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)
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
