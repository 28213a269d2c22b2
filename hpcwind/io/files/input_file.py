"""A user's file, with what to take from it."""

import math
import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from hpcwind.base.errors import InputError

EXTRAS = {"gis": ("pyproj", "pyogrio", "rasterio", "netCDF4"), "windio": ("windio>=2.1,<3",)}


@dataclass(frozen=True)
class InputFile:
    """A path, with the keys that stand beside `file`; see docs/files.md."""

    path: Path
    part: str | None = None  # a sheet, a layer or a band
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str] = field(default_factory=dict)  # what the wanted features or rows have
    crs: str | None = None
    height_m: float | None = None  # of the wind that is wanted, if the file has several

    @classmethod
    def named(cls, path: Path) -> "InputFile":
        """The file that a user names. `FILE#PART` gives a sheet or a layer, unless a file is called so."""
        name, mark, part = path.name.rpartition("#")
        return cls(path.with_name(name), part) if name and mark and not os.path.lexists(path) else cls(path)

    @property
    def suffix(self) -> str:
        """The name's ending in lower case, without `.gz`."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    def forbid(self, *keys: str) -> None:
        """Raises `InputError` if one of these choices was made, which this kind of file does not offer."""
        for key in keys:
            if getattr(self, key):
                name = "sheet or layer" if key == "part" else key
                raise InputError(f"{self.path}: such a file has no '{name}' to choose. Remove that key.")


def is_same_value(stated: str, wanted: str) -> bool:
    """For `where`: the same text in any letter case, or the same number however it is written."""
    try:
        return math.isclose(float(stated.replace(",", ".")), float(wanted), rel_tol=1e-7)
    except ValueError:
        return stated.strip().casefold() == wanted.casefold()


def install_line(extra: str) -> str:
    """The command that installs an extra's libraries."""
    return shlex.join(["pip", "install", *EXTRAS[extra]])


def library(module: str, extra: str, needed_for: object) -> Any:
    """Imports a module of an extra. Raises `InputError`, with how to install it, if it is missing."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{needed_for}: needs hpcwind's '{extra}' extra. Install it with: {install_line(extra)}  "
            f'(or, in a clone: pip install ".[{extra}]")'
        ) from None
