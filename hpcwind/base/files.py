"""Writing files so that a crash or a full disk leaves the last good version."""

import errno
import itertools
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hpcwind.base.errors import HpcwindError, InputError

_PARTIAL_SUFFIX = ".partial"


def write_failure(path: Path, error: OSError) -> HpcwindError:
    """The error to raise for a failed write, with the fix."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return HpcwindError(
            f"cannot write {path}: the disk or the quota is full. The files written before are intact. "
            "Free some space and run again; `solve` goes on with --resume."
        )
    reason = os.strerror(error.errno) if error.errno else error
    return InputError(f"cannot write {path}: {reason}. Choose another place with --out.")


def make_folder(path: Path) -> None:
    """Makes it with its parents. Raises a `write_failure`."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error


def numbered(path: Path) -> Iterator[Path]:
    """The path, and then `name.2.csv`, `name.3.csv` and so on."""
    yield path
    for number in itertools.count(2):
        yield path.with_name(f"{path.stem}.{number}{path.suffix}")


def keep_damaged(path: Path) -> Path:
    """Renames a damaged file of ours, in case the damage is someone's edit."""
    kept = next(
        other for other in numbered(path.with_stem(f"{path.stem}.damaged")) if not os.path.lexists(other)
    )
    try:
        with suppress(FileNotFoundError):  # another run that shares it was quicker
            path.rename(kept)
    except OSError as error:
        raise write_failure(kept, error) from error
    return kept


def partial_path(path: Path) -> Path:
    """A hidden name beside `path` that nobody else uses, and that `remove_partial_files` knows."""
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{_PARTIAL_SUFFIX}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path, which becomes `path` in one step once it is safely on disk."""
    make_folder(path.parent)
    scratch = partial_path(path)
    try:
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def remove_partial_files(folder: Path, pattern: str, idle_seconds: float = 0.0) -> None:
    """What `replacing` left when its process was killed. A live writer's file is never idle for long."""
    for leftover in folder.glob(f".{pattern}.{'[0-9a-f]' * 8}{_PARTIAL_SUFFIX}"):
        with suppress(OSError):
            if not idle_seconds or time.time() - leftover.stat().st_mtime > idle_seconds:
                if leftover.is_dir():
                    shutil.rmtree(leftover)
                else:
                    leftover.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    """The file appears whole or not at all. Raises a `write_failure`."""
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def write_text(path: Path, text: str) -> None:
    """The same as `write_bytes`, in UTF-8."""
    write_bytes(path, text.encode())


def safe_name(text: str) -> str:
    """Users' text as one harmless path component."""
    return re.sub(r"[^\w.=@+-]+", "-", text).strip(".-")[:60] or "case"
