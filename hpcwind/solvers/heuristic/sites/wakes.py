"""A layout's wake loss, updated for one turbine at a time, with a journal to undo it."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.base.compiled import helper, inlined, kernel, signed, unsigned
from hpcwind.model.energy.losses import LossTable
from hpcwind.model.energy.pairs import PairWakes, entries, expect, first_exposure, loss_row
from hpcwind.routing.tree import UNUSED

_CACHED_ENTRIES = 200_000
_MAX_SITES_FOR_PAIR_TABLE = 1000
_CHANGE = np.dtype([("node", "i4"), ("direction", "i4"), ("exposure", "f8"), ("loss", "f8")])


class WakeState(NamedTuple):
    """The exposure and the loss of each node of a tree."""

    pairs: PairWakes
    table: LossTable
    exposure: Floats  # [node, direction]: the Σ g² that reaches it
    loss: Floats  # [node, direction]: what that costs
    journal: Records  # the values that the last move replaced
    journal_length: Ints  # one entry
    arriving: Floats  # [direction]: the exposure at the site that was last previewed


def new_wake_state(pairs: PairWakes, table: LossTable, nodes: int) -> WakeState:
    """The state of a farm with no turbines yet."""
    directions = len(table.sector)
    exposure, loss = np.zeros((2, nodes, directions))
    journal = np.zeros(2 * (nodes + 1) * directions, _CHANGE)
    return WakeState(
        pairs=pairs,
        table=table,
        exposure=exposure,
        loss=loss,
        journal=journal,
        journal_length=np.zeros(1, np.int64),
        arriving=np.zeros(directions),
    )


@inlined
def _loss(losses: LossTable, site: int, direction: int, exposure: float) -> float:
    table = losses.loss
    row = loss_row(losses, site, direction)
    position = min(np.sqrt(max(exposure, 0.0)) * losses.cells_per_depth, table.shape[1] - 1.001)
    cell = np.uint32(signed(position))
    low = table[row, cell]
    return low + (position - cell) * (table[row, cell + np.uint32(1)] - low)


def lone_pair_losses(pairs: PairWakes, table: LossTable) -> Floats:
    """[site, site]: what two turbines would lose to each other if alone.

    The diagonal has the loss to the neighbours. Empty if it would be too large.
    """
    sites = pairs.site_count if pairs.site_count <= _MAX_SITES_FOR_PAIR_TABLE else 0
    losses = np.zeros((sites, sites), np.float32)
    _add_pair_losses(pairs, table, losses)
    return losses + losses.T


@kernel
def _add_pair_losses(pairs: PairWakes, table: LossTable, losses: Floats) -> None:
    for source in range(len(losses)):
        for direction in range(len(table.sector)):
            losses[source, source] += (
                _loss(table, source, direction, first_exposure(pairs, source, direction)) / 2
            )
        for waked in range(len(losses)):
            for entry in entries(pairs, source, waked):
                losses[source, waked] += _loss(
                    table, waked, pairs.direction[entry], np.float64(pairs.strength[entry])
                )


@inlined
def _expose(state: WakeState, written: int, node: int, site: int, direction: int, exposure: float) -> float:
    """Sets one exposure and returns the change in loss."""
    node = unsigned(node)
    change = state.journal[unsigned(written)]
    change.node = node
    change.direction = direction
    change.exposure = state.exposure[node, direction]
    change.loss = state.loss[node, direction]
    loss = _loss(state.table, site, direction, exposure)
    state.exposure[node, direction] = exposure
    state.loss[node, direction] = loss
    return loss - change.loss


@inlined
def _add_arriving_wakes(state: WakeState, nodes: Records, node: int, site: int) -> None:
    pairs = state.pairs
    if len(pairs.from_neighbours):
        for direction in range(len(state.arriving)):
            state.arriving[direction] = pairs.from_neighbours[site, direction]
    if len(pairs.strength) > _CACHED_ENTRIES:
        for other in range(len(nodes)):
            expect(pairs, nodes[other].site, site)
    for other in range(len(nodes)):
        if other != node and nodes[other].parent != UNUSED:
            for entry in entries(pairs, nodes[other].site, site):
                state.arriving[pairs.direction[entry]] += pairs.strength[entry]


@inlined
def preview_move(state: WakeState, nodes: Records, node: int, new_site: int) -> float:
    """The change in the turbine's own loss. It must come before `move_turbine`, and changes nothing yet.

    Args:
        state: the wakes of the farm.
        nodes: those of the tree.
        node: the turbine's slot.
        new_site: where it is to stand; UNUSED if it is removed.
    """
    change = 0.0
    for direction in range(len(state.arriving)):
        state.arriving[direction] = 0.0
    if new_site != UNUSED:
        _add_arriving_wakes(state, nodes, node, new_site)
    site = max(new_site, 0)  # without wakes nothing is lost, in any climate
    for direction in range(len(state.arriving)):
        change += _loss(state.table, site, direction, state.arriving[direction]) - state.loss[node, direction]
    return change


@helper
def move_turbine(state: WakeState, nodes: Records, node: int, old_site: int, new_site: int) -> float:
    """Moves a turbine's wakes, and returns the change in the farm's loss.

    Args:
        state: the wakes of the farm.
        nodes: those of the tree.
        node: the turbine's slot.
        old_site: where it stood; UNUSED if it is added.
        new_site: where it is to stand; UNUSED if it is removed.
    """
    pairs = state.pairs
    change = 0.0
    written = 0
    if new_site != UNUSED and len(pairs.strength) > _CACHED_ENTRIES:
        for other in range(len(nodes)):
            expect(pairs, new_site, nodes[other].site)
    for site, sign in ((old_site, -1.0), (new_site, 1.0)):
        if site == UNUSED:
            continue
        for other in range(len(nodes)):
            if other != node and nodes[other].parent != UNUSED:
                for entry in entries(pairs, site, nodes[other].site):
                    direction = pairs.direction[entry]
                    exposure = state.exposure[other, direction] + sign * pairs.strength[entry]
                    change += _expose(state, written, other, nodes[other].site, direction, exposure)
                    written += 1
    for direction in range(len(state.arriving)):
        arriving = state.arriving[direction]
        # The same wakes cost otherwise in another site's wind.
        if arriving != state.exposure[node, direction] or (state.table.rows_per_site and arriving):
            change += _expose(state, written, node, max(new_site, 0), direction, arriving)
            written += 1
    state.journal_length[0] = written
    return change


@helper
def undo_move(state: WakeState) -> None:
    """Takes back the last `move_turbine`."""
    for index in range(state.journal_length[0] - 1, -1, -1):
        change = state.journal[index]
        state.exposure[change.node, change.direction] = change.exposure
        state.loss[change.node, change.direction] = change.loss
