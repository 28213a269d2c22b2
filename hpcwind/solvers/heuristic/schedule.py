"""The temperatures of an annealing run.

The useful ones differ tenfold between a coarse grid and a fine lattice. Above them the layout only
wanders, and below them it is frozen. So a first, quick run sweeps a wide range and notes where it moves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_WARM = 0.45  # the point in the schedule at which a given design starts
_QUENCH = 0.05  # the end of a run, which settles the design in its nearest optimum


@dataclass(frozen=True)
class Tuning:
    """The settings in which the placements differ."""

    fluid: float  # the share of moves that are made at the hottest useful temperature
    frozen: float  # and at the coldest
    coldest: float  # where the first run ends, as a share of the scale
    quenched: float  # a run's last temperature, as a share of its cold one
    first_moves: int  # of the first run
    growth: float  # of each run over the last
    long_moves: int  # runs grow until they are this long; then more runs beat longer ones


class Heat(NamedTuple):
    """What one stage accepts, in money."""

    temperature: float
    penalty: float  # for each broken rule
    scale: float  # what one turbine's cable and wakes typically cost


@dataclass(frozen=True)
class Window:
    """The temperatures between which a run cools, and its last as a share of `cold`."""

    hot: float
    cold: float
    quenched: float

    @classmethod
    def widest(cls, scale: float, tuning: Tuning) -> "Window":
        """The range of the first run. `scale` is what one turbine's cable and wakes typically cost."""
        return cls(0.5 * scale, tuning.coldest * scale, tuning.quenched)

    def temperature(self, progress: float, is_warm: bool) -> float:
        """At this share of a run. A warm run skips the hottest part."""
        if is_warm:
            progress = _WARM + (1 - _WARM) * progress
        cooled = progress / (1 - _QUENCH)
        if cooled <= 1:
            return self.hot * (self.cold / self.hot) ** cooled
        return self.cold * self.quenched ** ((progress - 1 + _QUENCH) / _QUENCH)

    def narrowed(self, acceptance: Sequence[tuple[float, float]], tuning: Tuning) -> "Window":
        """The window between the temperatures at which the layout was fluid and frozen.

        It is noisy but falls with the temperature, so a threshold is placed by counting stages.
        """
        temperatures, shares = np.transpose(acceptance)
        hot = float(temperatures[min(np.sum(shares > tuning.fluid), len(shares) - 1)])
        cold = float(temperatures[min(np.sum(shares > tuning.frozen), len(shares) - 1)])
        hot = max(hot, 3 * self.cold)
        return Window(hot, max(min(cold, hot / 2), self.cold), self.quenched)
