"""Boundaries, wind and turbine from a windIO 2 file: a whole system, or the part in question."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.text import read_text
from hpcwind.io.yaml_file import check_expansion
from hpcwind.problem import climate, series
from hpcwind.problem.checks import check_increasing, check_range, check_same_length
from hpcwind.problem.curves import tidy_curve
from hpcwind.problem.turbine import MAX_SPEED_MS, CurveTurbine, Turbine
from hpcwind.problem.wind import Wind

_AIR_DENSITY = 1.225
_CIRCLE_CORNERS = 72
_CURVE_STEP_MS = 0.25
_MAX_VALUES = 20_000_000


def read_outlines(path: Path) -> tuple[list[Floats], list[Floats]]:
    """The boundaries and the exclusions."""
    with _part(path, "site") as site:
        # An excluded circle is covered whole by its polygon, and a bounding one holds its polygon.
        covering = 1 / np.cos(np.pi / _CIRCLE_CORNERS)
        return _polygons(site["boundaries"], 1.0), _polygons(site.get("exclusions") or {}, covering)


def read_depths(path: Path) -> Floats:
    """[sounding, (x, y, depth)], from scattered points or a grid."""
    with _part(path, "site", "bathymetry") as bathymetry:
        places = bathymetry.get("coordinates", bathymetry)
        x, y, depth = _numbers(places["x"]), _numbers(places["y"]), _numbers(bathymetry["depth"])
        if depth.ndim == 2:
            dims = bathymetry["depth"]["dims"]
            x, y = np.meshgrid(x, y, indexing="ij") if x.ndim == 1 else (x, y)
            depth = depth.transpose([dims.index("x"), dims.index("y")])
        check_same_length("bathymetry", x=x, y=y, depth=depth)
        return np.column_stack([x.ravel(), y.ravel(), depth.ravel()])


def read_turbine(path: Path) -> CurveTurbine:
    with _part(path, "wind_farm", "turbines") as turbine:
        if "turbine_types" in turbine:
            if len(turbine["turbine_types"]) != 1:
                raise InputError(f"{path}: has several turbine types. Name the file of the one to use.")
            (turbine,) = turbine["turbine_types"].values()
        performance, diameter = turbine["performance"], float(turbine["rotor_diameter"])
        power_speeds, power_w = _within_cut_speeds(
            path, performance, *_power_curve(performance, np.pi * diameter**2 / 4)
        )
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


def _within_cut_speeds(path: Path, performance: Any, speeds: Floats, power: Floats) -> tuple[Floats, Floats]:
    """The curve, cut to the stated cut-in and cut-out, or carried on to that cut-out."""
    first, last = speeds[0], speeds[-1]
    cut_in, cut_out = performance.get("cutin_wind_speed", first), performance.get("cutout_wind_speed", last)
    if np.interp(cut_in - 0.1, speeds, power, left=0) > 0:
        first = cut_in
    if np.interp(cut_out + 0.1, speeds, power, right=0) > 0:
        last = cut_out
    elif cut_out > last and power[-1] > 0:
        warn(
            f"{path}: the power curve ends at {last:g} m/s; its last value is held up to the cut-out of "
            f"{cut_out:g} m/s"
        )
        last = cut_out
    check_increasing("cut-in and cut-out wind speeds", np.array([first, last]))
    kept = np.union1d(speeds[(speeds > first) & (speeds < last)], [first, last])
    return kept, np.interp(kept, speeds, power)


def read_height(path: Path) -> tuple[float | None, float | None]:
    """The height that the wind is given for, and the exponent of its shear, as far as the file states
    them."""
    with _part(path, "site", "energy_resource", "wind_resource") as resource:
        shear = resource.get("shear") or {}
        stated = resource.get("reference_height", resource.get("height", shear.get("h_ref")))
        height, exponent = _constant(stated), _constant(shear.get("alpha"))
        if height is not None:
            check_range("reference_height", height, 0.1, 2000)
        if exponent is not None:
            check_range("shear.alpha", exponent, -0.5, 1)
        return height, exponent


def _numbers(entry: Any) -> Floats:
    return np.array(entry["data"] if isinstance(entry, dict) else entry, dtype=np.float64)


def _constant(entry: Any) -> float | None:
    """None if it is missing or varies."""
    return None if entry is None or np.ptp(_numbers(entry)) else float(_numbers(entry).flat[0])


def read_wind(path: Path, binning: climate.Binning, turbine: Turbine) -> Wind:
    with _part(path, "site", "energy_resource", "wind_resource") as resource:
        density = np.nanmean(_numbers(resource.get("density", _AIR_DENSITY)))
        if abs(density / _AIR_DENSITY - 1) > 0.01:
            warn(
                f"{path}: the air density of {density:.4g} kg/m³ is not applied; "
                "give a power curve for that density"
            )
        if not _numbers(resource.get("operating", 1)).all():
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


@contextmanager
def _part(path: Path, *descent: str) -> Iterator[Any]:
    """The innermost of the nested keys that the file has. windIO's validator lets many faults through."""
    with suppress(yaml.YAMLError):  # windIO's own message follows
        check_expansion(path, read_text(path))
    part = _load(path.resolve(), path.stat().st_mtime_ns)
    try:
        for key in descent:
            part = (
                _shared(path, key, [each.get(key, each) for each in part])
                if isinstance(part, list)
                else part.get(key, part)
            )
        yield part
    except BadValueError as error:
        raise InputError(f"{path}: {error}") from None
    except InputError:
        raise
    except KeyError as error:
        raise InputError(
            f"{path}: the windIO key {error} is missing. Add it, or name another file."
        ) from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(
            f"{path}: {descent[-1]} does not have windIO 2's form ({error}). Correct it."
        ) from None


def _shared(path: Path, key: str, parts: list[Any]) -> Any:
    """What all the farms of a list have in common."""
    if any(part != parts[0] for part in parts):
        raise InputError(
            f"{path}: lists several farms whose {key} differ. Name the file of the turbine to use."
        )
    return parts[0]


@lru_cache(maxsize=4)
def _load(path: Path, _modified: int) -> Any:
    try:
        import windIO
    except ImportError:
        raise InputError(f"{path}: reading windIO needs its package: pip install 'windio>=2.1'") from None
    try:
        document = windIO.load_yaml(path)
        values = _count_values(document, {})
    except Exception as error:  # YAML, NetCDF and missing includes each have their own kind
        raise InputError(f"{path}: windIO cannot load it: {' '.join(str(error).split())}") from None
    if values > _MAX_VALUES:
        raise InputError(
            f"{path}: holds more than {_MAX_VALUES:,} values, with its aliases written out. Use fewer."
        )
    return document


def _count_values(part: Any, counted: dict[int, int]) -> int:
    """An alias shares its anchor's object, which is walked only once."""
    if not isinstance(part, dict | list):
        return 1
    if id(part) not in counted:
        inner = part.values() if isinstance(part, dict) else part
        counted[id(part)] = sum(_count_values(value, counted) for value in inner)
    return counted[id(part)]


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
        power = 0.5 * _AIR_DENSITY * rotor_area_m2 * coefficient * speeds * speeds * speeds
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
    data = _numbers(entry)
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
