"""The noise limits during annealing. A layout may exceed them, for a fine at each receptor.

Good layouts fill several limits at once. A search that could not cross them would hardly move.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import helper, inlined, signed, unsigned
from hpcwind.model.noise import NoiseTable

_FULL = 1 - 1e-9  # of a receptor's room; the rest is for rounding
_FIRST_FINE, _LEAST_FINE, _MOST_FINE = 10.0, 1.0, 1e7  # as shares of what a turbine's cable and wakes cost
_RISE, _EASING = 1.4, 0.9


class Loudness(NamedTuple):
    """Each array is by receptor. For the shares, see `model/noise.py`."""

    heard: Floats  # the sum of the layout's shares
    trial: Floats  # the same after the move that is being tried
    fines: Floats  # for a whole share too much


def new_loudness(receptors: int) -> Loudness:
    """That of a farm with no turbines yet."""
    return Loudness(np.zeros(receptors), np.zeros(receptors), np.zeros(receptors))


def adapt_fines(loudness: Loudness, scale: float) -> None:
    """After a stage: raises the fines where it is too loud, and eases the others. Sets the first ones too."""
    if len(fines := loudness.fines):
        factors = np.where(loudness.heard > _FULL, _RISE, _EASING)
        adapted = (fines * factors).clip(_LEAST_FINE * scale, _MOST_FINE * scale)
        fines[:] = adapted if fines[0] else _FIRST_FINE * scale


@inlined
def is_quiet(loudness: Loudness) -> bool:
    """Whether the layout keeps every limit."""
    quiet = True
    for receptor in range(len(loudness.heard)):
        quiet &= loudness.heard[receptor] <= _FULL
    return quiet


@inlined
def added_fine(loudness: Loudness) -> float:
    """By how much the trial's fines exceed the layout's."""
    change = 0.0
    for receptor in range(len(loudness.heard)):
        excess = max(loudness.trial[receptor], _FULL) - max(loudness.heard[receptor], _FULL)
        change += loudness.fines[receptor] * excess
    return change


@inlined
def begin_trial(loudness: Loudness, kept: float) -> None:
    """Starts a trial from the layout if `kept` is 1, and from silence if it is 0."""
    for receptor in range(len(loudness.heard)):
        loudness.trial[receptor] = kept * loudness.heard[receptor]


@inlined
def accept_trial(loudness: Loudness) -> None:
    """Makes the trial the layout."""
    for receptor in range(len(loudness.heard)):
        loudness.heard[receptor] = loudness.trial[receptor]


@inlined
def add_site(loudness: Loudness, shares: Floats, site: int, sign: float) -> None:
    """Adds a turbine on a site to the trial, or with a `sign` of −1 takes it out."""
    for receptor in range(len(loudness.heard)):
        loudness.trial[receptor] += sign * shares[unsigned(site), receptor]


@inlined
def add_place(loudness: Loudness, table: NoiseTable, x: float, y: float, sign: float) -> None:
    """The same for a free turbine."""
    for receptor in range(len(loudness.heard)):
        loudness.trial[receptor] += sign * _share(table, receptor, x, y)


@helper
def is_too_loud_alone(table: NoiseTable, x: float, y: float) -> bool:
    """Whether one free turbine there breaks a limit."""
    too_loud = False
    for receptor in range(len(table.receptors)):
        too_loud |= _share(table, receptor, x, y) > _FULL
    return too_loud


@inlined
def _share(table: NoiseTable, receptor: int, x: float, y: float) -> float:
    square = (table.receptors[receptor, 0] - x) ** 2 + (table.receptors[receptor, 1] - y) ** 2
    position = min(np.sqrt(np.sqrt(square)) * table.entries_per_root, table.energy.shape[1] - 1.001)
    entry = signed(position)
    row = unsigned(table.receptors[receptor, 3])
    low = table.energy[row, unsigned(entry)]
    energy = low + (position - entry) * (table.energy[row, unsigned(entry + 1)] - low)
    # A huge share, added and taken out again, would leave its rounding behind.
    return min(energy * table.receptors[receptor, 2], 100.0)
