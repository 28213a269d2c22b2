"""A lower bound on the wake loss, as a price for each moment of `groups.py`.

Take a turbine i and one direction. Its *leaders* are the open sites with the strongest wakes on it, as many
as lie in one group with it. The *tail* t sums the wakes of the other open sites that are built. Then

    z[i] × loss ≥ z[i] × (b[state of the leaders] + m × t)

This holds for any slope m and any shape of loss, because each b is the highest for which its line stays below
the loss table over the tail's whole range. Without a tail it is the loss itself.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, kernel
from hpcwind.model.energy.losses import LossLines
from hpcwind.model.model import Model
from hpcwind.solvers.relaxation.groups import MOST_STATES, Groups, entry_of, transform
from hpcwind.solvers.relaxation.site_sets import MOST_MEMBERS, number_of, position_of, size_of, with_site
from hpcwind.solvers.relaxation.upwind import (
    Layouts,
    OpenWakes,
    Upwind,
    cell_of,
    gather,
    loss_at,
    loss_in_cell,
)

_SLOPE_BISECTIONS = 10


class WakePrices(NamedTuple):
    """Every layout of a node loses at least the sum of these prices times what it has."""

    by_moment: Floats  # [moment]
    by_pair: Floats  # [i, k]: for z[i] × z[k]


class _Tables(NamedTuple):
    """Room for one turbine and direction. Each array's index is the state of the leaders, or their subset."""

    exposure: Floats  # without the tail
    chance: Floats
    values: Floats
    subset: Ints  # the same subset, as their group numbers it


def wake_prices(model: Model, upwind: Upwind, layouts: Layouts, groups: Groups) -> WakePrices:
    """The prices for the layouts of a node.

    Args:
        model: the problem.
        upwind: its wakes.
        layouts: those of the node.
        groups: the node's.
    """
    sites = len(model.sites)
    prices = WakePrices(by_moment=np.zeros(len(groups.owner)), by_pair=np.zeros((sites, sites)))
    wakes = OpenWakes.with_room_for(sites)
    tables = _Tables(
        exposure=np.zeros(MOST_STATES),
        chance=np.zeros(MOST_STATES),
        values=np.zeros(MOST_STATES),
        subset=np.zeros(MOST_STATES, np.int64),
    )
    turbines = np.flatnonzero(layouts.is_built | layouts.is_open)
    for alike in [turbines] if model.energy.all_sites_lose_alike else turbines[:, None]:
        lines = model.energy.least_loss_lines(alike[0])
        _add_turbines(alike, lines, upwind, layouts, groups, wakes, tables, prices)
    return prices


@kernel
def _add_turbines(
    sites: Ints,
    lines: LossLines,
    upwind: Upwind,
    layouts: Layouts,
    groups: Groups,
    wakes: OpenWakes,
    tables: _Tables,
    prices: WakePrices,
) -> None:
    """Adds the inequalities of these sites to the prices, multiplied out."""
    to_be_built = layouts.turbines
    for is_built in layouts.is_built:
        to_be_built -= is_built
    for site in sites:
        for direction in range(upwind.from_neighbours.shape[1]):
            certain, listed = gather(upwind, layouts, site, direction, wakes)
            leaders, group = _leaders(
                groups, with_site(0, site) if layouts.is_open[site] else 0, wakes, listed
            )
            _list_states(certain, leaders, layouts, wakes, tables)

            # The tail is longest if the strongest of its sites are built, as many as there are turbines left.
            longest = 0.0
            likely = 0.0
            for rank in range(leaders, listed):
                likely += wakes.strength[rank] * layouts.chance[wakes.source[rank]]
                if rank - leaders < to_be_built - layouts.is_open[site]:
                    longest += wakes.strength[rank]
            slope = _best_slope(lines, direction, leaders, longest, likely, tables) if longest > 0 else 0.0
            for rank in range(leaders, listed):
                prices.by_pair[site, wakes.source[rank]] += slope * wakes.strength[rank]

            for state in range(1 << leaders):
                tables.values[state] = _intercept(lines, direction, tables.exposure[state], longest, slope)
            _add_table(site if layouts.is_open[site] else -1, leaders, group, groups, wakes, tables, prices)


@helper
def _leaders(groups: Groups, key: int, wakes: OpenWakes, listed: int) -> tuple[int, int]:
    """How many of the strongest wakes have their sites in one group with the set `key`, and that group."""
    moment = number_of(groups.moments, key)
    leaders = 0
    while leaders < listed and size_of(key) < MOST_MEMBERS:
        key = with_site(key, wakes.source[leaders])
        larger = number_of(groups.moments, key)
        if larger < 0:
            break
        moment = larger
        leaders += 1
    return leaders, groups.owner[moment]


@helper
def _list_states(certain: float, leaders: int, layouts: Layouts, wakes: OpenWakes, tables: _Tables) -> None:
    """Fills in the exposure and the chance of each state. A set bit means that the leader is not built."""
    tables.exposure[0] = certain
    tables.chance[0] = 1.0
    for rank in range(leaders):
        chance = layouts.chance[wakes.source[rank]]
        for built in range(1 << rank):
            empty = built + (1 << rank)
            tables.exposure[empty] = tables.exposure[built]
            tables.exposure[built] += wakes.strength[rank]
            tables.chance[empty] = tables.chance[built] * (1 - chance)
            tables.chance[built] *= chance


@helper
def _best_slope(
    lines: LossLines, direction: int, leaders: int, longest: float, likely: float, tables: _Tables
) -> float:
    """The slope with the highest expected bound, if the loss is concave. Any slope is valid.

    A steeper line gains the `likely` tail. It loses the `longest` one in each state whose chord is less
    steep.
    """
    chords = tables.values
    low = np.inf
    high = -np.inf
    for state in range(1 << leaders):
        exposure = tables.exposure[state]
        rise = loss_at(lines, direction, exposure + longest) - loss_at(lines, direction, exposure)
        chords[state] = rise / longest
        low = min(low, chords[state])
        high = max(high, chords[state])
    for _ in range(_SLOPE_BISECTIONS):
        middle = (low + high) / 2
        chance_less_steep = 0.0
        for state in range(1 << leaders):
            chance_less_steep += tables.chance[state] * (chords[state] < middle)
        if chance_less_steep * longest < likely:
            low = middle
        else:
            high = middle
    return (low + high) / 2


@helper
def _intercept(lines: LossLines, direction: int, start: float, longest: float, slope: float) -> float:
    """The least of loss(start + t) − slope × t, for t from 0 to `longest`.

    That is a line within each cell of the table, so the cells' ends decide.
    """
    least = np.inf
    unit = 1 / lines.cells_per_depth**2
    for cell in range(cell_of(lines, start), cell_of(lines, start + longest) + 1):
        for exposure in (max(start, cell**2 * unit), min(start + longest, (cell + 1) ** 2 * unit)):
            least = min(least, loss_in_cell(lines, direction, cell, exposure) - slope * (exposure - start))
    return least


@helper
def _add_table(
    site: int, leaders: int, group: int, groups: Groups, wakes: OpenWakes, tables: _Tables, prices: WakePrices
) -> None:
    """Adds z[site] times the `values` of the leaders' states. A site of −1 is surely built."""
    key = groups.keys[group]
    transform(tables.values, leaders)
    tables.subset[0] = 0
    for rank in range(leaders):
        bit = 1 << position_of(key, wakes.source[rank])
        for without in range(1 << rank):
            tables.subset[without + (1 << rank)] = tables.subset[without] + bit
    # z is half of 1 plus the sign, so half of each price goes to the subset with the site.
    own_bit = 0 if site < 0 else 1 << position_of(key, site)
    for index in range(1 << leaders):
        half = tables.values[index] / (2 << leaders)
        subset = tables.subset[index]
        prices.by_moment[groups.moment_at[entry_of(groups, group, subset)]] += half
        prices.by_moment[groups.moment_at[entry_of(groups, group, subset + own_bit)]] += half
