"""A lower bound on the wake loss, as prices for sites, pairs and triples.

Take a turbine i and one direction, with the leader a and the tail t of `upwind.py`. Its loss lies above one
parabola in t if a is built, and above another if it is not:

    z[i] × loss ≥ z[i] z[a] (b₁ + m₁ t) + z[i] (1 − z[a]) (b₀ + m₀ t) − β (t − c)²

Here m₀ ≥ m₁ and β ≥ 0, and the centre c has one value with the leader and one without.

Where i is built this holds for any shape of loss, because each b is the highest for which its parabola stays
below the loss table. Where i is not built, the right side is at most 0. That is why the last term needs no
factor z[i], and so has only pairs. The one product of three sites is the *triple* z[i] z[k] (1 − z[a]).
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.base.compiled import helper, kernel
from hpcwind.model.energy.losses import LossLines
from hpcwind.model.model import Model
from hpcwind.solvers.relaxation.shapes import Shapes, best_shapes, blurred
from hpcwind.solvers.relaxation.upwind import Upwind, cell_of, loss_in_cell, upwind_of


class WakePrices(NamedTuple):
    """Every layout of a node loses at least the sum of these prices over what it has."""

    constant: Floats  # one number
    pair: Floats  # [i, k]: for y[i, k]; the diagonal is for z[i]
    triple: Floats  # [a, i, k] with i < k: for z[i] z[k] (1 − z[a]); never negative


def wake_prices(model: Model, count: int, is_built: Flags, is_open: Flags, moments: Floats) -> WakePrices:
    """The prices for the layouts of a node.

    Args:
        model: the problem.
        count: the number of turbines.
        is_built: [site]: whether all the node's layouts build it.
        is_open: [site]: whether it is still undecided.
        moments: [site, site]: the prices are tightest for layouts in which these are the means of z[j] ×
            z[k]. They are valid for any.
    """
    sites = len(model.sites)
    moments = blurred(np.nan_to_num(moments).clip(0, 1), is_open)
    prices = WakePrices(np.zeros(1), np.zeros((sites, sites)), np.zeros((sites, sites, sites), np.float32))
    for site in np.flatnonzero(is_built | is_open).tolist():
        lines = model.energy.least_loss_lines(site)
        upwind = upwind_of(model, site, count, is_built, is_open)
        _add_parabolas(lines, upwind, best_shapes(lines, upwind, moments), prices)
    # Each triple sums at most two terms for each direction, in single precision.
    prices.triple[...] *= np.float32(1 - (2 * len(model.energy.direction_deg) + 2) * 2.0**-23)
    return prices


@kernel
def _add_parabolas(lines: LossLines, upwind: Upwind, shapes: Shapes, prices: WakePrices) -> None:
    """Adds one site's inequalities to the prices, multiplied out."""
    i = upwind.site
    for direction in range(len(upwind.certain)):
        a = upwind.leader[direction]
        bend = shapes.bend[direction]
        start = upwind.certain[direction]
        slopes = shapes.slope[direction]
        centres = shapes.centre[direction]
        longest = upwind.longest_tail[direction]
        without = _intercept(lines, direction, start, longest, slopes[0], bend, centres[0])
        start += upwind.strongest[direction]
        prices.pair[i, i] += without
        prices.pair[i, a] += (
            _intercept(lines, direction, start, longest, slopes[1], bend, centres[1]) - without
        )
        prices.constant[0] -= bend * centres[0] ** 2
        prices.pair[a, a] -= bend * (centres[1] ** 2 - centres[0] ** 2)
        sites = upwind.tail_sites[direction]
        strengths = upwind.tail_strengths[direction]
        for index in range(upwind.tail_size[direction]):
            k = sites[index]
            strength = strengths[index]
            prices.pair[i, k] += slopes[1] * strength
            prices.triple[a, min(i, k), max(i, k)] += (slopes[0] - slopes[1]) * strength
            prices.pair[k, k] += bend * strength * (2 * centres[0] - strength)
            prices.pair[a, k] += 2 * bend * strength * (centres[1] - centres[0])
            for other in range(index if bend > 0 else 0):
                prices.pair[k, sites[other]] -= 2 * bend * strength * strengths[other]


@helper
def _intercept(
    lines: LossLines, direction: int, start: float, longest: float, slope: float, bend: float, centre: float
) -> float:
    """The least of loss(start + t) − slope × t + bend × (t − centre)², for t from 0 to `longest`."""
    least = np.inf
    unit = 1 / lines.cells_per_depth**2
    for cell in range(cell_of(lines, start), cell_of(lines, start + longest) + 1):
        rise = (lines.at_end[direction, cell] - lines.at_start[direction, cell]) / ((2 * cell + 1) * unit)
        # Within a cell this is a parabola, or a line.
        lowest = longest if slope > rise else 0.0
        if bend > 0:
            lowest = centre + (slope - rise) / (2 * bend)
        in_cell = min(max(lowest, cell**2 * unit - start), (cell + 1) ** 2 * unit - start)
        t = min(max(in_cell, 0.0), longest)
        loss = loss_in_cell(lines, direction, cell, start + t)
        least = min(least, loss - slope * t + bend * (t - centre) ** 2)
    return least
