"""The `sites` and `substations` sections of a case file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.reading import Reading
from hpcwind.io.places.outlines import grown, outer_corners, read_buffered, read_polygons, without_holes
from hpcwind.io.windio import site as windio_site
from hpcwind.problem import geometry
from hpcwind.problem.case import check_entry_count
from hpcwind.problem.checks import frozen_array
from hpcwind.problem.lattice import area_sites, grid_nodes, grid_sites
from hpcwind.problem.patterns import Grid
from hpcwind.problem.setbacks import Setbacks, check_distance, offset
from hpcwind.problem.substations import Substation
from hpcwind.problem.turbine import Turbine

_FAR_SUBSTATION_M = 300e3
_MANY_CORNERS = 1000


@dataclass(eq=False)
class Area:
    """The candidate sites, with the outlines that they come from."""

    sites: Floats
    names: tuple[str, ...] = ()
    boundaries: list[Floats] = field(default_factory=list)
    exclusions: list[Floats] = field(default_factory=list)  # with the holes of a boundary from a file
    lease: list[Floats] = field(default_factory=list)  # the boundaries less those holes
    is_in_bare_metres: bool = False  # whether nothing said, when it was read, in which projection it is
    # The boundaries and the exclusions with their setbacks, between which towers may stand.
    for_towers: tuple[tuple[Floats, ...], tuple[Floats, ...]] = ((), ())


def read_sites(
    reading: Reading, spec: schema.Sites, turbine: Turbine, setbacks: Setbacks, exclusions_are_obstacles: bool
) -> Area:
    """Reads the section in any of its forms. Raises `BadValueError`."""
    spec.one_of("sites", "grid", "points", "file", "area")
    if spec.grid:
        for axis, (low, high) in (("x", spec.grid.x), ("y", spec.grid.y)):
            if high < low:
                raise BadValueError(f"sites.grid.{axis}", f"must be [low, high], but is [{low:g}, {high:g}].")
        return Area(grid_sites(spec.grid.x, spec.grid.y, spec.grid.nx, spec.grid.ny))
    if spec.file is not None:
        points = reading.points("sites", spec)
        return Area(points.xy, points.names)
    if not spec.area:
        limit = geometry.MAX_COORDINATE_M
        return Area(frozen_array("sites.points", spec.points or (), -limit, limit).reshape(-1, 2))
    area = _outlines(reading, spec.area)
    if not sum(map(len, area.boundaries)):
        raise BadValueError("sites.area", "has no boundary. Give at least 3 corners.")
    geometry.check_metres("sites.area", np.vstack(area.boundaries), turbine.rotor_diameter_m)
    boundaries, exclusions = area.for_towers = _set_back(area, setbacks)
    if nodes := spec.area.grid:
        area.sites = grid_nodes(Grid(nodes.origin, nodes.steps), boundaries, exclusions)
    else:
        spacing_m = spec.area.require("sites.area", "spacing_m")["spacing_m"]
        is_detailed = setbacks.boundary_m and sum(map(len, boundaries)) > _MANY_CORNERS
        edge_sites = spec.area.edge_sites or ("spaced" if is_detailed else None)
        area.sites = area_sites(boundaries, spacing_m, exclusions, exclusions_are_obstacles, edge_sites)
    return area


def _set_back(area: Area, setbacks: Setbacks) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    """A hole in the lease is part of its edge, and an exclusion too."""
    if setbacks.exclusion_m and not area.exclusions:
        warn("sites.area.exclusion_setback_m: changes nothing, since the area has no exclusions")
    boundaries = area.boundaries
    exclusions = grown("sites.area.exclusions", area.exclusions, setbacks.exclusion_m)
    if setbacks.boundary_m:
        lease = shapely.union_all([geometry.polygon("sites.area.boundary", each) for each in area.lease])
        if (inner := offset(lease, -setbacks.boundary_m)).is_empty:
            raise BadValueError(
                "sites.area.setback_m", f"{setbacks.boundary_m:g} m leaves nothing of the area. Lower it."
            )
        filled = shapely.union_all([shapely.Polygon(part.exterior) for part in shapely.get_parts(inner)])
        boundaries = list(map(outer_corners, shapely.get_parts(filled)))
        exclusions = exclusions + without_holes(filled.difference(inner))
    return tuple(boundaries), tuple(exclusions)


def simple_polygons(reading: Reading, key: str, entry: Any, role: str) -> list[Floats]:
    """The polygons of an entry, which is a list of corners or a file. Those with holes are cut up."""
    if not isinstance(entry, schema.MapFile):
        return [np.reshape(entry, (-1, 2))]
    return [piece for polygon in _from_file(reading, key, entry, role) for piece in without_holes(polygon)]


def _from_file(reading: Reading, key: str, spec: schema.MapFile, role: str) -> list[shapely.Polygon]:
    file = reading.input(spec)
    check_distance(f"{key}.buffer_m", spec.buffer_m)
    if spec.buffer_m is not None and role == "boundary":
        raise BadValueError(
            f"{key}.buffer_m",
            "is for exclusions and obstacles. To keep towers inside a boundary, use sites.area.setback_m.",
        )
    if spec.buffer_m:
        polygons, notes = read_buffered(file, reading.frame, role, spec.buffer_m)
    else:
        polygons, notes = read_polygons(file, reading.frame, role)
    reading.record(file.path, key, notes)
    return polygons


def _outlines(reading: Reading, spec: schema.Area) -> Area:
    spec.one_of("sites.area", "boundary", "windio")
    area, further = Area(np.zeros((0, 2))), list[Floats]()
    if spec.windio:
        area.boundaries, further = windio_site.read_outlines(
            reading.windio(spec.windio, "sites.area"), reading.frame
        )
        area.lease = list(area.boundaries)
    entry: Any
    for entry in spec.boundary or ():
        if not isinstance(entry, schema.MapFile):
            area.boundaries.append(np.reshape(entry, (-1, 2)))
            area.lease.append(area.boundaries[-1])
            continue
        polygons = _from_file(reading, "sites.area.boundary", entry, "boundary")
        lease = shapely.union_all(polygons)
        filled = shapely.union_all([shapely.Polygon(part.exterior) for part in shapely.get_parts(lease)])
        # Blocks that touch are one lease. The others keep their corners' order, which the sites follow.
        is_merged = shapely.get_num_geometries(filled) != len(polygons)
        area.boundaries += map(outer_corners, shapely.get_parts(filled) if is_merged else polygons)
        area.lease += without_holes(lease)
        further += without_holes(filled.difference(lease))
    if area.boundaries:
        reading.frame.note_site(np.vstack(area.boundaries), reading.file.path)
    area.is_in_bare_metres = not reading.frame.crs
    for entry in spec.exclusions or ():
        area.exclusions += simple_polygons(reading, "sites.area.exclusions", entry, "exclusion")
    area.exclusions += further
    return area


def read_substations(reading: Reading, specs: Sequence[schema.Substation]) -> tuple[Substation, ...]:
    """Reads the section, in which one entry's file may give several."""
    check_entry_count("substations", len(specs))
    substations: list[Substation] = []
    for index, spec in enumerate(specs):
        places = _places(reading, f"substations.{index}", spec)
        check_entry_count("substations", len(substations) + len(places))
        try:
            substations += [Substation(x, y, spec.max_feeders, spec.cost) for x, y in places]
        except BadValueError as error:
            raise BadValueError(f"substations.{index}.{error.key}", error.problem) from None
    return tuple(substations)


def _places(reading: Reading, key: str, spec: schema.Substation) -> list[list[float]]:
    if spec.file is not None:
        spec.forbid(key, "file", "x", "y", "longitude", "latitude")
        return list(reading.points("substations", spec, "substation").xy.tolist())
    return [reading.place(key, spec)]


def check_placement(sites: Floats, substations: Floats, turbine: Turbine) -> None:
    """Refuses or doubts sites and substations that seem to be in different coordinates."""
    if not len(sites):
        return
    geometry.check_site_count("sites", len(sites), "Thin them out.")
    geometry.check_metres("sites", sites, turbine.rotor_diameter_m)
    for index, nearest in enumerate(geometry.distances(substations, sites).min(axis=1)):
        if nearest > _FAR_SUBSTATION_M:
            far = f"is {nearest / 1000:,.0f} km from the nearest site"
            if np.abs(substations[index]).max() <= 360 and substations[index].any():
                raise BadValueError(
                    f"substations.{index}",
                    f"{far}: it looks like latitude and longitude. Name them `longitude` and `latitude`, "
                    "or use metres.",
                )
            warn(f"substation S{index + 1} {far}; check that both use the same coordinates")
