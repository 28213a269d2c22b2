"""The `noise` section of a case file."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.reading import Reading
from hpcwind.io.case.sound_power import read_sound_power
from hpcwind.io.places.names import tidy_name
from hpcwind.io.places.receptors import read_receptors
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.sites.noise import Noise

_KEY = "noise.receptors"


class _Home(NamedTuple):
    name: str  # may be empty
    place: list[float]
    limit_db: float
    height_m: float


def read_noise(reading: Reading, spec: schema.Noise, turbine: Turbine) -> Noise | None:
    """Reads the section; None if it lists no receptors. Raises `BadValueError`."""
    if not turbine.hub_height_m:
        raise BadValueError("turbine.hub_height_m", "is missing. The noise comes from there, so add it.")
    homes = []
    for index, entry in enumerate(spec.receptors):
        homes += _homes(reading, f"{_KEY}.{index}", entry, spec.receptor_height_m)
    if not homes:
        warn(f"{_KEY}: is empty, so the noise is not limited")
        return None
    heights_m = np.array([home.height_m for home in homes])
    are_level = not np.ptp(heights_m)
    return Noise(
        sound_power_db=read_sound_power("noise.sound_power_db", spec.sound_power_db),
        source_height_m=turbine.hub_height_m,
        receptors=np.array([home.place for home in homes]),
        limits_db=np.array([home.limit_db for home in homes]),
        ground_factor=spec.ground_factor,
        receptor_height_m=float(heights_m[0]) if are_level else spec.receptor_height_m,
        names=_distinct([home.name for home in homes]),
        own_heights_m=None if are_level else heights_m,
    )


def _homes(reading: Reading, key: str, spec: schema.Receptor, usual_height_m: float) -> list[_Home]:
    height_m = usual_height_m if spec.height_m is None else spec.height_m
    if spec.file is None:
        place = reading.place(key, spec)
        return [
            _Home(
                name=spec.name or spec.id or "",
                place=place,
                limit_db=spec.require(key, "limit_db")["limit_db"],
                height_m=height_m,
            )
        ]
    spec.forbid(key, "file", "x", "y", "longitude", "latitude", "name", "id")
    file = reading.input(spec)
    points, limits_db, heights_m = read_receptors(file, reading.frame, spec.limit_db)
    reading.record(file.path, _KEY, points.notes)
    if not len(limits_db):
        raise InputError(f"{file.path}: holds no home. Name another file.")
    return [
        _Home(
            name=points.names[home] if points.names else "",
            place=points.xy[home].tolist(),
            limit_db=float(limits_db[home]),
            height_m=height_m if math.isnan(heights_m[home]) else float(heights_m[home]),
        )
        for home in range(len(limits_db))
    ]


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    """A home without a name is called by its number, and so are those that share one, beside the name."""
    given = [tidy_name(name) or f"R{number}" for number, name in enumerate(names, 1)]
    counts = Counter(given)
    return tuple(name if counts[name] == 1 else f"{name} (R{number})" for number, name in enumerate(given, 1))
