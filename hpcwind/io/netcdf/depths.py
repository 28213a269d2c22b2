"""Depths from a NetCDF file: on a regular or a curved grid, or at scattered points."""

import math
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, suggest
from hpcwind.io.files.input_file import InputFile, library
from hpcwind.io.gis.crs import LONGITUDE_LATITUDE, parse_crs
from hpcwind.io.gis.projection import WIDEST_DEG, Frame
from hpcwind.io.gis.raster import as_soundings, cell_step, site_box
from hpcwind.io.gis.soundings import Soundings, meaning_of
from hpcwind.io.netcdf.dataset import (
    attribute,
    check_size,
    is_named,
    metres_per_unit,
    numeric_variables,
    opened_dataset,
    plain_values,
)
from hpcwind.io.tables.columns import DEPTH, LATITUDE, LONGITUDE, X, Y
from hpcwind.problem.sites.foundations import MAX_SOUNDINGS

Axis = tuple[tuple[str, ...], Floats]  # its dimensions, and its values in the projection's unit
_STANDARD_NAMES = {
    X: "projection_x_coordinate",
    Y: "projection_y_coordinate",
    LONGITUDE: "longitude",
    LATITUDE: "latitude",
}


def read_depth_grid(file: InputFile, sites: Floats, frame: Frame) -> Soundings:
    """Reads the depths around the sites."""
    file.forbid("part", "where")
    with opened_dataset(file.path) as dataset:
        east, north, is_geographic = _axes(file, dataset)
        variable = _depth_variable(
            file, dataset, {*east.dimensions, *north.dimensions}, (east.name, north.name)
        )
        crs = file.crs or _projection(file, dataset, variable, east)
        if (
            is_geographic
        ):  # beside a projected or a rotated grid, these are still true longitudes and latitudes
            own = parse_crs(crs or LONGITUDE_LATITUDE, file.path)
            crs = own.source_crs.to_wkt() if own.is_derived else crs or LONGITUDE_LATITUDE
        check_size(file.path, [east, north])
        axes = [
            (axis.dimensions, plain_values(axis[...]) * _scale(file, axis, crs)) for axis in (east, north)
        ]
        extent = np.array([[np.nanmin(values), np.nanmax(values)] for _, values in axes]).T
        box = site_box(file, crs, extent, sites, frame)
        is_wide = is_geographic and np.ptp(extent, axis=0).max() > WIDEST_DEG
        places, values = _cells_within(file, variable, axes, box, is_wide)
        soundings = as_soundings(file, places, values, attribute(variable, "units"), crs, frame)
        soundings.notes.insert(0, f"the variable '{variable.name}' over {east.name} and {north.name}")
        called = meaning_of(f"{variable.name} {attribute(variable, 'standard_name')}")
        positive = attribute(variable, "positive").lower() or ("up" if called == "elevation" else "")
        soundings.is_up = positive == "up"
        soundings.called = (
            "depth"
            if positive == "down"
            else called or meaning_of(attribute(variable, "long_name")) or soundings.called
        )
        return soundings


def _axes(file: InputFile, dataset: Any) -> tuple[Any, Any, bool]:
    variables = [variable for variable in numeric_variables(dataset) if variable.ndim]
    pairs = [
        [
            [v for v in variables if attribute(v, "standard_name") == _STANDARD_NAMES[column]]
            or [
                v
                for v in variables
                if is_named(v, column) and (column in (X, Y) or v.name.lower() not in "xy")
            ]
            for column in pair
        ]
        for pair in ((X, Y), (LONGITUDE, LATITUDE))
    ]
    for (east, north), is_geographic in zip(pairs, (False, True), strict=True):
        if len(east) == len(north) == 1:
            return east[0], north[0], is_geographic or "degree" in attribute(east[0], "units")
    raise InputError(
        f"{file.path}: has neither x and y nor lon and lat among its variables "
        f"({', '.join(dataset.variables)}). Export it as a GeoTIFF."
    )


def _scale(file: InputFile, axis: Any, crs: Any) -> float:
    """From the axis's own unit to that of its projection."""
    unit = attribute(axis, "units")
    metres = metres_per_unit(axis)
    if metres is None and unit.lower() not in ("", "1") and "deg" not in unit.lower():
        raise InputError(
            f"{file.path}: the unit '{unit}' of {axis.name} is not understood. Export it as a GeoTIFF."
        )
    if metres is None or not crs:
        return metres or 1.0
    return metres / float(parse_crs(crs, file.path).axis_info[0].unit_conversion_factor)


def _depth_variable(file: InputFile, dataset: Any, dimensions: set[str], axes: tuple[str, str]) -> Any:
    def spans_the_map(variable: Any) -> bool:
        longer = {name for name, size in zip(variable.dimensions, variable.shape, strict=True) if size > 1}
        return longer <= dimensions <= set(variable.dimensions) and variable.name not in axes

    if set(file.columns) - {"depth"}:
        raise InputError(f"{file.path}: only `depth` can be chosen in it. Remove the other columns.")
    fitting = {v.name.casefold(): v for v in numeric_variables(dataset) if spans_the_map(v)}
    if (chosen := file.columns.get("depth", "").casefold()) and chosen not in fitting:
        raise InputError(f"{file.path}: has no map '{chosen}'. {suggest(chosen, fitting)}")
    named = [name for name, variable in fitting.items() if is_named(variable, DEPTH)]
    if len(candidates := [chosen] if chosen else named or list(fitting)) != 1:
        raise InputError(
            f"{file.path}: its maps are {', '.join(fitting) or 'none'}. Choose one with `columns: "
            f"{{depth: …}}`."
        )
    return fitting[candidates[0]]


def _projection(file: InputFile, dataset: Any, variable: Any, east: Any) -> str | None:
    if (mapping := dataset.variables.get(attribute(variable, "grid_mapping"))) is None:
        return None
    pyproj = library("pyproj", "gis", file.path)
    keys = {key: mapping.getncattr(key) for key in mapping.ncattrs()}
    for key in {"false_easting", "false_northing"} & keys.keys():  # CF has them in the axes' unit
        keys[key] = float(keys[key]) * (metres_per_unit(east) or 1.0)
    try:
        return str(pyproj.CRS.from_cf(keys).to_wkt())
    except (pyproj.exceptions.CRSError, KeyError):
        if code := attribute(mapping, "epsg_code") or attribute(mapping, "proj4"):
            return code
        raise InputError(
            f"{file.path}: its projection is not understood. Give its `crs` beside `file`."
        ) from None


def _cells_within(
    file: InputFile, variable: Any, axes: list[Axis], box: Floats, is_wide: bool
) -> tuple[Floats, Any]:
    """The places and the masked values. Cells in no rows and columns are cut only if they must be."""
    window = dict.fromkeys(variable.dimensions, slice(None))
    is_regular = axes[0][0] != axes[1][0]
    near = [
        _is_near(values, low, high, is_regular or values.ndim > 1)
        for (_, values), (low, high) in zip(axes, box.T, strict=True)
    ]
    is_cut = not is_regular and (is_wide or variable.size > MAX_SOUNDINGS)
    for (names, _), is_near in zip(axes, near if is_regular else [near[0] & near[1]] * 2, strict=True):
        for name, indices in zip(names, np.nonzero(is_near), strict=True):
            if is_regular or is_cut:
                window[name] = slice(indices.min(), indices.max() + 1) if len(indices) else slice(0)

    def shape() -> list[int]:
        return [
            len(range(size)[window[name]])
            for name, size in zip(variable.dimensions, variable.shape, strict=True)
        ]

    is_grid = is_regular or axes[0][1].ndim > 1
    step = cell_step(file.path, math.prod(shape()) if is_grid else min(shape() + [1]))
    window = {name: slice(part.start, part.stop, step) for name, part in window.items()}
    places = np.column_stack([_spread(names, values, window, shape()).ravel() for names, values in axes])
    kept = np.isfinite(places).all(axis=1)
    if is_cut:
        kept &= _spread(axes[0][0], near[0] & near[1], window, shape()).ravel()
    return places[kept], variable[tuple(window.values())].ravel()[kept]


def _is_near(values: Floats, low: float, high: float, is_grid: bool) -> np.ndarray:
    """On a grid, with a cell or so to spare."""
    steps = [np.nanmax(np.abs(np.diff(values, axis=axis)), initial=0) for axis in range(values.ndim)]
    spare = 1.5 * max(steps) if is_grid else 0.0
    return (values >= low - spare) & (values <= high + spare)


def _spread(
    names: tuple[str, ...], values: np.ndarray, window: dict[str, slice], shape: list[int]
) -> np.ndarray:
    """A coordinate for each cell of the window."""
    cut = values[tuple(window[name] for name in names)].transpose(
        [names.index(n) for n in window if n in names]
    )
    return np.broadcast_to(cut[tuple(slice(None) if name in names else None for name in window)], shape)
