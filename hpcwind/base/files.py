"""Writing files so that a crash or a full disk leaves the last good version."""

import errno
import os
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hpcwind.base.errors import HpcwindError, InputError

_PARTIAL_SUFFIX = ".partial"


def write_failure(path: Path, error: OSError) -> HpcwindError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return HpcwindError(
            f"cannot write {path}: the disk or the quota is full. The files written before are intact. "
            "Free some space and run again; `solve` goes on with --resume."
        )
    reason = os.strerror(error.errno) if error.errno else error
    return InputError(f"cannot write {path}: {reason}. Choose another place with --out.")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path, which becomes `path` in one step once it is safely on disk."""
    make_folder(path.parent)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{_PARTIAL_SUFFIX}")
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
    for leftover in folder.glob(f".{pattern}.*{_PARTIAL_SUFFIX}"):
        with suppress(OSError):
            if not idle_seconds or time.time() - leftover.stat().st_mtime > idle_seconds:
                leftover.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def safe_name(text: str) -> str:
    """Users' text as one harmless path component."""
    return re.sub(r"[^\w.=@+-]+", "-", text).strip(".-")[:60] or "case"
