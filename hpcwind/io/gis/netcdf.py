"""NetCDF files: depths on a grid or at scattered points, and the wind series of one place."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, suggest
from hpcwind.io.gis.projection import LONGITUDE_LATITUDE, Frame
from hpcwind.io.gis.raster import Soundings, as_soundings, check_cells, site_box
from hpcwind.io.input_file import InputFile, library
from hpcwind.io.raw import MAX_BYTES
from hpcwind.io.tables.columns import DEPTH, LATITUDE, LONGITUDE, X, Y
from hpcwind.io.tables.headers import Column, read_heading

NETCDF_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_MOST_VALUES = MAX_BYTES // 20


@contextmanager
def _dataset(path: Path, data: bytes | None = None) -> Iterator[Any]:
    netcdf = library("netCDF4", "gis", path)
    try:
        with netcdf.Dataset(path.absolute(), memory=data) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read as NetCDF ({error}). Get a whole copy of it.") from None


def series_rows(path: Path, data: bytes) -> Iterator[tuple[Any, ...]]:
    """A header, and a row for each time."""
    with _dataset(path, data) as dataset:
        variables = [v for v in _numeric(dataset) if any("time" in name.lower() for name in v.dimensions)]
        for variable in variables:
            sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
            for name in [name for name, size in sizes.items() if size > 1 and "time" not in name.lower()]:
                if variable.name not in ("time_bnds", "time_bounds"):
                    raise InputError(
                        f"{path}: {variable.name} varies with '{name}', but hpcwind models one climate. "
                        "Download or cut out one point."
                    )
        variables = [v for v in variables if not v.name.startswith("time_b")]
        if len({v.size for v in variables}) != 1:
            raise InputError(f"{path}: holds no series over one time axis. Give the table as CSV or xlsx.")
        _check_size(path, variables)
        yield tuple(v.name + (f" ({v.units})" if "units" in v.ncattrs() else "") for v in variables)
        yield from zip(*(_values(v[...]).ravel().tolist() for v in variables), strict=True)


def read_depth_grid(file: InputFile, sites: Floats, frame: Frame) -> Soundings:
    file.forbid("part", "where")
    with _dataset(file.path) as dataset:
        east, north, is_geographic = _axes(file, dataset)
        variable = _depth_variable(
            file, dataset, {*east.dimensions, *north.dimensions}, (east.name, north.name)
        )
        crs = (
            file.crs
            or _projection(file, dataset, variable)
            or (LONGITUDE_LATITUDE if is_geographic else None)
        )
        _check_size(file.path, [east, north])
        axes = [(axis.dimensions, _values(axis[...]) * _metres_per_unit(axis)) for axis in (east, north)]
        middle = np.array([np.nanmedian(values) for _, values in axes])
        window = _window(variable, axes, site_box(file, crs, middle, sites, frame))
        shape = [
            len(range(size)[window[name]])
            for name, size in zip(variable.dimensions, variable.shape, strict=True)
        ]
        check_cells(file.path, math.prod(shape))
        places = np.column_stack([_spread(names, values, window, shape).ravel() for names, values in axes])
        known, values = np.isfinite(places).all(axis=1), variable[tuple(window.values())].ravel()
        soundings = as_soundings(
            file, places[known], values[known], getattr(variable, "units", None), crs, frame
        )
        soundings.notes.insert(0, f"the variable '{variable.name}' over {east.name} and {north.name}")
        words = f"{variable.name} {getattr(variable, 'standard_name', '')}".lower()
        is_height = "depth" not in words and any(
            word in words for word in ("elevation", "height", "altitude")
        )
        soundings.is_elevation = str(getattr(variable, "positive", "up" if is_height else "")).lower() == "up"
        return soundings


def _numeric(dataset: Any) -> list[Any]:
    return [v for v in dataset.variables.values() if getattr(v.dtype, "kind", "U") in "iuf" and v.ndim]


def _values(masked: Any) -> Floats:
    return np.asarray(np.ma.filled(masked.astype(float), np.nan))


def _check_size(path: Path, variables: list[Any]) -> None:
    if sum(math.prod(variable.shape) for variable in variables) > _MOST_VALUES:
        raise InputError(f"{path}: holds more than {_MOST_VALUES:,} values. Keep only those that are needed.")


def _is_named(variable: Any, column: Column) -> bool:
    heading = read_heading(variable.name, column)
    return bool(heading.names) and not heading.unknown


def _axes(file: InputFile, dataset: Any) -> tuple[Any, Any, bool]:
    for pair in ((X, Y), (LONGITUDE, LATITUDE)):
        east, north = ([v for v in _numeric(dataset) if _is_named(v, column)] for column in pair)
        if len(east) == len(north) == 1:
            return east[0], north[0], pair[0] is LONGITUDE or "degree" in str(getattr(east[0], "units", ""))
    raise InputError(
        f"{file.path}: "
        f"has neither x and y nor lon and lat among its variables ({', '.join(dataset.variables)}). "
        "Export it as a GeoTIFF."
    )


def _metres_per_unit(axis: Any) -> float:
    return 1000.0 if getattr(axis, "units", "") == "km" else 1.0


def _depth_variable(file: InputFile, dataset: Any, dimensions: set[str], axes: tuple[str, str]) -> Any:
    def spans_the_map(variable: Any) -> bool:
        longer = {name for name, size in zip(variable.dimensions, variable.shape, strict=True) if size > 1}
        return longer <= dimensions <= set(variable.dimensions) and variable.name not in axes

    if set(file.columns) - {"depth"}:
        raise InputError(f"{file.path}: only `depth` can be chosen in it. Remove the other columns.")
    fitting = {v.name.casefold(): v for v in _numeric(dataset) if spans_the_map(v)}
    if (chosen := file.columns.get("depth", "").casefold()) and chosen not in fitting:
        raise InputError(f"{file.path}: has no map '{chosen}'. {suggest(chosen, fitting)}")
    named = [name for name, variable in fitting.items() if _is_named(variable, DEPTH)]
    if len(candidates := [chosen] if chosen else named or list(fitting)) != 1:
        raise InputError(
            f"{file.path}: its maps are {', '.join(fitting) or 'none'}. Choose one with `columns: "
            f"{{depth: …}}`."
        )
    return fitting[candidates[0]]


def _projection(file: InputFile, dataset: Any, variable: Any) -> str | None:
    if (mapping := dataset.variables.get(getattr(variable, "grid_mapping", None))) is None:
        return None
    pyproj = library("pyproj", "gis", file.path)
    try:
        return str(pyproj.CRS.from_cf({key: mapping.getncattr(key) for key in mapping.ncattrs()}).to_wkt())
    except (pyproj.exceptions.CRSError, KeyError):
        if code := getattr(mapping, "epsg_code", None):
            return str(code)
        raise InputError(
            f"{file.path}: its projection is not understood. Give its `crs` beside `file`."
        ) from None


def _window(variable: Any, axes: list[tuple[tuple[str, ...], Floats]], box: Floats) -> dict[str, slice]:
    """Only a regular grid is cut."""
    window = dict.fromkeys(variable.dimensions, slice(None))
    if axes[0][0] != axes[1][0]:
        for (names, values), (low, high) in zip(axes, box.T, strict=True):
            step = 1.5 * np.abs(np.diff(values)).max(initial=0)
            near = np.flatnonzero((values >= low - step) & (values <= high + step))
            window[names[0]] = slice(near[0], near[-1] + 1) if len(near) else slice(0)
    return window


def _spread(names: tuple[str, ...], values: Floats, window: dict[str, slice], shape: list[int]) -> Floats:
    """A coordinate for each cell of the window."""
    cut = values[tuple(window[name] for name in names)].transpose(
        [names.index(n) for n in window if n in names]
    )
    return np.broadcast_to(cut[tuple(slice(None) if name in names else None for name in window)], shape)
