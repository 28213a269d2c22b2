"""Keeping a distance from outlines. Rounded corners are drawn as polygons, on the safe side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats
from hpcwind.problem.checks import check_range

_TINY_M = 1e-3
_SIDES_PER_QUARTER = 4  # a rounded corner then juts out by at most 2 % of the distance
_ROUNDING_M = 1e-7
MOST_DISTANCE_M = 1e5


@dataclass(frozen=True)
class Setbacks:
    """The distances that a case asks for; None where it does not."""

    boundary_m: float | None = None  # of towers
    exclusion_m: float | None = None  # of towers
    obstacle_m: float | None = None  # of cables

    def __post_init__(self) -> None:
        check_distance("sites.area.setback_m", self.boundary_m)
        check_distance("sites.area.exclusion_setback_m", self.exclusion_m)
        check_distance("routing.obstacle_setback_m", self.obstacle_m)


def check_distance(key: str, metres: float | None) -> None:
    """Raises `BadValueError` for a setback or a buffer that is out of range."""
    check_range(key, metres or 0, 0, MOST_DISTANCE_M, "Give it in metres.")


def offset(shape: shapely.Geometry, metres: float) -> shapely.Geometry:
    """The shape grown by at least this much all round, or shrunk if it is negative.

    An ordinary buffer cuts inside each arc. So only a tiny one is rounded, and its sides are then moved out,
    which puts them around the arc. The distance is measured afterwards, and any shortfall is made up.
    """
    if not metres or shape.is_empty:
        return shape
    corner = np.floor(shape.bounds[:2])  # UTM's digits would blur the tiny arcs
    near = shapely.transform(shape, lambda xy: xy - corner)
    tiny = np.sign(metres) * min(_TINY_M, abs(metres) / 2)
    extra = 0.0
    rounded = near.buffer(tiny, quad_segs=_SIDES_PER_QUARTER)
    edge = near.boundary if metres < 0 else near
    while not (moved := rounded.buffer(metres - tiny + extra, join_style="mitre")).is_empty:
        shortfall = abs(metres) - shapely.distance(moved.boundary, edge)
        if shortfall <= _ROUNDING_M:
            break
        extra = 2 * extra + np.sign(metres) * 1.1 * shortfall
    return shapely.transform(moved, lambda xy: xy + corner)


def within(outline: shapely.Geometry, points: Floats, metres: float) -> Flags:
    """Whether each point is no farther than that from the outline."""
    shapely.prepare(outline)
    return shapely.dwithin(outline, shapely.points(points), metres)


def edges_to_keep_from(
    boundaries: tuple[Floats, ...], exclusions: tuple[Floats, ...], setbacks: Setbacks
) -> Iterator[tuple[str, str, float | None, shapely.Geometry]]:
    """For the boundary and for the exclusions: what it is called, its key, its setback and its shape."""
    if boundaries:
        edge = shapely.union_all(list(map(shapely.Polygon, boundaries))).boundary
        yield "the boundary", "sites.area.setback_m", setbacks.boundary_m, edge
    if exclusions:
        excluded = shapely.union_all(list(map(shapely.Polygon, exclusions)))
        yield "an exclusion", "sites.area.exclusion_setback_m", setbacks.exclusion_m, excluded
