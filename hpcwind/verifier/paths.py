"""The verifier's own search for a cable's path, straight from docs/problem.md.

The solvers look their paths up in tables. This is an A* search for one cable, with shapely's sight lines, so
a fault in those tables cannot hide here.
"""

import functools
import heapq
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats
from hpcwind.problem.network.ground import Ground

_SAME_LENGTH_M = 1e-7
_SAME_PLACE_M = 2e-6
_ON_LINE_M = 1e-5
_FIRST_DETOUR = 0.01  # of the straight line
# These are the search's first two nodes. The corners follow, in order of x and then y.
_END = 0
_START = 1


class _Corners(NamedTuple):
    """Places where a path may bend, each with the directions of its two edges."""

    xy: Floats
    edges: Floats  # [corner, edge, xy]; zero where a path may leave in any direction


def shortest_path(ground: Ground, start: Floats, end: Floats) -> Floats | None:
    """The path's points from `start` to `end`, which are measured from the ground's origin.

    Of equally short paths it is the one whose corners come first. None if the ground has no path.
    """
    low, high = sorted((tuple(start.tolist()), tuple(end.tolist())))
    path = _from_the_lower_end(ground, low, high)
    return path if path is None or low == tuple(start.tolist()) else path[::-1]


@functools.lru_cache(maxsize=20_000)  # a race's designs share most of their cables
def _from_the_lower_end(ground: Ground, start: tuple[float, ...], end: tuple[float, ...]) -> Floats | None:
    ends = np.array([start, end])
    if ground.covers(ends):
        return ends
    pieces = ground.pieces_of(ends + ground.origin)
    if pieces[0] < 0 or pieces[0] != pieces[1]:
        return None
    corners = _corners_of(ground)
    direct = math.dist(start, end)
    to_start, to_end = (np.hypot(*(corners.xy - point).T) for point in ends)
    is_apart = np.minimum(to_start, to_end) > _SAME_PLACE_M
    # A path of some length lies within an ellipse around its ends. That grows until it holds one.
    detour = _FIRST_DETOUR * direct + 1e-3
    while detour < 3 * ground.shape.length:
        near = is_apart & (to_start + to_end <= direct + detour + 1e-3)
        nodes = _Corners(
            np.vstack([ends[::-1], corners.xy[near]]), np.vstack([np.zeros((2, 2, 2)), corners.edges[near]])
        )
        if (path := _search(ground, nodes, direct + detour)) is not None:
            return path
        detour *= 3
    return None


def _search(ground: Ground, nodes: _Corners, longest_m: float) -> Floats | None:
    """Works back from the end, and notes each node's ways there. None if none is that short."""
    to_start = np.hypot(*(nodes.xy - nodes.xy[_START]).T)
    remaining = np.full(len(to_start), np.inf)
    remaining[_END] = 0
    ways: dict[int, list[tuple[int, float]]] = defaultdict(list)  # the next node, and the length through it
    queue = [(0.0, _END)]
    is_settled = np.zeros(len(to_start), bool)
    while queue and queue[0][0] <= min(longest_m, remaining[_START]) + 2 * _SAME_LENGTH_M:
        node = heapq.heappop(queue)[1]
        if node == _START or is_settled[node]:
            continue
        is_settled[node] = True
        offsets = nodes.xy - nodes.xy[node]
        through = remaining[node] + np.hypot(*offsets.T)
        is_useful = (through <= remaining + _SAME_LENGTH_M) & (through + to_start <= longest_m + 1e-3)
        is_taut = _is_tangent(nodes.edges, offsets) & _is_tangent(nodes.edges[[node]], offsets)
        others = np.flatnonzero(is_useful & is_taut & (through > remaining[node]))
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(nodes.xy[node], nodes.xy[others]), axis=1))
        for other in others[shapely.covers(ground.grown, lines)].tolist():
            ways[other].append((node, through[other]))
            remaining[other] = min(remaining[other], through[other])
            heapq.heappush(queue, (through[other] + to_start[other], other))
    if not remaining[_START] <= longest_m:
        return None
    path = [_START]
    while (node := path[-1]) != _END:
        shortest = (
            following
            for following, length in ways[node]
            if length <= remaining[node] + _SAME_LENGTH_M and remaining[following] < remaining[node]
        )
        path.append(min(shortest))
    return nodes.xy[path]


def _is_tangent(edges: Floats, offsets: Floats) -> Flags:
    """Whether a line along each offset leaves both of its corner's edges on one side, as a taut one does."""
    sides = offsets[:, None, 0] * edges[..., 1] - offsets[:, None, 1] * edges[..., 0]
    return np.asarray((sides.prod(axis=1) >= 0) | (np.abs(sides).min(axis=1) <= _ON_LINE_M))


@functools.lru_cache(maxsize=4)
def _corners_of(ground: Ground) -> _Corners:
    """Those that jut into the ground, and those at which the outline touches itself."""
    shape = shapely.orient_polygons(shapely.remove_repeated_points(ground.shape))
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(shape))]
    edges = np.vstack(
        [np.stack([np.roll(r, 1, axis=0) - r, np.roll(r, -1, axis=0) - r], axis=1) for r in rings]
    )
    xy, firsts, counts = np.unique(np.vstack(rings), axis=0, return_index=True, return_counts=True)
    edges = edges[firsts] / np.linalg.norm(edges[firsts], axis=2, keepdims=True)
    # The ground lies to the left of its outline, so a corner juts where that turns right.
    juts = edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0] > 0
    edges[counts > 1] = 0
    return _Corners(xy[juts | (counts > 1)], edges[juts | (counts > 1)])
