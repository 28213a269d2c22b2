"""Mending cables that cross, or that pass too near a turbine, by detours.

The cables at fault are taken up, and laid again one by one around all the others. Which of two cables gives
way, and in which order they are laid, is tried in a few ways. This only finds designs, and proves nothing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.paths.around import length_of, path_around
from hpcwind.paths.shortest import shortest_line
from hpcwind.problem.geometry import TOUCH_M
from hpcwind.routing.network import Network
from hpcwind.routing.wiring import Wiring
from hpcwind.verifier.meeting import gaps_m, meeting_pairs

_TRIES = 8
_ROUNDING_M = 1e-7


def with_detours(network: Network, points: Floats, wiring: Wiring) -> tuple[float, Wiring | None]:
    """The cost of these cables on paths that keep every rule, and the cables with those paths.

    Args:
        network: the cables' prices and limits.
        points: [node, xy]: the substations, and then the turbines.
        wiring: cables that keep all the rules but those on crossings and clearance.

    Returns:
        Infinity and None if no such paths were found.
    """
    mending = _Mending(network, points, wiring)
    best_cost = math.inf
    best_paths = None
    for order in mending.orders():
        cost, paths = mending.laid_in_order(order, best_cost)
        if paths:
            best_cost = cost
            best_paths = paths
    return best_cost, replace(wiring, paths=tuple(best_paths)) if best_paths else None


class _Mending:
    """One set of cables on their shortest paths, and what is wrong with those."""

    def __init__(self, network: Network, points: Floats, wiring: Wiring) -> None:
        substations = len(network.feeder_limits)
        ends = wiring.ends(substations)
        self._paths = network.paths.for_one_thread()
        self._structures = np.vstack([self._paths.structures, points[substations:]])
        self._rates = network.rate[wiring.loads(substations)]
        self._is_feeder = ends[:, 1] < substations
        self._direct = [shortest_line(self._paths, points[start], points[end]) for start, end in ends]
        self._lengths = np.array(list(map(length_of, self._direct)))
        self._crossings = list(meeting_pairs(self._direct))
        least_m = max(self._paths.least_distance_m + _ROUNDING_M, 2 * TOUCH_M)
        self._too_near = {
            cable
            for cable, path in enumerate(self._direct)
            if gaps_m(path, self._structures).min(initial=math.inf) < least_m
        }

    def orders(self) -> Iterator[tuple[int, ...]]:
        """Lists of cables to lay again, the likeliest first. Every fault involves a cable of each list."""
        generator = np.random.default_rng(0)
        tried = set()
        for attempt in range(_TRIES):
            # A long cable bends for little. In the later tries chance decides.
            readiness = self._lengths * (1 + self._is_feeder)
            if attempt >= 4:
                readiness = generator.random(len(readiness))
            cables = set(self._too_near)
            for pair in self._crossings:
                if cables.isdisjoint(pair):
                    cables.add(max(pair, key=readiness.__getitem__))
            if attempt % 4 >= 2:
                cables |= self._sharing_a_corner_with(cables)
            order = tuple(sorted(cables, key=readiness.__getitem__, reverse=attempt % 2 == 1))
            if order not in tried:
                tried.add(order)
                yield order

    def _sharing_a_corner_with(self, cables: set[int]) -> set[int]:
        """A cable that hugs a corner of the ground leaves no room for another on its inside."""
        corners = [set(map(tuple, path[1:-1].tolist())) for path in self._direct]
        taken = set().union(*(corners[cable] for cable in cables))
        return {cable for cable, its_corners in enumerate(corners) if its_corners & taken}

    def laid_in_order(self, order: Sequence[int], cutoff: float) -> tuple[float, list[Floats] | None]:
        """The cost and all the paths; None if a cable finds no way, or if they cost the cutoff or more."""
        laid = {cable: path for cable, path in enumerate(self._direct) if cable not in order}
        cost = float(self._rates @ self._lengths)
        for cable in order:
            path = path_around(self._paths, self._direct[cable], self._structures, list(laid.values()))
            if path is None:
                return math.inf, None
            laid[cable] = path
            cost += self._rates[cable] * (length_of(path) - self._lengths[cable])
            if cost >= cutoff:
                return math.inf, None
        return cost, [laid[cable] for cable in range(len(laid))]
