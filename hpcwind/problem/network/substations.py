"""The substations, and the sets of them that a design may build.

One with a `cost` is *optional*: it is built exactly if a cable ends there. The others are *standing*. A
*choice* is a set of built substations, with all the standing ones. Once the choice is made, the problem is
one without options; so the solvers split it by choice.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hpcwind.problem.checks import check_range
from hpcwind.problem.geometry import MAX_COORDINATE_M

Choice = tuple[int, ...]  # indices into the case's substations, in order
MOST_CHOICES_LISTED = 5000


def substation_id(index: int) -> str:
    """S1, S2, … in the case's order. Results keep these ids, whatever the user calls the substations."""
    return f"S{index + 1}"


@dataclass(frozen=True)
class Substation:
    """Where cables end. Without `max_feeders`, any number may."""

    x: float
    y: float
    max_feeders: int | None = None
    cost: float | None = None
    name: str = field(default="", compare=False)  # the user's own

    def __post_init__(self) -> None:
        check_range("x", self.x, -MAX_COORDINATE_M, MAX_COORDINATE_M)
        check_range("y", self.y, -MAX_COORDINATE_M, MAX_COORDINATE_M)
        if self.max_feeders is not None:
            check_range("max_feeders", self.max_feeders, 0)
        if self.cost is not None:
            check_range("cost", self.cost, 0)


class Shortlist(NamedTuple):
    """The choices that have all of the `chosen` substations, any of the `undecided`, and no other."""

    chosen: Choice
    undecided: Choice = ()


@dataclass(frozen=True)
class Choices:
    """All the choices of a case. Only those count whose feeders can carry its fewest turbines."""

    costs: Sequence[float]  # [substation]
    feeder_limits: Sequence[int]  # [substation]
    most_built: int
    least_feeders: int
    everything: Shortlist

    def cost_of(self, choice: Iterable[int]) -> float:
        """What these substations cost together."""
        return math.fsum(self.costs[substation] for substation in choice)

    def feeders_of(self, choice: Iterable[int]) -> int:
        """How many cables may end at them."""
        return sum(self.feeder_limits[substation] for substation in choice)

    def allows(self, choice: Choice) -> bool:
        """Whether it is one of the choices."""
        standing, optional = map(set, self.everything)
        is_listed = standing <= set(choice) <= standing | optional
        return is_listed and len(choice) <= self.most_built and self.feeders_of(choice) >= self.least_feeders

    def most_feeders(self, shortlist: Shortlist) -> int:
        """No choice of the shortlist takes more cables."""
        roomiest = sorted(shortlist.undecided, key=lambda substation: -self.feeder_limits[substation])
        return self.feeders_of([*shortlist.chosen, *roomiest[: self._room(shortlist)]])

    def least_cost(self, shortlist: Shortlist) -> float:
        """No choice of the shortlist costs less: it adds at least the fewest that give enough feeders."""
        cheapest = sorted(self.costs[substation] for substation in shortlist.undecided)
        return self.cost_of(shortlist.chosen) + math.fsum(cheapest[: self._fewest_added(shortlist)])

    def count_at_most(self, shortlist: Shortlist) -> int:
        """The shortlist has no more choices than this."""
        return sum(math.comb(len(shortlist.undecided), size) for size in self._sizes_added(shortlist))

    def each(self, shortlist: Shortlist) -> Iterator[Choice]:
        """All the choices of the shortlist, the smallest first."""
        for size in self._sizes_added(shortlist):
            for added in itertools.combinations(shortlist.undecided, size):
                if self.feeders_of(choice := (*shortlist.chosen, *added)) >= self.least_feeders:
                    yield tuple(sorted(choice))

    def split(self, shortlist: Shortlist, substation: int) -> list[Shortlist]:
        """Shortlists that hold each of its choices once: with that undecided substation, and without."""
        others = tuple(other for other in shortlist.undecided if other != substation)
        with_it = Shortlist(tuple(sorted((*shortlist.chosen, substation))), others)
        parts = (with_it, Shortlist(shortlist.chosen, others))
        return [
            part if self._room(part) else Shortlist(part.chosen)
            for part in parts
            if len(part.chosen) <= self.most_built and self.most_feeders(part) >= self.least_feeders
        ]

    def _room(self, shortlist: Shortlist) -> int:
        return max(min(self.most_built - len(shortlist.chosen), len(shortlist.undecided)), 0)

    def _fewest_added(self, shortlist: Shortlist) -> int:
        limits = sorted((self.feeder_limits[substation] for substation in shortlist.undecided), reverse=True)
        totals = itertools.accumulate(limits, initial=self.feeders_of(shortlist.chosen))
        return sum(total < self.least_feeders for total in totals)

    def _sizes_added(self, shortlist: Shortlist) -> range:
        return range(self._fewest_added(shortlist), self._room(shortlist) + 1)
