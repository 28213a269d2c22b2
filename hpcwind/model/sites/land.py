"""Where a free turbine may stand and what its foundation costs there, in a form that kernels can use."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined
from hpcwind.paths.meeting import nearest_share, squared_gap
from hpcwind.paths.shortest import Point, side
from hpcwind.problem.case import Case
from hpcwind.problem.sites.foundations import Foundations

_CELLS = 20_000
_MOST_SOUNDINGS_LISTED = 50_000  # for more, listing each cell's candidates would take seconds
_SOUNDINGS_PER_BUCKET = 2


class Grid(NamedTuple):
    """Square cells, each with a list of the segments or points that can be the nearest to a place in it.

    Very many soundings have no such lists. They are sorted by the cell that they lie in, and `starts` points
    into them.
    """

    frame: Floats  # x and y of the first cell's corner, the cells' side, and their columns and rows
    starts: Ints  # [cell], and one more
    listed: Ints
    items: Floats  # [item, (x, y, x, y)] for an outline's edges, or [item, (x, y, cost)] for soundings


class Land(NamedTuple):
    """Coordinates are from the case's origin."""

    outline: Grid  # a cell that lies wholly inside lists nothing
    middle_is_inside: Ints  # [cell]
    soundings: Grid  # without items, foundations are free
    sounding_reach_m: float
    neighbours: Floats


def build_land(case: Case, region: shapely.Geometry) -> Land:
    """The tables for `region`, which is the part of the case's area that cables can reach."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(region))]
    edges = np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
    frame, middles = _cells(region, _CELLS)
    tree = shapely.STRtree(shapely.linestrings(edges.reshape(-1, 2, 2)))
    points = shapely.points(middles)
    _, gaps = tree.query_nearest(points, return_distance=True, all_matches=False)
    is_inside = shapely.contains(region, points)
    # A place is half a diagonal from its cell's middle, so its nearest item is at most a diagonal farther
    # off.
    diagonal = frame[2] * math.sqrt(2)
    near = np.flatnonzero(~is_inside | (gaps < diagonal))
    cells, listed = tree.query(points[near], predicate="dwithin", distance=gaps[near] + diagonal)
    outline = Grid(
        frame=frame,
        starts=np.searchsorted(near[cells], np.arange(len(middles) + 1)),
        listed=listed.copy(),
        items=edges,
    )
    reach_m = case.foundations.reach_m if case.foundations else 0.0
    neighbours = case.neighbour_xy - case.origin
    return Land(
        outline=outline,
        middle_is_inside=is_inside.astype(np.int64),
        soundings=_sounding_grid(case, region),
        sounding_reach_m=float(reach_m),
        neighbours=neighbours,
    )


def _cells(region: shapely.Geometry, count: int) -> tuple[Floats, Floats]:
    low, high = np.reshape(region.bounds, (2, 2))
    size = max(math.sqrt(np.prod(high - low) / count), float((high - low).max()) / count)
    low = low - size * np.array([0.3183, 0.2718])  # so that no middle lies on an edge with round coordinates
    columns, rows = ((high - low) // size).astype(int) + 1
    row, column = np.divmod(np.arange(columns * rows), columns)
    return np.array([*low, size, columns, rows]), low + size * (np.column_stack([column, row]) + 0.5)


def _sounding_grid(case: Case, region: shapely.Geometry) -> Grid:
    if not (foundations := case.foundations):
        return Grid(
            frame=np.zeros(5),
            starts=np.zeros(0, np.int64),
            listed=np.zeros(0, np.int64),
            items=np.zeros((0, 3)),
        )
    if len(foundations.soundings) > _MOST_SOUNDINGS_LISTED:
        return _sounding_buckets(foundations, case.origin, region)
    frame, middles = _cells(region, max(len(foundations.soundings), _CELLS))
    lists = foundations.nearest_within(middles + case.origin, frame[2] * math.sqrt(2))
    used, listed = np.unique(np.concatenate(lists).astype(np.int64), return_inverse=True)
    soundings = foundations.soundings[used]
    items = np.column_stack([soundings[:, :2] - case.origin, foundations.costs_for(soundings[:, 2])])
    return Grid(frame=frame, starts=np.cumsum([0, *map(len, lists)]), listed=listed, items=items)


def _sounding_buckets(foundations: Foundations, origin: Floats, region: shapely.Geometry) -> Grid:
    """The soundings within reach of the region, sorted by their cells.

    Those beyond the grid join its edge.
    """
    places = foundations.soundings[:, :2] - origin
    low, high = np.reshape(region.bounds, (2, 2))
    beyond_m = np.maximum(low - places, places - high).max(axis=1)
    # One is always kept, since a grid without any means that foundations are free.
    kept = np.flatnonzero(beyond_m <= max(foundations.reach_m, beyond_m.min()))
    frame, middles = _cells(region, len(kept) // _SOUNDINGS_PER_BUCKET + 1)
    column, row = ((places[kept] - frame[:2]) / frame[2]).clip(0, frame[3:] - 1).astype(np.int64).T
    cells = row * int(frame[3]) + column
    kept = kept[np.argsort(cells, kind="stable")]
    items = np.column_stack([places[kept], foundations.costs_for(foundations.soundings[kept, 2])])
    starts = np.append(0, np.cumsum(np.bincount(cells, minlength=len(middles))))
    return Grid(frame=frame, starts=starts, listed=np.zeros(0, np.int64), items=items)


@inlined
def _cell(frame: Floats, x: float, y: float) -> tuple[int, int]:
    """The nearest one's column and row."""
    column = min(max((x - frame[0]) / frame[2], 0.0), frame[3] - 1)
    return int(column), int(min(max((y - frame[1]) / frame[2], 0.0), frame[4] - 1))


@helper
def onto_land(outline: Grid, middle_is_inside: Ints, x: float, y: float) -> Point:
    """The place itself if it is inside, or else the nearest on the outline.

    From beyond the grid it gives one that is nearly the nearest.

    Args:
        outline: the edges of the area, by cell.
        middle_is_inside: [cell]: whether its middle lies in the area.
        x: the place's metres east.
        y: its metres north.
    """
    frame = outline.frame
    column, row = _cell(frame, x, y)
    cell = row * int(frame[3]) + column
    middle = (frame[0] + (column + 0.5) * frame[2], frame[1] + (row + 0.5) * frame[2])
    is_inside = middle_is_inside[cell] != 0
    least = np.inf
    nearest = 0
    for entry in range(outline.starts[cell], outline.starts[cell + 1]):
        edge = outline.listed[entry]
        start = (outline.items[edge, 0], outline.items[edge, 1])
        end = (outline.items[edge, 2], outline.items[edge, 3])
        if (side(middle, (x, y), start) > 0) != (side(middle, (x, y), end) > 0):
            is_inside ^= (side(start, end, middle) > 0) != (side(start, end, (x, y)) > 0)
        gap = squared_gap(start, end, (x, y))
        if gap < least:
            least = gap
            nearest = edge
    if is_inside and max(abs(x - middle[0]), abs(y - middle[1])) <= 0.5001 * frame[2]:
        return x, y
    if least == np.inf:
        return middle
    start = outline.items[nearest, 0], outline.items[nearest, 1]
    end = outline.items[nearest, 2], outline.items[nearest, 3]
    along = nearest_share(start, end, (x, y))
    return start[0] + along * (end[0] - start[0]), start[1] + along * (end[1] - start[1])


@helper
def _cost_from_buckets(soundings: Grid, reach_m: float, x: float, y: float) -> float:
    """Searches ever wider squares of cells, until no sounding outside could be nearer."""
    frame = soundings.frame
    least = reach_m**2
    cost = np.inf
    radius_m = 0.5 * frame[2]
    while True:
        first_column, first_row = _cell(frame, x - radius_m, y - radius_m)
        last_column, last_row = _cell(frame, x + radius_m, y + radius_m)
        for row in range(first_row, last_row + 1):
            first = soundings.starts[row * int(frame[3]) + first_column]
            end = soundings.starts[row * int(frame[3]) + last_column + 1]
            for sounding in range(first, end):
                gap = (soundings.items[sounding, 0] - x) ** 2 + (soundings.items[sounding, 1] - y) ** 2
                if gap < least:
                    least = gap
                    cost = soundings.items[sounding, 2]
        if least <= radius_m**2:
            return cost if cost < np.inf else np.inf
        radius_m *= 2


@helper
def foundation_cost(soundings: Grid, reach_m: float, x: float, y: float) -> float:
    """The foundation's cost at the nearest sounding; infinite where nothing can be built.

    Args:
        soundings: their places and costs, by cell.
        reach_m: the farthest that a sounding may be.
        x: the place's metres east.
        y: its metres north.
    """
    if not len(soundings.items):
        return 0.0
    if not len(soundings.listed):
        return _cost_from_buckets(soundings, reach_m, x, y)
    column, row = _cell(soundings.frame, x, y)
    cell = row * int(soundings.frame[3]) + column
    least = reach_m**2
    cost = np.inf
    for entry in range(soundings.starts[cell], soundings.starts[cell + 1]):
        sounding = soundings.listed[entry]
        gap = (soundings.items[sounding, 0] - x) ** 2 + (soundings.items[sounding, 1] - y) ** 2
        if gap < least:
            least = gap
            cost = soundings.items[sounding, 2]
    return cost if cost < np.inf else np.inf
