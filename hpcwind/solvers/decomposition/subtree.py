"""Parts of the search. A layout is the increasing sequence of its sites' ranks in the search order."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Subtree:
    """The layouts that share `path[:fixed]`, have their next site below `stop`, and do not precede `path`.

    It names layouts and nothing else, so any worker can take it up at any time.
    """

    path: tuple[int, ...]
    fixed: int
    stop: int

    @classmethod
    def everything(cls, sites: int) -> "Subtree":
        return cls((0,), 0, sites)

    def layouts_at_most(self, sites: int, count: int) -> int:
        """Counts the whole of the branch that `path` is in."""
        free = count - self.fixed
        return math.comb(max(sites - self.path[self.fixed], 0), free) - math.comb(sites - self.stop, free)

    def split(self, sites: int, count: int) -> list["Subtree"]:
        """Two parts that hold the same layouts between them, or this one if it holds only one."""
        first, stop = self.path[self.fixed], min(self.stop, sites - (count - self.fixed) + 1)
        if first + 1 < stop:
            # Early branches are much the larger ones.
            middle = first + 1 + (stop - first - 1) // 4
            later = Subtree((*self.path[: self.fixed], middle), self.fixed, stop)
            return [Subtree(self.path, self.fixed, middle), later]
        if self.fixed + 1 == count or first >= stop:
            return [self]
        path = self.path if len(self.path) > self.fixed + 1 else (*self.path, first + 1)
        return Subtree(path, self.fixed + 1, sites).split(sites, count)
