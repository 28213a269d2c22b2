"""Which turbine may wake which in each direction, without trying every pair in every direction.

A wake is narrow, so a pair matters only in the few directions near its own bearing. This only spares work:
the pairs that it lists are still tested one by one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.verifier.wakes import Pairs, reach_m

_ENTRIES_PER_BATCH = 1_000_000
_ROUNDING_DEG = 1e-6


class Batch(NamedTuple):
    """Some of the directions, and an entry for each pair that may matter in one of them."""

    directions: Ints  # among all the directions
    row: Ints  # [entry]: among `directions`
    source: Ints  # [entry]
    waked: Ints  # [entry]


def pairs_in_line(
    case: Case, places: Floats, radii: Floats, direction_deg: Floats, ct: float, most_directions: int
) -> Iterator[Batch]:
    """Finds the pairs of turbines whose wakes may matter, for each direction.

    Args:
        case: the problem.
        places: [turbine, xy].
        radii: [turbine]: of its rotor.
        direction_deg: [direction].
        ct: the thrust that gives the widest wake.
        most_directions: in one batch.

    Yields:
        Batches of pairs. Every direction is in one of them.
    """
    source, waked = np.nonzero(~np.eye(len(places), dtype=bool))
    east, north = (places[source] - places[waked]).T
    apart = np.hypot(east, north)
    bearing = np.degrees(np.arctan2(east, north)) % 360
    # A wake only widens, and a turbine is never farther downwind than it is away.
    widest = reach_m(
        case, Pairs(behind=apart, aside=0 * apart, source_radius=radii[source], rotor_radius=radii[waked]), ct
    )
    half_angle = np.degrees(np.arcsin(widest / np.maximum(apart, widest))) + _ROUNDING_DEG
    entries = half_angle.sum() / 180 * len(direction_deg)
    batches = max(entries / _ENTRIES_PER_BATCH, len(direction_deg) / most_directions)
    order = np.argsort(direction_deg % 360)
    circle = np.concatenate([direction_deg[order] % 360 + turn for turn in (-360, 0, 360)])
    low = np.searchsorted(circle, bearing - half_angle)
    high = np.searchsorted(circle, bearing + half_angle)
    # Each pair has a run of places on the circle. One that passes north is cut in two.
    first = low % len(order)
    stop = low % len(order) + high - low
    passing = np.flatnonzero(stop > len(order))
    pair = np.append(np.arange(len(first)), passing)
    first = np.append(first, 0 * passing)
    stop = np.append(stop, stop[passing] - len(order))
    for places_on_circle in np.array_split(np.arange(len(order)), min(int(batches) + 1, len(order))):
        begin = places_on_circle[0]
        end = places_on_circle[-1] + 1
        inside = np.flatnonzero((first < end) & (stop > begin))
        starts = np.maximum(first[inside], begin) - begin
        counts = np.minimum(stop[inside], end) - begin - starts
        row = np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)
        listed = np.repeat(pair[inside], counts)
        yield Batch(directions=order[places_on_circle], row=row, source=source[listed], waked=waked[listed])
