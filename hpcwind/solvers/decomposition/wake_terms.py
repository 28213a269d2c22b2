"""The wake loss as terms for pairs and triples of sites."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined, kernel
from hpcwind.model.energy.losses import LossTable
from hpcwind.model.energy.pairs import PairWakes, entries, first_exposure, loss_row
from hpcwind.solvers.decomposition.rows import new_rows


def wake_terms(
    pairs: PairWakes, growth: LossTable, order: Ints, with_overlaps: bool
) -> tuple[Floats, Floats, Floats]:
    """`pair`, `overlap` and the whole `allowance` of the tables, before any margin.

    Args:
        pairs: the wake tensor.
        growth: the monotone loss table, less its value at depth 0.
        order: [rank]: the site.
        with_overlaps: if False, the last two are empty.
    """
    sites = len(order)
    directions = len(growth.sector)
    rows = sites if with_overlaps else 0
    pair = np.zeros((sites, sites), np.float32)
    overlap = new_rows((rows, sites), sites)
    allowance = np.zeros((rows, sites))
    # For one waked site at a time, these list the wakes that reach it from each direction.
    sources = np.zeros((directions, sites), np.int64)
    strengths = np.zeros((directions, sites))
    listed = np.zeros(directions, np.int64)
    _sum_wakes(pairs, growth, order, pair, overlap, allowance, sources, strengths, listed)
    return pair, overlap, allowance


@inlined
def loss_at(table: LossTable, row: int, exposure: float) -> float:
    """The table's lower bound on the loss at this exposure."""
    return table.loss[row, min(int(np.sqrt(exposure) * table.cells_per_depth), table.loss.shape[1] - 1)]


@kernel
def _sum_wakes(
    pairs: PairWakes,
    growth: LossTable,
    order: Ints,
    pair: Floats,
    overlap: Floats,
    allowance: Floats,
    sources: Ints,
    strengths: Floats,
    listed: Ints,
) -> None:
    for waked in range(len(order)):
        for direction in range(len(listed)):
            listed[direction] = 0
        for source in range(len(order)):
            for entry in entries(pairs, order[source], order[waked]):
                direction = pairs.direction[entry]
                strength = np.float64(pairs.strength[entry])
                first_strength = first_exposure(pairs, order[waked], direction)
                row = loss_row(growth, order[waked], direction)
                alone = _added_loss(growth, row, first_strength, strength)
                pair[min(source, waked), max(source, waked)] += alone
                if not len(overlap):
                    continue
                # This wake overlaps with each that was listed before it.
                for index in range(listed[direction]):
                    other = sources[direction, index]
                    first = min(waked, other)
                    last = max(waked, source)
                    shared = _shared_loss(growth, row, first_strength, strength, strengths[direction, index])
                    middle = waked + source + other - first - last
                    overlap[first, middle, last] += shared
                    overlap[first, last, middle] += shared
                sources[direction, listed[direction]] = source
                strengths[direction, listed[direction]] = strength
                listed[direction] += 1
        for direction in range(len(listed)):
            count = listed[direction]
            present = first_exposure(pairs, order[waked], direction)
            row = loss_row(growth, order[waked], direction)
            for index in range(count):
                source = sources[direction, index]
                step = _step_above_the_next(growth, row, present, strengths[direction, :count], index)
                allowance[source, waked] += step
                allowance[waked, source] += step


@helper
def _step_above_the_next(growth: LossTable, row: int, present: float, strengths: Floats, index: int) -> float:
    """A wake's loss less the next weaker one's. Any of these steps add up to at most their worst wake."""
    own = strengths[index]
    weaker = 0.0
    for other in range(len(strengths)):
        if strengths[other] < own or (strengths[other] == own and other < index):
            weaker = max(weaker, strengths[other])
    return loss_at(growth, row, present + own) - loss_at(growth, row, present + weaker)


@inlined
def _added_loss(growth: LossTable, row: int, present: float, strength: float) -> float:
    return loss_at(growth, row, present + strength) - loss_at(growth, row, present)


@helper
def _shared_loss(growth: LossTable, row: int, present: float, first: float, second: float) -> float:
    """What two wakes on one turbine must be discounted by, when each is counted as if it were alone.

    The first term makes the count exact for two wakes. The second cancels every further one: sorted by
    loss, the third and later wakes each give up half their loss to each of the two worst. So the count
    never exceeds the loss from the two worst wakes, which more wakes cannot lower.
    """
    alone = _added_loss(growth, row, present, first), _added_loss(growth, row, present, second)
    return max(alone[0] + alone[1] - _added_loss(growth, row, present, first + second), 0.5 * min(alone))
