"""A windIO file, loaded with its includes, and the part of it that is in question."""

import json
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError
from hpcwind.io.files.input_file import library
from hpcwind.io.files.raw import first_bytes
from hpcwind.io.files.text import read_text
from hpcwind.io.files.yaml_file import check_expansion
from hpcwind.io.tables.headers import Column, read_heading

_MAX_VALUES = 20_000_000
_MOST_VALUES_OF_A_LOADED_GRID = 200_000
_OTHER_SPELLINGS = {"bathymetry": "Bathymetry", "turbines": "turbine", "analysis": "analyses"}


@dataclass(frozen=True)
class _OnDisk:
    """A variable of a large NetCDF grid, of which only the parts that are asked for are read."""

    path: Path
    name: str

    def __getitem__(self, parts: tuple[slice, ...]) -> Floats:
        with library("xarray", "windio", self.path).open_dataset(self.path) as dataset:
            if (part := dataset[self.name][parts]).size > _MAX_VALUES:
                raise InputError(
                    f"{self.path}: {self.name} has more than {_MAX_VALUES:,} values around the site. Use a "
                    "coarser grid, or fewer heights."
                )
            return np.asarray(part.values, np.float64)

    def __array__(self, *_: Any, **__: Any) -> Floats:
        return self[()]


def dims_of(entry: Any) -> list[str]:
    """The names of a field's axes, if it gives them."""
    return list(entry.get("dims", ())) if isinstance(entry, dict) else []


def cut(entry: Any, parts: Mapping[str, slice]) -> Any:
    """The field with only these parts of its axes."""
    if not set(dims_of(entry)) & set(parts):
        return entry
    data = entry["data"] if isinstance(entry["data"], _OnDisk) else numbers(entry)
    return entry | {"data": data[tuple(parts.get(dim, slice(None)) for dim in dims_of(entry))]}


def numbers(entry: Any) -> Floats:
    """A field's values, whether it is a plain list or has `data` and `dims`."""
    return np.array(entry["data"] if isinstance(entry, dict) else entry, dtype=np.float64)


def in_our_unit(path: Path, entry: Any, column: Column) -> Floats:
    """A field's values in the column's unit.

    windIO prescribes the units, but a field from a NetCDF file may state another.
    """
    stated = (entry.get("attrs") or {}).get("units") if isinstance(entry, dict) else None
    heading = read_heading(str(stated or ""), column)
    if heading.unknown:
        raise InputError(
            f"{path}: '{stated}' is no unit of the {column.title}. Use one of {column.unit_choices}."
        )
    return numbers(entry) * (column.units[heading.unit] if heading.unit else 1.0)


@contextmanager
def part(path: Path, *descent: str) -> Iterator[Any]:
    """Yields the innermost of the nested keys that the file has. Faults in reading it become `InputError`."""
    found, _ = _loaded(path)
    with explaining_faults(path, descent[-1] if descent else "the file"):
        for key in descent:
            found = (
                _shared(path, key, [_inner(each, key) for each in found])
                if isinstance(found, list)
                else _inner(found, key)
            )
        yield found


@contextmanager
def explaining_faults(path: Path, key: str) -> Iterator[None]:
    """Turns what goes wrong in reading the part of this name into an error about the file."""
    try:
        yield
    except BadValueError as error:
        raise InputError(f"{path}: {error}") from None
    except InputError:
        raise
    except KeyError as error:
        raise InputError(
            f"{path}: the windIO key {error} is missing. Add it, or name another file."
        ) from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"{path}: {key} does not have windIO 2's form ({error}). Correct it.") from None


def included_files(path: Path) -> list[Path]:
    """The other files that it draws in."""
    return [other for other in _loaded(path)[1] if other != path.resolve()]


def _loaded(path: Path) -> tuple[Any, dict[Path, int]]:
    """The document, and the time at which each of its files was changed."""
    first_bytes(path)
    document, files = _load(path.absolute())
    if any(not file.exists() or file.stat().st_mtime_ns != changed for file, changed in files.items()):
        _load.cache_clear()
        return _load(path.absolute())
    return document, files


def _inner(outer: Any, key: str) -> Any:
    return outer.get(key, outer.get(_OTHER_SPELLINGS.get(key), outer))


def _shared(path: Path, key: str, parts: list[Any]) -> Any:
    """What all the farms of a list have in common."""
    if any(part != parts[0] for part in parts):
        raise InputError(
            f"{path}: lists several farms whose {key} differ. Name the file of the turbine to use."
        )
    return parts[0]


@lru_cache(maxsize=4)
def _load(path: Path) -> tuple[Any, dict[Path, int]]:
    loaded: dict[Path, Any] = {}
    try:
        document = _with_includes(library("windIO", "windio", path), path, loaded)
        values = _count_values(document, {})
    except InputError:
        raise
    except Exception as error:  # YAML, NetCDF and missing includes each have their own kind
        raise InputError(f"{path}: windIO cannot load it: {' '.join(str(error).split())}") from None
    if values > _MAX_VALUES:
        raise InputError(
            f"{path}: holds more than {_MAX_VALUES:,} values, with its aliases written out. Use fewer."
        )
    return document, {file: file.stat().st_mtime_ns for file in loaded}


def _with_includes(windio: Any, path: Path, loaded: dict[Path, Any]) -> Any:
    """windIO's own loader would read only UTF-8, and expand a file as often as it is included."""
    if (key := path.resolve()) not in loaded and path.suffix.lower() == ".nc":
        loaded[key] = _netcdf(windio, path)
    if key not in loaded:
        loaded[key] = None
        text = read_text(path)
        with suppress(yaml.YAMLError):  # windIO's own message follows
            check_expansion(path, text)
        loader = library("ruamel.yaml", "windio", path).YAML(typ="safe", pure=True)
        loader.Constructor = type("Including", (loader.Constructor,), {})
        loader.Constructor.add_constructor(
            "!include",
            lambda _, node: _with_includes(windio, path.parent / node.value.replace("\\", "/"), loaded),
        )
        loaded[key] = loader.load(text)
    if loaded[key] is None:
        raise InputError(f"{path}: is empty, or includes itself. Correct it.")
    return loaded[key]


def _netcdf(windio: Any, path: Path) -> Any:
    first_bytes(path)
    with library("xarray", "windio", path).open_dataset(path) as dataset:
        size = sum(variable.size for variable in dataset.variables.values())
        if size > _MOST_VALUES_OF_A_LOADED_GRID and {"x", "y", "wind_direction"} <= set(dataset.dims):
            return {name: each.values.tolist() for name, each in dataset.coords.items()} | {
                name: {"dims": list(each.dims), "attrs": dict(each.attrs), "data": _OnDisk(path, name)}
                for name, each in dataset.data_vars.items()
            }
        if size > _MAX_VALUES:
            raise InputError(
                f"{path}: holds more than {_MAX_VALUES:,} values. Keep only those that are needed."
            )
    with tempfile.TemporaryDirectory() as folder:
        (stub := Path(folder) / "stub.yaml").write_text(f"!include {json.dumps(str(path.absolute()))}")
        return windio.load_yaml(stub)


def _count_values(part: Any, counted: dict[int, int]) -> int:
    """An alias shares its anchor's object, which is walked only once."""
    if not isinstance(part, dict | list):
        return 1
    if id(part) not in counted:
        inner = part.values() if isinstance(part, dict) else part
        counted[id(part)] = sum(_count_values(value, counted) for value in inner)
    return counted[id(part)]
