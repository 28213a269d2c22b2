"""The resource limits during annealing; see `problem/sites/resources.py`.

A layout may exceed a limit, but pays a penalty for it. Good layouts fill several limits at once, so a search
that could not cross them would hardly move.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.compiled import helper, inlined, signed, unsigned
from hpcwind.model.sites.resources import DistanceShares

_FULL = 1 - 1e-9  # of a resource; the rest is for rounding
# The penalties, as multiples of what a turbine's cable and wakes cost.
_FIRST_PENALTY = 10.0
_LEAST_PENALTY = 1.0
_MOST_PENALTY = 1e7
# After each stage, a penalty is multiplied by one of these.
_RISE = 1.4
_EASING = 0.9


class Usage(NamedTuple):
    """Each array is by resource."""

    used: Floats  # the sum of the layout's shares
    trial: Floats  # the same after the move that is being tried
    penalties: Floats  # for a whole share too much


def new_usage(resources: int) -> Usage:
    """That of a farm with no turbines yet."""
    return Usage(used=np.zeros(resources), trial=np.zeros(resources), penalties=np.zeros(resources))


def adapt_penalties(usage: Usage, scale: float) -> None:
    """After a stage: raises the penalties of the limits that are exceeded, and eases the others.

    The first call sets them. `scale` is what a turbine's cable and wakes cost.
    """
    penalties = usage.penalties
    if not len(penalties):
        return
    if not penalties[0]:
        penalties[:] = _FIRST_PENALTY * scale
        return
    factors = np.where(usage.used > _FULL, _RISE, _EASING)
    penalties[:] = (penalties * factors).clip(_LEAST_PENALTY * scale, _MOST_PENALTY * scale)


@inlined
def keeps_all_limits(usage: Usage) -> bool:
    """Whether the layout may be reported."""
    keeps = True
    for resource in range(len(usage.used)):
        keeps &= usage.used[resource] <= _FULL
    return keeps


@inlined
def added_penalty(usage: Usage) -> float:
    """By how much the trial's penalties exceed the layout's."""
    change = 0.0
    for resource in range(len(usage.used)):
        excess = max(usage.trial[resource], _FULL) - max(usage.used[resource], _FULL)
        change += usage.penalties[resource] * excess
    return change


@inlined
def begin_trial(usage: Usage, kept: float) -> None:
    """Starts a trial from the layout if `kept` is 1, and from no turbines if it is 0."""
    for resource in range(len(usage.used)):
        usage.trial[resource] = kept * usage.used[resource]


@inlined
def accept_trial(usage: Usage) -> None:
    """Makes the trial the layout."""
    for resource in range(len(usage.used)):
        usage.used[resource] = usage.trial[resource]


@inlined
def add_site(usage: Usage, shares: Floats, site: int, sign: float) -> None:
    """Adds a turbine on a site to the trial, or takes it out.

    Args:
        usage: holds the trial.
        shares: [site, resource].
        site: where the turbine stands.
        sign: 1 to add it, and −1 to take it out.
    """
    for resource in range(len(usage.used)):
        usage.trial[resource] += sign * shares[unsigned(site), resource]


@inlined
def add_place(usage: Usage, table: DistanceShares, x: float, y: float, sign: float) -> None:
    """Adds a free turbine to the trial, or takes it out.

    Args:
        usage: holds the trial.
        table: the shares by distance.
        x, y: where the turbine stands.
        sign: 1 to add it, and −1 to take it out.
    """
    for resource in range(len(usage.used)):
        usage.trial[resource] += sign * _share(table, resource, x, y)


@helper
def exceeds_a_limit_alone(table: DistanceShares, x: float, y: float) -> bool:
    """Whether one free turbine there takes more than all of some resource."""
    exceeds = False
    for resource in range(len(table.resources)):
        exceeds |= _share(table, resource, x, y) > _FULL
    return exceeds


@inlined
def _share(table: DistanceShares, resource: int, x: float, y: float) -> float:
    square = (table.resources[resource, 0] - x) ** 2 + (table.resources[resource, 1] - y) ** 2
    position = min(np.sqrt(np.sqrt(square)) * table.entries_per_root, table.curves.shape[1] - 1.001)
    entry = signed(position)
    row = unsigned(table.resources[resource, 3])
    low = table.curves[row, unsigned(entry)]
    value = low + (position - entry) * (table.curves[row, unsigned(entry + 1)] - low)
    # A huge share, added and taken out again, would leave its rounding behind.
    return min(value * table.resources[resource, 2], 100.0)
