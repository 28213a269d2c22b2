"""Wind that varies over a free area, on a fine raster that kernels can read. It only guides a search."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import inlined, signed
from hpcwind.model.energy.losses import unwaked_mode_costs, unwaked_values
from hpcwind.model.energy.wake_table import DEGREE, even_rose, polynomials_by_speed
from hpcwind.problem.case import Case
from hpcwind.problem.energy.nodes import GridNodes

_MOST_NODES = 40_000
_MOST_COEFFICIENTS = 4_000_000
_NODES_AT_ONCE = 2000


class LocalWind(NamedTuple):
    """A *run* is a range of the wake table's directions that lose alike. With one climate it is empty."""

    frame: Floats  # x and y of the first node, from the case's origin, and the nodes per metre
    shortfall: Floats  # [row, column]: by how much a turbine there is worth less than `turbine_value`
    polynomials: Floats  # [row, column, run, power − 1]: as the wake table's
    run_starts: Ints  # [run], and one more
    mode_costs: Floats  # [row, column, mode]; with one climate, one node stands for all


def build_local_wind(case: Case, region: shapely.Geometry, turbine_value: float, deepest: float) -> LocalWind:
    """The raster of a case's wind.

    Args:
        case: the problem.
        region: where turbines may stand, measured from the case's origin.
        turbine_value: the NPV of an unwaked turbine on the windiest site.
        deepest: the wake table's.
    """
    if not case.wind.resource:
        return LocalWind(
            frame=np.zeros(3),
            shortfall=np.zeros((0, 0)),
            polynomials=np.zeros((0, 0, 0, 0), np.float32),
            run_starts=np.zeros(0, np.int64),
            mode_costs=unwaked_mode_costs(case, case.scenarios.site_weights)[None],
        )
    sectors = even_rose(case)[1]
    starts = np.flatnonzero(np.append(True, (sectors[1:] != sectors[:-1]).any(axis=1)))
    count = min(_MOST_NODES, _MOST_COEFFICIENTS // (DEGREE * len(starts)))
    low, high = np.reshape(region.bounds, (2, 2))
    step = max(math.sqrt(np.prod(high - low) / count), 4 * float((high - low).max()) / count)
    low, step = _aligned(case, low, step)
    columns, rows = ((high - low) // step).astype(int) + 2
    nodes = case.origin + low + step * np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1)
    by_speed = polynomials_by_speed(case, deepest).T
    values = []
    mode_costs = []
    polynomials = []
    for block in np.array_split(nodes.reshape(-1, 2), columns * rows // _NODES_AT_ONCE + 1):
        weights = case.scenarios.weights_at(block)
        values.append(unwaked_values(case, weights))
        mode_costs.append(unwaked_mode_costs(case, weights))
        polynomials.append((sectors[starts] @ (weights @ by_speed)).astype(np.float32))
    return LocalWind(
        frame=np.array([*low, 1 / step]),
        shortfall=turbine_value - np.concatenate(values).reshape(rows, columns),
        polynomials=np.concatenate(polynomials).reshape(rows, columns, len(starts), DEGREE),
        run_starts=np.append(starts, len(sectors)),
        mode_costs=np.concatenate(mode_costs).reshape(rows, columns, -1),
    )


def _aligned(case: Case, low: Floats, step: float) -> tuple[Floats, float]:
    """The raster's first node and step, changed a little so that it has the nodes of a regular grid.

    A hilltop is a sharp peak at such a node, which any other raster would cut off.
    """
    nodes = case.wind.resource and case.wind.resource.nodes
    if not isinstance(nodes, GridNodes) or len(nodes.x) < 2 or (cell := nodes.x[1] - nodes.x[0]) < step / 2:
        return low, step
    step = cell / math.ceil(cell / step)
    node = np.array([nodes.x[0], nodes.y[0]]) - case.origin
    return low - (low - node) % step, float(step)


@inlined
def on_raster(wind: LocalWind, x: float, y: float) -> tuple[float, float]:
    """The place's row and column, with their fractions. It is moved to before the last of each."""
    rows, columns = wind.shortfall.shape
    row = min(max((y - wind.frame[1]) * wind.frame[2], 0.0), rows - 1.000001)
    return row, min(max((x - wind.frame[0]) * wind.frame[2], 0.0), columns - 1.000001)


@inlined
def nearest_node(wind: LocalWind, x: float, y: float) -> tuple[int, int]:
    """The row and column that stand for a place in `mode_costs`."""
    if not len(wind.shortfall):
        return signed(0), signed(0)
    up, right = on_raster(wind, x, y)
    return signed(up + 0.5), signed(right + 0.5)


@inlined
def shortfall_at(wind: LocalWind, x: float, y: float) -> float:
    """What a turbine there loses for lack of wind."""
    if not len(wind.shortfall):
        return 0.0
    up, right = on_raster(wind, x, y)
    row = signed(up)
    column = signed(right)
    table = wind.shortfall
    below = table[row, column] + (right - column) * (table[row, column + 1] - table[row, column])
    above = table[row + 1, column] + (right - column) * (table[row + 1, column + 1] - table[row + 1, column])
    return below + (up - row) * (above - below)
