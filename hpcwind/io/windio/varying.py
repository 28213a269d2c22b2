"""A windIO resource that varies over the site: on a grid of x and y, or by turbine."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.gis.crs import parse_crs
from hpcwind.io.gis.projection import Frame
from hpcwind.io.resource.records import MOST_READ_WHOLE, Records, Window
from hpcwind.io.resource.reprojection import reprojected, window_in
from hpcwind.io.windio import plant
from hpcwind.io.windio.document import cut, dims_of, numbers, part
from hpcwind.io.windio.places import stated_crs
from hpcwind.io.windio.resource import Resource, constant, field_of, not_applied
from hpcwind.problem.checks import check_increasing, check_range, frozen_array
from hpcwind.problem.energy.nodes import GridNodes
from hpcwind.problem.energy.turbine import MAX_SPEED_MS
from hpcwind.problem.geometry import MAX_COORDINATE_M

_WIND = "site", "energy_resource", "wind_resource"
_WEIBULL = "sector_probability", "weibull_a", "weibull_k"
_PLACE_AXES = "x", "y", "wind_turbine"


def varies(path: Path) -> bool:
    """Whether the file has Weibull sectors or probabilities for several places."""
    with part(path, *_WIND) as fields:
        return "time" not in fields and bool(_varying_axes(fields))


def read_varying(path: Path, site: Window, margin_m: float, frame: Frame) -> tuple[Records, float | None]:
    """Reads a wind resource that varies over the site.

    Args:
        path: the windIO file.
        site: its box in the case's metres.
        margin_m: how far around that box the wind is needed.
        frame: the projection of the case's metres.

    Returns:
        The climates there, and the shear exponent if the file states one.

    Raises:
        InputError: if the resource has a form that cannot be used.
    """
    with part(path, *_WIND) as fields:
        crs = _foreign_crs(path, fields, frame)
        window = site.widened(margin_m)
        if "wind_turbine" in (axes := _varying_axes(fields)):
            if len(axes) > 1:
                raise InputError(f"{path}: varies both by wind_turbine and by x or y. Keep one of the two.")
            places = _turbine_places(path, fields, frame, crs)
            grid = None
            place_axes = ["wind_turbine"]
            extent = Window(places.min(axis=0), places.max(axis=0))
        else:
            fields, grid, places, extent = _around(
                window_in(crs, window, frame, path) if crs else window, fields, bool(crs)
            )
            place_axes = ["y", "x"]
        for text in not_applied(fields):
            warn(f"{path}: {text}")
        if (exponent := constant((fields.get("shear") or {}).get("alpha"))) is not None:
            check_range("shear.alpha", exponent, -0.5, 1)
        resource = Resource(path=path, fields=fields, level=None, height_m=None, shear_exponent=exponent)
        heights_m = _heights_m(resource, place_axes)
        sector_deg, speed_ms, values = _values(resource, [*place_axes, "height"])
        shape = (len(grid.y), len(grid.x)) if grid else (len(places),)
        shape = (*shape, max(values.shape[-3], heights_m.shape[-1]))
        values = np.broadcast_to(values, (*shape, *values.shape[-2:])).reshape(-1, *values.shape[-2:])
        heights_m = np.broadcast_to(heights_m, shape).ravel()
    places = np.repeat(places, shape[-1], axis=0)
    records = Records(
        path=path,
        places=places,
        heights_m=heights_m,
        values=np.array(values),
        sector_deg=sector_deg,
        speed_ms=speed_ms,
        grid=grid,
        extent=extent,
    )
    return reprojected(records, crs, window, frame) if crs and grid else records, exponent


def _foreign_crs(path: Path, fields: Any, frame: Frame) -> str | None:
    """The system of the resource's x and y, if the plant names one and the case is in another."""
    if not frame.crs or not (crs := stated_crs(path, fields)):
        return None
    return None if parse_crs(crs, path).equals(frame.crs, ignore_axis_order=True) else crs


def _varying_axes(fields: Any) -> set[str]:
    used = {dim for name in (*_WEIBULL, "probability") for dim in dims_of(fields.get(name))}
    return {axis for axis in _PLACE_AXES if axis in used and _length(fields, axis) > 1}


def _length(fields: Any, axis: str) -> int:
    """An axis need not be listed; then a field that has it tells."""
    if axis in fields:
        return int(np.size(fields[axis]["data"] if isinstance(fields[axis], dict) else fields[axis]))
    entry = next(fields[name] for name in (*_WEIBULL, "probability") if axis in dims_of(fields.get(name)))
    return numbers(entry).shape[dims_of(entry).index(axis)]


def _turbine_places(path: Path, fields: Any, frame: Frame, crs: str | None) -> Floats:
    """The resource's own x and y, or else those of the plant's layout."""
    if "x" in fields or "y" in fields:
        places = np.column_stack([numbers(fields[axis]).ravel() for axis in "xy"])
        places = frame.to_metres(places, crs, path)[0] if crs else places
    else:
        places = plant.read_layout(path, frame)[0]
    if len(places) != (count := _length(fields, "wind_turbine")):
        raise InputError(
            f"{path}: has wind for {count} turbines, but {len(places)} places. Give x and y for each, and "
            "check that `dims` names the axes in the order of the data."
        )
    return frozen_array("x and y", places, -MAX_COORDINATE_M, MAX_COORDINATE_M)


def _around(window: Window, fields: Any, always_cuts: bool) -> tuple[Any, GridNodes, Floats, Window]:
    """The fields cut to the window, their grid, its places in the file's order, and the whole extent.

    A small grid is kept whole, unless it `always_cuts`.
    """
    lines = [
        frozen_array(axis, numbers(fields[axis]).ravel(), -MAX_COORDINATE_M, MAX_COORDINATE_M)
        for axis in "xy"
    ]
    extent = Window(*np.transpose([(each.min(), each.max()) for each in lines]))
    parts = {}
    for index, (axis, each) in enumerate(zip("xy", lines, strict=True)):
        is_falling = each[0] > each[-1]  # as the rows of a picture are
        rising = each[::-1] if is_falling else each
        check_increasing(axis, rising)
        first, end, _ = window.lines_around(rising, index).indices(len(each))
        parts[axis] = slice(len(each) - end, len(each) - first) if is_falling else slice(first, end)
    if len(lines[0]) * len(lines[1]) <= MOST_READ_WHOLE and not always_cuts:
        parts = dict.fromkeys(parts, slice(None))
    x = lines[0][parts["x"]]
    y = lines[1][parts["y"]]
    fields = {name: cut(entry, parts) for name, entry in fields.items()}
    return fields, GridNodes(np.sort(x), np.sort(y)), GridNodes(x, y).places, extent


def _heights_m(resource: Resource, place_axes: list[str]) -> Floats:
    """[*place_axes, height]; 0 if none is stated."""
    fields = resource.fields
    has_levels = any("height" in dims_of(fields.get(name)) for name in (*_WEIBULL, "probability"))
    stated = fields.get("reference_height", fields.get("height", (fields.get("shear") or {}).get("h_ref", 0)))
    if has_levels:
        stated = {"data": numbers(fields["height"]).ravel(), "dims": ["height"]}
    elif not dims_of(stated):
        stated = {"data": numbers(stated).squeeze(), "dims": place_axes[: numbers(stated).squeeze().ndim]}
    heights_m = field_of(replace(resource, fields={"height": stated}), "height", *place_axes, "height")
    return frozen_array("height", heights_m, 0, 2000)


def _values(resource: Resource, axes: list[str]) -> tuple[Floats, Floats | None, Floats]:
    """The sectors from north on, the speeds if they are given, and the values[*axes, sector, value]."""
    directions = frozen_array(
        "wind_direction", field_of(resource, "wind_direction", "wind_direction"), -360, 720
    )
    sector_deg, order = np.unique(directions % 360, return_index=True)
    if len(sector_deg) < len(directions):
        raise InputError(f"{resource.path}: a wind_direction is given twice, as 0° and 360° are. Remove one.")
    axes = [*axes, "wind_direction"]
    if "weibull_a" in resource.fields:
        if "probability" in resource.fields:
            warn(f"{resource.path}: has both Weibull sectors and a probability; the second is not applied")
        columns = np.broadcast_arrays(directions, *(field_of(resource, name, *axes) for name in _WEIBULL))
        return sector_deg, None, np.stack(columns[1:], axis=-1)[..., order, :]
    speeds = frozen_array("wind_speed", field_of(resource, "wind_speed", "wind_speed"), 0, MAX_SPEED_MS)
    table = field_of(resource, "probability", *axes, "wind_speed")
    if table.shape[-2:] != (len(directions), len(speeds)):
        raise InputError(
            f"{resource.path}: probability needs a value for each wind_direction and wind_speed."
        )
    if "sector_probability" in resource.fields:  # then it says how often each sector blows
        sums = table.sum(axis=-1, keepdims=True)
        shares = field_of(resource, "sector_probability", *axes)[..., None]
        table = table / np.where(sums > 0, sums, 1) * shares
    return sector_deg, np.sort(speeds), table[..., order, :][..., np.argsort(speeds)]
