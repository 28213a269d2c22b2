"""The operating systems that hpcwind runs on."""

import sys

from hpcwind.base.errors import HpcwindError


def require_linux() -> None:
    """The racers' processes, signals and cores are managed in ways that only Linux has."""
    if not sys.platform.startswith("linux"):
        raise HpcwindError(
            f"hpcwind runs on Linux, and this system is {sys.platform}. "
            "On Windows use WSL 2; elsewhere, a Linux container or virtual machine."
        )
