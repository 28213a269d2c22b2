"""Boundaries, wind and turbine from a windIO 2 file: a whole system, or the part in question."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.text import read_text
from hpcwind.problem import climate
from hpcwind.problem.checks import check_increasing, check_same_length
from hpcwind.problem.turbine import CurveTurbine
from hpcwind.problem.wind import Wind

_AIR_DENSITY = 1.225
_CIRCLE_CORNERS = 72
_CURVE_STEP_MS = 0.25


def read_outlines(path: Path) -> tuple[list[Floats], list[Floats]]:
    """The boundaries and the exclusions."""
    with _part(path, "site") as site:
        # An excluded circle is covered whole by its polygon, and a bounding one holds its polygon.
        covering = 1 / np.cos(np.pi / _CIRCLE_CORNERS)
        return _polygons(site["boundaries"], 1.0), _polygons(site.get("exclusions") or {}, covering)


def read_turbine(path: Path) -> CurveTurbine:
    with _part(path, "wind_farm", "turbines") as turbine:
        if "turbine_types" in turbine:
            if len(turbine["turbine_types"]) != 1:
                raise InputError(f"{path}: has several turbine types. Name the file of the one to use.")
            (turbine,) = turbine["turbine_types"].values()
        performance, diameter = turbine["performance"], float(turbine["rotor_diameter"])
        power_speeds, power_w = _power_curve(performance, np.pi * diameter**2 / 4)
        thrust_speeds, thrust = _curve(performance, "Ct")
        inside = (thrust_speeds > power_speeds[0]) & (thrust_speeds < power_speeds[-1])
        speeds = np.union1d(power_speeds, thrust_speeds[inside])
        return CurveTurbine(
            rotor_diameter_m=diameter,
            hub_height_m=turbine.get("hub_height"),
            speed_ms=speeds,
            power_kw=np.interp(speeds, power_speeds, power_w) / 1000,
            ct=np.interp(speeds, thrust_speeds, thrust),
        )


def read_wind(path: Path, binning: climate.Binning) -> Wind:
    with _part(path, "site", "energy_resource", "wind_resource") as resource:
        if "time" in resource:
            directions, speeds = (
                _field(path, resource, name, "time") for name in ("wind_direction", "wind_speed")
            )
            known = np.isfinite(directions) & np.isfinite(speeds)
            if not known.all():
                warn(f"{path}: left out {np.sum(~known)} of {len(known)} records with a missing value")
            return climate.from_series(binning, directions[known], speeds[known])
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


@contextmanager
def _part(path: Path, *descent: str) -> Iterator[Any]:
    """The innermost of the nested keys that the file has. windIO's validator lets many faults through."""
    read_text(path)  # for its messages on a missing or empty file
    part = _load(path.resolve(), path.stat().st_mtime_ns)
    try:
        for key in descent:
            part = part.get(key, part)
        yield part
    except BadValueError as error:
        raise InputError(f"{path}: {error}") from None
    except InputError:
        raise
    except KeyError as error:
        raise InputError(
            f"{path}: the windIO key {error} is missing. Add it, or name another file."
        ) from None
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"{path}: {descent[-1]} does not have windIO 2's form ({error}). Correct it."
        ) from None


@lru_cache(maxsize=4)
def _load(path: Path, _modified: int) -> Any:
    try:
        import windIO
    except ImportError:
        raise InputError(f"{path}: reading windIO needs its package: pip install 'windio>=2.1'") from None
    try:
        return windIO.load_yaml(path)
    except Exception as error:  # YAML, NetCDF and missing includes each have their own kind
        raise InputError(f"{path}: windIO cannot load it: {' '.join(str(error).split())}") from None


def _polygons(shapes: Any, circle_scale: float) -> list[Floats]:
    if "circle" in shapes:
        centre, radius = shapes["circle"]["center"], shapes["circle"]["radius"] * circle_scale
        angles = np.linspace(0, 2 * np.pi, _CIRCLE_CORNERS, endpoint=False)
        return [
            np.column_stack([centre["x"] + radius * np.cos(angles), centre["y"] + radius * np.sin(angles)])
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
        power = 0.5 * _AIR_DENSITY * rotor_area_m2 * coefficient * speeds**3
        power *= performance.get("generator_efficiency", 1.0)
        return speeds, np.minimum(power, performance.get("rated_power", np.inf))
    # The IEA Wind Task 37 curve, which these four values were introduced to describe.
    cut_in, rated, cut_out = (performance[f"{name}_wind_speed"] for name in ("cutin", "rated", "cutout"))
    speeds = np.union1d(np.arange(cut_in, rated - 1e-6, _CURVE_STEP_MS), [rated, cut_out])
    return speeds, performance["rated_power"] * np.minimum((speeds - cut_in) / (rated - cut_in), 1) ** 3


def _field(path: Path, resource: Any, name: str, *axes: str) -> Floats:
    """The field with exactly these axes, in this order; a missing one gets length 1."""
    entry = resource[name]
    data = np.array(entry["data"] if isinstance(entry, dict) else entry, dtype=np.float64)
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
