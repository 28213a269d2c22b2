"""Grids and rows, as the kernels see them.

A *lattice* is an array of three rows: the origin, and the steps a and b. A turbine stands at
origin + i × a + j × b. On a grid i and j are whole numbers; in rows only j is.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined
from hpcwind.base.rng import uniform
from hpcwind.model.model import Model
from hpcwind.model.sites.land import Land, onto_land
from hpcwind.model.sites.spacing import in_ellipses
from hpcwind.paths.shortest import Point
from hpcwind.problem.sites.spacing import Spacing

NO_PATTERN = 0
GRID = 1
ROWS = 2
_INSIDE_M = 1e-7
_LEAST_STEP_M = 1.0


class Limits(NamedTuple):
    """What a lattice must keep."""

    kind: int
    least_step_m: float  # between nodes
    least_width_m: float  # between lines
    spacing: Spacing  # whose ellipse the nodes keep too
    first_direction: float  # of a, in radians
    direction_span: float
    # [shape, (x, y, 1)]: linear functions that are 0 at all fixed turbines, and about 1 across the area
    shapes: Floats


def limits_of(model: Model) -> Limits:
    """Those of the model's pattern. They lie on the safe side of the verifier's tolerances."""
    if not (rules := model.sites.pattern):
        return Limits(
            kind=NO_PATTERN,
            least_step_m=0.0,
            least_width_m=0.0,
            spacing=model.sites.strict_spacing,
            first_direction=0.0,
            direction_span=0.0,
            shapes=np.zeros((0, 3)),
        )
    spacing = model.sites.strict_spacing
    step = max(spacing.inner_m + 2 * _INSIDE_M, _LEAST_STEP_M)
    between_rows = max(spacing.least_m + 2 * _INSIDE_M, _LEAST_STEP_M)
    width = max(rules.min_width_m - _INSIDE_M, between_rows if rules.kind == "rows" else 0.0)
    middle = model.sites.free_area.places.mean(axis=0)
    size = max(model.sites.free_area.places.std(axis=0).max(), 1.0)
    shapes = np.array([[1 / size, 0, -middle[0] / size], [0, 1 / size, -middle[1] / size], [0, 0, 1]])
    if len(model.sites.fixed):
        _, values, axes = np.linalg.svd(
            np.column_stack([model.sites.fixed, np.ones(len(model.sites.fixed))]) @ shapes.T
        )
        shapes = axes[np.sum(values > 1e-12) :] @ shapes
    first, span = map(math.radians, rules.direction_range_deg)
    kind = GRID if rules.kind == "grid" else ROWS
    return Limits(
        kind=kind,
        least_step_m=step,
        least_width_m=width,
        spacing=model.sites.strict_spacing,
        first_direction=first,
        direction_span=span,
        shapes=np.ascontiguousarray(shapes),
    )


@helper
def shortest_step_m(lattice: Floats) -> float:
    """Between any two nodes."""
    return _shortest_step(lattice[1, 0], lattice[1, 1], lattice[2, 0], lattice[2, 1])


@helper
def _shortest_step(ax: float, ay: float, bx: float, by: float) -> float:
    """By Lagrange's reduction."""
    while True:
        times = np.rint((ax * bx + ay * by) / (ax * ax + ay * ay))
        bx = bx - times * ax
        by = by - times * ay
        if not bx * bx + by * by < ax * ax + ay * ay:
            return np.sqrt(ax * ax + ay * ay)
        ax, ay, bx, by = bx, by, ax, ay


@inlined
def cell_area(lattice: Floats) -> float:
    """With the sign of the turn from a to b."""
    return lattice[1, 0] * lattice[2, 1] - lattice[1, 1] * lattice[2, 0]


@helper
def keeps_limits(limits: Limits, lattice: Floats, as_nodes: bool) -> bool:
    """Whether its lanes and its direction do; and `as_nodes`, whether its nodes keep the spacing too."""
    longest = np.hypot(lattice[1, 0], lattice[1, 1])
    if limits.kind == GRID:
        longest = max(longest, np.hypot(lattice[2, 0], lattice[2, 1]))
    if not abs(cell_area(lattice)) >= max(limits.least_width_m, _LEAST_STEP_M) * longest > 0:
        return False
    turn = (np.arctan2(lattice[1, 0], lattice[1, 1]) - limits.first_direction + 1e-9) % np.pi
    if turn > limits.direction_span + 2e-9:
        return False
    if as_nodes and limits.spacing.has_ellipse:
        a = in_ellipses(limits.spacing, lattice[1, 0], lattice[1, 1])
        b = in_ellipses(limits.spacing, lattice[2, 0], lattice[2, 1])
        if _shortest_step(a[0], a[1], b[0], b[1]) < 1 + 2 * _INSIDE_M / limits.spacing.inner_m:
            return False
    return not as_nodes or shortest_step_m(lattice) >= limits.least_step_m


@inlined
def indices_at(lattice: Floats, x: float, y: float) -> Point:
    """i and j of any place."""
    east = x - lattice[0, 0]
    north = y - lattice[0, 1]
    area = cell_area(lattice)
    i = (east * lattice[2, 1] - north * lattice[2, 0]) / area
    return i, (north * lattice[1, 0] - east * lattice[1, 1]) / area


@inlined
def place_at(lattice: Floats, i: float, j: float) -> Point:
    """The reverse of `indices_at`."""
    return (
        lattice[0, 0] + i * lattice[1, 0] + j * lattice[2, 0],
        lattice[0, 1] + i * lattice[1, 1] + j * lattice[2, 1],
    )


@helper
def snapped(kind: int, lattice: Floats, x: float, y: float) -> Point:
    """A node near the place, or the nearest place on a row.

    Args:
        kind: a grid, or rows.
        lattice: [(origin, step a, step b), xy].
        x: the place's metres east.
        y: its metres north.
    """
    i, j = indices_at(lattice, x, y)
    ax = lattice[1, 0]
    ay = lattice[1, 1]
    i += (j - np.rint(j)) * (ax * lattice[2, 0] + ay * lattice[2, 1]) / (ax * ax + ay * ay)
    return place_at(lattice, np.rint(i) if kind == GRID else i, np.rint(j))


@helper
def into_the_area(land: Land, kind: int, lattice: Floats, x: float, y: float) -> Point:
    """The place if it is inside. One on a row may slide along it to the edge; otherwise x is NaN.

    Args:
        land: the area.
        kind: a grid, or rows.
        lattice: [(origin, step a, step b), xy].
        x: the place's metres east.
        y: its metres north.
    """
    for _ in range(3):
        near_x, near_y = onto_land(land.outline, land.middle_is_inside, x, y)
        east = near_x - x
        north = near_y - y
        if east * east + north * north <= _INSIDE_M**2:
            return x, y
        along = east * lattice[1, 0] + north * lattice[1, 1]
        if kind == GRID or along == 0:
            break
        share = (east * east + north * north) / along
        x = x + share * lattice[1, 0]
        y = y + share * lattice[1, 1]
    return np.nan, y


class Deformation(NamedTuple):
    """It moves each place by `toward` times a linear function of the place. So lattices stay lattices."""

    toward: Point
    slope: Point
    constant: float


@inlined
def _random_shape(limits: Limits, rng: Ints) -> tuple[float, float, float]:
    east = 0.0
    north = 0.0
    constant = 0.0
    for shape in limits.shapes:
        weight = 2 * uniform(rng) - 1
        east = east + weight * shape[0]
        north = north + weight * shape[1]
        constant = constant + weight * shape[2]
    return east, north, constant


@helper
def draw_deformation(limits: Limits, lattice: Floats, rng: Ints, size_m: float) -> Deformation:
    """A random deformation that moves no fixed turbine. Half of them keep the direction of the step a.

    Args:
        limits: the pattern's rules, with the shapes that a deformation may take.
        lattice: [(origin, step a, step b), xy].
        rng: the state of the random numbers.
        size_m: about how far it moves places.
    """
    length = np.hypot(lattice[1, 0], lattice[1, 1])
    kind = uniform(rng)
    angle = 2 * np.pi * uniform(rng)
    ax = lattice[1, 0] / length
    ay = lattice[1, 1] / length
    toward = (size_m * ax, size_m * ay) if kind < 0.2 else (size_m * np.cos(angle), size_m * np.sin(angle))
    east, north, constant = _random_shape(limits, rng)
    if kind > 0.7 and len(limits.shapes) > 1:  # mix in a second function, so that the sum is level along a
        other = _random_shape(limits, rng)
        own_rise = east * ax + north * ay
        other_rise = other[0] * ax + other[1] * ay
        norm = np.hypot(own_rise, other_rise) + 1e-300
        own = other_rise / norm
        mixed = -own_rise / norm
        east = own * east + mixed * other[0]
        north = own * north + mixed * other[1]
        constant = own * constant + mixed * other[2]
    return Deformation(toward, (east, north), constant)


@inlined
def deformed(change: Deformation, x: float, y: float) -> Point:
    """Where a place goes."""
    amount = change.slope[0] * x + change.slope[1] * y + change.constant
    return x + amount * change.toward[0], y + amount * change.toward[1]


@helper
def deform_lattice(change: Deformation, lattice: Floats, into: Floats) -> None:
    """Writes the deformed lattice `into` another, or into itself."""
    into[0, 0], into[0, 1] = deformed(change, lattice[0, 0], lattice[0, 1])
    of_steps = Deformation(change.toward, change.slope, 0.0)
    for row in range(1, 3):
        into[row, 0], into[row, 1] = deformed(of_steps, lattice[row, 0], lattice[row, 1])
