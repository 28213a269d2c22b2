"""The limit on turbulence, as the solvers keep it.

A turbine's *load* at one speed is its ratio to the power of the Wöhler exponent. That is the load of the free
wind, plus what the nearest turbine adds in each direction, weighted by how often the wind comes from there.

As with the spacing, a search takes *strict* tables, which never give too low a load, and a proof takes
*relaxed* ones, which never give too high a one. The verifier decides what lies between.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.compiled import helper, inlined, occasional_kernel, signed, unsigned
from hpcwind.problem.case import Case
from hpcwind.problem.sites.turbulence import HALF_CONE_DEG, HIGHEST_RATIO, REACH_DIAMETERS, fine_directions

ABSENT = 1e30  # the coordinates of a slot that holds no turbine
_ENTRIES = 2048
_MOST_RASTER_VALUES = 4_000_000
_MOST_RASTER_CELLS = 40_000
_ROUNDING = 1e-6  # of a load whose shares are in single precision
_BETWEEN_CORNERS = 2e-3  # by which a share inside a cell of the raster may exceed those at its corners


class TurbulenceTables(NamedTuple):
    """A *row* stands for one climate. Without the rule there are no speeds."""

    free: Floats  # [row, speed]: the load in the free wind
    shares: Floats  # [row, sector, speed]: of one of the sector's directions
    added: Floats  # [entry, speed]: what a turbine adds at each step of its distance, up to the reach
    direction_deg: Floats  # sorted, and repeated for three turns, so that a cone never wraps
    sector: Ints  # [direction of one turn]
    first_direction: Ints  # [whole degree]: the index of the first direction from there on
    neighbours: Floats  # [neighbour, (x, y, diameter)]
    raster: Floats  # off the sites: x and y of its first cell, its cells per metre, and its columns
    diameter_m: float
    reach_diameters: float
    half_cone_deg: float
    exponent: float


class Surroundings(NamedTuple):
    """The places of one layout, with one thread's scratch space."""

    places: Floats  # [slot, xy]; `ABSENT` for an empty one
    rows: Ints  # [slot]: its climate
    near: Floats  # [rank, (diameters, metres east, metres north)], the nearest first
    is_taken: Flags  # [direction]: whether a nearer turbine stands there
    loads: Floats  # [speed]


def new_surroundings(tables: TurbulenceTables, slots: int) -> Surroundings:
    """Those of a farm with no turbines yet."""
    return Surroundings(
        places=np.full((slots, 2), ABSENT),
        rows=np.zeros(slots, np.int64),
        near=np.zeros((slots + len(tables.neighbours), 3)),
        is_taken=np.zeros(len(tables.sector), bool),
        loads=np.zeros(tables.added.shape[1]),
    )


def tables_for_sites(case: Case, is_strict: bool) -> TurbulenceTables:
    """The tables with a row for each site, or one for all."""
    if not case.turbulence_limit:
        return _without_the_rule()
    shares = case.turbulence_limit.direction_shares(case.wind, case.sites)
    return _tables(case, shares, np.zeros(0), is_strict)


def tables_for_an_area(case: Case, region: shapely.Geometry) -> TurbulenceTables:
    """Strict tables for free turbines in a `region`, which is measured from the case's origin."""
    turbulence = case.turbulence_limit
    if not turbulence or not case.wind.resource:
        return tables_for_sites(case, is_strict=True)
    values_per_cell = len(case.wind.sector_deg) * len(turbulence.speed_bins(case.wind))
    cells = min(_MOST_RASTER_CELLS, _MOST_RASTER_VALUES // values_per_cell)
    low, high = np.reshape(region.bounds, (2, 2))
    step = max(math.sqrt(np.prod(high - low) / cells), 4 * float((high - low).max()) / cells)
    columns, rows = ((high - low) // step).astype(int) + 1
    corners = low + step * np.stack(np.meshgrid(np.arange(columns + 1), np.arange(rows + 1)), axis=-1)
    shares = turbulence.direction_shares(case.wind, corners.reshape(-1, 2) + case.origin)
    shares = shares.reshape(rows + 1, columns + 1, *shares.shape[1:])
    shares = np.maximum(shares[:-1], shares[1:])
    shares = np.maximum(shares[:, :-1], shares[:, 1:]) * (1 + _BETWEEN_CORNERS)
    raster = np.array([*low, 1 / step, columns])
    return _tables(case, shares.reshape(-1, *shares.shape[2:]), raster, is_strict=True)


def _tables(case: Case, shares: Floats, raster: Floats, is_strict: bool) -> TurbulenceTables:
    turbulence = case.turbulence_limit
    assert turbulence
    side = 1 if is_strict else -1
    wind = fine_directions(case.wind)
    speeds_ms = wind.speed_ms[turbulence.speed_bins(wind)]
    free = turbulence.loads(case.turbine, speeds_ms, np.array(np.inf))
    # The load is convex and falls with the distance. So a line between two entries lies above it, and one
    # between the next two lies below.
    diameters = (np.arange(_ENTRIES + 2) + (not is_strict)) * REACH_DIAMETERS / _ENTRIES
    added = (turbulence.loads(case.turbine, speeds_ms, diameters) - free).clip(min=0)
    highest_load = HIGHEST_RATIO**turbulence.woehler_exponent
    order = np.argsort(wind.direction_deg)
    direction_deg = np.concatenate([wind.direction_deg[order] + 360 * turn for turn in range(3)])
    places, radii_m = case.with_neighbours(np.zeros((0, 2)))
    return TurbulenceTables(
        free=np.ascontiguousarray(shares.any(axis=1) * free / highest_load * (1 + side * 1e-12)),
        shares=np.ascontiguousarray(shares, np.float32),
        added=added / highest_load * (1 + side * _ROUNDING),
        direction_deg=np.append(direction_deg, np.inf),
        sector=wind.sector_of_direction[order],
        first_direction=np.searchsorted(direction_deg, np.arange(720)),
        neighbours=np.column_stack([places - case.origin, 2 * radii_m]),
        raster=raster,
        diameter_m=float(case.turbine.rotor_diameter_m),
        reach_diameters=REACH_DIAMETERS + side * 5e-10,
        half_cone_deg=HALF_CONE_DEG + side * 1e-6,
        exponent=float(turbulence.woehler_exponent),
    )


def _without_the_rule() -> TurbulenceTables:
    return TurbulenceTables(
        free=np.zeros((0, 0)),
        shares=np.zeros((0, 0, 0), np.float32),
        added=np.zeros((0, 0)),
        direction_deg=np.zeros(0),
        sector=np.zeros(0, np.int64),
        first_direction=np.zeros(0, np.int64),
        neighbours=np.zeros((0, 3)),
        raster=np.zeros(0),
        diameter_m=0.0,
        reach_diameters=0.0,
        half_cone_deg=0.0,
        exponent=1.0,
    )


@inlined
def stand(tables: TurbulenceTables, around: Surroundings, slot: int, site: int, x: float, y: float) -> None:
    """Puts a turbine into a slot.

    Args:
        tables: the rule.
        around: the layout, which is changed.
        slot: the turbine's.
        site: its candidate site, if it stands on one.
        x, y: its place.
    """
    around.places[slot, 0] = x
    around.places[slot, 1] = y
    row = site
    if len(tables.raster) and x != ABSENT:
        columns = tables.raster[3]
        column = min(max((x - tables.raster[0]) * tables.raster[2], 0.0), columns - 1)
        up = min(max((y - tables.raster[1]) * tables.raster[2], 0.0), len(tables.free) / columns - 1)
        row = signed(up) * signed(columns) + signed(column)
    around.rows[slot] = min(max(row, 0), len(tables.free) - 1)


@helper
def worst_load(tables: TurbulenceTables, around: Surroundings, slot: int) -> float:
    """The highest load of the slot's turbine at any speed. The rule is that it is at most 1."""
    row = unsigned(around.rows[slot])
    loads = around.loads
    for speed in range(len(loads)):
        loads[speed] = tables.free[row, speed]
    for direction in range(len(around.is_taken)):
        around.is_taken[direction] = False
    for rank in range(_list_the_near_ones(tables, around, slot)):
        _add_a_cone(tables, around, row, rank)
    worst = 0.0
    for speed in range(len(loads)):
        worst = max(worst, loads[speed])
    return worst


@inlined
def _list_the_near_ones(tables: TurbulenceTables, around: Surroundings, slot: int) -> int:
    """Fills `around.near`, and returns how many there are."""
    x = around.places[slot, 0]
    y = around.places[slot, 1]
    count = 0
    for other in range(len(around.places)):
        if other != slot:
            east = around.places[other, 0] - x
            north = around.places[other, 1] - y
            count = _insert(tables, around.near, count, east, north, tables.diameter_m)
    for other in range(len(tables.neighbours)):
        east = tables.neighbours[other, 0] - x
        north = tables.neighbours[other, 1] - y
        count = _insert(tables, around.near, count, east, north, tables.neighbours[other, 2])
    return count


@inlined
def _insert(
    tables: TurbulenceTables, near: Floats, count: int, east: float, north: float, diameter_m: float
) -> int:
    square = east * east + north * north
    if square >= (tables.reach_diameters * diameter_m) ** 2:
        return count
    diameters = np.sqrt(square) / diameter_m
    rank = count
    while rank > 0 and near[rank - 1, 0] > diameters:
        for column in range(3):
            near[rank, column] = near[rank - 1, column]
        rank -= 1
    near[rank, 0] = diameters
    near[rank, 1] = east
    near[rank, 2] = north
    return count + 1


@inlined
def _add_a_cone(tables: TurbulenceTables, around: Surroundings, row: int, rank: int) -> None:
    """Adds the load from the directions in which this turbine is the nearest, one sector at a time."""
    bearing_deg = math.degrees(math.atan2(around.near[rank, 1], around.near[rank, 2])) + 360
    first_deg = bearing_deg - tables.half_cone_deg
    last_deg = bearing_deg + tables.half_cone_deg
    index = tables.first_direction[unsigned(signed(first_deg))]
    while tables.direction_deg[unsigned(index)] < first_deg:
        index += 1
    directions = len(tables.sector)
    position = around.near[rank, 0] * (_ENTRIES / REACH_DIAMETERS)
    entry = unsigned(signed(position))
    beyond = position - entry
    run = 0
    while tables.direction_deg[unsigned(index)] <= last_deg:
        direction = unsigned(index - directions * (index >= directions))
        run += not around.is_taken[direction]
        around.is_taken[direction] = True
        sector = unsigned(tables.sector[direction])
        index += 1
        following = unsigned(
            index - directions * (index >= directions) - directions * (index >= 2 * directions)
        )
        ends_a_run = tables.direction_deg[unsigned(index)] > last_deg or tables.sector[following] != sector
        if run and ends_a_run:
            for speed in range(len(around.loads)):
                nearer = tables.added[entry, speed]
                added = nearer + beyond * (tables.added[entry + unsigned(1), speed] - nearer)
                around.loads[speed] += run * added * tables.shares[row, sector, speed]
            run = 0


@helper
def exceeds_the_class(
    tables: TurbulenceTables, around: Surroundings, points: Floats, sites: Ints, count: int
) -> bool:
    """Whether a turbine has too high a load in a layout, or in a part of one.

    Args:
        tables: the rule, for sites.
        around: scratch space, with at least `count` slots.
        points: [site, xy].
        sites: those of the layout come first.
        count: how many those are.
    """
    for slot in range(len(around.places)):
        if slot < count:
            stand(tables, around, slot, sites[slot], points[sites[slot], 0], points[sites[slot], 1])
        else:
            stand(tables, around, slot, 0, ABSENT, ABSENT)
    exceeds = False
    for slot in range(count):
        exceeds = exceeds or worst_load(tables, around, slot) > 1
    return exceeds


@occasional_kernel
def mark_sites_that_exceed(
    tables: TurbulenceTables, around: Surroundings, points: Floats, sites: Ints, exceeds: Flags
) -> None:
    """Marks each site whose turbine, together with some others, would bring one of them above its class.

    Args:
        tables: the rule, for sites.
        around: scratch space, with as many slots as there are `sites`.
        points: [site, xy].
        sites: those of the others, and then one entry of scratch space.
        exceeds: [site]. Those that are marked already are passed over.
    """
    last = len(sites) - 1
    for site in range(len(points)):
        is_new = not exceeds[site]
        for other in range(last):
            is_new &= sites[other] != site
        if is_new:
            sites[last] = site
            exceeds[site] = exceeds_the_class(tables, around, points, sites, len(sites))
