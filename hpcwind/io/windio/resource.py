"""The wind of a windIO file: Weibull sectors, a table of probabilities, or a time series."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.tables.columns import DIRECTION, SPEED
from hpcwind.io.tables.times import parse_stamps
from hpcwind.io.wind.rows import time_weights
from hpcwind.io.windio.document import dims_of, explaining_faults, in_our_unit, numbers, part
from hpcwind.problem.checks import check_range, check_same_length
from hpcwind.problem.energy import climate, series
from hpcwind.problem.energy.curves import STANDARD_AIR_DENSITY
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.energy.wind import Wind

_UNITS = {"wind_speed": SPEED, "weibull_a": SPEED, "wind_direction": DIRECTION}
# Those that are applied, warned of by themselves, or that the case's own keys stand for.
_KNOWN_KEYS = {
    *("time", "wind_direction", "wind_speed", "probability", "sector_probability", "weibull_a", "weibull_k"),
    *("x", "y", "height", "wind_turbine", "reference_height", "shear", "density", "operating"),
    *("turbulence_intensity", "name", "attrs", "crs"),
}


@dataclass(frozen=True)
class Resource:
    """A plant's wind as the file has it, with the height that it is for."""

    path: Path
    fields: Any  # `wind_resource`
    level: int | None  # that is taken of several heights
    height_m: float | None
    shear_exponent: float | None


def read_resource(path: Path, wanted_height_m: float | None) -> Resource:
    """Finds the wind in the file. Of several heights, it takes the nearest to the wanted one."""
    with part(path, "site", "energy_resource", "wind_resource") as fields:
        shear = fields.get("shear") or {}
        level = None
        height = constant(fields.get("reference_height", fields.get("height", shear.get("h_ref"))))
        if wanted_height_m and any(
            "height" in dims_of(fields.get(name)) for name in (*_UNITS, "probability")
        ):
            levels = numbers(fields.get("height", np.nan)).ravel()
            if len(levels) > 1:
                level = int(np.abs(levels - wanted_height_m).argmin())
                height = float(levels[level])
        if height is not None:
            check_range("reference_height", height, 0.1, 2000)
        if (exponent := constant(shear.get("alpha"))) is not None:
            check_range("shear.alpha", exponent, -0.5, 1)
        for text in not_applied(fields):
            warn(f"{path}: {text}")
        return Resource(path=path, fields=fields, level=level, height_m=height, shear_exponent=exponent)


def as_wind(resource: Resource, binning: climate.Binning, turbine: Turbine) -> Wind:
    """The resource as directions and speed bins."""
    with explaining_faults(resource.path, "wind_resource"):
        if "time" in resource.fields:
            return _from_records(resource, binning, turbine)
        directions = field_of(resource, "wind_direction", "wind_direction")
        if "weibull_a" in resource.fields:
            names = ("sector_probability", "weibull_a", "weibull_k")
            columns = [field_of(resource, name, "wind_direction") for name in names]
            spread = [
                np.resize(column, len(directions)) if column.size == 1 else column for column in columns
            ]
            if "probability" in resource.fields:
                warn(
                    f"{resource.path}: has both Weibull sectors and a probability; the second is not applied"
                )
            _doubt_the_total(resource, spread[0], binning)
            return climate.from_weibull(binning, directions, *spread)
        _doubt_the_total(resource, probability := _joint_probability(resource), binning)
        return climate.from_table(
            binning, directions, field_of(resource, "wind_speed", "wind_speed"), probability
        )


def not_applied(fields: Any) -> Iterator[str]:
    """A warning for each thing in a `wind_resource` that would change the energy."""
    density = np.nanmean(numbers(fields.get("density", STANDARD_AIR_DENSITY)))
    if abs(density / STANDARD_AIR_DENSITY - 1) > 0.01:
        yield f"the air density of {density:.4g} kg/m³ is not applied; give a power curve for that density"
    if not numbers(fields.get("operating", 1)).all():
        yield "the operating flags are not applied; every turbine is taken to run all the time"
    if (alpha := (fields.get("shear") or {}).get("alpha")) is not None and constant(alpha) is None:
        yield "a shear that varies is not applied; give one value as wind.shear_exponent"
    if others := sorted(map(str, fields.keys() - _KNOWN_KEYS)):
        yield f"these keys of the wind resource are not applied: {', '.join(others):.300}"


def constant(entry: Any) -> float | None:
    """None if it is missing or varies."""
    return None if entry is None or np.ptp(numbers(entry)) else float(numbers(entry).flat[0])


def _joint_probability(resource: Resource) -> Floats:
    """Beside a `sector_probability` it should be conditional on the direction, but some files' is not."""
    probability = field_of(resource, "probability", "wind_direction", "wind_speed")
    if "sector_probability" not in resource.fields:
        return probability
    shares = field_of(resource, "sector_probability", "wind_direction")
    sums = probability.sum(axis=1)
    is_conditional = np.allclose(sums[shares > 0], 1, atol=0.05) or np.allclose(sums[shares > 0], 100, atol=5)
    if not is_conditional and np.allclose(sums / sums.sum(), shares / shares.sum(), rtol=0.05, atol=1e-4):
        return probability
    if not is_conditional:
        warn(
            f"{resource.path}: each direction's probability should sum to 1 beside a sector_probability, "
            f"but they sum to {sums.min():.3g} to {sums.max():.3g}; the two are multiplied all the same"
        )
    return probability * shares[:, None]


def _doubt_the_total(resource: Resource, shares: Floats, binning: climate.Binning) -> None:
    if binning.normalize:
        climate.warn_of_missing_share(str(resource.path), float(shares.sum()))


def _from_records(resource: Resource, binning: climate.Binning, turbine: Turbine) -> Wind:
    path = resource.path
    weights = None
    if weighing := [
        key for key in ("probability", "sector_probability", "weibull_a") if key in resource.fields
    ]:
        raise InputError(
            f"{path}: has records over time and also a {weighing[0]}, but records count by their times. "
            "Remove one, or give the probability by wind_direction and wind_speed."
        )
    directions = field_of(resource, "wind_direction", "time")
    speeds = field_of(resource, "wind_speed", "time")
    check_same_length("wind_resource", wind_direction=directions, wind_speed=speeds)
    times = resource.fields["time"]
    times = np.ravel(times["data"] if isinstance(times, dict) else times).tolist()
    if len(times) == len(speeds):
        stamps = parse_stamps(list(map(str, times)))
        weights = time_weights(str(path), stamps) if np.isfinite(stamps.values).any() else None
    records = series.sort_records(directions, speeds, turbine)
    if not (kept := records.kept).all():
        warn(
            f"{path}: left out {np.sum(~kept)} of {len(speeds)} records with a value that is missing or "
            "cannot be real"
        )
    directions[records.calm] = np.nan
    return climate.from_series(
        binning, turbine, directions[kept], speeds[kept], None if weights is None else weights[kept]
    )


def field_of(resource: Resource, name: str, *axes: str) -> Floats:
    """The field with exactly these axes, in this order; a missing one gets length 1."""
    entry = resource.fields[name]
    data = in_our_unit(resource.path, entry, _UNITS[name]) if name in _UNITS else numbers(entry)
    dims = dims_of(entry) if isinstance(entry, dict) else list(axes[: data.ndim])
    for dim in [dim for dim in dims if dim not in axes]:
        index = resource.level if dim == "height" else None
        if index is None and data.shape[dims.index(dim)] > 1:
            raise InputError(
                f"{resource.path}: {name} varies with {dim!r}, which cannot be used here. Give the wind at "
                "one point and at hub height; or give Weibull sectors or probabilities by x and y, or by "
                "wind_turbine."
            )
        data = np.asarray(data.take(index or 0, axis=dims.index(dim)))
        dims.remove(dim)
    for axis in [axis for axis in axes if axis not in dims]:
        data = data[..., None]
        dims.append(axis)
    return data.transpose([dims.index(axis) for axis in axes])
