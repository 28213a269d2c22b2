"""The files that an input consists of, with their checksums, so that a report can say what it rests on."""

import functools
import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path

from hpcwind.io.windio.document import included_files
from hpcwind.problem.case import Source

_MOST_BYTES_SUMMED = 2e9  # a larger file is a raster, of which only a window is read
_COMPANIONS = {".shp": (".dbf", ".prj", ".cpg"), ".asc": (".prj",)}


def sources_of(path: Path, role: str, notes: Sequence[str] = ()) -> list[Source]:
    """The file with the notes on how it was read, and then the others that were read with it."""
    suffixes = _COMPANIONS.get(path.suffix.lower(), ())
    further = [path.with_suffix(form) for suffix in suffixes for form in (suffix, suffix.upper())]
    if "as windIO" in notes:
        further += included_files(path)
    return [
        Source(path=path.absolute(), role=role, notes=tuple(notes), sha256=_checksum(path)),
        *(
            Source(path=other.absolute(), role=role, notes=(), sha256=_checksum(other))
            for other in further
            if other.is_file()
        ),
    ]


def distinct_files(sources: Iterable[Source]) -> tuple[Source, ...]:
    """Each file that exists once, under the first role that it has."""
    first: dict[Path, Source] = {}
    for source in sources:
        first.setdefault(source.path, source)
    return tuple(source for source in first.values() if source.sha256 or source.path.is_file())


def _checksum(path: Path) -> str | None:
    try:
        status = path.stat()
        is_summed = path.is_file() and status.st_size <= _MOST_BYTES_SUMMED
        return _sha256(path.absolute(), status.st_mtime_ns, status.st_size) if is_summed else None
    except (OSError, ValueError):  # the reader says what is wrong with it
        return None


@functools.lru_cache(maxsize=256)  # a campaign reads the same files for each run
def _sha256(path: Path, _modified: int, _size: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
