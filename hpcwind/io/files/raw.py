"""A user's file as bytes. Neither archives nor XML are expanded without limit."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError

from hpcwind.base.errors import InputError, suggest

MAX_BYTES = 500_000_000
ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_MOST_MEMBERS = 2000
_MAX_XML_LETTERS = 50_000_000


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """Opens the file. Raises `InputError` if it cannot be read."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {_near_miss(path)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give a readable file.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be the name of a file. Correct it.") from None
    with file:
        yield file


def first_bytes(path: Path) -> bytes:
    """Enough of its start to tell its format."""
    with opened(path) as file:
        return file.read(100)


def read_bytes(path: Path) -> bytes:
    """The whole file, unpacked if it is gzipped. Raises `InputError` if it is too large."""
    with opened(path) as file, _unpacking(path):
        _check_size(path, os.fstat(file.fileno()).st_size)
        data = file.read(MAX_BYTES + 1)
        if data.startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    _check_size(path, len(data))
    return data


@contextmanager
def streamed(path: Path) -> Iterator[Any]:
    """Opens a file of any size, to be unpacked as it is read if it is gzipped. Raises `InputError`."""
    is_gzipped = first_bytes(path).startswith(_GZIP)
    with opened(path) as file, _unpacking(path):
        yield gzip.GzipFile(fileobj=file) if is_gzipped else file


def unzipped(path: Path, data: bytes) -> dict[str, bytes]:
    """The files of an archive. zipfile reads no more of each than its stated size."""
    with _unpacking(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        if len(members) > _MOST_MEMBERS:
            raise InputError(
                f"{path}: holds more than {_MOST_MEMBERS:,} files. Unpack the one that is needed."
            )
        _check_size(path, sum(member.file_size for member in members))
        return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}


def parse_xml(path: Path, text: str) -> Element:
    """The root element. Raises `InputError` for broken XML, and for any that defines entities."""
    from defusedxml import DefusedXmlException, ElementTree

    if len(text) > _MAX_XML_LETTERS:
        raise InputError(
            f"{path}: is larger than {_MAX_XML_LETTERS / 1e6:.0f} MB of XML. Cut it to the site."
        )
    try:
        root: Element = ElementTree.fromstring(text.strip())
    except DefusedXmlException:
        raise InputError(
            f"{path}: defines XML entities, which are not expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise InputError(f"{path}: not valid XML ({error}). Export it again.") from None
    return root


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(
            f"{path}: is a damaged archive or workbook ({error}). Get a whole copy of it."
        ) from None


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path}: is larger than {MAX_BYTES / 1e6:.0f} MB, unpacked. Keep only the part that is needed."
        )


def _near_miss(path: Path) -> str:
    try:
        advice = suggest(path.name, (other.name for other in path.parent.iterdir()))
    except OSError:
        advice = ""
    return advice if advice.startswith("Did") else "Check the path."
