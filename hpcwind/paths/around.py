"""The shortest path for one cable that keeps off all the others, and clear of turbines and structures.

It may bend at the corners of the ground, at those of a polygon around each structure, and just beside the
corners of the other cables. So it is a little longer than the very shortest, which would have arcs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.compiled import helper, inlined, occasional_kernel
from hpcwind.paths.meeting import squared_gap
from hpcwind.paths.shortest import Point, distance, point_of, sees, side
from hpcwind.paths.tables import Paths
from hpcwind.problem.geometry import TOUCH_M

_SIDES = 16  # of the polygon around a structure
_APART_M = 2.5 * TOUCH_M  # from any other cable
_BESIDE_M = 0.01  # from a corner of another cable
_ROOM_M = 5 * _BESIDE_M  # beyond the clearance, for the cables that are laid later on the inside
_SPARE_SHARES = (0.01, 0.05, 0.25, 1.0, 3.0)  # how much longer than its direct path it is sought, in turn
_START = 0
_END = 1


class _Surroundings(NamedTuple):
    """What lies near enough to matter."""

    stops: Floats  # [stop, xy]: the cable's two ends, and then where it may bend
    structures: Floats  # [structure, xy]
    pieces: Floats  # [straight piece of another cable, end, xy]


def path_around(paths: Paths, direct: Floats, structures: Floats, others: Sequence[Floats]) -> Floats | None:
    """The cable's points, or None if it finds no way.

    Args:
        paths: the tables of the ground, and the clearance.
        direct: [point, xy]: its shortest path if nothing else were there.
        structures: [structure, xy]: all that it must keep clear of. Its own ends may be among them.
        others: the paths of the cables that it must not meet.
    """
    ends = direct[[0, -1]]
    structures = structures[~(structures[:, None] == ends).all(axis=2).any(axis=1)]
    pieces = np.vstack([np.zeros((0, 2, 2)), *(np.stack([path[:-1], path[1:]], axis=1) for path in others)])
    ground_corners = np.column_stack([paths.corners["x"], paths.corners["y"]])
    bends = np.vstack(
        [ground_corners, _corners_around(structures, paths.least_distance_m), *map(_beside, others)]
    )
    piece_lengths = np.linalg.norm(pieces[:, 0] - pieces[:, 1], axis=1)
    for share in _SPARE_SHARES:
        # A path of some length lies within an ellipse around its ends.
        longest_m = (1 + share) * length_of(direct) + 8 * share * paths.least_distance_m
        near = _Surroundings(
            stops=np.vstack([ends, bends[_way_through(bends, ends) <= longest_m]]),
            structures=structures[_way_through(structures, ends) <= longest_m + 2 * paths.least_distance_m],
            pieces=pieces[_way_through(pieces.mean(axis=1), ends) <= longest_m + piece_lengths + 1],
        )
        before = np.zeros(len(near.stops), np.int64)
        if _search(paths, near, longest_m, np.full(len(before), np.inf), np.zeros(len(before), bool), before):
            stops = [_END]
            while stops[-1] != _START:
                stops.append(before[stops[-1]])
            return near.stops[stops[::-1]]
    return None


def length_of(path: Floats) -> float:
    """Of a line through [point, xy]."""
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())


def _way_through(points: Floats, ends: Floats) -> Floats:
    return np.asarray(np.linalg.norm(points[:, None] - ends, axis=2).sum(axis=1))


def _corners_around(structures: Floats, clearance_m: float) -> Floats:
    angles = 2 * np.pi * np.arange(_SIDES) / _SIDES
    radius_m = (clearance_m + _ROOM_M) / np.cos(np.pi / _SIDES)
    return (structures[:, None] + radius_m * np.column_stack([np.cos(angles), np.sin(angles)])).reshape(-1, 2)


def _beside(path: Floats) -> Floats:
    """A point on either side of each corner."""
    if len(path) == 2:
        return np.zeros((0, 2))
    steps = np.diff(path, axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    along = steps[:-1] + steps[1:]
    # The sharper the corner, the farther out a path beside it must bend.
    across = (
        2 * _BESIDE_M * along[:, ::-1] * [1, -1] / np.maximum(np.sum(along**2, axis=1, keepdims=True), 1e-3)
    )
    return np.vstack([path[1:-1] + across, path[1:-1] - across])


@occasional_kernel
def _search(
    paths: Paths, near: _Surroundings, longest_m: float, reach: Floats, is_settled: Flags, before: Ints
) -> bool:
    """A* from the first stop to the second. It leaves each stop's predecessor in `before`."""
    end = point_of(near.stops, _END)
    reach[_START] = 0.0
    stop = _START
    while stop != _END:
        is_settled[stop] = True
        here = point_of(near.stops, stop)
        following = _START
        least = np.inf
        for other in range(len(near.stops)):
            if is_settled[other]:
                continue
            there = point_of(near.stops, other)
            left = distance(there, end)
            through = reach[stop] + distance(here, there)
            is_useful = through < reach[other] - TOUCH_M and through + left <= min(longest_m, reach[_END])
            if is_useful and _is_clear(paths, near, here, there):
                reach[other] = through
                before[other] = stop
            if reach[other] + left < least:
                following = other
                least = reach[other] + left
        if following == _START:
            return False
        stop = following
    return True


@helper
def _is_clear(paths: Paths, near: _Surroundings, start: Point, end: Point) -> bool:
    if distance(start, end) < _APART_M:
        return False
    for piece in range(len(near.pieces)):
        one = near.pieces[piece, 0, 0], near.pieces[piece, 0, 1]
        other = near.pieces[piece, 1, 0], near.pieces[piece, 1, 1]
        one_side = side(start, end, one)
        other_side = side(start, end, other)
        if one_side * other_side < 0 and side(one, other, start) * side(one, other, end) < 0:
            return False
        if _grazes(near, start, end, one) or _grazes(near, start, end, other):
            return False
        if _grazes(near, one, other, start) or _grazes(near, one, other, end):
            return False
    for structure in range(len(near.structures)):
        if (
            squared_gap(start, end, point_of(near.structures, structure))
            < (paths.least_distance_m + TOUCH_M) ** 2
        ):
            return False
    return sees(paths.edges, paths.boxes, start, end)


@inlined
def _grazes(near: _Surroundings, start: Point, end: Point, point: Point) -> bool:
    """Whether the point is too near the piece. Other cables may end where this one does."""
    if squared_gap(start, end, point) >= _APART_M**2:
        return False
    is_own_end = point == point_of(near.stops, _START) or point == point_of(near.stops, _END)
    return not (is_own_end and point in (start, end))
