"""Turbines and cables as a user gives them."""

from dataclasses import dataclass, field

from hpcwind.base.arrays import Floats
from hpcwind.problem.patterns import Pattern


@dataclass(frozen=True, eq=False)
class CablePlan:
    """Cables that a user gives, one for each turbine, numbered as in a `Design`. They may break any rule."""

    parents: tuple[int, ...]
    cable_types: tuple[str, ...]
    paths: tuple[Floats | None, ...]  # each from its turbine to its parent; None takes the shortest
    lengths_m: tuple[float | None, ...]  # None takes that of the path


@dataclass(frozen=True, eq=False)
class Layout:
    """Places that a user gives, with a name for each or for none."""

    xy: Floats
    names: tuple[str, ...] = field(default=(), compare=False)
    cables: CablePlan | None = field(default=None, compare=False)
    pattern: Pattern | None = field(default=None, compare=False)  # of an earlier result

    def __len__(self) -> int:
        return len(self.xy)
