"""Finding the grid or the rows that given turbines stand on: the fixed ones, or a user's start."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.geometry import distances
from hpcwind.problem.sites.patterns import shortest_steps

_ERROR_GROWTH = 8  # a remainder holds the rounding of several points
_NEAREST_PAIRS = 60  # along which rows are looked for


def steps_between(points: Floats, least_m: float, tolerance_m: float) -> Floats | None:
    """[step, xy]: at most two steps, of which all the points' offsets are whole multiples.

    None if the steps would be shorter than `least_m`. It is Euclid's algorithm, from near to far.
    """
    offsets = points - points[0]
    offsets = offsets[np.argsort(np.hypot(*offsets.T))]
    steps: Floats = np.zeros((0, 2))
    for known, offset in enumerate(offsets, 1):
        found = _common_steps([*steps, _remainder(offset, steps)], least_m, _ERROR_GROWTH * tolerance_m)
        if found is None:
            return None
        if len(found):  # fitted anew, or the errors of short steps would add up over long offsets
            indices = (offsets[:known] @ np.linalg.pinv(found)).round()
            steps = np.linalg.lstsq(indices, offsets[:known])[0]
    return steps


def _common_steps(vectors: list[Floats], least_m: float, zero_m: float) -> Floats | None:
    """The same for up to three vectors. The longest is reduced by the shorter ones, until one vanishes."""
    while True:
        vectors = sorted(
            (each for each in vectors if math.hypot(*each) > zero_m), key=lambda each: each @ each
        )
        if vectors and math.hypot(*vectors[0]) < least_m - zero_m:
            return None
        if len(vectors) < 2:
            return np.reshape(vectors, (-1, 2))
        if abs(np.linalg.det(vectors[:2])) <= zero_m * math.hypot(*vectors[1]):  # they are parallel
            vectors[1] = _remainder(vectors[1], np.array(vectors[:1]))
            continue
        steps = shortest_steps(np.array(vectors[:2]))
        if len(vectors) == 2:
            return steps if math.hypot(*steps[0]) >= least_m - zero_m else None
        vectors = [*steps, _remainder(vectors[2], steps)]


def _remainder(offset: Floats, steps: Floats) -> Floats:
    return offset - (offset @ np.linalg.pinv(steps)).round() @ steps if len(steps) else offset


def rows_through(points: Floats, least_m: float, tolerance_m: float) -> Iterator[tuple[Floats, float]]:
    """The direction of rows that hold the points, as a unit vector, with their widest distance.

    That is infinite if one row holds all. Only rows with two near points on one of them are found.
    """
    apart = distances(points, points)
    pairs = sorted(itertools.combinations(range(len(points)), 2), key=apart.__getitem__)
    for first, second in pairs[:_NEAREST_PAIRS]:
        along = (points[second] - points[first]) / apart[first, second]
        across = (points - points[first]) @ [along[1], -along[0]]
        # The direction is only as sure as its two points, so it is taken again from the whole row.
        row = points[
            np.abs(across) <= _ERROR_GROWTH * tolerance_m * (1 + apart[first] / apart[first, second])
        ]
        along = np.linalg.svd(row - row.mean(axis=0), full_matrices=False)[2][0]
        across = points @ [along[1], -along[0]]
        steps = steps_between(np.column_stack([across, 0 * across]), least_m, tolerance_m)
        if steps is not None:
            yield along, abs(float(steps[0, 0])) if len(steps) else math.inf


def fitted(lattice: Floats, points: Floats, is_grid: bool) -> Floats:
    """The lattice, changed as little as puts it nearest to the points."""
    duals = np.linalg.inv(lattice[1:])
    middle = points.mean(axis=0)
    indices = (points - lattice[0]) @ duals
    misses = indices.round() - indices
    if not is_grid:
        misses[:, 0] = 0
    duals = duals + np.linalg.lstsq(points - middle, misses - misses.mean(axis=0), rcond=1e-5)[0]
    steps = np.linalg.inv(duals)
    return np.vstack([middle - (indices + misses).mean(axis=0) @ steps, steps])
