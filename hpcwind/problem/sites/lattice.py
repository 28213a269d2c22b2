"""The candidate sites of a grid or an area."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import BadValueError, warn
from hpcwind.problem.checks import frozen_array
from hpcwind.problem.geometry import (
    MAX_COORDINATE_M,
    MAX_SITES,
    SPACING_TOLERANCE_M,
    check_site_count,
    polygon,
)
from hpcwind.problem.network.ground import joined, without
from hpcwind.problem.sites.patterns import Grid
from hpcwind.problem.sites.setbacks import within

# Along a boundary: a site at each corner and more along long edges, or one for each spacing of its length.
EdgeSites = Literal["corners", "spaced"]
_MAX_LATTICE_POINTS = 5_000_000
_MANY_NEEDLESS_SITES = 1000


def grid_sites(x_range: Sequence[float], y_range: Sequence[float], columns: int, rows: int) -> Floats:
    """[site, xy]: the centres of a rectangle's cells.

    Args:
        x_range, y_range: the rectangle's low and high edges.
        columns, rows: how many cells it has each way.

    Raises:
        BadValueError: if they are too many.
    """
    check_site_count("sites.grid", min(columns * rows, 1e30), "Lower nx and ny.")
    frozen_array("sites.grid", [*x_range, *y_range], -MAX_COORDINATE_M, MAX_COORDINATE_M)
    xs = x_range[0] + (np.arange(columns) + 0.5) * (x_range[1] - x_range[0]) / columns
    ys = y_range[0] + (np.arange(rows) + 0.5) * (y_range[1] - y_range[0]) / rows
    return _lattice(xs, ys)


def area_sites(
    boundaries: Sequence[Floats],
    spacing_m: float,
    exclusions: Sequence[Floats],
    edge_sites: EdgeSites | None = None,
) -> Floats:
    """A lattice inside each boundary and points along its edges, less those inside an exclusion.

    Args:
        boundaries, exclusions: polygons, each as its corners.
        spacing_m: of the lattice, and of the points along the edges.
        edge_sites: how the points along the edges are chosen.

    Raises:
        BadValueError: if the sites are too many.
    """
    key = "sites.area.boundary"
    inner = [
        _inside(f"{key}.{index}" if len(boundaries) > 1 else key, boundary, spacing_m)
        for index, boundary in enumerate(boundaries)
    ]
    rims = _edge_sites(boundaries, spacing_m, edge_sites, MAX_SITES - sum(map(len, inner)))
    sites = np.vstack([part for pair in zip(inner, rims, strict=True) for part in pair])
    check_site_count("sites.area.spacing_m", len(sites), "Raise spacing_m.")
    return outside_of(exclusions, sites)


def outside_of(exclusions: Sequence[Floats], sites: Floats) -> Floats:
    """The sites that lie inside none of the exclusions. Those on an edge are kept."""
    shapes = [polygon(f"sites.area.exclusions.{index}", corners) for index, corners in enumerate(exclusions)]
    _, held = shapely.STRtree(shapely.points(sites)).query(np.array(shapes, object), predicate="contains")
    return np.delete(sites, held, axis=0)


def _lattice(xs: Floats, ys: Floats) -> Floats:
    return np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


def _inside(key: str, boundary: Floats, spacing_m: float) -> Floats:
    shape = polygon(key, boundary)
    low = boundary.min(axis=0)
    extent = np.ptp(boundary, axis=0)
    expected = shape.area / spacing_m / spacing_m + shape.length / spacing_m
    check_site_count("sites.area.spacing_m", expected, "Raise spacing_m.")
    if np.prod(extent / spacing_m) > _MAX_LATTICE_POINTS:
        raise BadValueError("sites.area.spacing_m", "is too fine for so long an area. Raise it.")
    xs, ys = (low[i] + (np.arange(math.ceil(extent[i] / spacing_m)) + 0.5) * spacing_m for i in (0, 1))
    lattice = _lattice(xs, ys)
    return lattice[shapely.contains_xy(shape, lattice[:, 0], lattice[:, 1])]


def _edge_sites(
    boundaries: Sequence[Floats], spacing_m: float, form: EdgeSites | None, room: int
) -> list[Floats]:
    """For each boundary.

    Unless the case says otherwise, every corner is a site if there is `room` for that.
    """
    at_corners = [_along_each_edge(boundary, spacing_m) for boundary in boundaries]
    spaced = [_spaced(sites, spacing_m) for sites in at_corners]
    count = sum(map(len, at_corners))
    spaced_count = sum(map(len, spaced))
    if form is None and _MANY_NEEDLESS_SITES + spaced_count < count <= room:
        warn(
            f"sites.area.boundary: each of its corners is a candidate site, which gives {count:,} and a "
            f"slow search; with `edge_sites: spaced` it has {spaced_count:,}"
        )
    return spaced if form == "spaced" or (form is None and count > room) else at_corners


def _along_each_edge(boundary: Floats, spacing_m: float) -> Floats:
    edges = zip(boundary, np.roll(boundary, -1, axis=0), strict=True)
    return np.vstack(
        [np.linspace(a, b, math.ceil(math.dist(a, b) / spacing_m - 1e-9), endpoint=False) for a, b in edges]
    )


def _spaced(sites: Floats, spacing_m: float) -> Floats:
    """Of sites in order around an outline, the first in each spacing of its length."""
    if not len(sites):
        return sites
    along = np.append(0, np.cumsum(np.hypot(*np.diff(sites, axis=0).T)))
    return sites[np.unique(np.floor(along / spacing_m + 1e-6), return_index=True)[1]]


def grid_nodes(grid: Grid, boundaries: Sequence[Floats], exclusions: Sequence[Floats]) -> Floats:
    """The nodes that lie in the area, edges included."""
    if not min(grid.widths_m) > 0:
        raise BadValueError("sites.area.grid.steps", "are parallel. Give two steps in different directions.")
    corner = boundaries[0][0]
    nodes = grid.nodes_around(np.vstack(boundaries), _MAX_LATTICE_POINTS)
    area = without(joined(boundaries, corner), exclusions, corner)
    nodes = nodes[within(area, nodes - corner, SPACING_TOLERANCE_M)]
    check_site_count("sites.area.grid", len(nodes), "Lengthen the steps.")
    return nodes
