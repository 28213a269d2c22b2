"""Boundaries, wind and turbine from a windIO 2 file: a whole system, or the part in question."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.windio.document import numbers, part
from hpcwind.io.windio.plant import layouts_of
from hpcwind.problem import climate, series
from hpcwind.problem.checks import check_increasing, check_range, check_same_length
from hpcwind.problem.curves import STANDARD_AIR_DENSITY, tidy_curve, within_cut_speeds
from hpcwind.problem.turbine import MAX_SPEED_MS, CurveTurbine, Turbine
from hpcwind.problem.wind import Wind

_CIRCLE_CORNERS = 72
_CURVE_STEP_MS = 0.25


def read_outlines(path: Path) -> tuple[list[Floats], list[Floats]]:
    """The boundaries and the exclusions."""
    with part(path, "site") as site:
        # An excluded circle is covered whole by its polygon, and a bounding one holds its polygon.
        covering = 1 / np.cos(np.pi / _CIRCLE_CORNERS)
        return _polygons(site["boundaries"], 1.0), _polygons(site.get("exclusions") or {}, covering)


def read_depths(path: Path) -> Floats:
    """[sounding, (x, y, depth)], from scattered points or a grid."""
    with part(path, "site", "bathymetry") as bathymetry:
        places = bathymetry.get("coordinates", bathymetry)
        x, y, depth = numbers(places["x"]), numbers(places["y"]), numbers(bathymetry["depth"])
        if depth.ndim == 2:
            dims = bathymetry["depth"]["dims"]
            x, y = np.meshgrid(x, y, indexing="ij") if x.ndim == 1 else (x, y)
            depth = depth.transpose([dims.index("x"), dims.index("y")])
        check_same_length("bathymetry", x=x, y=y, depth=depth)
        return np.column_stack([x.ravel(), y.ravel(), depth.ravel()])


def read_turbine(path: Path) -> CurveTurbine:
    with part(path, "wind_farm", "turbines") as turbine:
        if "turbine_types" in turbine:
            turbine = _only_type(path, turbine)
        performance, diameter = turbine["performance"], float(turbine["rotor_diameter"])
        given, power_w = _power_curve(performance, np.pi * diameter**2 / 4)
        cuts = performance.get("cutin_wind_speed", given[0]), performance.get("cutout_wind_speed", given[-1])
        power_speeds, power_w = within_cut_speeds(str(path), given, power_w, *cuts)
        thrust_speeds, thrust = _curve(performance, "Ct")
        inside = (thrust_speeds > power_speeds[0]) & (thrust_speeds < power_speeds[-1])
        speeds = np.union1d(power_speeds, thrust_speeds[inside])
        columns = (
            speeds,
            np.interp(speeds, power_speeds, power_w) / 1000,
            np.interp(speeds, thrust_speeds, thrust),
        )
        if "power_curve" in performance and performance.get("generator_efficiency", 1) != 1:
            warn(
                f"{path}: generator_efficiency is not applied, since a power_curve is taken as electrical "
                "power"
            )
        return CurveTurbine(
            rotor_diameter_m=diameter,
            hub_height_m=turbine.get("hub_height"),
            nameplate_kw=performance["rated_power"] / 1000 if "rated_power" in performance else None,
            **tidy_curve(str(path), *columns),
        )


def _only_type(path: Path, farm: Any) -> Any:
    types = {str(key): turbine for key, turbine in farm["turbine_types"].items()}
    used = {str(key) for layout in layouts_of(farm) for key in layout.get("turbine_types", types)} or set(
        types
    )
    if len(used) != 1:
        raise InputError(
            f"{path}: has several turbine types, and hpcwind models one. Name the file of that one."
        )
    return types[used.pop()]


def read_height(path: Path) -> tuple[float | None, float | None]:
    """The wind's height and the exponent of its shear, as far as the file states them."""
    with part(path, "site", "energy_resource", "wind_resource") as resource:
        shear = resource.get("shear") or {}
        stated = resource.get("reference_height", resource.get("height", shear.get("h_ref")))
        height, exponent = _constant(stated), _constant(shear.get("alpha"))
        if height is not None:
            check_range("reference_height", height, 0.1, 2000)
        if exponent is not None:
            check_range("shear.alpha", exponent, -0.5, 1)
        return height, exponent


def _constant(entry: Any) -> float | None:
    """None if it is missing or varies."""
    return None if entry is None or np.ptp(numbers(entry)) else float(numbers(entry).flat[0])


def read_wind(path: Path, binning: climate.Binning, turbine: Turbine) -> Wind:
    with part(path, "site", "energy_resource", "wind_resource") as resource:
        density = np.nanmean(numbers(resource.get("density", STANDARD_AIR_DENSITY)))
        if abs(density / STANDARD_AIR_DENSITY - 1) > 0.01:
            warn(
                f"{path}: the air density of {density:.4g} kg/m³ is not applied; "
                "give a power curve for that density"
            )
        if not numbers(resource.get("operating", 1)).all():
            warn(f"{path}: the operating flags are not applied; every turbine is taken to run all the time")
        if "time" in resource:
            return _from_records(path, resource, binning, turbine)
        directions = _field(path, resource, "wind_direction", "wind_direction")
        if "weibull_a" in resource:
            names = ("sector_probability", "weibull_a", "weibull_k")
            columns = [_field(path, resource, name, "wind_direction") for name in names]
            spread = (
                np.resize(column, len(directions)) if column.size == 1 else column for column in columns
            )
            return climate.from_weibull(binning, directions, *spread)
        probability = _field(path, resource, "probability", "wind_direction", "wind_speed")
        if "sector_probability" in resource:
            probability = (
                probability * _field(path, resource, "sector_probability", "wind_direction")[:, None]
            )
        speeds = _field(path, resource, "wind_speed", "wind_speed")
        return climate.from_table(binning, directions, speeds, probability)


def _from_records(path: Path, resource: Any, binning: climate.Binning, turbine: Turbine) -> Wind:
    directions, speeds = (_field(path, resource, name, "time") for name in ("wind_direction", "wind_speed"))
    check_same_length("wind_resource", wind_direction=directions, wind_speed=speeds)
    records = series.sort_records(directions, speeds, turbine)
    if not records.kept.all():
        warn(
            f"{path}: left out {np.sum(~records.kept)} of {len(speeds)} records with a value that is "
            "missing or cannot be real"
        )
    directions[records.calm] = np.nan
    return climate.from_series(binning, turbine, directions[records.kept], speeds[records.kept])


def _polygons(shapes: Any, circle_scale: float) -> list[Floats]:
    if "circle" in shapes:
        centre, radius = shapes["circle"]["center"], shapes["circle"]["radius"] * circle_scale
        angles = np.linspace(0, 2 * np.pi, _CIRCLE_CORNERS, endpoint=False)
        # NumPy's last bits depend on the processor, and a resume compares them all.
        return [
            np.array(
                [(centre["x"] + radius * math.cos(a), centre["y"] + radius * math.sin(a)) for a in angles]
            )
        ]
    polygons = shapes["polygons"] if shapes else []
    for index, polygon in enumerate(polygons):
        check_same_length(f"polygons.{index}", x=polygon["x"], y=polygon["y"])
    return [np.array([polygon["x"], polygon["y"]], dtype=np.float64).T for polygon in polygons]


def _curve(performance: Any, name: str) -> tuple[Floats, Floats]:
    curve = performance[f"{name}_curve"]
    speeds, values = (
        np.array(curve[f"{name}_{part}"], dtype=np.float64) for part in ("wind_speeds", "values")
    )
    check_same_length(f"{name}_curve", wind_speeds=speeds, values=values)
    check_increasing(f"{name}_curve.{name}_wind_speeds", speeds)
    return speeds, values


def _power_curve(performance: Any, rotor_area_m2: float) -> tuple[Floats, Floats]:
    if "power_curve" in performance:
        return _curve(performance, "power")
    if "Cp_curve" in performance:
        speeds, coefficient = _curve(performance, "Cp")
        power = 0.5 * STANDARD_AIR_DENSITY * rotor_area_m2 * coefficient * speeds * speeds * speeds
        power *= performance.get("generator_efficiency", 1.0)
        return speeds, np.minimum(power, performance.get("rated_power", np.inf))
    # The IEA Wind Task 37 curve, which these four values were introduced to describe.
    cut_in, rated, cut_out = (performance[f"{name}_wind_speed"] for name in ("cutin", "rated", "cutout"))
    check_range("cutout_wind_speed", cut_out, 0, MAX_SPEED_MS)
    check_increasing("cut-in and rated wind speeds", np.array([-1e-9, cut_in, rated, cut_out + 1e-9]))
    speeds = np.union1d(np.arange(cut_in, rated - 1e-6, _CURVE_STEP_MS), [rated, cut_out])
    return speeds, performance["rated_power"] * np.minimum((speeds - cut_in) / (rated - cut_in), 1) ** 3


def _field(path: Path, resource: Any, name: str, *axes: str) -> Floats:
    """The field with exactly these axes, in this order; a missing one gets length 1."""
    entry = resource[name]
    data = numbers(entry)
    dims = list(entry.get("dims", ()) if isinstance(entry, dict) else axes[: data.ndim])
    for dim in [dim for dim in dims if dim not in axes]:
        if data.shape[dims.index(dim)] > 1:
            raise InputError(
                f"{path}: {name} varies with {dim!r}, but hpcwind models one climate for the whole site. "
                "Give the resource at one point and at hub height."
            )
        data = data.squeeze(dims.index(dim))
        dims.remove(dim)
    for axis in [axis for axis in axes if axis not in dims]:
        data = data[..., None]
        dims.append(axis)
    return data.transpose([dims.index(axis) for axis in axes])
