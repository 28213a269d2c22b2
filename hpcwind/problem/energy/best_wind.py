"""An upper bound on a turbine's mean power anywhere in each cell of a grid, for the bound on land."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.energy.nodes import ScatteredNodes, nearest_tree
from hpcwind.problem.energy.resource import FREQUENCY, SCALE, Resource
from hpcwind.problem.energy.wind import Wind

_ROUNDING = 1e-7  # the weights of a point are rounded where it is within a few µm of a line of nodes
_NODES_AT_ONCE = 10_000


def most_means_in_cells(wind: Wind, by_speed: Floats, x_edges: Floats, y_edges: Floats) -> Floats:
    """[cell, curve], with x fastest. It is minus infinity in a cell where no point has wind data.

    Args:
        wind: the case's.
        by_speed: [curve, speed]: powers, of which none is negative.
        x_edges, y_edges: of the cells.
    """
    resource = wind.resource
    if not resource:
        return np.tile(
            by_speed @ wind.sector_probability.sum(axis=0), ((len(x_edges) - 1) * (len(y_edges) - 1), 1)
        )
    if isinstance(resource.nodes, ScatteredNodes):
        return _among_scattered_nodes(resource, resource.nodes, by_speed, x_edges, y_edges)
    # The cells' edges and the lines of the nodes cut the plane into rectangles. Within each, the wind is a
    # mix of that at its corners.
    xs = np.union1d(x_edges, resource.nodes.x.clip(x_edges[0], x_edges[-1]))
    ys = np.union1d(y_edges, resource.nodes.y.clip(y_edges[0], y_edges[-1]))
    starts = np.searchsorted(xs, x_edges)
    rows = [
        _in_a_row_of_cells(resource, by_speed, xs, ys[(ys >= south) & (ys <= north)], starts)
        for south, north in zip(y_edges[:-1], y_edges[1:], strict=True)
    ]
    return np.concatenate(rows) * (1 + _ROUNDING)


def _in_a_row_of_cells(resource: Resource, by_speed: Floats, xs: Floats, ys: Floats, starts: Ints) -> Floats:
    """[cell, curve]. A cell has the points from its entry of `starts` to the next, both included."""
    within = starts[:-1, None] + np.arange(np.diff(starts).max() + 1)
    columns = np.minimum(within, starts[1:, None])  # [cell, its column of points]
    points = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2)
    values = resource.values_at(points).reshape(len(xs), len(ys), *resource.values.shape[1:])
    values = values[columns].reshape(len(columns), -1, *values.shape[2:])  # [cell, point, sector, value]
    has_data = resource.has_data_at(points).reshape(len(xs), len(ys))[columns].reshape(len(columns), -1)
    if resource.edges_ms is None:
        means = values.sum(axis=2) @ by_speed.T
    else:
        means = values[..., FREQUENCY] @ _best_sector_means(resource, values, by_speed)
    return np.where(has_data[..., None], means, -np.inf).max(axis=1)


def _best_sector_means(resource: Resource, values: Floats, by_speed: Floats) -> Floats:
    """[cell, sector, curve], for any A and k within the ranges of a cell's points.

    A sector's mean is the sum, over the bins' edges, of the chance of more wind times the step in the curve.
    Each chance is monotone in A and in k, so it is extreme at a corner of their ranges.
    """
    weibulls = values[..., SCALE:]
    highest = weibulls.max(axis=1)
    lowest = np.minimum(np.where(weibulls > 0, weibulls, np.inf).min(axis=1), highest)
    ends = lowest, highest
    chances = np.array([resource.chance_above(one[..., 0], other[..., 1]) for one in ends for other in ends])
    steps = np.diff(by_speed, prepend=0, append=0).T  # [edge, curve]
    return chances.max(axis=0) @ steps.clip(min=0) + chances.min(axis=0) @ steps.clip(max=0)


def _among_scattered_nodes(
    resource: Resource, nodes: ScatteredNodes, by_speed: Floats, x_edges: Floats, y_edges: Floats
) -> Floats:
    """A point has the wind of its nearest node.

    That node is at most a diagonal farther from the cell's middle than the one that is nearest to the middle.
    """
    blocks = np.array_split(resource.values, len(resource.values) // _NODES_AT_ONCE + 1)
    means = np.concatenate([resource.probability_of(block).sum(axis=1) @ by_speed.T for block in blocks])
    means[~resource.known] = -np.inf
    middles = np.stack(np.meshgrid(*((edges[:-1] + edges[1:]) / 2 for edges in (x_edges, y_edges))), axis=-1)
    middles = middles.reshape(-1, 2)
    diagonal_m = np.hypot(np.diff(x_edges).max(), np.diff(y_edges).max()) * (1 + _ROUNDING)
    tree = nearest_tree(nodes.places)
    radii_m = np.minimum(tree.query(middles)[0] + diagonal_m, nodes.reach_m + diagonal_m / 2)
    return np.array(
        [means[near].max(axis=0, initial=-np.inf) for near in tree.query_ball_point(middles, radii_m)]
    )
