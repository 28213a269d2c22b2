"""Candidate sites and distances. x points east and y north, in metres."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import BadValueError, warn
from hpcwind.problem.checks import frozen_array

SPACING_TOLERANCE_M = 1e-6
TOUCH_M = 1e-3
MAX_SITES = 20_000
MAX_COORDINATE_M = 1e9
_MAX_LATTICE_POINTS = 5_000_000


def distances(first: Floats, second: Floats) -> Floats:
    return np.hypot(first[:, None, 0] - second[None, :, 0], first[:, None, 1] - second[None, :, 1])


def close_pairs(first: Floats, second: Floats, within_m: float) -> Ints:
    """[2, pair]: indices into `first` and `second` of the points at most `within_m` apart."""
    tree = shapely.STRtree(shapely.points(second))
    return tree.query(shapely.points(first), predicate="dwithin", distance=within_m)


def repeats(points: Floats) -> Ints:
    """The points that lie on an earlier one."""
    # Points in one tiny cell repeat each other; listing all their pairs could take for ever.
    firsts = np.sort(np.unique(np.floor(points / (TOUCH_M / 2)), axis=0, return_index=True)[1])
    later, earlier = firsts[close_pairs(points[firsts], points[firsts], TOUCH_M)]
    return np.setdiff1d(np.arange(len(points)), np.setdiff1d(firsts, later[later > earlier]))


def take_spaced(sites: Floats, spacing_m: float, preferences: Iterable[Floats | Ints]) -> list[int]:
    """For each preference in turn, the site with its least value among those that keep the spacing."""
    free, chosen = np.ones(len(sites), bool), []
    for preference in preferences:
        if free.any():
            chosen.append(int(np.where(free, preference, np.inf).argmin()))
            free &= distances(sites[chosen[-1:]], sites)[0] >= max(spacing_m, 1e-9)
    return chosen


def check_site_count(key: str, count: float, fix: str) -> None:
    if count > MAX_SITES:
        raise BadValueError(key, f"gives about {count:,.0f} sites, and the limit is {MAX_SITES:,}. {fix}")


def grid_sites(x_range: Sequence[float], y_range: Sequence[float], columns: int, rows: int) -> Floats:
    check_site_count("sites.grid", min(columns * rows, 1e30), "Lower nx and ny.")
    frozen_array("sites.grid", [*x_range, *y_range], -MAX_COORDINATE_M, MAX_COORDINATE_M)
    xs = x_range[0] + (np.arange(columns) + 0.5) * (x_range[1] - x_range[0]) / columns
    ys = y_range[0] + (np.arange(rows) + 0.5) * (y_range[1] - y_range[0]) / rows
    return _lattice(xs, ys)


def area_sites(
    boundaries: Sequence[Floats], spacing_m: float, exclusions: Sequence[Floats], also_obstacles: bool = False
) -> Floats:
    """A lattice inside each boundary and points along its edges, less those inside an exclusion."""
    sites = np.vstack(
        [
            _fill(f"sites.area.boundary{f'.{index}' * (len(boundaries) > 1)}", boundary, spacing_m)
            for index, boundary in enumerate(boundaries)
        ]
    )
    check_site_count("sites.area.spacing_m", len(sites), "Raise spacing_m.")
    shapes = [polygon(f"sites.area.exclusions.{index}", corners) for index, corners in enumerate(exclusions)]
    holders, held = shapely.STRtree(shapely.points(sites)).query(
        np.array(shapes, object), predicate="contains"
    )
    if not also_obstacles:  # an obstacle between the sites, or beside the area, may still turn a cable
        _warn_of_idle_exclusions(boundaries, {i: shape for i, shape in enumerate(shapes) if i not in holders})
    return np.delete(sites, held, axis=0)


def _warn_of_idle_exclusions(boundaries: Sequence[Floats], idle: dict[int, shapely.Polygon]) -> None:
    area = shapely.union_all([shapely.Polygon(boundary) for boundary in boundaries])
    outside = [index for index, shape in idle.items() if not shape.intersection(area).area]
    for indices in filter(None, (outside, [index for index in idle if index not in outside])):
        why = (
            f"it lies outside the boundary, {idle[indices[0]].distance(area) / 1000:,.1f} km away; "
            "check that both are in the same metres, and not in degrees"
            if indices is outside
            else "no candidate site lies inside it"
        )
        more = f" (and {len(indices) - 1} more)" if len(indices) > 1 else ""
        warn(f"sites.area.exclusions.{indices[0]}{more}: this exclusion excludes nothing: {why}")


def without_repeats(sites: Floats, substations: Floats) -> Floats:
    """Drops, with a warning, the sites that repeat an earlier one or lie on a substation."""
    keep = np.ones(len(sites), dtype=bool)
    for dropped, why in (
        (repeats(sites), "repeated"),
        (np.unique(close_pairs(sites, substations, TOUCH_M)[0]), "on a substation"),
    ):
        if len(dropped):
            warn(f"dropped {len(dropped)} site(s): {why}, the first at {point_text(sites[dropped[0]])}")
            keep[dropped] = False
    return sites[keep]


def point_text(point: Floats) -> str:
    return f"({point[0]:.10g}, {point[1]:.10g})"


def check_metres(key: str, points: Floats, rotor_diameter_m: float) -> None:
    """Distinct places that all fit inside one rotor, and on the globe, are degrees."""
    extent = float(np.ptp(points, axis=0).max())
    if 0 < extent < min(rotor_diameter_m / 4, 10) and np.abs(points).max() <= 360:
        raise BadValueError(
            key,
            f"the points span only {extent:.3g} m, so they look like latitude and longitude (or km). "
            "Name the columns longitude and latitude, or project them to metres, for example UTM.",
        )


def _lattice(xs: Floats, ys: Floats) -> Floats:
    return np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


def polygon(key: str, corners: Floats) -> shapely.Polygon:
    frozen_array(key, corners, -MAX_COORDINATE_M, MAX_COORDINATE_M)
    if len(np.unique(corners, axis=0)) < 3:
        raise BadValueError(key, "needs at least 3 different corners.")
    shape = shapely.Polygon(corners)
    if not shape.is_valid:
        reason = shapely.is_valid_reason(shape)
        raise BadValueError(key, f"is not a simple polygon ({reason}). List the corners in order around it.")
    return shape


def _fill(key: str, boundary: Floats, spacing_m: float) -> Floats:
    shape = polygon(key, boundary)
    low, extent = boundary.min(axis=0), np.ptp(boundary, axis=0)
    expected = shape.area / spacing_m / spacing_m + shape.length / spacing_m
    check_site_count("sites.area.spacing_m", expected, "Raise spacing_m.")
    if np.prod(extent / spacing_m) > _MAX_LATTICE_POINTS:
        raise BadValueError("sites.area.spacing_m", "is too fine for so long an area. Raise it.")
    xs, ys = (low[i] + (np.arange(math.ceil(extent[i] / spacing_m)) + 0.5) * spacing_m for i in (0, 1))
    lattice = _lattice(xs, ys)
    rim = [
        np.linspace(start, end, math.ceil(math.dist(start, end) / spacing_m - 1e-9), endpoint=False)
        for start, end in zip(boundary, np.roll(boundary, -1, axis=0), strict=True)
    ]
    return np.vstack([lattice[shapely.contains_xy(shape, lattice[:, 0], lattice[:, 1])], *rim])
