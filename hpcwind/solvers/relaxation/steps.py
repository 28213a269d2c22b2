"""The steps of `solver.py`, as one kernel. Single precision will do, since the certificate is exact."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined, kernel, unsigned
from hpcwind.base.lanes import WIDTH, larger, load, spread, store
from hpcwind.solvers.relaxation.arcs import SparseRows, row_times
from hpcwind.solvers.relaxation.projection import Projection, find_half

FARTHEST = 2.0  # from 0 that a variable may stray. The groups and the rows hold it within 1.

_single: Callable[[float], float] = cast(Any, np.float32)


class Iterates(NamedTuple):
    """Some of the variables, each in three versions."""

    current: Floats  # from which a step starts
    newest: Floats  # at which it ends
    anchor: Floats  # at which the run began


class Variables(NamedTuple):
    """The moments, and then the arcs."""

    values: Iterates
    cost: Floats
    low: Floats
    steps: Floats
    slope: Floats  # the reduced costs at the current prices
    reflected: Floats  # twice the newest values, less those that the step started from
    open_sites: int  # the moments from 1 to this are their signs
    sum_of_signs: float  # which the count fixes


class GroupBlocks(NamedTuple):
    """The groups' tables, as `groups.py` lays them out."""

    prices: Iterates
    sizes: Ints  # [block]
    moment_at: Ints  # [entry]
    weights: Floats  # [group]
    table: Floats  # room for one block


class LinearRows(NamedTuple):
    """The frame's rows."""

    prices: Iterates
    on_moments: SparseRows  # [row, moment]
    by_arc: SparseRows  # [listed arc, row]
    moving: Ints  # the rows whose prices can change
    limits: Floats
    least: Floats  # [row]: its lowest price, which is 0 unless it is an equality
    steps: Floats
    arcs_part: Floats  # zeros, as room for a sum in each row


class Cone(NamedTuple):
    """The matrix of prices, which is kept positive semidefinite."""

    prices: Iterates  # flattened
    moment_at: Ints  # [row, column]
    weight: float
    moved: Floats  # the prices after their move and before the projection, padded to whole sets of lanes
    projection: Projection


@kernel
def take_steps(
    variables: Variables, groups: GroupBlocks, rows: LinearRows, cone: Cone, first: int, last: int
) -> None:
    """Takes the steps of a run from `first` to before `last`. A step −1 only works out the slopes.

    Args:
        variables: the primal ones.
        groups: the groups' tables.
        rows: the linear rows.
        cone: the matrix.
        first: how many steps the run has taken.
        last: how many it has taken afterwards.
    """
    for step in range(first, last):
        # Halpern's iteration draws the start of the next step towards the anchor, ever more weakly.
        pull = _single(1 / (step + 2))
        if step >= 0:
            _primal_step(variables, pull)
        _group_step(groups, variables, pull, step == last - 1)
        _row_step(rows, variables, pull)
        _cone_step(cone, variables, pull)


@inlined
def _move(iterates: Iterates, index: int, value: float, pull: float) -> float:
    """Ends one variable's step, and returns where the next starts: at its reflection, drawn to the anchor."""
    reflected = value + value - iterates.current[index]
    following = reflected + pull * (iterates.anchor[index] - reflected)
    iterates.newest[index] = value
    iterates.current[index] = following
    return following


@helper
def _primal_step(variables: Variables, pull: float) -> None:
    """Moves each variable down its slope, and leaves its bare cost there for the prices to be added to."""
    # The signs keep their sum exactly. The matrix of prices would get there too, but slowly.
    excess = -variables.sum_of_signs
    all_steps = 0.0
    for sign in range(1, variables.open_sites + 1):
        excess += variables.values.current[sign] - variables.steps[sign] * variables.slope[sign]
        all_steps += variables.steps[sign]
    for sign in range(1, variables.open_sites + 1):
        variables.slope[sign] += excess / all_steps

    for index in range(len(variables.cost)):
        current = variables.values.current[index]
        moved = current - variables.steps[index] * variables.slope[index]
        moved = min(max(moved, variables.low[index]), _single(FARTHEST))
        variables.reflected[index] = moved + moved - current
        variables.slope[index] = variables.cost[index]
        _move(variables.values, index, moved, pull)


@inlined
def _transform(table: Floats, entries: int) -> None:
    """The Walsh-Hadamard transform of one block."""
    width = unsigned(WIDTH)
    bit = width
    while bit < entries:
        for first in range(unsigned(0), entries, bit + bit):
            for entry in range(first, first + bit, width):
                without = load(table, (entry,))
                other = load(table, (entry + bit,))
                store(table, (entry,), without + other)
                store(table, (entry + bit,), without - other)
        bit += bit


@helper
def _group_step(groups: GroupBlocks, variables: Variables, pull: float, is_last: bool) -> None:
    """Raises the price of each state whose chance is negative, and lowers the others towards 0."""
    width = unsigned(WIDTH)
    table = groups.table
    start = unsigned(0)
    for block in range(len(groups.sizes)):
        entries = width << unsigned(groups.sizes[block])
        for entry in range(entries):
            table[entry] = variables.reflected[groups.moment_at[start + entry]]
        _transform(table, entries)
        weights = load(groups.weights, (WIDTH * block,))
        per_state = spread(WIDTH / entries)
        for entry in range(unsigned(0), entries, width):
            current = load(groups.prices.current, (start + entry,))
            price = larger(current - weights * load(table, (entry,)), spread(0.0))
            if is_last:
                store(groups.prices.newest, (start + entry,), price)
            following = price + price - current
            following += spread(pull) * (load(groups.prices.anchor, (start + entry,)) - following)
            store(groups.prices.current, (start + entry,), following)
            store(table, (entry,), following * per_state)
        _transform(table, entries)
        for entry in range(width, entries):  # the empty set's moment never moves
            variables.slope[groups.moment_at[start + entry]] -= table[entry]
        start += entries


@helper
def _row_step(rows: LinearRows, variables: Variables, pull: float) -> None:
    """Raises the price of each row that the variables break."""
    arcs = len(rows.by_arc.starts) - 1
    first_arc = len(variables.cost) - arcs
    for arc in range(arcs):
        _add_row(rows.by_arc, arc, variables.reflected[first_arc + arc], rows.arcs_part)
    for row in rows.moving:
        excess = row_times(rows.on_moments, row, variables.reflected) + rows.arcs_part[row] - rows.limits[row]
        rows.arcs_part[row] = 0
        raised = rows.prices.current[row] + rows.steps[row] * excess
        price = _move(rows.prices, row, max(raised, rows.least[row]), pull)
        _add_row(rows.on_moments, row, price, variables.slope)
    for arc in range(arcs):
        variables.slope[first_arc + arc] += row_times(rows.by_arc, arc, rows.prices.current)


@inlined
def _add_row(rows: SparseRows, row: int, factor: float, total: Floats) -> None:
    if factor:
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            total[rows.columns[entry]] += rows.values[entry] * factor


@helper
def _cone_step(cone: Cone, variables: Variables, pull: float) -> None:
    """Moves the matrix of prices against X, and takes out its negative part."""
    size = unsigned(len(cone.moment_at))
    weight = _single(cone.weight)
    for row in range(size):
        for column in range(size):
            value = variables.reflected[cone.moment_at[row, column]]
            cone.moved[row, column] = cone.prices.current[row * size + column] - weight * value
    find_half(cone.projection, cone.moved, len(cone.moment_at))
    half = cone.projection.half
    for row in range(size):
        for column in range(size):
            price = cone.moved[row, column] - (half[row, column] + half[column, row])
            _move(cone.prices, row * size + column, price, pull)
        for column in range(row + unsigned(1), size):
            price = cone.prices.current[row * size + column]
            variables.slope[cone.moment_at[row, column]] -= price + price
