"""The series of one place and one height in a NetCDF file, as a table that is then read like any other."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, suggest
from hpcwind.io.files.input_file import InputFile, is_same_value
from hpcwind.io.netcdf.dataset import (
    attribute,
    check_size,
    is_named,
    metres_per_unit,
    numeric_variables,
    opened_dataset,
    plain_values,
)
from hpcwind.io.tables.columns import DIRECTION, EASTWARD, NORTHWARD, SPEED
from hpcwind.io.tables.sheet import Sheet, tabbed

# CF's standard names, with headers that say the same.
_HEADERS = {
    "wind_speed": "speed",
    "wind_from_direction": "direction",
    "wind_to_direction": "direction",
    "eastward_wind": "eastward",
    "northward_wind": "northward",
    "x_wind": "eastward",
    "y_wind": "northward",
}
_ALONG_THE_GRID = ("x_wind", "y_wind", "grid_eastward_wind", "grid_northward_wind")
_AT_TEN_METRES = ("uas", "vas", "sfcwind")  # CMIP's names for the wind near the surface
_HEIGHT_NAME = re.compile(r"height\w*|hub_?height|alt(itude)?|z|lev(el)?s?|p?lev\w*|pressure\w*|isobaric\w*")
_HEIGHT_IN_WORDS = re.compile(r"\b(\d+(?:\.\d+)?) ?(?:m|metres?|meters?)\b(?! ?/?s)")


class NoSeriesError(InputError):
    """The file holds nothing that varies over one time axis."""


class _Series(NamedTuple):
    values: Floats
    height_m: float | None
    doubt: str
    notes: list[str]


def series_sheet(file: InputFile, label: Path, data: bytes) -> Sheet:
    """The file's `data` as a table.

    `label` is its name in messages. `file.where` chooses along any axis, and `file.height_m` the level.
    """
    with opened_dataset(label, data) as dataset:
        time = _time_axis(label, dataset)
        for key in file.where:
            if key not in (axes := [name.casefold() for name in dataset.dimensions]):
                raise InputError(f"{label}: has no axis '{key}'. {suggest(key, axes)}")
        variables = [v for v in numeric_variables(dataset) if time in v.dimensions and v.name != time]
        # Variables that are not the wind are only offered for `columns`, so one that is no plain series is
        # passed over.
        variables = [v for v in variables if _is_wind(file, v) or v.size == len(dataset.dimensions[time])]
        check_size(label, variables)
        series = [_one_series(file, label, dataset, variable, time) for variable in variables]
        headers = [_header(file, variable) for variable in variables]
        columns = [each.values.tolist() for each in series]
        if (stamps := dataset.variables.get(time)) is not None:
            step, since, _ = attribute(stamps, "units").partition(" since ")
            headers.append(f"time ({step})" if since else "time")
            columns.append(np.asarray(stamps[...]).ravel().tolist())
        names = [attribute(variable, "standard_name") for variable in variables]
        words = [attribute(variable, "long_name").lower() for variable in variables]
        return Sheet(
            label,
            tabbed([headers, *zip(*columns, strict=True)]),
            list(dict.fromkeys(note for each in series for note in each.notes)),
            heights_m={at: each.height_m for at, each in enumerate(series) if each.height_m},
            doubts={at: each.doubt for at, each in enumerate(series) if each.doubt},
            towards={
                at
                for at, (name, text) in enumerate(zip(names, words, strict=True))
                if name == "wind_to_direction"
                or (not name and re.search(r"\btowards?\b|\bto direction", text))
            },
            has_applied_where=True,
        )


def _time_axis(label: Path, dataset: Any) -> str:
    def is_time(name: str) -> bool:
        stamps = dataset.variables.get(name)
        return bool(re.search("time|date", name.lower())) or (
            stamps is not None and " since " in attribute(stamps, "units")
        )

    used = {name for variable in numeric_variables(dataset) for name in variable.dimensions if is_time(name)}
    if len(times := [name for name in used if len(dataset.dimensions[name]) > 1] or list(used)) != 1:
        raise NoSeriesError(f"{label}: holds no series over one time axis. Give the table as CSV or xlsx.")
    return str(times[0])


def _is_chosen(file: InputFile, variable: Any) -> bool:
    return any(
        name.casefold().partition(" (")[0] == variable.name.casefold() for name in file.columns.values()
    )


def _has_a_wind_name(variable: Any) -> bool:
    return any(is_named(variable, column) for column in (SPEED, DIRECTION, EASTWARD, NORTHWARD))


def _is_wind(file: InputFile, variable: Any) -> bool:
    return (
        _is_chosen(file, variable)
        or _has_a_wind_name(variable)
        or attribute(variable, "standard_name") in _HEADERS
    )


def _header(file: InputFile, variable: Any) -> str:
    """Its own name, unless only its standard name says what it is."""
    name = variable.name
    unit = attribute(variable, "units")
    if not (_is_chosen(file, variable) or _has_a_wind_name(variable)):
        name = _HEADERS.get(attribute(variable, "standard_name"), name)
    return f"{name} ({unit})" if unit else str(name)


def _one_series(file: InputFile, label: Path, dataset: Any, variable: Any, time: str) -> _Series:
    """Takes one entry along every axis but the time."""
    cut: dict[str, Any] = {}
    notes = []
    levels = []  # the vertical coordinates, each with its value
    for name, size in zip(variable.dimensions, variable.shape, strict=True):
        if name in (time, "expver") and name.casefold() not in file.where:
            cut[name] = slice(None)
            continue
        axis = dataset.variables.get(name)
        cut[name] = _entry(file, label, variable.name, name, axis, size)
        if axis is not None and _is_vertical(axis):
            levels.append((axis, float(axis[cut[name]])))
            if size > 1:
                notes.append(f"of {size} levels, the one at {levels[-1][1]:g} {attribute(axis, 'units')}")
    values = plain_values(variable[tuple(cut.values())])
    if values.ndim > 1:  # ERA5 and its preliminary release, of which each time has one
        versions = np.moveaxis(values, [name for name in cut if cut[name] == slice(None)].index("expver"), 0)
        values = np.take_along_axis(versions, np.isnan(versions).argmin(axis=0)[None], axis=0)[0]
        notes.append("ERA5's versions are joined")
    height_m, doubt = _height(variable, levels or _scalar_levels(dataset, variable))
    if attribute(variable, "standard_name") in _ALONG_THE_GRID:
        doubt = f"{variable.name} follows the axes of a model's grid, which are taken for east and north"
    return _Series(values=values.ravel(), height_m=height_m, doubt=doubt, notes=notes)


def _entry(file: InputFile, label: Path, variable: str, name: str, axis: Any, size: int) -> int:
    values = np.arange(size) if axis is None or axis.ndim != 1 else np.asarray(axis[...])
    texts = [f"{value:.7g}" if isinstance(value, float) else str(value) for value in values.tolist()]
    if (wanted := file.where.get(name.casefold())) is not None:
        for index in [index for index, text in enumerate(texts) if is_same_value(text, wanted)]:
            return index
        raise InputError(f"{label}: has no {name} of {wanted}. Choose from: {', '.join(texts[:50])}.")
    if size == 1:
        return 0
    if file.height_m and axis is not None and _is_vertical(axis) and (metres := _height_unit(axis)):
        return int(np.abs(values * metres - file.height_m).argmin())
    raise InputError(
        f"{label}: {variable} varies with '{name}', but hpcwind models one climate. Choose one beside "
        f"`file`, as in `where: {{{name}: {texts[0] if texts else 0}}}`."
    )


def _is_vertical(axis: Any) -> bool:
    is_marked = attribute(axis, "axis").upper() == "Z" or attribute(axis, "standard_name") in (
        "height",
        "altitude",
    )
    return getattr(axis.dtype, "kind", "U") in "iuf" and (
        is_marked or bool(_HEIGHT_NAME.fullmatch(axis.name.lower()))
    )


def _height_unit(axis: Any) -> float | None:
    """Its metres; None for pressures or the numbers of a model's levels."""
    is_bare_height = not attribute(axis, "units") and "height" in axis.name.lower()
    return 1.0 if is_bare_height else metres_per_unit(axis)


def _scalar_levels(dataset: Any, variable: Any) -> list[tuple[Any, float]]:
    """Those that the variable names as its coordinates, or else the file's one `height`."""
    named = attribute(variable, "coordinates").split() or ["height"]
    axes = [dataset.variables[name] for name in named if name in dataset.variables]
    return [
        (axis, float(plain_values(axis[...]).item()))
        for axis in axes
        if axis.size == 1 and _is_vertical(axis)
    ]


def _height(variable: Any, levels: list[tuple[Any, float]]) -> tuple[float | None, str]:
    """Its height, or else what is doubtful about its level."""
    for axis, value in levels:
        if metres := _height_unit(axis):
            return (value * metres if value > 0 else None), ""
    for axis, value in levels:
        return None, (
            f"{variable.name} is for the {axis.name} {value:g} {attribute(axis, 'units')}".strip()
            + ", which is no height; it is taken for the hub's unless wind.height_m says otherwise"
        )
    stated = attribute(variable, "height")
    if found := re.fullmatch(r"(\d+(?:\.\d+)?) ?m?", stated) or _HEIGHT_IN_WORDS.search(
        attribute(variable, "long_name")
    ):
        return float(found[1]), ""
    return (10.0 if variable.name.lower() in _AT_TEN_METRES else None), ""
