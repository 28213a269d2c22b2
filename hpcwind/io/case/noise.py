"""The `noise` section of a case file."""

from collections import Counter

import numpy as np

from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.reading import Reading
from hpcwind.io.places.receptors import read_receptors
from hpcwind.problem.checks import check_range
from hpcwind.problem.noise import Noise, spread_over_octaves
from hpcwind.problem.turbine import Turbine

_KEY = "noise.receptors"


def read_noise(reading: Reading, spec: schema.Noise, turbine: Turbine) -> Noise | None:
    """Reads the section; None if it lists no receptors. Raises `BadValueError`."""
    if not turbine.hub_height_m:
        raise BadValueError("turbine.hub_height_m", "is missing. The noise comes from there, so add it.")
    homes = [home for index, entry in enumerate(spec.receptors) for home in _homes(reading, index, entry)]
    if not homes:
        warn(f"{_KEY}: is empty, so the noise is not limited")
        return None
    names, places, limits = zip(*homes, strict=True)
    return Noise(
        _octaves(spec.sound_power_db),
        turbine.hub_height_m,
        np.array(places),
        np.array(limits),
        spec.ground_factor,
        spec.receptor_height_m,
        _distinct(names),
    )


def _homes(reading: Reading, index: int, spec: schema.Receptor) -> list[tuple[str, list[float], float]]:
    """Each one's name, place and limit."""
    key = f"{_KEY}.{index}"
    if spec.file is None:
        return [
            (spec.name or spec.id or "", reading.place(key, spec), spec.require(key, "limit_db")["limit_db"])
        ]
    spec.forbid(key, "file", "x", "y", "longitude", "latitude", "name", "id")
    points, limits = read_receptors(file := reading.input(spec), reading.frame, spec.limit_db)
    reading.record(file.path, _KEY, points.notes)
    if not len(limits):
        raise InputError(f"{file.path}: holds no home. Name another file.")
    return list(zip(points.names or [""] * len(limits), points.xy.tolist(), limits.tolist(), strict=True))


def _octaves(levels_db: list[float]) -> np.ndarray:
    if len(levels_db) != 1:
        return np.array(levels_db)
    check_range("noise.sound_power_db", levels_db[0], 30, 150, "Give it in dB(A).")
    warn(
        f"noise.sound_power_db: the {levels_db[0]:g} dB were spread over the octaves as in the LAI's "
        "reference spectrum; for a permit, give the maker's 8 octaves"
    )
    return spread_over_octaves(levels_db[0])


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    """A home without a name is called by its number, and so are those that share one, beside the name."""
    printable = ("".join(filter(str.isprintable, " ".join(name.split()))) for name in names)
    given = [name or f"R{number}" for number, name in enumerate(printable, 1)]
    counts = Counter(given)
    return tuple(name if counts[name] == 1 else f"{name} (R{number})" for number, name in enumerate(given, 1))
