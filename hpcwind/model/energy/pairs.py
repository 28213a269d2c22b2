"""The tensor regrouped by pair of sites, which is how the searches read it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import inlined, kernel, unsigned
from hpcwind.base.lanes import prefetch
from hpcwind.model.energy.losses import LossTable
from hpcwind.problem.case import Case
from hpcwind.wake.neighbours import neighbour_exposure
from hpcwind.wake.store import read_tensor
from hpcwind.wake.tensor import WakeInputs


class PairWakes(NamedTuple):
    """A site's `exposure` in a direction is the sum of the `strength` (g²) of the wakes that reach it."""

    site_count: int
    starts: Ints  # [source × site_count + waked], and one more
    direction: Ints  # [entry]
    strength: Floats  # [entry]: g²
    from_neighbours: Floats  # [site, direction]: the exposure that every layout has; no rows if none


def load_pairs(case: Case, wake_file: Path) -> PairWakes:
    """Reads the case's wake file. Raises `UnusableWakeFileError`.

    A counting sort in two passes over the file, so that only the result is ever in memory.
    """
    inputs = WakeInputs.of(case)
    count = len(case.sites)
    starts = np.zeros(count * count + 2, np.uint32)
    for wakes in read_tensor(wake_file, inputs):
        _count_entries(wakes.starts, wakes.waked, starts[2:])
    np.cumsum(starts, out=starts)
    pairs = PairWakes(
        site_count=count,
        starts=starts[:-1],
        direction=np.empty(starts[-1], np.uint16),
        strength=np.empty(starts[-1], np.float32),
        from_neighbours=neighbour_exposure(case),
    )
    for direction, wakes in enumerate(read_tensor(wake_file, inputs)):
        _place_entries(pairs, direction, wakes.starts, wakes.waked, wakes.deficit**inputs.model.exponent)
    return pairs


@inlined
def entries(pairs: PairWakes, source: int, waked: int) -> range:
    """The indices of a pair's wakes in `direction` and `strength`."""
    pair = source * pairs.site_count + waked
    return range(unsigned(pairs.starts[pair]), unsigned(pairs.starts[pair + 1]))


@inlined
def loss_row(table: LossTable, site: int, direction: int) -> int:
    """The table's row for a turbine on this site."""
    return unsigned(site) * unsigned(table.rows_per_site) + table.sector[unsigned(direction)]


@inlined
def first_exposure(pairs: PairWakes, site: int, direction: int) -> float:
    """The exposure that the site has from other farms, before any of our turbines is built."""
    return pairs.from_neighbours[site, direction] if len(pairs.from_neighbours) else 0.0


@inlined
def expect(pairs: PairWakes, source: int, waked: int) -> None:
    """Starts a pair's entries on their way into the cache, so that many pairs can load at once."""
    start = pairs.starts[source * pairs.site_count + waked]
    prefetch(pairs.direction, (start,))
    prefetch(pairs.strength, (start,))


@kernel
def _count_entries(starts: Ints, waked: Ints, counts: Ints) -> None:
    sites = len(starts) - 1
    for source in range(sites):
        for entry in range(starts[source], starts[source + 1]):
            counts[source * sites + waked[entry]] += 1


@kernel
def _place_entries(pairs: PairWakes, direction: int, starts: Ints, waked: Ints, strength: Floats) -> None:
    """Each pair's write position is kept in the next pair's start, where it comes to rest."""
    for source in range(pairs.site_count):
        for entry in range(starts[source], starts[source + 1]):
            following = source * pairs.site_count + waked[entry] + 1
            pairs.direction[pairs.starts[following]] = direction
            pairs.strength[pairs.starts[following]] = strength[entry]
            pairs.starts[following] += 1
