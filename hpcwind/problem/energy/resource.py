"""Wind that varies over the site: a climate at each node, and how it is read between them."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats
from hpcwind.problem.energy.nodes import GridNodes, ScatteredNodes, nearest_tree

FREQUENCY, SCALE, SHAPE = range(3)  # the values of a Weibull sector
_BLOCKS_ACROSS = 60  # of a grid, for `most_mean`
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Resource:
    """With `edges_ms`, a sector's values are its frequency and its Weibull A and k. Otherwise they are the
    probability of each speed.

    A node's frequencies sum to 1, and all its values are NaN if it has no data. A sector that has no wind
    at a node may have an A and a k of 0.
    """

    nodes: GridNodes | ScatteredNodes = field(compare=False)
    values: Floats = field(compare=False)  # [node, sector, value]
    edges_ms: Floats | None  # of the speed bins
    digest: str = field(init=False)  # stands for the nodes and the values in the case's hash

    def __post_init__(self) -> None:
        # The reach may have been computed, and so differ in its last bits between machines.
        reach_m = self.nodes.reach_m if isinstance(self.nodes, ScatteredNodes) else 0.0
        digest = hashlib.sha256(f"{reach_m:.10g} {self.values.shape}".encode())
        for array in (self.nodes.places, self.values):
            for part in np.array_split(array, array.size // _VALUES_AT_ONCE + 1):
                digest.update(np.nan_to_num(part + 0.0, nan=-1).astype("<f8").tobytes())
        object.__setattr__(self, "digest", digest.hexdigest())

    @cached_property
    def known(self) -> Flags:
        """[node]: whether it has data."""
        return ~np.isnan(self.values[:, 0, 0])

    @property
    def reach_text(self) -> str:
        """What follows "without wind data" in a message."""
        if isinstance(self.nodes, GridNodes):
            return ""
        return f" within the {self.nodes.reach_m:,.0f} m of wind.resource.max_distance_m"

    def has_data_at(self, points: Floats) -> Flags:
        """[point]: whether every node that counts there has data."""
        nodes, weights = self.nodes.around(points)
        return np.asarray(((weights == 0) | (self.known[nodes] & (weights > 0))).all(axis=1))

    def covered(self, area: shapely.Geometry, origin: Floats) -> shapely.Geometry:
        """A part of `area`, which is measured from `origin`, in which every point has data."""
        return self.nodes.covered(self.known, area, origin)

    def values_at(self, points: Floats) -> Floats:
        """[point, sector, value]. A point without data gets the nearest; no design may stand there."""
        nodes, weights = self.nodes.around(points)
        if (lacks := ~self.has_data_at(points)).any():
            nodes[lacks] = np.flatnonzero(self.known)[self._known_tree.query(points[lacks])[1]][:, None]
            weights[lacks] = np.arange(weights.shape[1]) == 0
        corners = np.nan_to_num(self.values[nodes])
        values: Floats = np.einsum("pc,pcsv->psv", weights, corners)
        if self.edges_ms is not None:  # a sector without wind says nothing of A and k
            with_wind = np.einsum("pc,pcs->ps", weights, corners[..., SCALE] > 0)
            values[..., SCALE:] /= np.where(with_wind > 0, with_wind, 1)[..., None]
        return values

    def probability_at(self, points: Floats) -> Floats:
        """[point, sector, speed]"""
        blocks = np.array_split(points, len(points) * self._values_per_point // _VALUES_AT_ONCE + 1)
        return np.concatenate([self.probability_of(self.values_at(block)) for block in blocks])

    def mean_speeds_at(self, points: Floats, speed_ms: Floats) -> Floats:
        """[point], with the wind outside the bins. `speed_ms` are those of the bins."""
        from scipy.special import gamma

        means = []
        for block in np.array_split(points, len(points) * self._values_per_point // _VALUES_AT_ONCE + 1):
            values = self.values_at(block)
            if self.edges_ms is None:
                means.append(values.sum(axis=1) @ speed_ms)
            else:
                frequency, scale, shape = np.moveaxis(values, -1, 0)
                means.append((frequency * scale * gamma(1 + 1 / np.where(shape > 0, shape, 1))).sum(axis=1))
        return np.concatenate(means)

    def most_mean(self, by_speed: Floats, low: Floats, high: Floats) -> float:
        """An upper bound on the mean of `by_speed` over the wind, at any point from `low` to `high`.

        Probabilities that are given, and all those of scattered nodes, are a mix of the nodes' own. So the
        best node bounds them. Between Weibull nodes, A and k change too; see `_most_in_block`.
        """
        if isinstance(self.nodes, ScatteredNodes):
            gaps = np.maximum(low - self.nodes.places, self.nodes.places - high).max(axis=1)
            values = self.values[self.known & (gaps <= self.nodes.reach_m)]
            blocks = np.array_split(values, len(values) * self._values_per_point // _VALUES_AT_ONCE + 1)
            return max(self._most_at_nodes(block, by_speed) for block in blocks)
        grid = self.values.reshape(len(self.nodes.y), len(self.nodes.x), *self.values.shape[1:])
        most = self._most_at_nodes if self.edges_ms is None else self._most_in_block
        return max(
            most(block[~np.isnan(block[..., 0, 0])], by_speed)
            for rows in _blocks(self.nodes.y, low[1], high[1])
            for block in (grid[rows, columns] for columns in _blocks(self.nodes.x, low[0], high[0]))
        )

    def _most_at_nodes(self, values: Floats, by_speed: Floats) -> float:
        return float((self.probability_of(values).sum(axis=1) @ by_speed).max(initial=-np.inf))

    def _most_in_block(self, values: Floats, by_speed: Floats) -> float:
        """For any point whose frequencies, A and k are mixes of those of these nodes.

        A sector's mean is the sum, over the bins' edges, of the chance of more wind than that times the step
        in `by_speed` there. Each chance is monotone in A and in k, so it is extreme at a corner of their
        ranges. With each sector's mean at its most, the whole is linear in the frequencies.
        """
        if not len(values):
            return -np.inf
        weibulls = values[..., SCALE:]
        steps = np.diff(by_speed, prepend=0, append=0)
        lowest = np.where(weibulls > 0, weibulls, np.inf).min(axis=0)
        highest = weibulls.max(axis=0)
        ends = np.minimum(lowest, highest), highest
        chances = np.array([self.chance_above(one[:, 0], other[:, 1]) for one in ends for other in ends])
        return float((values[..., FREQUENCY] @ (chances * steps).max(axis=0).sum(axis=1)).max())

    def probability_of(self, values: Floats) -> Floats:
        """[…, sector, speed], from values[…, sector, value]."""
        if self.edges_ms is None:
            return values
        above = self.chance_above(values[..., SCALE], values[..., SHAPE])
        return values[..., FREQUENCY, None] * (above[..., :-1] - above[..., 1:])

    def chance_above(self, scale: Floats, shape: Floats) -> Floats:
        """[…, edge]: of more wind than that."""
        assert self.edges_ms is not None
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            chance = np.exp(-((self.edges_ms / scale[..., None]) ** shape[..., None]))
        return np.where(scale[..., None] > 0, chance, 0.0)

    @property
    def _values_per_point(self) -> int:
        speeds = self.values.shape[2] if self.edges_ms is None else len(self.edges_ms)
        return 4 * self.values.shape[1] * speeds

    @cached_property
    def _known_tree(self) -> Any:
        return nearest_tree(self.nodes.places[self.known])


def _blocks(lines: Floats, low: float, high: float) -> list[slice]:
    """Runs of a grid's lines. Each cell that reaches between `low` and `high` is whole in one of them."""
    first = max(int(np.searchsorted(lines, low)) - 1, 0)
    last = max(min(int(np.searchsorted(lines, high, "right")), len(lines) - 1), first + 1)
    step = (last - first) // _BLOCKS_ACROSS + 1
    return [slice(start, start + step + 1) for start in range(first, last, step)]
