"""Parts of the search. A layout is the increasing sequence of its sites' ranks in the search order.

A *prefix* is the start of such a sequence, and so a node of the walk.
"""

import bisect
import math
from dataclasses import dataclass, replace

MARKS = 512  # in a forecast


@dataclass(frozen=True)
class Subtree:
    """A range of layouts in lexicographic order. It names nothing else, so any worker can take it up.

    `Subtree((1, 3, 6), fixed=1, stop=5)` runs from (1, 3, 6, …) up to, but not including, (1, 5, …).
    A walk that stops gives the same `fixed` and `stop` back with a later `prefix`. Only `split` changes them.
    """

    prefix: tuple[int, ...]  # where the range begins; always longer than `fixed`
    fixed: int  # how many of the prefix's first sites all its layouts share
    stop: int  # the site after those is below this
    is_reversed: bool = False  # the ranks count from the order's other end

    @classmethod
    def everything(cls, sites: int, is_reversed: bool = False) -> "Subtree":
        """All the layouts."""
        return cls(prefix=(0,), fixed=0, stop=sites, is_reversed=is_reversed)

    @classmethod
    def only(cls, prefix: tuple[int, ...]) -> "Subtree":
        """Just the layouts that begin with this prefix."""
        return cls(prefix, len(prefix) - 1, prefix[-1] + 1)

    def layouts_at_most(self, sites: int, count: int) -> int:
        """An upper bound on its number of layouts, which counts the whole branch that `prefix` is in."""
        free = count - self.fixed
        return math.comb(max(sites - self.prefix[self.fixed], 0), free) - math.comb(sites - self.stop, free)

    def split(self, sites: int, count: int) -> list["Subtree"]:
        """Two parts that hold the same layouts between them, or this one if it holds only one."""
        first = self.prefix[self.fixed]
        stop = min(self.stop, sites - (count - self.fixed) + 1)
        if first + 1 < stop:
            # Early branches are much the larger ones.
            middle = first + 1 + (stop - first - 1) // 4
            later = replace(self, prefix=(*self.prefix[: self.fixed], middle), stop=stop)
            return [replace(self, stop=middle), later]
        if self.fixed + 1 == count or first >= stop:
            return [self]
        prefix = self.prefix if len(self.prefix) > self.fixed + 1 else (*self.prefix, first + 1)
        return replace(self, prefix=prefix, fixed=self.fixed + 1, stop=sites).split(sites, count)


@dataclass(frozen=True)
class Forecast:
    """The work of searching one count at one level from one end, and where it lies."""

    nodes: float
    marks: tuple[tuple[int, ...], ...] = ()  # prefixes in order, which divide the work into equal parts

    def nodes_in(self, subtree: Subtree) -> float:
        """The part of the work that lies in the subtree."""
        end = (*subtree.prefix[: subtree.fixed], subtree.stop)
        marks = bisect.bisect_left(self.marks, end) - bisect.bisect_left(self.marks, subtree.prefix)
        return self.nodes * marks / max(len(self.marks), 1)
