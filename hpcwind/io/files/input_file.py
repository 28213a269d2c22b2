"""A user's file, with what to take from it."""

import math
import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from hpcwind.base.errors import InputError
from hpcwind.io.files.column_use import ColumnUse
from hpcwind.io.files.unused_columns import report_unused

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
    ignore: tuple[str, ...] = ()  # columns that are neither applied nor warned of
    # The tables and layers that were read from it. All the copies that `replace` makes share this list.
    column_uses: list[ColumnUse] = field(default_factory=list, compare=False, repr=False)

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

    def track(self, use: ColumnUse) -> ColumnUse:
        """Keeps the record of a table or a layer that is read from this file, and returns it."""
        use.ignored = self.ignore
        self.column_uses.append(use)
        return use

    def with_columns(self, *, without: Sequence[str]) -> "InputFile":
        """The same file, less the user's choices of these columns and of their units."""
        return replace(
            self,
            columns={key: header for key, header in self.columns.items() if key not in without},
            units={key: unit for key, unit in self.units.items() if key not in without},
        )


@contextmanager
def given_file(path: Path) -> Iterator[InputFile]:
    """Yields a file that is named outside a case, such as a layout. Then warns of its unused columns."""
    file = InputFile.named(path)
    yield file
    for use in file.column_uses:
        report_unused(use)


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
