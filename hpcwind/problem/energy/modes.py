"""The modes in which a turbine may run, and the periods of the day for which they are chosen.

A design's *plan* gives each turbine one mode in each period.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import BadValueError
from hpcwind.problem.energy.turbine import Turbine

STANDARD = "standard"
STOPPED = "stopped"
MAX_QUIET_MODES = 24
MAX_PERIODS = 12

# [turbine][period]: the name of a mode. It is empty where none have been chosen.
ModeNames = tuple[tuple[str, ...], ...]


class Period(NamedTuple):
    """A part of the day in which the turbines run alike."""

    name: str
    share: float


ALWAYS = (Period("always", 1.0),)


@dataclass(frozen=True, eq=False)
class Mode:
    """One way to run the turbine."""

    name: str
    curves: Turbine | None  # None if it stands still
    sound_power_db: Floats | None  # [octave]; None if it makes no sound, or nobody listens

    @property
    def knots_ms(self) -> Floats:
        """The speeds between which its power is monotone."""
        return self.curves.knots_ms if self.curves else np.zeros(1)

    def power_kw_at(self, speed: Floats) -> Floats:
        """The power at each speed."""
        return self.curves.power_kw_at(speed) if self.curves else np.zeros(np.shape(speed))

    def thrust_at(self, speed: Floats) -> Floats:
        """Ct at each speed."""
        return self.curves.thrust_at(speed) if self.curves else np.zeros(np.shape(speed))


@dataclass(frozen=True, eq=False, kw_only=True)
class Operation:
    """What a case says about modes and periods. The standard mode is not among its `quiet_modes`."""

    quiet_modes: tuple[Mode, ...] = ()
    periods: tuple[Period, ...] = ALWAYS
    may_stop: bool = False

    def __post_init__(self) -> None:
        if len(self.quiet_modes) > MAX_QUIET_MODES:
            raise BadValueError(
                "turbine.modes",
                f"has {len(self.quiet_modes)} modes, and the limit is {MAX_QUIET_MODES}. Leave some out.",
            )


def periods_of(lengths: Sequence[tuple[str, float]]) -> tuple[Period, ...]:
    """The periods with these names and lengths, in any one unit. Raises `BadValueError`."""
    if not 1 <= len(lengths) <= MAX_PERIODS:
        raise BadValueError(
            "noise.periods",
            f"has {len(lengths)} periods. Give 1 to {MAX_PERIODS}, as in {{day: 16, night: 8}}.",
        )
    for name, length in lengths:
        if not name:
            raise BadValueError("noise.periods", "has a period without a name. Give it one.")
        if not 1e-9 < length < 1e15:
            raise BadValueError(
                f"noise.periods.{name.lower()}",
                f"must be above 0, but is {length:g}. Give the period's hours in a day, or leave it out.",
            )
    whole = math.fsum(length for _, length in lengths)
    return tuple(Period(name, length / whole) for name, length in lengths)


def plan_of(modes: Sequence[Mode], names: ModeNames) -> Ints:
    """[period, turbine]: the index among the `modes` of each that is named."""
    indices = {mode.name: index for index, mode in enumerate(modes)}
    return np.array([[indices[name] for name in its_names] for its_names in names], np.int64).T


def names_of(modes: Sequence[Mode], plan: Ints) -> ModeNames:
    """The reverse of `plan_of`."""
    return tuple(tuple(modes[index].name for index in its_modes) for its_modes in plan.T.tolist())
