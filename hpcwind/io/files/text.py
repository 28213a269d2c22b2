"""The one place that turns a user's file into text."""

import codecs
import functools
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.encodings import encoding_of, plain_script
from hpcwind.io.files.raw import read_bytes, streamed

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF", b"\x1f\x8b", b"%PDF")
_BYTES_FOR_THE_ENCODING = 1_000_000
_LONGEST_LINE = 100_000
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_text(path: Path) -> str:
    """The file `as_text`."""
    return as_text(path, read_bytes(path))


def lines_of_large_text(path: Path) -> Iterator[str]:
    """Each line, without ever holding the file. Its start tells the encoding. Raises `InputError`."""
    with streamed(path) as file:
        start = file.read(_BYTES_FOR_THE_ENCODING)
        _refuse_binary(path, start)
        file.seek(0)
        # Cut at a line's end, since half a letter would look like another encoding.
        encoding = _wide_encoding(start) or encoding_of(start.rpartition(b"\n")[0] or start)
        text = io.TextIOWrapper(file, "utf-8-sig" if encoding == "utf-8" else encoding, errors="replace")
        yield from iter(functools.partial(text.readline, _LONGEST_LINE), "")


def as_text(path: Path, data: bytes) -> str:
    """Decodes any common encoding, with plain line ends. Raises `InputError` for a binary or empty file."""
    _refuse_binary(path, data)
    text = _decode(path, data).lstrip("\ufeff").rstrip("\x1a\0")
    if not text or text.isspace():
        raise InputError(f"{path}: is empty. Give a file with data in it.")
    text = (re.sub(r"\r+\n", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")).replace(
        "\r", "\n"
    )
    # Text copied from a page may bring its code fences; blanking them keeps the line numbers.
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text


def _refuse_binary(path: Path, data: bytes) -> None:
    if data.startswith(_BINARY_STARTS):
        raise InputError(
            f"{path}: is a binary file that cannot be read here. Save it as text (a table as CSV or xlsx)."
        )


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the text is in one of those."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) / 4:
        return "utf-16-be" if data[0::2].count(0) > data[1::2].count(0) else "utf-16-le"
    return None


def _decode(path: Path, data: bytes) -> str:
    if encoding := _wide_encoding(data):
        return data.decode(encoding, errors="replace")
    with suppress(UnicodeDecodeError):
        return data.decode()
    text = data.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    # Legacy text is valid UTF-8 only here and there, by chance. So this is UTF-8 that an old editor touched.
    if 2 * (len(text) - len(text.encode("ascii", errors="ignore")) - strays) >= strays and not plain_script(
        data
    ):
        line = _STRAY_BYTE.split(text, 1)[0].count("\n") + 1
        warn(
            f"{path}, line {line}: {strays} byte(s) of this UTF-8 file are not UTF-8, and were read as "
            "Windows-1252"
        )
        return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)
    return data.decode(encoding_of(data), errors="replace")
