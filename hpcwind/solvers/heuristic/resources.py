"""The resource limits and the turbines' modes during annealing; see `problem/sites/resources.py`.

A layout may exceed a limit, but pays a penalty for it. Good layouts fill several limits at once, so a search
that could not cross them would hardly move.

A turbine that moves takes the modes that are best under those penalties. Other moves change just one mode.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.compiled import helper, inlined, signed, unsigned
from hpcwind.base.rng import below, tolerated_rise
from hpcwind.model.sites.resources import DistanceShares

_FULL = 1 - 1e-9  # of a resource; the rest is for rounding
# The penalties, as multiples of what a turbine's cable and wakes cost.
_FIRST_PENALTY = 10.0
_LEAST_PENALTY = 1.0
_MOST_PENALTY = 1e7
# After each stage, a penalty is multiplied by one of these.
_RISE = 1.4
_EASING = 0.9
_LAYOUT, _TRIAL = range(2)


class Usage(NamedTuple):
    """A *slot* is a node of the tree. One more, the last, holds the place that is being tried."""

    used: Floats  # [resource]: the sum of the layout's shares
    trial: Floats  # the same after the move that is being tried
    penalties: Floats  # [resource]: for a whole share too much
    cost_of_modes: Floats  # of the layout, and of the trial
    period_starts: Ints  # [period]: its first resource; and one more
    period_shares: Floats
    shares: Floats  # [slot, mode, resource]
    mode_costs: Floats  # [slot, mode]: the revenue that it gives up, if it runs so all year
    modes: Ints  # [slot, period]
    best_modes: Ints  # the same for the best design


def new_usage(nodes: int, modes: int, period_of_resource: Ints, period_shares: Floats) -> Usage:
    """That of a farm with no turbines yet.

    Args:
        nodes: how many the tree has.
        modes: how many the turbine has.
        period_of_resource: [resource], in rising order.
        period_shares: [period]: of the year.
    """
    resources = len(period_of_resource)
    periods = len(period_shares)
    return Usage(
        used=np.zeros(resources),
        trial=np.zeros(resources),
        penalties=np.zeros(resources),
        cost_of_modes=np.zeros(2),
        period_starts=np.searchsorted(period_of_resource, np.arange(periods + 1)),
        period_shares=period_shares,
        shares=np.zeros((nodes + 1, modes, resources)),
        mode_costs=np.zeros((nodes + 1, modes)),
        modes=np.zeros((nodes + 1, periods), np.int64),
        best_modes=np.zeros((nodes + 1, periods), np.int64),
    )


def adapt_penalties(penalties: Floats, are_exceeded: Flags, scale: float) -> None:
    """After a stage: raises the penalties of the limits that are exceeded, and eases the others.

    The first call sets them. `scale` is what a turbine's cable and wakes cost.
    """
    if not len(penalties):
        return
    if not penalties[0]:
        penalties[:] = _FIRST_PENALTY * scale
        return
    factors = np.where(are_exceeded, _RISE, _EASING)
    penalties[:] = (penalties * factors).clip(_LEAST_PENALTY * scale, _MOST_PENALTY * scale)


def exceeded_limits(usage: Usage) -> Flags:
    """[resource]: whether the layout takes too much of it."""
    return usage.used > _FULL


@inlined
def has_modes(usage: Usage) -> bool:
    """Whether there is any choice of them."""
    return usage.mode_costs.shape[1] > 1


@inlined
def is_needed(usage: Usage) -> bool:
    """False for a case with neither resources nor modes, whose moves may skip all this."""
    return len(usage.used) > 0 or has_modes(usage)


@inlined
def cost_of_modes(usage: Usage) -> float:
    """The revenue that the layout's modes give up."""
    return usage.cost_of_modes[_LAYOUT]


@inlined
def keeps_all_limits(usage: Usage) -> bool:
    """Whether the layout may be reported."""
    keeps = True
    for resource in range(len(usage.used)):
        keeps &= usage.used[resource] <= _FULL
    return keeps


@inlined
def remember_modes(usage: Usage) -> None:
    """Keeps the layout's modes as those of the best design."""
    for slot in range(len(usage.modes) if has_modes(usage) else 0):
        for period in range(len(usage.period_shares)):
            usage.best_modes[slot, period] = usage.modes[slot, period]


# A trial


@inlined
def begin_trial(usage: Usage, kept: float) -> None:
    """Starts a trial from the layout if `kept` is 1, and from no turbines if it is 0."""
    usage.cost_of_modes[_TRIAL] = kept * usage.cost_of_modes[_LAYOUT]
    for resource in range(len(usage.used)):
        usage.trial[resource] = kept * usage.used[resource]


@inlined
def take_out(usage: Usage, node: int) -> None:
    """Takes a node's turbine out of the trial."""
    _add(usage, node, -1.0)


@inlined
def put_in_best_modes(usage: Usage) -> None:
    """Adds the place that is being tried to the trial, in the modes that cost least with their penalties."""
    tried = len(usage.modes) - 1
    for period in range(len(usage.period_shares) if has_modes(usage) else 0):
        least = np.inf
        for mode in range(usage.mode_costs.shape[1]):
            cost = usage.period_shares[period] * usage.mode_costs[tried, mode]
            for resource in _resources_of(usage, period):
                total = usage.trial[resource] + usage.shares[tried, mode, resource]
                cost += usage.penalties[resource] * max(total - _FULL, 0.0)
            if cost < least:
                least = cost
                usage.modes[tried, period] = mode
    _add(usage, tried, 1.0)


@inlined
def put_in_modes_of(usage: Usage, node: int) -> None:
    """Adds the place that is being tried to the trial, in the modes that a node has."""
    tried = len(usage.modes) - 1
    for period in range(len(usage.period_shares)):
        usage.modes[tried, period] = usage.modes[node, period]
    _add(usage, tried, 1.0)


@inlined
def added_penalty(usage: Usage) -> float:
    """By how much the trial's penalties and modes cost more than the layout's."""
    change = usage.cost_of_modes[_TRIAL] - usage.cost_of_modes[_LAYOUT]
    for resource in range(len(usage.used)):
        excess = max(usage.trial[resource], _FULL) - max(usage.used[resource], _FULL)
        change += usage.penalties[resource] * excess
    return change


@inlined
def accept_trial(usage: Usage) -> None:
    """Makes the trial's sums the layout's."""
    usage.cost_of_modes[_LAYOUT] = usage.cost_of_modes[_TRIAL]
    for resource in range(len(usage.used)):
        usage.used[resource] = usage.trial[resource]


@inlined
def settle_in(usage: Usage, node: int) -> None:
    """Gives a node the place that was tried, with its modes."""
    tried = len(usage.modes) - 1
    for period in range(len(usage.period_shares)):
        usage.modes[node, period] = usage.modes[tried, period]
    for mode in range(usage.mode_costs.shape[1]):
        usage.mode_costs[node, mode] = usage.mode_costs[tried, mode]
        for resource in range(len(usage.used)):
            usage.shares[node, mode, resource] = usage.shares[tried, mode, resource]


@inlined
def _resources_of(usage: Usage, period: int) -> range:
    return range(unsigned(usage.period_starts[period]), unsigned(usage.period_starts[period + 1]))


@inlined
def _add(usage: Usage, slot: int, sign: float) -> None:
    slot = unsigned(slot)
    for period in range(len(usage.period_shares)):
        mode = unsigned(usage.modes[slot, period])
        usage.cost_of_modes[_TRIAL] += sign * usage.period_shares[period] * usage.mode_costs[slot, mode]
        for resource in _resources_of(usage, period):
            usage.trial[resource] += sign * usage.shares[slot, mode, resource]


@helper
def try_another_mode(usage: Usage, node: int, rng: Ints, temperature: float) -> bool:
    """Tries to change one of the modes of a node's turbine, and says whether it did."""
    period = below(rng, len(usage.period_shares))
    modes = usage.mode_costs.shape[1]
    old = usage.modes[node, period]
    new = (old + 1 + below(rng, modes - 1)) % modes
    dearer_mode = usage.period_shares[period] * (usage.mode_costs[node, new] - usage.mode_costs[node, old])
    change = dearer_mode
    for resource in _resources_of(usage, period):
        total = usage.used[resource] + usage.shares[node, new, resource] - usage.shares[node, old, resource]
        usage.trial[resource] = total
        change += usage.penalties[resource] * (max(total, _FULL) - max(usage.used[resource], _FULL))
    if change > tolerated_rise(rng, temperature):
        return False
    usage.modes[node, period] = new
    usage.cost_of_modes[_LAYOUT] += dearer_mode
    for resource in _resources_of(usage, period):
        usage.used[resource] = usage.trial[resource]
    return True


# The place that is being tried


@inlined
def offer_site(usage: Usage, shares: Floats, mode_costs: Floats, site: int) -> None:
    """Makes a site the place that is being tried.

    Args:
        usage: holds that place.
        shares: [site, mode, resource].
        mode_costs: [site, mode].
        site: its index.
    """
    tried = len(usage.modes) - 1
    site = unsigned(site)
    for mode in range(usage.mode_costs.shape[1]):
        usage.mode_costs[tried, mode] = mode_costs[site, mode]
        for resource in range(len(usage.used)):
            usage.shares[tried, mode, resource] = shares[site, mode, resource]


@inlined
def offer_place(usage: Usage, table: DistanceShares, mode_costs: Floats, x: float, y: float) -> None:
    """The same for a free turbine.

    Args:
        usage: holds that place.
        table: the shares by distance.
        mode_costs: [mode], at the place.
        x, y: where the turbine stands.
    """
    tried = len(usage.modes) - 1
    for mode in range(len(mode_costs)):
        usage.mode_costs[tried, mode] = mode_costs[mode]
    for resource in range(len(usage.used)):
        position = _position_in_the_table(table, resource, x, y)
        for mode in range(len(mode_costs)):
            usage.shares[tried, mode, resource] = _share(table, resource, position, mode)


@helper
def exceeds_a_limit_alone(table: DistanceShares, x: float, y: float) -> bool:
    """Whether one free turbine there takes more than all of some resource, in every mode."""
    exceeds = False
    for resource in range(len(table.resources)):
        position = _position_in_the_table(table, resource, x, y)
        least = np.inf
        for mode in range(table.curves.shape[2]):
            least = min(least, _share(table, resource, position, mode))
        exceeds |= least > _FULL
    return exceeds


@inlined
def _position_in_the_table(table: DistanceShares, resource: int, x: float, y: float) -> float:
    square = (table.resources[resource, 0] - x) ** 2 + (table.resources[resource, 1] - y) ** 2
    return min(np.sqrt(np.sqrt(square)) * table.entries_per_root, table.curves.shape[1] - 1.001)


@inlined
def _share(table: DistanceShares, resource: int, position: float, mode: int) -> float:
    entry = signed(position)
    row = unsigned(table.resources[resource, 3])
    low = table.curves[row, unsigned(entry), mode]
    value = low + (position - entry) * (table.curves[row, unsigned(entry + 1), mode] - low)
    # A huge share, added and taken out again, would leave its rounding behind.
    return min(value * table.resources[resource, 2], 100.0)
