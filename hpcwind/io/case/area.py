"""The `sites` and `substations` sections of a case file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.outlines import Outline, boundary_polygons, read_outlines, warn_of_idle_exclusions
from hpcwind.io.case.reading import Reading
from hpcwind.io.places.names import tidy_name
from hpcwind.io.places.outlines import grown, outer_corners, without_holes
from hpcwind.io.windio import site as windio_site
from hpcwind.problem import geometry
from hpcwind.problem.checks import check_entry_count, frozen_array
from hpcwind.problem.energy.turbine import Turbine
from hpcwind.problem.layout import Label
from hpcwind.problem.network.substations import Substation, substation_id
from hpcwind.problem.sites.lattice import area_sites, grid_nodes, grid_sites, outside_of
from hpcwind.problem.sites.patterns import Grid
from hpcwind.problem.sites.setbacks import Setbacks, offset

_FAR_SUBSTATION_M = 300e3
_MANY_CORNERS = 1000


@dataclass(eq=False)
class Area:
    """The candidate sites, with the outlines that they come from."""

    sites: Floats
    names: tuple[str, ...] = ()
    boundaries: list[Floats] = field(default_factory=list)
    exclusions: list[Outline] = field(default_factory=list)  # with the holes of a boundary from a file
    lease: list[Floats] = field(default_factory=list)  # the boundaries less those holes
    is_in_bare_metres: bool = False  # whether nothing said, when it was read, in which projection it is
    # The boundaries and the exclusions with their setbacks, between which towers may stand.
    for_towers: tuple[tuple[Floats, ...], tuple[Floats, ...]] = ((), ())


def read_sites(reading: Reading, case: schema.CaseFile, turbine: Turbine, setbacks: Setbacks) -> Area:
    """Reads the `sites` section in any of its forms.

    Args:
        reading: finds the case's files, and records how they were read.
        case: the case file, as parsed.
        turbine: the case's turbine.
        setbacks: the distances to keep from the outlines.

    Raises:
        BadValueError: for a wrong value in the section.
    """
    spec = case.sites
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
        lattice = area_sites(boundaries, spacing_m, (), edge_sites)
        area.sites = outside_of(exclusions, lattice)
        # An obstacle between the sites, or beside the area, may still turn a cable.
        if "exclusions" not in ((case.routing and case.routing.obstacles) or ()):
            sites = lattice if case.layout.placement == "sites" else None
            warn_of_idle_exclusions(area.exclusions, area.boundaries, sites, setbacks.exclusion_m or 0.0)
    return area


def _set_back(area: Area, setbacks: Setbacks) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    """A hole in the lease is part of its edge, and an exclusion too."""
    if setbacks.exclusion_m and not area.exclusions:
        warn("sites.area.exclusion_setback_m: changes nothing, since the area has no exclusions")
    boundaries = area.boundaries
    given = [outline.corners for outline in area.exclusions]
    exclusions = grown("sites.area.exclusions", given, setbacks.exclusion_m)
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


def _outlines(reading: Reading, spec: schema.Area) -> Area:
    spec.one_of("sites.area", "boundary", "windio")
    area = Area(np.zeros((0, 2)))
    further: list[Outline] = []  # exclusions that come with the boundary
    if spec.windio:
        path = reading.windio(spec.windio, "sites.area")
        area.boundaries, exclusions = windio_site.read_outlines(path, reading.frame)
        area.lease = list(area.boundaries)
        for number, corners in enumerate(exclusions, 1):
            geometry.polygon("sites.area.windio", corners)
            further.append(Outline(corners, Label(f"{path.name}, exclusion {number}"), "sites.area.windio"))
    entry: Any
    for entry in spec.boundary or ():
        if not isinstance(entry, schema.MapFile):
            area.boundaries.append(np.reshape(entry, (-1, 2)))
            area.lease.append(area.boundaries[-1])
            continue
        polygons = boundary_polygons(reading, "sites.area.boundary", entry)
        lease = shapely.union_all(polygons)
        filled = shapely.union_all([shapely.Polygon(part.exterior) for part in shapely.get_parts(lease)])
        # Blocks that touch are one lease. The others keep their corners' order, which the sites follow.
        is_merged = shapely.get_num_geometries(filled) != len(polygons)
        area.boundaries += map(outer_corners, shapely.get_parts(filled) if is_merged else polygons)
        area.lease += without_holes(lease)
        hole = Label(f"a hole in {Path(entry.file).name}")
        further += [
            Outline(piece, hole, "sites.area.boundary") for piece in without_holes(filled.difference(lease))
        ]
    if area.boundaries:
        reading.frame.note_site(np.vstack(area.boundaries), reading.file.path)
    area.is_in_bare_metres = not reading.frame.crs
    for index, entry in enumerate(spec.exclusions or ()):
        area.exclusions += read_outlines(reading, "sites.area.exclusions", index, entry, "exclusion")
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
            substations += [
                Substation(x=x, y=y, max_feeders=spec.max_feeders, cost=spec.cost, name=name)
                for (x, y), name in places
            ]
        except BadValueError as error:
            raise BadValueError(f"substations.{index}.{error.key}", error.problem) from None
    return _with_distinct_names(substations)


def _with_distinct_names(substations: Sequence[Substation]) -> tuple[Substation, ...]:
    """Substations that would be called alike get their ids beside their names."""
    shown = Counter(each.name or substation_id(index) for index, each in enumerate(substations))
    distinct = []
    for index, substation in enumerate(substations):
        if substation.name and shown[substation.name] > 1:
            name = f"{substation.name} ({substation_id(index)})"
            warn(
                f"substations: several are called '{substation.name:.40}', so one is called '{name:.50}' here"
            )
            substation = replace(substation, name=name)
        distinct.append(substation)
    return tuple(distinct)


def _places(reading: Reading, key: str, spec: schema.Substation) -> list[tuple[list[float], str]]:
    """The place of each substation of an entry, and its name, which may be empty."""
    if spec.file is None:
        return [(reading.place(key, spec), tidy_name(spec.name or ""))]
    spec.forbid(key, "file", "x", "y", "longitude", "latitude")
    points = reading.points("substations", spec, "substation")
    names = [tidy_name(spec.name)] * len(points.xy) if spec.name else points.names or [""] * len(points.xy)
    return list(zip(points.xy.tolist(), names, strict=True))


def check_placement(sites: Floats, substations: Sequence[Substation], turbine: Turbine) -> None:
    """Refuses or doubts sites and substations that seem to be in different coordinates."""
    if not len(sites):
        return
    geometry.check_site_count("sites", len(sites), "Thin them out.")
    geometry.check_metres("sites", sites, turbine.rotor_diameter_m)
    places = np.array([(substation.x, substation.y) for substation in substations]).reshape(-1, 2)
    for index, nearest in enumerate(geometry.distances(places, sites).min(axis=1)):
        if nearest > _FAR_SUBSTATION_M:
            far = f"is {nearest / 1000:,.0f} km from the nearest site"
            if np.abs(places[index]).max() <= 360 and places[index].any():
                raise BadValueError(
                    f"substations.{index}",
                    f"{far}: it looks like latitude and longitude. Name them `longitude` and `latitude`, "
                    "or use metres.",
                )
            name = substations[index].name or substation_id(index)
            warn(f"substation {name} {far}; check that both use the same coordinates")
