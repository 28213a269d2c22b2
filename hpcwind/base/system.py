"""The operating system and the interpreter."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from hpcwind.base.errors import HpcwindError


def require_linux() -> None:
    """The racers' processes, signals and cores are managed in ways that only Linux has."""
    if not sys.platform.startswith("linux"):
        raise HpcwindError(
            f"hpcwind runs on Linux, and this system is {sys.platform}. "
            "On Windows use WSL 2; elsewhere, a Linux container or virtual machine."
        )


@contextmanager
def loading() -> Iterator[None]:
    """For hpcwind's own processes. Libraries load a fifth faster if nothing looks for garbage among them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
