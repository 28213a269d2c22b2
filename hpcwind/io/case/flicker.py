"""The `flicker` section of a case file."""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError
from hpcwind.io.case import schema
from hpcwind.io.case.noise import distinct_names
from hpcwind.io.case.reading import Reading
from hpcwind.io.gis.crs import LONGITUDE_LATITUDE, convergence_deg, parse_crs
from hpcwind.io.gis.transform import transform
from hpcwind.io.places.points import read_points
from hpcwind.problem.case import Case
from hpcwind.problem.checks import frozen_array
from hpcwind.problem.geometry import MAX_COORDINATE_M
from hpcwind.problem.sites.flicker import Flicker
from hpcwind.problem.sites.noise import MAX_RECEPTORS

_KEY = "flicker.receptors"
_USUAL_REACH_DIAMETERS = 10


def read_flicker(reading: Reading, spec: schema.Flicker, case: Case) -> Flicker:
    """Reads the section, once the rest of the case is known. Raises `BadValueError`."""
    if not case.turbine.hub_height_m:
        raise BadValueError("turbine.hub_height_m", "is missing. The shadow comes from there, so add it.")
    if spec.receptors:
        places, names = _own_homes(reading, spec.receptors)
    elif case.noise:
        places = case.noise.receptors
        names = case.noise.names
    else:
        raise BadValueError("flicker", "needs homes. Add flicker.receptors, or noise.receptors.")
    if not (crs := reading.frame.crs):
        raise BadValueError(
            "flicker",
            "needs the projection of the case's metres, to know where the sun stands. Add `crs`, as in "
            "`crs: EPSG:32632`.",
        )
    where = reading.file.path
    middle = np.median(case.sites, axis=0)
    longitude, latitude = transform(middle[None], crs, LONGITUDE_LATITUDE, where)[0].tolist()
    return Flicker(
        receptors=places,
        names=names,
        limit_hours=spec.limit_hours,
        limit_minutes=spec.limit_minutes,
        reach_m=spec.reach_m or _USUAL_REACH_DIAMETERS * case.turbine.rotor_diameter_m,
        longitude=longitude,
        latitude=latitude,
        convergence_deg=convergence_deg(parse_crs(crs, where), middle, where),
    )


def _own_homes(reading: Reading, entries: list[schema.NamedPlace]) -> tuple[Floats, tuple[str, ...]]:
    places = []
    names = []
    for index, entry in enumerate(entries):
        key = f"{_KEY}.{index}"
        if entry.file is None:
            places.append(reading.place(key, entry))
            names.append(entry.name or entry.id or "")
            continue
        entry.forbid(key, "file", "x", "y", "longitude", "latitude", "name", "id")
        file = reading.input(entry)
        points = read_points(file, reading.frame, "receptor")
        if not len(points.xy):
            raise InputError(f"{file.path}: holds no home. Name another file.")
        reading.record(file.path, _KEY, points.notes)
        places += points.xy.tolist()
        names += points.names or [""] * len(points.xy)
    if len(places) > MAX_RECEPTORS:
        raise BadValueError(
            _KEY, f"has {len(places):,}, and the limit is {MAX_RECEPTORS:,}. Keep those near the site."
        )
    return frozen_array(_KEY, places, -MAX_COORDINATE_M, MAX_COORDINATE_M), distinct_names(names)
