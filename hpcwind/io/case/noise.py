"""The `noise` section of a case file."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcwind.base.errors import BadValueError, InputError, suggest, warn
from hpcwind.io.case import schema
from hpcwind.io.case.reading import Reading
from hpcwind.io.case.sound_power import read_sound_power
from hpcwind.io.places.names import tidy_name
from hpcwind.io.places.receptors import read_receptors
from hpcwind.problem.energy.modes import Operation
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.sites.noise import Noise

_KEY = "noise.receptors"


class _Home(NamedTuple):
    name: str  # may be empty
    place: list[float]
    limits_db: list[float]  # [period]
    height_m: float


def read_noise(
    reading: Reading, spec: schema.Noise, turbine: Turbine, operation: Operation | None
) -> Noise | None:
    """Reads the section; None if it lists no receptors.

    Args:
        reading: finds the case's files, and records how they were read.
        spec: the section.
        turbine: the case's.
        operation: the case's modes and periods, if it has any.

    Raises:
        BadValueError: for a wrong or missing value.
    """
    if not turbine.hub_height_m:
        raise BadValueError("turbine.hub_height_m", "is missing. The noise comes from there, so add it.")
    periods = [period.name for period in operation.periods] if operation and spec.periods else [""]
    homes = []
    for index, entry in enumerate(spec.receptors):
        homes += _homes(reading, f"{_KEY}.{index}", entry, spec.receptor_height_m, periods)
    if not homes:
        warn(f"{_KEY}: is empty, so the noise is not limited")
        return None
    heights_m = np.array([home.height_m for home in homes])
    are_level = not np.ptp(heights_m)
    limits_db = np.array([home.limits_db for home in homes]).T
    return Noise(
        sound_power_db=read_sound_power("noise.sound_power_db", spec.sound_power_db),
        source_height_m=turbine.hub_height_m,
        receptors=np.array([home.place for home in homes]),
        limits_db=limits_db.min(axis=0),
        period_limits_db=limits_db if np.ptp(limits_db, axis=0).any() else None,
        margin_db=spec.margin_db,
        ground_factor=spec.ground_factor,
        receptor_height_m=float(heights_m[0]) if are_level else spec.receptor_height_m,
        names=distinct_names([home.name for home in homes]),
        own_heights_m=None if are_level else heights_m,
    )


def _homes(
    reading: Reading, key: str, spec: schema.Receptor, usual_height_m: float, periods: Sequence[str]
) -> list[_Home]:
    stated_db = _stated_limits_db(key, spec, periods)
    height_m = usual_height_m if spec.height_m is None else spec.height_m
    if spec.file is None:
        place = reading.place(key, spec)
        spec.require(key, "limit_db")
        for period, limit_db in stated_db.items():
            if math.isnan(limit_db):
                raise BadValueError(f"{key}.limit_db", f"has no limit for the period '{period}'. Add it.")
        return [
            _Home(
                name=spec.name or spec.id or "",
                place=place,
                limits_db=list(stated_db.values()),
                height_m=height_m,
            )
        ]
    spec.forbid(key, "file", "x", "y", "longitude", "latitude", "name", "id")
    file = reading.input(spec)
    points, limits_db, heights_m = read_receptors(file, reading.frame, stated_db)
    reading.record(file.path, _KEY, points.notes)
    if not len(points.xy):
        raise InputError(f"{file.path}: holds no home. Name another file.")
    return [
        _Home(
            name=points.names[home] if points.names else "",
            place=points.xy[home].tolist(),
            limits_db=limits_db[:, home].tolist(),
            height_m=height_m if math.isnan(heights_m[home]) else float(heights_m[home]),
        )
        for home in range(len(points.xy))
    ]


def _stated_limits_db(key: str, spec: schema.Receptor, periods: Sequence[str]) -> dict[str, float]:
    """By period, with NaN where the entry gives none."""
    if not isinstance(spec.limit_db, dict):
        return dict.fromkeys(periods, math.nan if spec.limit_db is None else spec.limit_db)
    if periods == [""]:
        raise BadValueError(
            f"{key}.limit_db",
            "is given by period, but the case has none. Add noise.periods, as in {day: 16, night: 8}.",
        )
    for name in spec.limit_db:
        if name not in map(str.lower, periods):
            raise BadValueError(
                f"{key}.limit_db.{name}", f"is none of noise.periods. {suggest(name, periods)}"
            )
    return {period: spec.limit_db.get(period.lower(), math.nan) for period in periods}


def distinct_names(names: Sequence[str]) -> tuple[str, ...]:
    """A home without a name is called by its number, and so are those that share one, beside the name."""
    given = [tidy_name(name) or f"R{number}" for number, name in enumerate(names, 1)]
    counts = Counter(given)
    return tuple(name if counts[name] == 1 else f"{name} (R{number})" for number, name in enumerate(given, 1))
