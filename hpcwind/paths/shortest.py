"""The shortest path on the ground between two points.

It is straight, or leads to a corner that its start sees, along the corners' own shortest way, and on from a
corner that its end sees. Of equally short paths one rule picks: seen from the end with the lower x (then y),
the one whose list of corners comes first. Corners are numbered by x (then y), so their numbers decide.
`verifier/paths.py` finds the same paths by other means.
"""

from typing import TypeAlias

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined, occasional_kernel, signed
from hpcwind.paths.tables import STRAIGHT, Paths

Point: TypeAlias = tuple[float, float]
_SAME_PLACE_M = 2e-6
_ON_LINE_M = 1e-5
_SAME_LENGTH_M = 1e-7
_UNTRIED = 0
_HIDDEN = 1
_SEEN = 2


@inlined
def distance(first: Point, second: Point) -> float:
    """The straight distance between two points."""
    return np.sqrt((first[0] - second[0]) ** 2 + (first[1] - second[1]) ** 2)


@inlined
def side(start: Point, end: Point, point: Point) -> float:
    """Positive if the point lies to the left of the line from `start` to `end`, and negative to the right."""
    return (end[0] - start[0]) * (point[1] - start[1]) - (end[1] - start[1]) * (point[0] - start[0])


@inlined
def _place(paths: Paths, corner: int) -> Point:
    return paths.corners[corner].x, paths.corners[corner].y


@inlined
def in_order(first: Point, second: Point) -> tuple[Point, Point]:
    """The two points, that with the lower x (then y) first."""
    is_lower = first[0] < second[0] or (first[0] == second[0] and first[1] <= second[1])
    return (first, second) if is_lower else (second, first)


@helper
def sees(edges: Floats, boxes: np.ndarray, start: Point, end: Point) -> bool:
    """Whether the straight line between two points crosses no outline of the ground.

    Args:
        edges, boxes: those of a `Paths`.
        start, end: the points.
    """
    middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
    half_x = abs(end[0] - start[0]) / 2
    half_y = abs(end[1] - start[1]) / 2
    index = 0
    while index < len(boxes):
        box = boxes[index]
        missed = (abs(box.x - middle[0]) > box.half_x + half_x) | (
            abs(box.y - middle[1]) > box.half_y + half_y
        )
        missed |= abs(side(start, end, (box.x, box.y))) > 2 * (box.half_x * half_y + box.half_y * half_x)
        index = box.after if missed else index + 1
        if missed:
            continue
        for edge in range(box.start, box.stop):
            first = (edges[edge, 0], edges[edge, 1])
            second = (edges[edge, 2], edges[edge, 3])
            straddles = side(start, end, first) * side(start, end, second) <= 0
            if straddles and side(first, second, start) * side(first, second, end) < 0:
                return False
    return True


@inlined
def _is_tangent(paths: Paths, corner: int, point: Point) -> bool:
    """Whether a line from the point leaves both the corner's edges on one side, as a taut one does."""
    at = paths.corners[corner]
    east = point[0] - at.x
    north = point[1] - at.y
    back = east * at.back_y - north * at.back_x
    on = east * at.on_y - north * at.on_x
    return back * on >= 0 or min(abs(back), abs(on)) <= _ON_LINE_M


@occasional_kernel
def join_corners(paths: Paths, steps: Floats) -> None:
    """Fills in the length of every straight step between corners that a shortest path could take."""
    for first in range(len(paths.corners)):
        for second in range(first):
            start = _place(paths, first)
            end = _place(paths, second)
            is_taut = _is_tangent(paths, first, end) and _is_tangent(paths, second, start)
            if is_taut and sees(paths.edges, paths.boxes, start, end):
                steps[first, second] = distance(start, end)


@occasional_kernel
def choose_next_corners(steps: Floats, between: Floats, toward: Ints) -> None:
    """Fills `toward[corner, goal]` with the lowest-numbered corner that is next on any shortest way.

    `steps` is as `join_corners` left it, and `between` holds the lengths of the shortest ways.
    """
    for corner in range(len(steps)):
        for following in range(len(steps) - 1, -1, -1):  # the lowest is written last
            step = steps[max(corner, following), min(corner, following)]
            if step > 0:
                for goal in range(len(steps)):
                    rest = between[following, goal]
                    whole = between[corner, goal]
                    if rest < whole and step + rest <= whole + _SAME_LENGTH_M:
                        toward[corner, goal] = following


@helper
def _comes_first(paths: Paths, one: tuple[int, int], other: tuple[int, int]) -> bool:
    """Whether one path's corners come before the other's. Each is given by its first and last corner."""
    at = one[0]
    other_at = other[0]
    while at == other_at:
        if at == one[1] or at == other[1]:
            return at != other[1]
        at, other_at = signed(paths.toward[at, one[1]]), signed(paths.toward[at, other[1]])
    return at < other_at


@helper
def _list_anchors(paths: Paths, which: int, point: Point, other: Point) -> int:
    """The corners at which a path from the point could first bend, each with its least length."""
    count = 0
    for corner in range(len(paths.corners)):
        reach = distance(point, _place(paths, corner)) if _is_tangent(paths, corner, point) else 0.0
        if reach > _SAME_PLACE_M:
            anchor = paths.anchors[which, count]
            anchor.reach = reach
            anchor.least = reach + distance(_place(paths, corner), other)
            anchor.corner = corner
            anchor.seen = _UNTRIED
            count += 1
    return count


@helper
def _look_at_anchors(paths: Paths, which: int, count: int, point: Point, limit: float) -> float:
    """Tries those that could lie on a path within the limit. Returns the least length of any other."""
    beyond = np.inf
    for anchor in paths.anchors[which, :count]:
        if anchor.least > limit:
            beyond = min(beyond, anchor.least)
        elif anchor.seen == _UNTRIED:
            anchor.seen = (
                _SEEN if sees(paths.edges, paths.boxes, point, _place(paths, anchor.corner)) else _HIDDEN
            )
    return beyond


@helper
def shortest(paths: Paths, one_end: Point, other_end: Point) -> tuple[float, int, int]:
    """The shortest path's length, which is infinite if there is none, and its first and last corner."""
    start, end = in_order(one_end, other_end)
    direct = distance(start, end)
    best = np.inf
    first = signed(STRAIGHT)
    last = signed(STRAIGHT)
    if sees(paths.edges, paths.boxes, start, end):
        return direct, first, last
    counts = _list_anchors(paths, signed(0), start, end), _list_anchors(paths, signed(1), end, start)
    # Sight lines are the dear part, so they are tried inside an ellipse that grows until it holds the path.
    limit = 1.02 * direct
    while True:
        beyond = min(
            _look_at_anchors(paths, signed(0), counts[0], start, limit),
            _look_at_anchors(paths, signed(1), counts[1], end, limit),
        )
        for leaving in paths.anchors[0, : counts[0]]:
            if leaving.seen != _SEEN:
                continue
            for arriving in paths.anchors[1, : counts[1]]:
                if arriving.seen == _SEEN:
                    length = leaving.reach + paths.between[leaving.corner, arriving.corner] + arriving.reach
                    bends = signed(leaving.corner), signed(arriving.corner)
                    if length < best - _SAME_LENGTH_M or (
                        length < best + _SAME_LENGTH_M and _comes_first(paths, bends, (first, last))
                    ):
                        best = length
                        first, last = bends
        if beyond == np.inf or best + _SAME_LENGTH_M < beyond:  # no other corner can even give a tie
            return best, first, last
        limit = max(beyond, best + _SAME_LENGTH_M if best < np.inf else direct + 3 * (limit - direct))


@helper
def trace(paths: Paths, which: int, one_end: Point, other_end: Point, first: int, last: int) -> int:
    """Writes out a cable's points, and returns how many they are.

    Args:
        paths: the tables of the ground.
        which: the row of `paths.lines` to write into.
        one_end, other_end: of the cable.
        first, last: its first and last corner, as `shortest` gives them.
    """
    start, end = in_order(one_end, other_end)
    line = paths.lines[which]
    count = 1
    line[0, 0], line[0, 1] = start
    while first != STRAIGHT:
        line[count, 0], line[count, 1] = _place(paths, first)
        count += 1
        first = STRAIGHT if first == last else signed(paths.toward[first, last])
    line[count, 0], line[count, 1] = end
    return count + 1


@inlined
def point_of(points: Floats, index: int) -> Point:
    """A row of [point, xy], as a pair."""
    return points[index, 0], points[index, 1]


@inlined
def trace_between(paths: Paths, which: int, points: Floats, bends: Ints, start: int, end: int) -> int:
    """The same as `trace`, for two points whose bends have been found.

    Args:
        paths: the tables of the ground.
        which: the row of `paths.lines` to write into.
        points: [point, xy].
        bends: [point, point, 2]: each path's first and last corner, as `find_bends` gives them.
        start, end: their indices.
    """
    first = signed(bends[start, end, 0])
    last = signed(bends[start, end, 1])
    return trace(paths, signed(which), point_of(points, start), point_of(points, end), first, last)


@occasional_kernel
def find_bends(paths: Paths, points: Floats, lengths: Floats, bends: Ints) -> None:
    """Finds the shortest path between every pair of the points.

    Args:
        paths: the tables of the ground.
        points: [point, xy].
        lengths: [point, point]: gets each path's length.
        bends: [point, point, 2]: gets its first and last corner.
    """
    for start in range(len(points)):
        for end in range(start + 1):
            length, first, last = shortest(paths, point_of(points, start), point_of(points, end))
            lengths[start, end] = lengths[end, start] = length
            bends[start, end, 0] = bends[end, start, 0] = first
            bends[start, end, 1] = bends[end, start, 1] = last


@occasional_kernel
def trace_line(paths: Paths, points: Floats, bends: Ints, start: int, end: int) -> int:
    """`trace_between` for Python to call. It writes into `paths.lines[0]`.

    Args:
        paths: the tables of the ground.
        points: [point, xy].
        bends: [point, point, 2]: each path's first and last corner, as `find_bends` gives them.
        start, end: the indices of the two points.
    """
    return trace_between(paths, 0, points, bends, start, end)


def shortest_line(paths: Paths, start: Floats, end: Floats) -> Floats:
    """[point, xy]: the shortest path from `start` to `end`, between which there must be one."""
    points = np.array([start, end], np.float64)
    if not len(paths.corners):
        return points
    bends = np.zeros((2, 2, 2), np.int16)
    find_bends(paths, points, np.zeros((2, 2)), bends)
    line = paths.lines[0, : trace_line(paths, points, bends, 0, 1)].copy()
    return line if (line[0] == start).all() else line[::-1]
