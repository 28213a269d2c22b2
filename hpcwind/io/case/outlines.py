"""The polygons of a case file: lists of corners, or files of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.io.case import schema
from hpcwind.io.case.reading import Reading
from hpcwind.io.places.keep_outs import read_keep_outs
from hpcwind.io.places.outlines import read_boundaries, without_holes
from hpcwind.problem.geometry import polygon
from hpcwind.problem.layout import Label
from hpcwind.problem.sites.setbacks import check_distance

FAR_M = 100e3  # something this far from the site is in other coordinates


class Outline(NamedTuple):
    """A simple polygon, with what messages call it. A shape with holes is cut into several."""

    corners: Floats
    label: Label
    entry: str  # the key of the entry in the case file that it comes from


def boundary_polygons(reading: Reading, key: str, spec: schema.MapFile) -> list[shapely.Polygon]:
    """Reads and records a file of boundaries. Raises `BadValueError` under `key` if it has a buffer."""
    if spec.buffer_m is not None:
        raise BadValueError(
            f"{key}.buffer_m",
            "is for exclusions and obstacles. To keep towers inside a boundary, use sites.area.setback_m.",
        )
    file = reading.input(spec)
    polygons, notes = read_boundaries(file, reading.frame)
    reading.record(file.path, key, notes)
    return polygons


def read_outlines(reading: Reading, key: str, index: int, entry: Any, role: str) -> list[Outline]:
    """Reads one entry of a list of polygons.

    Args:
        reading: of the case.
        key: of the list.
        index: of the entry in it.
        entry: a list of corners, or a file.
        role: "boundary" or "exclusion"; or "obstacle".

    Raises:
        InputError: for a file that cannot be read, or a polygon that is not simple.
    """
    entry_key = f"{key}.{index}"
    if not isinstance(entry, schema.MapFile):
        corners = np.reshape(entry, (-1, 2))
        polygon(entry_key, corners)
        return [Outline(corners, Label(entry_key), entry_key)]
    if role == "boundary":
        shapes = [(shape, Label(entry_key)) for shape in boundary_polygons(reading, key, entry)]
    else:
        check_distance(f"{key}.buffer_m", entry.buffer_m)
        file = reading.input(entry)
        keep_outs, notes = read_keep_outs(file, reading.frame, role, entry.buffer_m)
        reading.record(file.path, key, notes)
        shapes = list(keep_outs)
    return [Outline(piece, label, entry_key) for shape, label in shapes for piece in without_holes(shape)]


def warn_of_idle_exclusions(
    exclusions: Sequence[Outline], boundaries: Sequence[Floats], sites: Floats | None, setback_m: float
) -> None:
    """Warns of each entry of the case file that excludes nothing.

    A file of homes or wrecks usually has some that do not reach the site, and those need no warning.

    Args:
        exclusions: as they were given.
        boundaries: of the area.
        sites: the candidate sites before any was excluded; None if turbines may stand between them.
        setback_m: that towers keep from every exclusion.
    """
    area = shapely.union_all([shapely.Polygon(corners) for corners in boundaries])
    site_points = None if sites is None else shapely.multipoints(sites)
    for entry in dict.fromkeys(outline.entry for outline in exclusions):
        outlines = [outline for outline in exclusions if outline.entry == entry]
        shapes = np.array([shapely.Polygon(outline.corners) for outline in outlines], object)
        apart_m = shapely.distance(shapes, area)
        reaches_in = (apart_m < setback_m) | (shapely.area(shapely.intersection(shapes, area)) > 0)
        if not reaches_in.any():
            _warn_of_one_outside(outlines, apart_m, int(apart_m.argmin()), len(outlines))
        elif (apart_m > FAR_M).any():
            _warn_of_one_outside(outlines, apart_m, int(apart_m.argmax()), int((apart_m > FAR_M).sum()))
        elif site_points and not _takes_a_site(shapes, site_points, setback_m):
            warn(
                f"{_called(outlines[0], len(outlines))}: this exclusion excludes nothing: no candidate "
                "site lies inside it"
            )


def _takes_a_site(shapes: np.ndarray, sites: shapely.Geometry, setback_m: float) -> bool:
    tree = shapely.STRtree(shapely.get_parts(sites))
    if setback_m:
        return bool(tree.query(shapes, predicate="dwithin", distance=setback_m).size)
    return bool(tree.query(shapes, predicate="contains").size)


def _warn_of_one_outside(outlines: Sequence[Outline], apart_m: Floats, index: int, count: int) -> None:
    advice = "; check that both are in the same metres, and not in degrees" if apart_m[index] > 0 else ""
    warn(
        f"{_called(outlines[index], count)}: this exclusion excludes nothing: it lies outside the boundary, "
        f"{apart_m[index] / 1000:,.1f} km away{advice}"
    )


def _called(outline: Outline, count: int) -> str:
    more = f" (and {count - 1} more)" if count > 1 else ""
    if outline.label.origin == outline.entry:
        return f"{outline.entry}{more}"
    return f"{outline.entry}: {outline.label}{more}"
