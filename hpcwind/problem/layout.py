"""Turbines and cables as a user gives them."""

from dataclasses import dataclass, field

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.energy.modes import ModeNames
from hpcwind.problem.geometry import TOUCH_M, close_pairs, point_text
from hpcwind.problem.sites.patterns import Pattern


@dataclass(frozen=True, eq=False)
class CablePlan:
    """Cables that a user gives, numbered as in a `Design`. They may break any rule."""

    parents: tuple[int, ...]
    cable_types: tuple[str, ...]
    paths: tuple[Floats | None, ...]  # [cable]: from its first end to its second; None takes the shortest
    lengths_m: tuple[float | None, ...]  # [cable]; None takes that of the path
    links: tuple[tuple[int, int], ...] = ()  # the cables at which its loops are open
    link_types: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Layout:
    """Places that a user gives, with a name for each or for none."""

    xy: Floats
    names: tuple[str, ...] = field(default=(), compare=False)
    cables: CablePlan | None = field(default=None, compare=False)
    pattern: Pattern | None = field(default=None, compare=False)  # of an earlier result
    modes: ModeNames = field(default=(), compare=False)

    def __len__(self) -> int:
        return len(self.xy)


@dataclass(frozen=True)
class Label:
    """What an outline is called in messages."""

    origin: str  # the file with its line or feature, or the key in the case file
    name: str = ""  # the user's own

    def __str__(self) -> str:
        return f"'{self.name:.40}' of {self.origin}" if self.name else self.origin


def names_at(named: Layout | None, points: Floats, within_m: float) -> dict[int, str]:
    """The names of the places that points stand on, by the points' indices. No name is given twice."""
    if not (named and named.names):
        return {}
    point, place = close_pairs(points, named.xy, within_m)
    apart_m = np.hypot(*(points[point] - named.xy[place]).T)
    names: dict[int, str] = {}
    taken: set[int] = set()
    for pair in np.lexsort((place, apart_m)).tolist():
        if point[pair] not in names and place[pair] not in taken:
            names[int(point[pair])] = named.names[place[pair]]
            taken.add(place[pair])
    return names


def place_text(point: Floats, named: Layout | None) -> str:
    """The point's coordinates, with the name of the place there if it has one."""
    name = names_at(named, point[None], TOUCH_M).get(0)
    return f"{point_text(point)}, which is {name}" if name else point_text(point)
