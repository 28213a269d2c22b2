"""Small sets of sites, each packed into one integer, and a hash table that numbers them.

A set's *key* has nine bits for each member, with the highest site in the lowest bits. The empty set is 0.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.base.compiled import helper, inlined, kernel, signed, unsigned

MOST_MEMBERS = 7
_BITS = 9
_MASK = (1 << _BITS) - 1
_SCRAMBLE = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, which spreads similar keys well


class SetTable(NamedTuple):
    """Numbers sets in the order in which they are added."""

    slots: Ints  # [hash]: a set's number plus 1, or 0 if the slot is free
    keys: Ints  # [number]
    filled: Ints  # one number: how many sets it has

    @classmethod
    def with_room_for(cls, sets: int) -> "SetTable":
        """An empty table. Kernels do not check that it has room."""
        slots = 1 << (3 * sets // 2 + 1).bit_length()
        return cls(
            slots=np.zeros(slots, np.int32), keys=np.empty(sets, np.int64), filled=np.zeros(1, np.int64)
        )

    @property
    def added(self) -> Ints:
        """The keys of its sets, by number."""
        return self.keys[: self.filled[0]]


def keys_of_pairs(lower: Ints, higher: Ints) -> Ints:
    """The keys of pairs of sites. A lower site of −1 leaves the higher one alone."""
    return (lower + 1) << _BITS | (higher + 1)


def members_of(keys: Ints) -> Ints:
    """[set, position]: its sites, the highest first. Positions beyond the last hold −1."""
    return (keys[:, None] >> _BITS * np.arange(MOST_MEMBERS) & _MASK) - 1


def sizes_of(keys: Ints) -> Ints:
    """[set]: how many members it has."""
    return np.searchsorted(1 << _BITS * np.arange(MOST_MEMBERS), keys, side="right")


@inlined
def size_of(key: int) -> int:
    """How many members the set has."""
    size = 0
    while key:
        key >>= _BITS
        size += 1
    return size


@inlined
def member(key: int, position: int) -> int:
    """The site at this position of the set."""
    return (key >> _BITS * position & _MASK) - 1


@inlined
def position_of(key: int, site: int) -> int:
    """Where the site stands in the set, or would stand."""
    position = 0
    while position < MOST_MEMBERS and member(key, position) > site:
        position += 1
    return position


@inlined
def with_site(key: int, site: int) -> int:
    """The set with one more site. It must lack that site, and have room for it."""
    shift = _BITS * position_of(key, site)
    return ((key >> shift) << _BITS | site + 1) << shift | key & (1 << shift) - 1


@inlined
def _slot_of(table: SetTable, key: int) -> int:
    last = unsigned(len(table.slots) - 1)
    slot = unsigned(key) * unsigned(_SCRAMBLE) >> unsigned(36) & last
    while table.slots[slot] and table.keys[unsigned(table.slots[slot] - 1)] != key:
        slot = slot + unsigned(1) & last
    return slot


@inlined
def number_of(table: SetTable, key: int) -> int:
    """The set's number, or −1 if the table lacks it."""
    return signed(table.slots[_slot_of(table, key)]) - 1


@helper
def add(table: SetTable, key: int) -> int:
    """The set's number, which is a new one if the table lacked it."""
    slot = _slot_of(table, key)
    if not table.slots[slot]:
        table.keys[table.filled[0]] = key
        table.filled[0] += 1
        table.slots[slot] = table.filled[0]
    return signed(table.slots[slot]) - 1


@kernel
def add_all(table: SetTable, keys: Ints) -> None:
    """Adds these sets, in order."""
    for key in keys:
        add(table, key)
