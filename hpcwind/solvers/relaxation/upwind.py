"""What may wake a turbine in one direction, in the layouts of a node."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.compiled import helper, inlined, kernel, unsigned
from hpcwind.model.energy.losses import LossLines
from hpcwind.model.energy.pairs import PairWakes, entries
from hpcwind.model.model import Model


class Upwind(NamedTuple):
    """The wake tensor by waked site and direction, with the strongest wakes first."""

    starts: Ints  # [site × directions + direction], and one more
    source: Ints  # [entry]
    strength: Floats  # [entry]: g²
    from_neighbours: Floats  # [site, direction]
    conflicts: Flags  # [site, site]: too close together to be built both

    @classmethod
    def of(cls, model: Model) -> "Upwind":
        """Sorts the model's wakes."""
        pairs = model.energy.pairs
        shape = len(model.sites), len(model.energy.direction_deg)
        from_neighbours = np.zeros(shape)
        if len(pairs.from_neighbours):
            from_neighbours += pairs.from_neighbours
        upwind = cls(
            starts=np.zeros(from_neighbours.size + 1, np.int64),
            source=np.empty(len(pairs.strength), np.int16),
            strength=np.empty(len(pairs.strength), np.float32),
            from_neighbours=from_neighbours,
            conflicts=np.array(model.sites.conflicts, order="C"),
        )
        _sort_wakes(pairs, upwind, np.zeros(shape[1], np.int64))
        return upwind


class Layouts(NamedTuple):
    """The layouts of a node."""

    turbines: int
    is_built: Flags  # [site]: whether all of them build it
    is_open: Flags  # [site]: whether that is still undecided
    chance: Floats  # [site]: how likely the good ones are to build it. No bound's validity rests on this.


class OpenWakes(NamedTuple):
    """Room for the wakes that open sites cast on one turbine, the strongest first."""

    source: Ints
    strength: Floats

    @classmethod
    def with_room_for(cls, sites: int) -> "OpenWakes":
        """Empty arrays."""
        return cls(source=np.zeros(sites, np.int64), strength=np.zeros(sites))


@kernel
def _sort_wakes(pairs: PairWakes, upwind: Upwind, filled: Ints) -> None:
    """Fills in `upwind`. `filled` is room for a count in each direction."""
    directions = len(filled)
    for site in range(pairs.site_count):
        starts = upwind.starts[site * directions :]
        for source in range(pairs.site_count):
            for entry in entries(pairs, source, site):
                starts[pairs.direction[entry] + 1] += 1
        for direction in range(directions):
            starts[direction + 1] += starts[direction]
            filled[direction] = 0
        for source in range(pairs.site_count):
            for entry in entries(pairs, source, site):
                direction = pairs.direction[entry]
                place = starts[direction] + filled[direction]
                filled[direction] += 1
                while place > starts[direction] and upwind.strength[place - 1] < pairs.strength[entry]:
                    upwind.source[place] = upwind.source[place - 1]
                    upwind.strength[place] = upwind.strength[place - 1]
                    place -= 1
                upwind.source[place] = source
                upwind.strength[place] = pairs.strength[entry]


@inlined
def gather(
    upwind: Upwind, layouts: Layouts, site: int, direction: int, wakes: OpenWakes
) -> tuple[float, int]:
    """Lists the wakes of open sites on a turbine.

    Args:
        upwind: all the wakes.
        layouts: those of the node.
        site: where the turbine stands.
        direction: the wind's.
        wakes: gets the list.

    Returns:
        The exposure that is certain, from neighbours and built sites, and the length of the list.
    """
    certain = upwind.from_neighbours[site, direction]
    listed = 0
    row = site * upwind.from_neighbours.shape[1] + direction
    for entry in range(unsigned(upwind.starts[row]), unsigned(upwind.starts[row + 1])):
        source = unsigned(upwind.source[entry])
        if layouts.is_built[source]:
            certain += upwind.strength[entry]
        elif layouts.is_open[source] and not upwind.conflicts[site, source] and upwind.strength[entry] > 0:
            wakes.source[listed] = source
            wakes.strength[listed] = upwind.strength[entry]
            listed += 1
    return certain, listed


@inlined
def cell_of(lines: LossLines, exposure: float) -> int:
    """The cell of the table that holds this exposure."""
    return int(np.sqrt(exposure) * lines.cells_per_depth)


@inlined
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


@helper
def loss_at(lines: LossLines, direction: int, exposure: float) -> float:
    """The same, for a caller that does not know the cell."""
    return loss_in_cell(lines, direction, cell_of(lines, exposure), exposure)
