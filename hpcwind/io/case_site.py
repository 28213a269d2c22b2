"""The `routing`, `foundations` and `neighbours` sections of a case file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError
from hpcwind.io import case_schema as schema
from hpcwind.io import depth_file
from hpcwind.io.case_area import Area, simple_polygons
from hpcwind.io.case_reading import Reading
from hpcwind.io.gis.raster import Soundings
from hpcwind.io.windio import reader as windio
from hpcwind.problem.case import Neighbours
from hpcwind.problem.foundations import Foundations
from hpcwind.problem.ground import CableRules
from hpcwind.problem.turbine import Turbine


def read_routing(reading: Reading, case: schema.CaseFile, area: Area) -> CableRules:
    if not (spec := case.routing):
        return CableRules()
    if not case.cables and spec.model_fields_set:
        raise BadValueError(
            "routing", "has rules for cables, but the case has no cables. Remove it, or add them."
        )
    if spec.area == []:
        raise BadValueError("routing.area", "is empty, so no cable could run. For no limit, leave it out.")
    return CableRules(
        _outlines(reading, "routing.area", spec.area, "boundary", area.lease),
        _outlines(reading, "routing.obstacles", spec.obstacles, "exclusions", area.exclusions),
        spec.clearance_m,
        spec.max_cables_per_turbine,
        spec.voltage_kv,
    )


def _outlines(
    reading: Reading, key: str, entries: list[Any] | None, word: str, named: Sequence[Floats]
) -> tuple[Floats, ...]:
    polygons: list[Floats] = []
    for entry in entries or ():
        if not isinstance(entry, str):
            polygons += simple_polygons(reading, key, entry, word.removesuffix("s"))
        elif entry != word:
            raise BadValueError(
                key, f"should be '{word}', a polygon, a {{file: …}} or a list of them; found '{entry:.40}'."
            )
        elif not named:
            raise BadValueError(key, f"names sites.area.{word}, which the case does not have. Give polygons.")
        else:
            polygons += named
    return tuple(polygons)


def read_foundations(reading: Reading, spec: schema.Foundations, sites: Floats) -> Foundations:
    key, depth = "foundations.depth", spec.depth
    depth.one_of(key, "file", "points", "windio")
    if depth.file is not None:
        read = depth_file.read_depths(file := reading.input(depth), sites, reading.frame)
        reading.record(file.path, key, read.notes)
    elif depth.windio is not None:
        read = Soundings(windio.read_depths(reading.windio(depth.windio, key)))
    else:
        read = Soundings(np.reshape(depth.points or (), (-1, 3)))
    soundings: Floats
    if depth.positive == "up" or (read.is_elevation and not depth.positive):
        soundings = read.points * [1, 1, -1]
    else:
        soundings = read.points if depth.positive else depth_file.downward(read.points)
    return Foundations(soundings, np.array(spec.depth_m), np.array(spec.cost), spec.max_distance_m)


def read_neighbours(reading: Reading, spec: schema.Neighbours, turbine: Turbine) -> Neighbours | None:
    spec.one_of("neighbours", "points", "file")
    diameter = turbine.rotor_diameter_m if spec.rotor_diameter_m is None else spec.rotor_diameter_m
    if spec.file is None:
        return Neighbours(np.array(spec.points), diameter) if spec.points else None
    try:
        return Neighbours(reading.points("neighbours", spec).xy, diameter)
    except BadValueError as error:
        if not (point := error.key.removeprefix("neighbours.points.")).isdigit():
            raise
        raise InputError(f"{reading.input(spec).path}: point {int(point) + 1} {error.problem}") from None
