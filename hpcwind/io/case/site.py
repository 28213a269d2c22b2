"""The `routing`, `foundations` and `neighbours` sections of a case file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.area import Area, simple_polygons
from hpcwind.io.case.reading import Reading
from hpcwind.io.gis.soundings import Soundings
from hpcwind.io.places import depths as depth_file
from hpcwind.io.places.outlines import grown, simplified
from hpcwind.io.windio import site as windio_site
from hpcwind.problem.case import Neighbours
from hpcwind.problem.foundations import Foundations
from hpcwind.problem.geometry import polygon
from hpcwind.problem.ground import MAX_CORNERS, CableRules
from hpcwind.problem.turbine import Turbine

Outlines = tuple[Floats, ...]
_SIMPLIFIED_BY_M = (0.05, 0.1, 0.25, 0.5, 1, 2, 5)


def read_routing(reading: Reading, case: schema.CaseFile, area: Area) -> CableRules:
    """Reads `routing`, which may name the outlines of `area`. Raises `BadValueError`."""
    if not (spec := case.routing):
        return CableRules()
    if not case.cables and spec.model_fields_set:
        raise BadValueError(
            "routing", "has rules for cables, but the case has no cables. Remove it, or add them."
        )
    if spec.area == []:
        raise BadValueError("routing.area", "is empty, so no cable could run. For no limit, leave it out.")
    obstacles = _outlines(reading, "routing.obstacles", spec.obstacles, "exclusions", area.exclusions)
    if spec.obstacle_setback_m and not obstacles:
        raise BadValueError("routing.obstacle_setback_m", "needs routing.obstacles. Add them, or remove it.")
    inside, obstacles = _within_the_corner_limit(
        _outlines(reading, "routing.area", spec.area, "boundary", area.lease),
        tuple(grown("routing.obstacles", obstacles, spec.obstacle_setback_m)),
    )
    return CableRules(inside, obstacles, spec.clearance_m, spec.max_cables_per_turbine, spec.voltage_kv)


def _within_the_corner_limit(area: Outlines, obstacles: Outlines) -> tuple[Outlines, Outlines]:
    """Outlines with too many corners are simplified on the safe side: the ground only shrinks."""
    if (corners := sum(map(len, area + obstacles))) <= MAX_CORNERS:
        return area, obstacles
    for key, outlines in (("area", area), ("obstacles", obstacles)):
        for index, outline in enumerate(outlines):
            polygon(f"routing.{key}.{index}", outline)
    for by_m in _SIMPLIFIED_BY_M:
        smaller, larger = simplified(area, by_m, outward=False), simplified(obstacles, by_m, outward=True)
        if (left := sum(map(len, smaller + larger))) <= MAX_CORNERS / 2 and bool(smaller) == bool(area):
            warn(
                f"routing: the outlines have {corners:,} corners, and were simplified to {left:,}; so "
                f"cables keep up to {2 * by_m:g} m from them, and no turbine stands on their edges"
            )
            return tuple(smaller), tuple(larger)
    return area, obstacles  # which `CableRules` refuses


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
    """Reads `foundations`, with the depths around the sites."""
    key, depth = "foundations.depth", spec.depth
    depth.one_of(key, "file", "points", "windio")
    if depth.file is not None:
        read = depth_file.read_depths(file := reading.input(depth), sites, reading.frame)
        reading.record(file.path, key, read.notes)
    elif depth.windio is not None:
        read = Soundings(
            windio_site.read_depths(reading.windio(depth.windio, key), reading.frame), called="depth"
        )
    else:
        read = Soundings(np.reshape(depth.points or (), (-1, 3)), called="depth")
    soundings = read.downward(depth.positive)
    return Foundations(soundings, np.array(spec.depth_m), np.array(spec.cost), spec.max_distance_m)


def read_neighbours(reading: Reading, spec: schema.Neighbours, turbine: Turbine) -> Neighbours | None:
    """Reads `neighbours`; None if it lists none."""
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
