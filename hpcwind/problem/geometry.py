"""Places, polygons and distances. x points east and y north, in metres."""

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import BadValueError
from hpcwind.problem.checks import frozen_array

SPACING_TOLERANCE_M = 1e-6
TOUCH_M = 1e-3
MAX_SITES = 20_000
MAX_COORDINATE_M = 1e9


def distances(first: Floats, second: Floats) -> Floats:
    """[point of first, point of second]: the straight distance."""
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


def check_site_count(key: str, count: float, fix: str) -> None:
    """Raises `BadValueError` under `key`, with the `fix`, if there are too many sites."""
    if count > MAX_SITES:
        raise BadValueError(key, f"gives about {count:,.0f} sites, and the limit is {MAX_SITES:,}. {fix}")


def point_text(point: Floats) -> str:
    """A place as messages give it."""
    return f"({point[0]:.10g}, {point[1]:.10g})"


def check_metres(key: str, points: Floats, rotor_diameter_m: float) -> None:
    """Raises `BadValueError` for places in degrees: distinct ones that all fit inside one rotor."""
    extent = float(np.ptp(points, axis=0).max())
    if 0 < extent < min(rotor_diameter_m / 4, 10) and np.abs(points).max() <= 360:
        raise BadValueError(
            key,
            f"the points span only {extent:.3g} m, so they look like latitude and longitude (or km). "
            "Name the columns longitude and latitude, or project them to metres, for example UTM.",
        )


def polygon(key: str, corners: Floats) -> shapely.Polygon:
    """The polygon with these corners. Raises `BadValueError` under `key` unless it is simple."""
    frozen_array(key, corners, -MAX_COORDINATE_M, MAX_COORDINATE_M)
    if len(np.unique(corners, axis=0)) < 3:
        raise BadValueError(key, "needs at least 3 different corners.")
    shape = shapely.Polygon(corners)
    if not shape.is_valid:
        reason = shapely.is_valid_reason(shape)
        raise BadValueError(key, f"is not a simple polygon ({reason}). List the corners in order around it.")
    return shape
