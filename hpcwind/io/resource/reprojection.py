"""Taking a grid of wind from its file's projection to the case's."""

from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import InputError
from hpcwind.io.gis.projection import Frame
from hpcwind.io.gis.transform import transform
from hpcwind.io.resource.records import Records, Window
from hpcwind.problem.energy.nodes import GridNodes
from hpcwind.problem.energy.resource import SCALE

_STRAIGHT_SHARE = (
    0.002  # of a cell: lines that stray less than this from the case's axes are taken as they are
)
_NEW_CELLS_PER_OLD = 2  # along each side, so that interpolating twice blurs little
_MOST_NEW_NODES = 250_000


def window_in(crs: str, window: Window, frame: Frame, where: object) -> Window:
    """The box in another system that holds a window of the case's metres.

    Args:
        crs: that system.
        window: in the case's metres.
        frame: the projection of the case's metres.
        where: the file or key that messages name.

    Raises:
        InputError: if that system does not reach the site.
    """
    lattice = GridNodes(*np.linspace(window.low, window.high, 5).T).places
    places = transform(lattice, frame.crs, crs, where, frame.datum_place)
    if not np.isfinite(places).all():
        raise InputError(f"{where}: its crs does not reach the site. Check that, and the case's `crs`.")
    return Window(places.min(axis=0), places.max(axis=0))


def reprojected(records: Records, crs: str, window: Window, frame: Frame) -> Records:
    """The records of a grid, on a grid in the case's metres.

    Between datums of one projection, the grid only shifts. Otherwise it also turns, and is then interpolated
    onto a finer one.

    Args:
        records: in the system `crs`, with the same number of heights for every node.
        crs: the file's system.
        window: the part of the case's map that is needed.
        frame: the case's projection.
    """
    old = records.grid
    assert old
    nodes = frame.to_metres(old.places, crs, records.path)[0].reshape(len(old.y), len(old.x), 2)
    extent = Window(nodes.min(axis=(0, 1)), nodes.max(axis=(0, 1)))
    cell_m = float(min(np.linalg.norm(np.diff(nodes, axis=axis), axis=2).min(initial=1e9) for axis in (0, 1)))
    shifted = GridNodes(nodes[..., 0].mean(axis=0).round(4), nodes[..., 1].mean(axis=1).round(4))
    if np.abs(shifted.places - nodes.reshape(-1, 2)).max() <= _STRAIGHT_SHARE * cell_m:
        places = shifted.places[_node_of_each(old, records.places)]
        return replace(records, places=places, grid=shifted, extent=extent)

    size_m = window.high - window.low
    step_m = max(cell_m / _NEW_CELLS_PER_OLD, float(np.sqrt(size_m.prod() / _MOST_NEW_NODES)))
    step_m = float(f"{step_m:.2g}")  # the last bits differ between machines, and a resume compares them all
    new = GridNodes(*(np.arange(window.low[axis], window.high[axis] + step_m, step_m) for axis in (0, 1)))
    sources = transform(new.places, frame.crs, crs, records.path, frame.datum_place)
    heights_m, values = _interpolated(records, old, sources)
    places = np.repeat(new.places, len(values) // len(sources), axis=0)
    return replace(records, places=places, heights_m=heights_m, values=values, grid=new, extent=extent)


def _node_of_each(grid: GridNodes, places: Floats) -> Ints:
    return np.searchsorted(grid.y, places[:, 1]) * len(grid.x) + np.searchsorted(grid.x, places[:, 0])


def _interpolated(records: Records, grid: GridNodes, points: Floats) -> tuple[Floats, Floats]:
    """The heights and the values of the records at these points of the grid.

    The values are NaN without data.
    """
    order = np.argsort(_node_of_each(grid, records.places), kind="stable").reshape(len(grid.places), -1)
    by_node = records.values[order]  # [node, height, sector, value]
    has_data = (by_node >= 0).all(axis=(2, 3)) & by_node.any(axis=(2, 3))
    by_node[~has_data] = np.nan
    nodes, weights = grid.around(points)
    values = np.zeros((len(points), *by_node.shape[1:]))
    with_wind = np.zeros(values.shape[:-1])
    for corner in range(nodes.shape[1]):
        weight = weights[:, corner, None, None]
        values += weight[..., None] * by_node[nodes[:, corner]]
        if records.speed_ms is None:
            with_wind += weight * (by_node[nodes[:, corner], ..., SCALE] > 0)
    if records.speed_ms is None:  # a sector without wind says nothing of A and k
        values[..., SCALE:] /= np.where(with_wind > 0, with_wind, 1)[..., None]
    nearest = nodes[np.arange(len(points)), np.nan_to_num(weights).argmax(axis=1)]
    return records.heights_m[order[nearest]].ravel(), values.round(7).reshape(-1, *values.shape[2:])
