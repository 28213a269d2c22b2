"""When two cables may not both be laid, and how near a cable comes to a point.

Two things touch within `within_m`. At just the verifier's distance, rounding would decide. So a search passes
`MAYBE_M`, which is safe for it, and a proof asks the verifier wherever `SURELY_M` gives another answer.
"""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import helper, inlined
from hpcwind.paths.shortest import Point, distance, point_of, side
from hpcwind.problem.geometry import TOUCH_M

SURELY_M = 0.9999 * TOUCH_M
MAYBE_M = 1.0001 * TOUCH_M
_LEFT = 1
_RIGHT = 2


@inlined
def nearest_share(start: Point, end: Point, point: Point) -> float:
    """The share of the way from `start` to `end` at which it is nearest to the point."""
    run_x = end[0] - start[0]
    run_y = end[1] - start[1]
    off_x = point[0] - start[0]
    off_y = point[1] - start[1]
    return min(1.0, max(0.0, (off_x * run_x + off_y * run_y) / (run_x**2 + run_y**2 + 1e-300)))


@inlined
def squared_gap(start: Point, end: Point, point: Point) -> float:
    """The squared distance from the point to the segment from `start` to `end`."""
    along = nearest_share(start, end, point)
    off_x = point[0] - start[0]
    off_y = point[1] - start[1]
    return (off_x - along * (end[0] - start[0])) ** 2 + (off_y - along * (end[1] - start[1])) ** 2


@helper
def gap_to_line(line: Floats, point: Point) -> float:
    """The distance from the point to a line of [point, xy]; infinite for the line's own ends."""
    if point == point_of(line, 0) or point == point_of(line, len(line) - 1):
        return np.inf
    least = np.inf
    for index in range(len(line) - 1):
        least = min(least, squared_gap(point_of(line, index), point_of(line, index + 1), point))
    return np.sqrt(least)


@inlined
def _apart(first: float, second: float, third: float, fourth: float) -> bool:
    gap = max(min(first, second) - max(third, fourth), min(third, fourth) - max(first, second))
    return gap > MAYBE_M


@inlined
def _boxes_apart(a: Point, b: Point, c: Point, d: Point) -> bool:
    return _apart(a[0], b[0], c[0], d[0]) | _apart(a[1], b[1], c[1], d[1])


@inlined
def straight_cables_meet(a: Point, b: Point, c: Point, d: Point) -> bool:
    """Whether two straight cables may meet anywhere but at a node that ends both.

    Args:
        a, b: the ends of one.
        c, d: the ends of the other.
    """
    return False if _boxes_apart(a, b, c, d) else _straight_cables_meet(a, b, c, d)


@inlined
def _cross(a: Point, b: Point, c: Point, d: Point) -> bool:
    # Rounding leaves points of one line a hair to either side; those are settled by distance.
    noise = 1e-9 * (abs(b[0] - a[0]) + abs(b[1] - a[1]) + abs(d[0] - c[0]) + abs(d[1] - c[1]))
    sides = side(a, b, c), side(a, b, d), side(c, d, a), side(c, d, b)
    clear = min(abs(sides[0]), abs(sides[1]), abs(sides[2]), abs(sides[3]))
    return clear > noise and sides[0] * sides[1] < 0 and sides[2] * sides[3] < 0


@helper
def _touches(start: Point, end: Point, point: Point, within_m: float) -> bool:
    return squared_gap(start, end, point) <= within_m**2


@inlined
def _passes_over(start: Point, end: Point, point: Point) -> bool:
    return point != start and point != end and squared_gap(start, end, point) <= MAYBE_M**2


@helper
def _straight_cables_meet(a: Point, b: Point, c: Point, d: Point) -> bool:
    return (
        _cross(a, b, c, d)
        or _passes_over(a, b, c)
        or _passes_over(a, b, d)
        or _passes_over(c, d, a)
        or _passes_over(c, d, b)
    )


@helper
def cables_meet(first: Floats, second: Floats, within_m: float) -> bool:
    """Whether two paths, each [point, xy], cross or touch within `within_m`.

    At the corners that they share, the second must keep to one side of the first.
    """
    for own, other in ((first, second), (second, first)):
        if (
            min(gap_to_line(other, point_of(own, 0)), gap_to_line(other, point_of(own, len(own) - 1)))
            <= within_m
        ):
            return True
    sides = 0
    for i in range(len(first) - 1):
        a = point_of(first, i)
        b = point_of(first, i + 1)
        for j in range(len(second) - 1):
            c = point_of(second, j)
            d = point_of(second, j + 1)
            if _boxes_apart(a, b, c, d):
                continue
            at_b = _touches(c, d, b, within_m)
            at_d = _touches(a, b, d, within_m)
            if at_b and i + 2 < len(first):
                ahead = point_of(first, i + 2)
                sides |= _side_of(a, b, ahead, c, within_m) | _side_of(a, b, ahead, d, within_m)
            if at_d and j + 2 < len(second) and min(distance(d, a), distance(d, b)) > within_m:
                sides |= _side_of(a, d, b, c, within_m) | _side_of(a, d, b, point_of(second, j + 2), within_m)
            in_contact = at_b or at_d or _touches(c, d, a, within_m) or _touches(a, b, c, within_m)
            if not in_contact and _cross(a, b, c, d):
                return True
    return sides == _LEFT | _RIGHT


@helper
def _side_of(back: Point, corner: Point, ahead: Point, tip: Point, within_m: float) -> int:
    """On which side of a path through the corner an arm from there lies; 0 if it runs along the path."""
    for own in (back, ahead):
        if _touches(corner, own, tip, within_m) or _touches(corner, tip, own, within_m):
            return 0
    left_of = side(back, corner, tip) > 0, side(corner, ahead, tip) > 0
    is_left = (left_of[0] and left_of[1]) if side(back, corner, ahead) > 0 else (left_of[0] or left_of[1])
    return _LEFT if is_left else _RIGHT
