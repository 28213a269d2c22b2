"""The `routing`, `foundations` and `neighbours` sections of a case file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, InputError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.area import Area
from hpcwind.io.case.outlines import FAR_M, Outline, read_outlines
from hpcwind.io.case.reading import Reading
from hpcwind.io.gis.soundings import Soundings
from hpcwind.io.places import depths as depth_file
from hpcwind.io.places import neighbours as neighbour_file
from hpcwind.io.places.outlines import grown, simplified, with_fewer_sides
from hpcwind.io.windio import site as windio_site
from hpcwind.problem.energy.neighbours import Neighbours
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.geometry import polygon
from hpcwind.problem.layout import Label
from hpcwind.problem.network.ground import MAX_CORNERS, CableRules
from hpcwind.problem.sites.foundations import Foundations

Outlines = tuple[Floats, ...]
_SIMPLIFIED_BY_M = (0.05, 0.1, 0.25, 0.5, 1, 2, 5)
_SIDES_OF_AN_OBSTACLE = (16, 12, 8, 6)
_NOTICED_GROWTH_M = 1.0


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
    _doubt_far_obstacles(obstacles, area.sites)
    if spec.obstacle_setback_m and not obstacles:
        raise BadValueError("routing.obstacle_setback_m", "needs routing.obstacles. Add them, or remove it.")
    lease = [Outline(corners, Label("sites.area.boundary"), "sites.area.boundary") for corners in area.lease]
    allowed = _outlines(reading, "routing.area", spec.area, "boundary", lease)
    inside, avoided = _within_the_corner_limit(
        tuple(outline.corners for outline in allowed),
        tuple(
            grown("routing.obstacles", [outline.corners for outline in obstacles], spec.obstacle_setback_m)
        ),
    )
    return CableRules(
        area=inside,
        obstacles=avoided,
        clearance_m=spec.clearance_m,
        max_cables_per_turbine=spec.max_cables_per_turbine,
        voltage_kv=spec.voltage_kv,
        rings=spec.rings,
        detours=spec.detours,
    )


def _within_the_corner_limit(area: Outlines, obstacles: Outlines) -> tuple[Outlines, Outlines]:
    """Outlines with too many corners are simplified on the safe side: the ground only shrinks."""
    if (corners := sum(map(len, area + obstacles))) <= MAX_CORNERS:
        return area, obstacles
    for key, outlines in (("area", area), ("obstacles", obstacles)):
        for index, outline in enumerate(outlines):
            polygon(f"routing.{key}.{index}", outline)
    for by_m in _SIMPLIFIED_BY_M:
        smaller = simplified(area, by_m, outward=False)
        larger = simplified(obstacles, by_m, outward=True)
        if (left := sum(map(len, smaller + larger))) <= MAX_CORNERS / 2 and bool(smaller) == bool(area):
            warn(
                f"routing: the outlines have {corners:,} corners, and were simplified to {left:,}; so "
                f"cables keep up to {2 * by_m:g} m from them, and no turbine stands on their edges"
            )
            return tuple(smaller), tuple(larger)
    return _with_plainer_obstacles(area, obstacles)


def _with_plainer_obstacles(area: Outlines, obstacles: Outlines) -> tuple[Outlines, Outlines]:
    """Many small obstacles, such as the buffers of wrecks, each get fewer sides. They only grow."""
    if sum(map(len, area)) > MAX_CORNERS / 2:
        area = tuple(simplified(area, _SIMPLIFIED_BY_M[-1], outward=False)) or area
        warn(
            f"routing.area: was simplified, so cables keep up to {2 * _SIMPLIFIED_BY_M[-1]:g} m from its edge"
        )
    plainer = obstacles
    for sides in _SIDES_OF_AN_OBSTACLE:
        plainer = tuple(with_fewer_sides(corners, sides) for corners in plainer)
        if (corners := sum(map(len, area + plainer))) <= MAX_CORNERS:
            break
    else:
        raise BadValueError(
            "routing",
            f"even simplified, the area and its {len(obstacles):,} obstacle(s) have {corners:,} corners, "
            f"and the limit is {MAX_CORNERS:,}. Keep only the obstacles near the site, and simplify any "
            "detailed outlines in your GIS.",
        )
    old = [shapely.Polygon(each) for each in obstacles]
    new = [shapely.Polygon(each) for each in plainer]
    growth_m = float(np.max(shapely.hausdorff_distance(old, new), initial=0))
    if growth_m > _NOTICED_GROWTH_M:
        warn(
            f"routing.obstacles: these {len(obstacles):,} are drawn with {sides} sides each, to keep within "
            f"{MAX_CORNERS:,} corners; so cables keep up to {growth_m:,.0f} m farther from them than is asked"
        )
    return area, plainer


def _doubt_far_obstacles(obstacles: Sequence[Outline], sites: Floats) -> None:
    """One in other coordinates than the sites would have no effect."""
    if not obstacles or not len(sites):
        return
    farm = shapely.multipoints(sites).envelope
    apart_m = shapely.distance([shapely.Polygon(outline.corners) for outline in obstacles], farm)
    if far := np.flatnonzero(apart_m > FAR_M).tolist():
        more = f" (and {len(far) - 1} more)" if len(far) > 1 else ""
        warn(
            f"{obstacles[far[0]].label}{more}: is {apart_m[far[0]] / 1000:,.0f} km from the farm; check "
            "that both are in the same metres"
        )


def _outlines(
    reading: Reading, key: str, entries: list[Any] | None, word: str, named: Sequence[Outline]
) -> list[Outline]:
    """The polygons of a list, in which the `word` stands for the `named` ones of `sites.area`."""
    polygons: list[Outline] = []
    for index, entry in enumerate(entries or ()):
        if not isinstance(entry, str):
            polygons += read_outlines(reading, key, index, entry, word.removesuffix("s"))
        elif entry != word:
            raise BadValueError(
                key, f"should be '{word}', a polygon, a {{file: …}} or a list of them; found '{entry:.40}'."
            )
        elif not named:
            raise BadValueError(key, f"names sites.area.{word}, which the case does not have. Give polygons.")
        else:
            polygons += named
    return polygons


def read_foundations(reading: Reading, spec: schema.Foundations, sites: Floats) -> Foundations:
    """Reads `foundations`, with the depths around the sites."""
    key = "foundations.depth"
    depth = spec.depth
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
    return Foundations(
        soundings=soundings,
        depth_m=np.array(spec.depth_m),
        cost=np.array(spec.cost),
        max_distance_m=spec.max_distance_m,
    )


def read_neighbours(reading: Reading, spec: schema.Neighbours, turbine: Turbine) -> Neighbours | None:
    """Reads `neighbours`; None if it lists none."""
    spec.one_of("neighbours", "points", "file")
    diameter = turbine.rotor_diameter_m if spec.rotor_diameter_m is None else spec.rotor_diameter_m
    if spec.file is None:
        return Neighbours(np.array(spec.points), diameter) if spec.points else None
    file = reading.input(spec)
    points, own_m = neighbour_file.read_neighbours(file, reading.frame)
    reading.record(file.path, "neighbours", points.notes)
    if not len(points.xy):
        raise InputError(f"{file.path}: holds no turbine. Name another file.")
    diameters_m = np.where(np.isnan(own_m), diameter, own_m)
    if spec.rotor_diameter_m is not None and not np.isnan(own_m).any() and (own_m != diameter).any():
        warn(
            f"{file.path}: every turbine has its own rotor there, so neighbours.rotor_diameter_m is not used"
        )
    try:
        return Neighbours(points.xy, diameters_m if np.ptp(diameters_m) else float(diameters_m[0]))
    except BadValueError as error:
        if not (point := error.key.removeprefix("neighbours.points.")).isdigit():
            raise
        name = f"'{points.names[int(point)]:.40}'" if points.names else f"point {int(point) + 1}"
        raise InputError(f"{file.path}: {name} {error.problem}") from None
