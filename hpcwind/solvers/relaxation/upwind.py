"""What may wake one turbine in a node, by direction."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.compiled import helper, kernel, unsigned
from hpcwind.model.energy.losses import LossLines
from hpcwind.model.energy.pairs import PairWakes, entries, first_exposure
from hpcwind.model.model import Model


class Upwind(NamedTuple):
    """A turbine's exposure is `certain`, plus `strongest` if the `leader` is built, plus the *tail*.

    The leader is the open site with the strongest wake. The tail, t, sums the wakes of the other open sites
    that are built. Each array's first index is the direction.
    """

    site: int
    certain: Floats  # from neighbours, and from sites that must be built
    leader: Ints
    strongest: Floats  # 0 if no open site wakes it
    tail_size: Ints
    tail_sites: Ints  # [direction, index below `tail_size`], strongest first
    tail_strengths: Floats
    longest_tail: Floats  # the most that t can be


def upwind_of(model: Model, site: int, count: int, is_built: Flags, is_open: Flags) -> Upwind:
    """What may wake one turbine in the layouts of a node.

    Args:
        model: the problem.
        site: where it stands.
        count: the number of turbines.
        is_built: [site]: whether all the node's layouts build it.
        is_open: [site]: whether it is still undecided.
    """
    directions = len(model.energy.direction_deg)
    sites = len(model.sites)
    upwind = Upwind(
        site=site,
        certain=np.zeros(directions),
        leader=np.zeros(directions, np.int64),
        strongest=np.zeros(directions),
        tail_size=np.zeros(directions, np.int64),
        tail_sites=np.empty((directions, sites), np.int64),
        tail_strengths=np.empty((directions, sites)),
        longest_tail=np.zeros(directions),
    )
    further = count - int(is_built.sum()) - int(is_open[site])
    _gather(model.energy.pairs, is_built, is_open & ~model.sites.conflicts[site], further, upwind)
    return upwind


@kernel
def _gather(pairs: PairWakes, is_built: Flags, is_open: Flags, further: int, upwind: Upwind) -> None:
    """Fills in `upwind`. Just `further` of the open sites are built beside its own."""
    for source in range(pairs.site_count):
        for entry in entries(pairs, source, upwind.site):
            if is_built[source]:
                upwind.certain[pairs.direction[entry]] += pairs.strength[entry]
            elif is_open[source]:
                _insert(upwind, pairs.direction[entry], source, float(pairs.strength[entry]))
    for direction in range(len(upwind.certain)):
        upwind.certain[direction] += first_exposure(pairs, upwind.site, direction)
        for index in range(min(further, upwind.tail_size[direction])):
            upwind.longest_tail[direction] += upwind.tail_strengths[direction, index]


@helper
def _insert(upwind: Upwind, direction: int, source: int, strength: float) -> None:
    leader = upwind.leader[direction]
    strongest = upwind.strongest[direction]
    if strength > strongest:
        upwind.leader[direction] = source
        upwind.strongest[direction] = strength
        source = leader
        strength = strongest
    if strength > 0:
        sites = upwind.tail_sites[direction]
        strengths = upwind.tail_strengths[direction]
        place = upwind.tail_size[direction]
        upwind.tail_size[direction] += 1
        while place > 0 and strengths[place - 1] < strength:
            sites[place] = sites[place - 1]
            strengths[place] = strengths[place - 1]
            place -= 1
        sites[place] = source
        strengths[place] = strength


@helper
def cell_of(lines: LossLines, exposure: float) -> int:
    """The cell of the table that holds this exposure."""
    return int(np.sqrt(exposure) * lines.cells_per_depth)


@helper
def loss_in_cell(lines: LossLines, direction: int, cell: int, exposure: float) -> float:
    """The lower bound on a turbine's loss in one direction.

    Args:
        lines: the table.
        direction: its row.
        cell: the one that holds the exposure.
        exposure: the Σ g² on the turbine.
    """
    start = lines.at_start[direction, unsigned(cell)]
    end = lines.at_end[direction, unsigned(cell)]
    return start + (end - start) * (exposure * lines.cells_per_depth**2 - cell**2) / (2 * cell + 1)
