"""What a cable may not meet. No answer depends on the cables' order or direction, down to the last bit."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.problem.geometry import TOUCH_M


def gaps_m(path: Floats, points: Floats) -> Floats:
    """From the path to each point; infinite for its own two ends."""
    is_end = (points == path[0]).all(axis=1) | (points == path[-1]).all(axis=1)
    return np.where(
        is_end, np.inf, shapely.distance(shapely.LineString(_forward(path)), shapely.points(points))
    )


def cables_meet(first: Floats, second: Floats) -> bool:
    """Whether two paths meet anywhere but at a node that ends both, or where they could lie side by side."""
    first, second = sorted(map(_forward, (first, second)), key=np.ndarray.tolist)
    if min(*gaps_m(first, second[[0, -1]]), *gaps_m(second, first[[0, -1]])) <= TOUCH_M:
        return True
    if len(first) == len(second) == 2 and any((end == second).all(axis=1).any() for end in first):
        return False  # straight from one node, so they could meet only by lying on each other
    pieces = _pieces(first), _pieces(second)
    for i, j in np.argwhere(shapely.intersects(pieces[0][:, None], pieces[1])):
        if not (
            _touch(pieces[0][i], second[j : j + 2]).any() or _touch(pieces[1][j], first[i : i + 2]).any()
        ):
            return True
    sides = set()
    for corner in (*first[1:-1], *second[1:-1]):
        own, other = (np.flatnonzero(_touch(lines, corner)) for lines in pieces)
        if len(own) and len(other):
            back = first[own[0]]
            ahead = first[own[-1] + 1]
            sides |= {_side(back, corner, ahead, tip) for tip in second[[other[0], other[-1] + 1]]}
    return {"left", "right"} <= sides


def meeting_pairs(paths: Sequence[Floats]) -> Iterator[tuple[int, int]]:
    """The indices of each two paths that meet, the lower first."""
    lines = np.array([shapely.LineString(path) for path in paths])
    near = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=2 * TOUCH_M)
    for first, second in near.T.tolist():
        if first < second and cables_meet(paths[first], paths[second]):
            yield first, second


def _forward(path: Floats) -> Floats:
    return path if path[0].tolist() <= path[-1].tolist() else path[::-1]


def _pieces(path: Floats) -> np.ndarray:
    return shapely.linestrings(np.stack([path[:-1], path[1:]], axis=1))


def _touch(lines: object, points: Floats) -> np.ndarray:
    return np.asarray(shapely.distance(lines, shapely.points(points)) <= TOUCH_M)


def _side(back: Floats, corner: Floats, ahead: Floats, tip: Floats) -> str:
    for own in (back, ahead):
        if _touch(shapely.LineString([corner, own]), tip) or _touch(shapely.LineString([corner, tip]), own):
            return "along"
    forward = math.atan2(*(ahead - corner)[::-1])
    backward = math.atan2(*(back - corner)[::-1])
    arm = math.atan2(*(tip - corner)[::-1])
    return "left" if (arm - forward) % math.tau < (backward - forward) % math.tau else "right"
