"""Opening a NetCDF file, and its variables as plain numbers."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError
from hpcwind.io.files.input_file import library
from hpcwind.io.files.raw import MAX_BYTES
from hpcwind.io.tables.columns import DEPTH
from hpcwind.io.tables.headers import Column, read_heading

NETCDF_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_MOST_VALUES = MAX_BYTES // 20


@contextmanager
def opened_dataset(path: Path, data: bytes | None = None) -> Iterator[Any]:
    """Opens the file, or else `data`, for which `path` is only a name. Raises `InputError`."""
    netcdf = library("netCDF4", "gis", path)
    try:
        with netcdf.Dataset(path.absolute() if data is None else "in memory", memory=data) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read as NetCDF ({error}). Get a whole copy of it.") from None


def numeric_variables(dataset: Any) -> list[Any]:
    """The variables that hold numbers."""
    return [v for v in dataset.variables.values() if getattr(v.dtype, "kind", "U") in "iuf"]


def attribute(variable: Any, name: str) -> str:
    """A variable's attribute as text; empty if it has none."""
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def plain_values(masked: Any) -> Floats:
    """Floats, with NaN where there are no data."""
    return np.asarray(np.ma.filled(np.ma.asarray(masked).astype(float), np.nan))


def metres_per_unit(variable: Any) -> float | None:
    """The metres in the variable's unit; None if that is no length, or is not stated."""
    heading = read_heading(attribute(variable, "units"), DEPTH)
    return DEPTH.units[heading.unit] if heading.unit and not heading.unknown else None


def is_named(variable: Any, column: Column) -> bool:
    """Whether the variable's name would do as this column's header."""
    heading = read_heading(variable.name, column)
    return bool(heading.names) and not heading.unknown


def check_size(path: Path, variables: list[Any]) -> None:
    """Raises `InputError` if the variables hold too many values to be read."""
    if sum(math.prod(variable.shape) for variable in variables) > _MOST_VALUES:
        raise InputError(f"{path}: holds more than {_MOST_VALUES:,} values. Keep only those that are needed.")
