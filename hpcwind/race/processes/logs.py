"""The children's log files."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from hpcwind.base.files import numbered

_HEADING = b"# hpcwind log"


def open_log(path: Path | None) -> IO[bytes]:
    """Opens a log to add to. One that cannot be written is done without."""
    if path:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path = next(filter(_is_own_log, numbered(path)))
            with path.open("ab") as log:
                log.write(_HEADING + time.strftime(" %Y-%m-%d %H:%M:%S\n").encode())
            return path.open("ab", buffering=0)
    return open(os.devnull, "wb")


def write_output_to(descriptor: int) -> None:
    """Leads this process's standard output and error there."""
    for stream in (1, 2):
        os.dup2(descriptor, stream)


def _is_own_log(path: Path) -> bool:
    """Logs are only ever added to, and never to a file that began as anything else."""
    if not path.is_file():
        return not os.path.lexists(path)
    with path.open("rb") as log:
        return log.read(len(_HEADING)) in (b"", _HEADING)
