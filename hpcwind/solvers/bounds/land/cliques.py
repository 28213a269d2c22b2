"""Cliques: sets of places of which at most one can be built, since any two are too close together."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import inlined, kernel
from hpcwind.base.rng import new_rng
from hpcwind.problem.energy.nodes import nearest_tree
from hpcwind.problem.sites.spacing import Spacing

_LEAST_VIOLATION = 0.01
_LEAST_AMOUNT = 1e-6
_TRIES = 4  # for each place that a solution builds


class _Squares(NamedTuple):
    spacing: Spacing
    xy: Floats  # [place, xy]: its middle
    half_side_m: Floats  # [place]; 0 for a point


class Cliques:
    """Finds the cliques that a fractional layout overfills."""

    def __init__(self, spacing: Spacing, xy: Floats, half_side_m: Floats) -> None:
        """Each place is a square around `xy`. The `spacing` must be one that every design keeps."""
        self._squares = _Squares(spacing, np.ascontiguousarray(xy), half_side_m)
        self._tree = nearest_tree(xy)
        self._reach_m = _widest_m(spacing)
        self._generator = np.random.default_rng(new_rng(0))

    def violated(self, amounts: Floats) -> list[Ints]:
        """Cliques whose places' amounts sum to more than 1, as far as a greedy search finds any.

        Each is then grown until no further place fits, so that the next solution cannot just step aside.
        """
        xy = self._squares.xy
        found: dict[bytes, Ints] = {}
        built = np.flatnonzero(amounts > _LEAST_AMOUNT)
        for seed, near in zip(
            built.tolist(), self._tree.query_ball_point(xy[built], self._reach_m), strict=True
        ):
            near = np.array(near, np.int64)
            core = self._heaviest_around(seed, near[amounts[near] > _LEAST_AMOUNT], amounts)
            if amounts[core].sum() > 1 + _LEAST_VIOLATION and np.sort(core).tobytes() not in found:
                outward = np.hypot(*(xy[near] - xy[core].mean(axis=0)).T)
                found[np.sort(core).tobytes()] = self._grown(np.append(core, near[np.argsort(outward)]))
        return list(found.values())

    def _heaviest_around(self, seed: int, near: Ints, amounts: Floats) -> Ints:
        """The heaviest of a few cliques, each filled from the largest amounts down, with some chance."""
        chances = self._generator.random((_TRIES, len(near))) ** np.arange(_TRIES)[:, None]
        orders = near[np.argsort(-amounts[near] * chances, axis=1)]
        tried = [self._grown(np.append(seed, order)) for order in orders]
        return max(tried, key=lambda clique: amounts[clique].sum())

    def _grown(self, order: Ints) -> Ints:
        members = np.zeros(len(order), np.int64)
        return members[: _grow(self._squares, order, members)]


def _widest_m(spacing: Spacing) -> float:
    """No two turbines that are farther apart than this are too close."""
    if not spacing.has_ellipse:
        return spacing.least_m
    to_circle = [[spacing.along_east, spacing.across_east], [spacing.along_north, spacing.across_north]]
    return max(spacing.least_m, float(1 / np.linalg.svd(to_circle)[1].min()))


@kernel
def _grow(squares: _Squares, order: Ints, members: Ints) -> int:
    """Takes each place in turn if it conflicts with all those before it. Returns how many it took."""
    count = 0
    for place in order:
        fits = True
        for member in range(count):
            if members[member] == place or not _always_conflict(squares, place, members[member]):
                fits = False
                break
        if fits:
            members[count] = place
            count += 1
    return count


@inlined
def _always_conflict(squares: _Squares, first: int, second: int) -> bool:
    """Whether turbines anywhere in the two squares are too close.

    Their offset lies in a square too. The circle and the ellipse are convex, so it is inside one of them if
    its four corners are.
    """
    spacing = squares.spacing
    reach_m = squares.half_side_m[first] + squares.half_side_m[second]
    east = squares.xy[first, 0] - squares.xy[second, 0]
    north = squares.xy[first, 1] - squares.xy[second, 1]
    if (abs(east) + reach_m) ** 2 + (abs(north) + reach_m) ** 2 < spacing.least_m**2:
        return True
    is_inside = spacing.has_ellipse
    for corner_east in (east - reach_m, east + reach_m):
        for corner_north in (north - reach_m, north + reach_m):
            along = corner_east * spacing.along_east + corner_north * spacing.along_north
            across = corner_east * spacing.across_east + corner_north * spacing.across_north
            is_inside &= along * along + across * across < 1
    return is_inside
