"""A bound for cases too large to search: part of the wake loss, as a convex function of the layout.

1. By Cauchy-Schwarz, Σ g^1.5 ≤ sqrt(Σ g²) × sqrt(Σ g). The spacing limits Σ g, and the loss is at least
   linear in the depth sqrt(Σ g²). So the loss is at least a sum over pairs, z'Qz with z the layout.
2. Entries of Q on the diagonal, and for sites too close together, are free to choose: z² = z, and such
   sites are never both built. They are chosen to make Q positive semidefinite.
3. A convex function lies above its tangent plane at any point. On the plane, the best layout is simply
   the sites with the least slope.
"""

import math
from collections.abc import Sequence

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import kernel
from hpcwind.model.energy.losses import LossTable
from hpcwind.model.model import Model
from hpcwind.problem.geometry import distances
from hpcwind.solvers.bounds.plain import site_cable_prices
from hpcwind.wake.tensor import DirectionWakes

_MAX_SITES = 3000  # the eigenvalue takes the cube of this in time
_DESCENT_STEPS = 2000
_MAX_CELLS = 2000
_SAMPLED_DIRECTIONS = 19
_PATCH_SITES = 300
_BENEFIT_OF_THE_DOUBT = 1.6


def is_affordable(model: Model) -> bool:
    """Whether the bound applies, and is quick enough. It needs sites, and a root sum of squares."""
    wake = model.energy.wake.wake
    adds_as_squares = wake.is_physical and not wake.adds_linearly
    return len(model.sites) <= _MAX_SITES and adds_as_squares and not model.sites.is_free


def may_beat_the_plain_bound(model: Model) -> bool:
    """Forecasts whether the bound is worth computing, from a few directions and a small patch.

    The diagonal of step 2 costs each turbine its value, which only the wakes of a crowded farm outweigh.
    The bound sees no more than it does of turbines spread evenly over all the sites.
    """
    directions = len(model.energy.direction_deg)
    sites = len(model.sites)
    count = model.counts[-1]
    sample = np.unique(
        (np.arange(_SAMPLED_DIRECTIONS) * directions / _SAMPLED_DIRECTIONS).astype(int)
    ).tolist()
    pairs = pair_losses(model, sample)[0] * (directions / len(sample))
    apart = distances(model.sites.xy, model.sites.xy)
    rings = (apart / (0.25 * model.energy.wake.turbine.rotor_diameter_m)).astype(int).clip(max=sites)
    by_ring = np.bincount(rings.ravel(), pairs.ravel()) / np.bincount(rings.ravel()).clip(min=1)
    patch = np.argsort(apart[apart.sum(axis=1).argmin()])[:_PATCH_SITES]
    among = np.ix_(patch, patch)
    diagonal = _make_convex(model, by_ring[rings[among]], apart[among])
    prices = site_cable_prices(model) + model.sites.costs
    dearer_sites = count * prices.mean(axis=1).max() - np.sort(prices)[:, :count].sum(axis=1).max()
    return bool(
        _BENEFIT_OF_THE_DOUBT * count**2 * pairs.mean() + dearer_sites
        > diagonal * count * (1 - count / sites)
    )


def convex_bound(model: Model) -> float:
    """An upper bound on the NPV of any design on the candidate sites."""
    pairs, own = pair_losses(model)
    diagonal = _make_convex(model, pairs, distances(model.sites.xy, model.sites.xy))
    counts = np.array(model.counts)
    costs = []
    for prices in site_cable_prices(model):
        linear = own + prices + model.sites.costs - diagonal
        point = _descend(pairs, linear, model.counts[-1])
        costs.append([_tangent_minimum(pairs, linear, point * count / counts[-1], count) for count in counts])
    ceilings = counts * model.energy.turbine_value + model.energy.credit - np.max(costs, axis=0)
    return float(ceilings.max()) - model.base_cost


def _tangent_minimum(pairs: Floats, linear: Floats, point: Floats, count: int) -> float:
    pull = pairs @ point
    return float(np.sort(2 * pull + linear)[:count].sum() - point @ pull)


def pair_losses(model: Model, directions: Sequence[int] = ()) -> tuple[Floats, Floats]:
    """Q and q: a layout z that keeps the spacing loses at least z'Qz + q·z, with or without neighbours."""
    table = model.energy.monotone_losses
    sites = len(model.sites)
    pairs = np.zeros((sites, sites))
    own = np.zeros(sites) + table.unwaked()
    directions = directions or range(len(model.energy.direction_deg))
    for direction, wakes in zip(directions, model.energy.tensor(directions), strict=True):
        most, deepest = _wake_limits(model, wakes, math.radians(model.energy.direction_deg[direction]))
        slope, start = _line_below(table, direction, deepest)
        own -= slope * start
        sources = np.repeat(np.arange(sites), np.diff(wakes.starts))
        weight = slope / np.sqrt(np.maximum(most, 1e-30))
        pairs[sources, wakes.waked] += weight[wakes.waked] * wakes.deficit * np.sqrt(wakes.deficit)
    return (pairs + pairs.T) * (0.5 * (1 - 1e-5)), own  # the margin is for single precision


def _wake_limits(model: Model, wakes: DirectionWakes, angle: float) -> tuple[Floats, Floats]:
    """For each site, the most that Σ g and the depth can be in any layout."""
    sites = model.sites.xy - model.sites.xy[0]
    # A cell whose diagonal is shorter than the spacing holds one turbine.
    spacing = max(model.sites.relaxed_spacing.inner_m, 1e-9)
    length = 0.8 * spacing
    width = 0.6 * spacing
    span = math.hypot(*np.ptp(sites, axis=0))
    reach = model.energy.wake.reach_m(np, np.array(span), model.energy.wake.turbine.rotor_radius_m)
    shape = int(span / length) + 2, 2 * int(reach / width + 1.5) + 1
    if math.prod(shape) > _MAX_CELLS:
        most = np.bincount(wakes.waked, wakes.deficit**1, len(sites))
        squares = np.bincount(wakes.waked, wakes.deficit**2, len(sites))
    else:
        strongest = np.zeros((len(sites), *shape))
        upwind = sites @ [math.sin(angle), math.cos(angle)]
        aside = sites @ [math.cos(angle), -math.sin(angle)]
        _mark_strongest(wakes, upwind / length, aside / width, strongest)
        most = strongest.sum(axis=(1, 2))
        squares = np.square(strongest).sum(axis=(1, 2))
    return np.minimum(most, (model.counts[-1] - 1) * model.energy.wake.strongest(0)), np.sqrt(squares) * (
        1 + 1e-5
    )


@kernel
def _mark_strongest(wakes: DirectionWakes, upwind: Floats, aside: Floats, strongest: Floats) -> None:
    """The strongest wake on each site from each cell upwind of it. Coordinates are in cells."""
    middle = strongest.shape[2] // 2
    for source in range(len(upwind)):
        for entry in range(wakes.starts[source], wakes.starts[source + 1]):
            site = wakes.waked[entry]
            row = int(upwind[source] - upwind[site])
            column = int(aside[source] - aside[site] + middle + 0.5)
            strongest[site, row, column] = max(strongest[site, row, column], wakes.deficit[entry])


def _line_below(table: LossTable, direction: int, deepest: Floats) -> tuple[Floats, float]:
    """For each site, the steepest line from depth `start` that stays below the loss up to `deepest`."""
    rows = table.rows_for(direction)
    # The line starts two cells in, because the table knows no loss inside the first one.
    rise = (rows[:, 2:] - rows[:, :1]) / np.arange(1, rows.shape[1] - 1) * table.cells_per_depth
    cells = np.clip((deepest * table.cells_per_depth).astype(int) - 2, 0, rise.shape[1] - 1)
    slopes = np.minimum.accumulate(rise, axis=1)[np.arange(len(cells)) % len(rows), cells]
    return slopes * (deepest > 0), 2 / table.cells_per_depth


def _make_convex(model: Model, pairs: Floats, apart: Floats) -> float:
    """Fills the free entries, and returns the diagonal's value."""
    spacing = model.sites.relaxed_spacing.inner_m
    too_close = apart < spacing
    rim = ~too_close & (apart < 1.2 * spacing)
    if rim.any():
        # Any values are valid. A peak that carries on the rise at short range needs the least diagonal.
        at_spacing = np.mean(pairs[rim] * (apart[rim] / spacing) ** 2.5)
        pairs[too_close] = at_spacing * (1 + 2.2 * (1 - apart[too_close] / spacing) ** 1.5)
    np.fill_diagonal(pairs, 0)
    diagonal = max(-float(np.linalg.eigvalsh(pairs)[0]), 0.0) + 1e-9 * float(pairs.sum(axis=1).max())
    np.fill_diagonal(pairs, diagonal)
    return diagonal


def _descend(pairs: Floats, linear: Floats, count: int) -> Floats:
    """Frank and Wolfe's method for a fractional layout of least cost. Any point gives a valid bound."""
    point = np.full(len(linear), count / len(linear))
    pull = pairs @ point
    for _ in range(_DESCENT_STEPS):
        slope = 2 * pull + linear
        best = np.argsort(slope)[:count]
        move = -point
        pull_change = pairs[best].sum(axis=0) - pull
        move[best] += 1
        step = min(max(-(slope @ move), 0.0) / max(2 * move @ pull_change, 1e-30), 1.0)
        if -(slope @ move) <= 1e-6 * abs(slope @ point):  # the most that further steps could gain
            break
        point = point + step * move
        pull = pull + step * pull_change
    return point
