"""A solver's point, packed so that it can travel and start any node with the same number of turbines.

Nothing here bears on validity.
"""

import pickle
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.compiled import helper, kernel
from hpcwind.solvers.relaxation.groups import MOST_STATES, Groups, entry_of, transform
from hpcwind.solvers.relaxation.point import Point, Prices, Weights, first_group_weights
from hpcwind.solvers.relaxation.program import Program
from hpcwind.solvers.relaxation.site_sets import member, number_of, position_of, size_of, with_site
from hpcwind.solvers.relaxation.upwind import Layouts

_LARGEST_HALF = 6e4  # that half precision holds


class _PackedGroups(NamedTuple):
    """At a solution, a state has either a chance or a price. So one number holds both."""

    keys: Ints  # [group]
    weights: Floats  # [group]
    tables: Floats  # one after the other: each state's price over the weight, less 2^size times its chance


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What is kept of a `Point`. Sites have the case's numbers, so that it does not depend on the node."""

    chances: Floats  # [site]
    open_sites: Ints
    moment_matrix: Floats
    groups: _PackedGroups
    arcs: Ints
    arc_values: Floats
    matrix_prices: Floats
    priced_rows: Ints
    row_prices: Floats  # [priced row]
    weights: Weights  # without those of the groups

    @classmethod
    def of(cls, program: Program, point: Point) -> "WarmStart":
        """From where the solver stands on a program."""
        groups = program.groups
        tables = np.zeros(len(groups.moment_at), np.float32)
        moments = point.moments.astype(np.float32)
        used = _pack(
            groups, moments, point.prices.states, point.weights.groups, np.zeros(MOST_STATES), tables
        )
        tables = np.nan_to_num(tables[:used]).clip(-_LARGEST_HALF, _LARGEST_HALF).astype(np.float16)
        is_real = groups.keys > 0
        priced_rows = np.flatnonzero(point.prices.rows).astype(np.uint32)
        return cls(
            chances=point.chances(program),
            open_sites=program.matrix.sites,
            moment_matrix=point.moments[program.matrix.moment_at].astype(np.float16),
            groups=_PackedGroups(
                groups.keys[is_real], point.weights.groups[is_real].astype(np.float32), tables
            ),
            arcs=point.arcs,
            arc_values=point.arc_values,
            matrix_prices=point.prices.matrix.astype(np.float32),
            priced_rows=priced_rows,
            row_prices=point.prices.rows[priced_rows].astype(np.float32),
            weights=point.weights._replace(groups=np.zeros(0)),
        )

    def packed(self) -> bytes:
        """For a message. The ledger passes it on without looking inside."""
        return pickle.dumps(self, pickle.HIGHEST_PROTOCOL)

    @staticmethod
    def unpacked(packed: bytes) -> "WarmStart":
        """The reverse."""
        start: WarmStart = pickle.loads(packed)
        return start

    def point_on(self, program: Program) -> Point:
        """The start for this program. Sites that it has decided leave the tables and the matrix."""
        layouts = program.layouts
        matrix = program.matrix
        # Each old row of X is one of the new rows, or a sign times the first.
        was_open = np.append(True, layouts.is_open[self.open_sites])
        new_row = np.append(0, np.cumsum(layouts.is_open)[self.open_sites]) * was_open
        sign = np.where(was_open, 1, np.append(1, 2 * layouts.is_built[self.open_sites] - 1))
        old_from_new = np.zeros((len(new_row), matrix.size))
        old_from_new[np.arange(len(new_row)), new_row] = sign

        mean_signs = np.append(1, 2 * self.chances[matrix.sites] - 1)
        moment_matrix = np.outer(mean_signs, mean_signs)
        moment_matrix[np.ix_(new_row[was_open], new_row[was_open])] = self.moment_matrix[was_open][
            :, was_open
        ]
        moments = np.zeros(len(program.cost), np.float32)
        moments[0] = 1
        moments[1 : matrix.moments] = moment_matrix[matrix.upper]

        states = np.zeros(len(program.groups.moment_at), np.float32)
        inherited = np.zeros(len(program.groups.keys))
        old = self.groups._replace(tables=self.groups.tables.astype(np.float32))
        room = _Room(np.zeros(len(moments)), np.zeros((2, MOST_STATES)), np.zeros((2, MOST_STATES), np.int64))
        _unpack(old, layouts, program.groups, matrix.moments, room, _Unpacked(moments, states, inherited))
        group_weights = np.where(inherited > 0, inherited, first_group_weights(program))

        rows = np.zeros(len(program.frame.limits))
        rows[self.priced_rows] = self.row_prices
        prices = Prices(states=states, matrix=old_from_new.T @ self.matrix_prices @ old_from_new, rows=rows)
        return Point(moments, self.arcs, self.arc_values, prices, self.weights._replace(groups=group_weights))


class _Room(NamedTuple):
    weight_of_moment: Floats  # of the old groups that have it
    tables: Floats  # [prices or chances, state of the sites that are still open]
    indices: Ints  # [in the old group or in the new one, the same]


class _Unpacked(NamedTuple):
    moments: Floats
    prices: Floats  # [entry]
    weights: Floats  # [group]


@kernel
def _pack(
    groups: Groups, moments: Floats, prices: Floats, weights: Floats, table: Floats, packed: Floats
) -> int:
    """Fills in `_PackedGroups.tables`, and returns their length."""
    used = 0
    for group in range(len(groups.keys)):
        size = size_of(groups.keys[group])
        if size > 0:
            for subset in range(1 << size):
                table[subset] = moments[groups.moment_at[entry_of(groups, group, subset)]]
            transform(table, size)
            for state in range(1 << size):
                price = prices[entry_of(groups, group, state)]
                if price > 0:
                    packed[used + state] = price / weights[group]
                else:
                    packed[used + state] = min(-table[state], 0.0)
            used += 1 << size
    return used


@kernel
def _unpack(
    old: _PackedGroups, layouts: Layouts, groups: Groups, kept: int, room: _Room, new: _Unpacked
) -> None:
    """Hands each old table, without its decided sites, to a new group that has the rest.

    The first `kept` moments are known already. Each of the others becomes the mean of what the tables say.
    """
    start = 0
    for index in range(len(old.keys)):
        key = _open_part(old.keys[index], layouts, room.indices[0])
        moment = number_of(groups.moments, key)
        if size_of(key) >= 2 and moment >= 0:
            for state in range(1 << size_of(key)):
                value = old.tables[start + room.indices[0, state]]
                room.tables[0, state] = max(value, 0.0) * old.weights[index]
                room.tables[1, state] = max(-value, 0.0)
            _hand_over(key, old.weights[index], groups, groups.owner[moment], kept, room, new)
        start += 1 << size_of(old.keys[index])

    # A moment of which no table knows is guessed as if its highest site were independent of the others.
    for moment in range(kept, len(new.moments)):
        if room.weight_of_moment[moment] > 0:
            new.moments[moment] /= room.weight_of_moment[moment]
        else:
            key = groups.moments.keys[moment]
            others = 0
            for position in range(1, size_of(key)):
                others = with_site(others, member(key, position))
            alone = number_of(groups.moments, with_site(0, member(key, 0)))
            new.moments[moment] = new.moments[alone] * new.moments[number_of(groups.moments, others)]


@helper
def _open_part(old_key: int, layouts: Layouts, old_states: Ints) -> int:
    """The key of a group's sites that are still open. `old_states` gets its state for each of theirs."""
    key = 0
    old_states[0] = 0
    for position in range(size_of(old_key)):
        site = member(old_key, position)
        if not (layouts.is_open[site] or layouts.is_built[site]):
            old_states[0] += 1 << position
    states = 1
    for position in range(size_of(old_key)):
        if layouts.is_open[member(old_key, position)]:
            key = with_site(key, member(old_key, position))
            for built in range(states):
                old_states[states + built] = old_states[built] + (1 << position)
            states *= 2
    return key


@helper
def _hand_over(
    key: int, weight: float, groups: Groups, group: int, kept: int, room: _Room, new: _Unpacked
) -> None:
    """Adds the prices and the chances in `room`, which are for the set `key`, to a group that has it."""
    size = size_of(key)
    subsets = room.indices[1]
    subsets[0] = 0
    for position in range(size):
        bit = 1 << position_of(groups.keys[group], member(key, position))
        for without in range(1 << position):
            subsets[without + (1 << position)] = subsets[without] + bit

    # The prices hold for each state of the group's other sites.
    others = (1 << size_of(groups.keys[group])) - 1 - subsets[(1 << size) - 1]
    rest = others
    while True:
        for state in range(1 << size):
            new.prices[entry_of(groups, group, subsets[state] + rest)] += room.tables[0, state]
        if not rest:
            break
        rest = (rest - 1) & others
    new.weights[group] += weight

    moments = room.tables[1]
    transform(moments, size)
    for subset in range(1 << size):
        moment = groups.moment_at[entry_of(groups, group, subsets[subset])]
        if moment >= kept:
            new.moments[moment] += weight * moments[subset]
            room.weight_of_moment[moment] += weight * moments[0]
