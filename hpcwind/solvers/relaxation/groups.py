"""The groups of sites whose joint states the relaxation follows, and the moments that describe them.

An open site's *sign* is +1 if it is built and −1 if it is not. The *moment* of a set of sites is the product
of their signs. A *group* of k sites has 2^k states, and 2^k subsets. Bit b of a state is set if the group's
member b is empty, and bit b of a subset if it has that member. The Walsh-Hadamard transform of the subsets'
moments is then 2^k in the layout's own state, and 0 in the others. So it is never negative.

Which sets become groups bears on how tight the bound is, and not on its validity.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, inlined, kernel
from hpcwind.base.lanes import WIDTH
from hpcwind.model.energy.losses import LossLines
from hpcwind.solvers.relaxation import site_sets
from hpcwind.solvers.relaxation.site_sets import MOST_MEMBERS, SetTable, member, number_of, size_of, with_site
from hpcwind.solvers.relaxation.upwind import Layouts, OpenWakes, Upwind, gather, loss_at

MOST_STATES = 1 << MOST_MEMBERS
# The sets that promise most for their size become groups, until those left out promise only this share of
# the whole, or there are so many states. A set within another counts too, though it then adds none.
_SHARE_LEFT_OUT = 0.001
_STATES_PER_SITE = 5000
_ENTRIES_PER_MOMENT = 3  # a first guess


class Groups(NamedTuple):
    """A node's groups. Every pair of open sites lies in one.

    Sixteen groups of one size form a *block*, in which their tables are interleaved. So a step works on all
    sixteen at once. A group with the key 0 only fills its block.
    """

    keys: Ints  # [group]
    starts: Ints  # [group]: its table's entry for a state, or for a subset, is at start + 16 × that
    block_sizes: Ints  # [block]: the members of each of its groups
    moment_at: Ints  # [entry]: the number of that subset's moment
    promise: Floats  # [group]: roughly, by how much it tightens the wake loss
    moments: SetTable  # first the empty set, then the open sites, their pairs in order, and the larger sets
    owner: Ints  # [moment]: a group that has all its sites


def choose_groups(upwind: Upwind, lines: LossLines, layouts: Layouts) -> Groups:
    """The groups for a node: each is a turbine with the open sites that wake it most in some direction.

    Args:
        upwind: the wakes.
        lines: what they cost a typical turbine.
        layouts: those of the node, with at least two open sites.
    """
    keys, promise = _best_sets(upwind, lines, layouts)
    sites = np.append(-1, np.flatnonzero(layouts.is_open))
    lower, higher = np.triu_indices(len(sites), 1)
    small_sets = site_sets.keys_of_pairs(sites[lower], sites[higher])
    pairs = small_sets[len(sites) - 1 :]
    keys = np.concatenate([keys, pairs])
    promise = np.concatenate([promise, np.zeros(len(pairs))])
    sizes = site_sets.sizes_of(keys)
    largest_first = np.argsort(-sizes, kind="stable")

    # The tables have room as if no set lay within another. Sets share most of their moments, and a small hash
    # table is much quicker, so that one gets more room only if it runs out.
    most_entries = int((1 << sizes).sum()) + 2 * WIDTH * MOST_STATES
    most_moments = 1 + len(small_sets) + most_entries // _ENTRIES_PER_MOMENT
    blocks = 0
    while not blocks:
        groups = _empty_groups(len(keys) + WIDTH * MOST_MEMBERS, most_entries, most_moments)
        site_sets.add_all(groups.moments, np.append(0, small_sets))
        scratch = np.zeros(MOST_STATES, np.int64)
        blocks, entries = _cover(keys[largest_first], promise[largest_first], groups, scratch)
        most_moments *= 2
    return groups._replace(
        keys=groups.keys[: blocks * WIDTH],
        starts=groups.starts[: blocks * WIDTH],
        block_sizes=groups.block_sizes[:blocks],
        moment_at=groups.moment_at[:entries],
        promise=groups.promise[: blocks * WIDTH],
        owner=groups.owner[: groups.moments.filled[0]],
    )


def _empty_groups(groups: int, entries: int, moments: int) -> Groups:
    return Groups(
        keys=np.zeros(groups, np.int64),
        starts=np.zeros(groups, np.int64),
        block_sizes=np.zeros(groups // WIDTH + 1, np.int64),
        moment_at=np.zeros(entries, np.uint32),
        promise=np.zeros(groups),
        moments=SetTable.with_room_for(moments),
        owner=np.full(moments, -1, np.int32),
    )


def _best_sets(upwind: Upwind, lines: LossLines, layouts: Layouts) -> tuple[Ints, Floats]:
    """The keys of the sets that are worth their states, and what each promises."""
    most_sets = int(np.diff(upwind.starts).clip(1, MOST_MEMBERS).sum())
    proposed = SetTable.with_room_for(most_sets)
    promise = np.zeros(most_sets)
    _propose(upwind, lines, layouts, OpenWakes.with_room_for(len(layouts.chance)), proposed, promise)
    keys = proposed.added
    promise = promise[: len(keys)]
    states = 1 << site_sets.sizes_of(keys)
    best_first = np.argsort(-promise / states)
    promised_before = np.cumsum(promise[best_first]) - promise[best_first]
    matters = promised_before < (1 - _SHARE_LEFT_OUT) * promise.sum()
    fits = np.cumsum(states[best_first]) <= _STATES_PER_SITE * layouts.is_open.sum()
    chosen = best_first[matters & fits]
    return keys[chosen], promise[chosen]


@kernel
def _propose(
    upwind: Upwind, lines: LossLines, layouts: Layouts, wakes: OpenWakes, proposed: SetTable, promise: Floats
) -> None:
    """Proposes each turbine with its two strongest open wakes in each direction, its three, and so on.

    A set promises what is lost if its weakest wake has one price, whatever the others do. That is the doubt
    about that wake, times the spread of the loss's slope, which falls roughly as that of a square root does.
    """
    for site in range(len(layouts.chance)):
        if not (layouts.is_built[site] or layouts.is_open[site]):
            continue
        for direction in range(upwind.from_neighbours.shape[1]):
            mean, listed = gather(upwind, layouts, site, direction, wakes)
            if listed < 2:
                continue
            variance = 0.0
            for rank in range(listed):
                chance = layouts.chance[wakes.source[rank]]
                mean += wakes.strength[rank] * chance
                variance += wakes.strength[rank] ** 2 * chance * (1 - chance)
            spread = abs(loss_at(lines, direction, mean)) * np.sqrt(variance) / mean**2
            key = with_site(0, site) if layouts.is_open[site] else 0
            for rank in range(min(listed, MOST_MEMBERS - size_of(key))):
                key = with_site(key, wakes.source[rank])
                chance = layouts.chance[wakes.source[rank]]
                doubt = layouts.chance[site] * wakes.strength[rank] * chance * (1 - chance)
                if rank > 0:
                    promise[site_sets.add(proposed, key)] += spread * doubt


@kernel
def _cover(keys: Ints, promise: Floats, groups: Groups, subsets: Ints) -> tuple[int, int]:
    """Makes a group of each set that lies in no earlier one.

    Returns how many blocks and entries they fill. Both are 0 if the table of moments is too small.
    """
    group = 0
    blocks = 0
    entries = 0
    for index in range(len(keys)):
        key = keys[index]
        moment = number_of(groups.moments, key)
        if moment >= 0 and groups.owner[moment] >= 0:
            groups.promise[groups.owner[moment]] += promise[index]
            continue
        size = size_of(key)
        if groups.moments.filled[0] + (1 << size) > len(groups.owner):
            return 0, 0
        if group == blocks * WIDTH or size != groups.block_sizes[blocks - 1]:
            group = blocks * WIDTH
            for lane in range(WIDTH):
                groups.starts[group + lane] = entries + lane
            groups.block_sizes[blocks] = size
            blocks += 1
            entries += WIDTH << size
        groups.keys[group] = key
        groups.promise[group] = promise[index]
        _number_the_subsets(groups, group, subsets)
        group += 1
    return blocks, entries


@helper
def _number_the_subsets(groups: Groups, group: int, subsets: Ints) -> None:
    key = groups.keys[group]
    subsets[0] = 0
    for position in range(size_of(key)):
        for without in range(1 << position):
            subsets[(1 << position) + without] = with_site(subsets[without], member(key, position))
    for subset in range(1 << size_of(key)):
        moment = site_sets.add(groups.moments, subsets[subset])
        groups.moment_at[entry_of(groups, group, subset)] = moment
        if groups.owner[moment] < 0:
            groups.owner[moment] = group


@inlined
def entry_of(groups: Groups, group: int, state: int) -> int:
    """Where a group's table has this state, or this subset."""
    return groups.starts[group] + WIDTH * state


@helper
def transform(table: Floats, size: int) -> None:
    """The Walsh-Hadamard transform of a table for so many sites, in place. Twice, it scales by 2^size."""
    for position in range(size):
        bit = 1 << position
        for first in range(0, 1 << size, 2 * bit):
            for without in range(first, first + bit):
                other = table[without + bit]
                table[without + bit] = table[without] - other
                table[without] += other
