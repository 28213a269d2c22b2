"""The `routing`, `foundations` and `neighbours` sections of a case file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError
from hpcwind.io import case_schema as schema
from hpcwind.io import depth_file, windio_in
from hpcwind.io.case_reading import Reading
from hpcwind.io.points import points_of, read_point_table
from hpcwind.problem.case import Neighbours
from hpcwind.problem.foundations import Foundations
from hpcwind.problem.ground import CableRules
from hpcwind.problem.turbine import Turbine


def read_routing(
    case: schema.CaseFile, boundaries: Sequence[Floats], exclusions: Sequence[Floats]
) -> CableRules:
    if not (spec := case.routing):
        return CableRules()
    if not case.cables and spec.model_fields_set:
        raise BadValueError(
            "routing", "has rules for cables, but the case has no cables. Remove it, or add them."
        )
    if spec.area == []:
        raise BadValueError("routing.area", "is empty, so no cable could run. For no limit, leave it out.")
    return CableRules(
        _outlines("routing.area", spec.area, "boundary", boundaries),
        _outlines("routing.obstacles", spec.obstacles, "exclusions", exclusions),
        spec.clearance_m,
        spec.max_cables_per_turbine,
        spec.voltage_kv,
    )


def _outlines(key: str, entries: list[Any] | None, word: str, named: Sequence[Floats]) -> tuple[Floats, ...]:
    polygons: list[Floats] = []
    for entry in entries or ():
        if not isinstance(entry, str):
            polygons.append(np.reshape(entry, (-1, 2)))
        elif entry != word:
            raise BadValueError(key, f"should be '{word}', a polygon or a list of them; found '{entry:.40}'.")
        elif not named:
            raise BadValueError(key, f"names sites.area.{word}, which the case does not have. Give polygons.")
        else:
            polygons += named
    return tuple(polygons)


def read_foundations(reading: Reading, spec: schema.Foundations) -> Foundations:
    key, depth = "foundations.depth", spec.depth
    depth.one_of(key, "file", "points", "windio")
    if depth.file is not None:
        with reading.using(key, depth_file.read_depths(reading.file.resolve(depth.file))) as table:
            soundings = depth_file.downward(np.column_stack(list(table.columns.values())))
    elif depth.windio is not None:
        soundings = depth_file.downward(windio_in.read_depths(reading.windio(depth.windio, key)))
    else:
        soundings = depth_file.downward(np.reshape(depth.points or (), (-1, 3)))
    return Foundations(soundings, np.array(spec.depth_m), np.array(spec.cost), spec.max_distance_m)


def read_neighbours(reading: Reading, spec: schema.Neighbours, turbine: Turbine) -> Neighbours | None:
    spec.one_of("neighbours", "points", "file")
    diameter = turbine.rotor_diameter_m if spec.rotor_diameter_m is None else spec.rotor_diameter_m
    if spec.file is None:
        return Neighbours(np.array(spec.points), diameter) if spec.points else None
    with reading.using("neighbours.points", read_point_table(reading.file.resolve(spec.file))) as table:
        return Neighbours(points_of(table), diameter)
