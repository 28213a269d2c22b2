"""The temperatures of an annealing run.

The useful ones differ tenfold between a coarse grid and a fine lattice. Above them the layout only
wanders, and below them it is frozen. So a first, quick run sweeps a wide range and notes where it moves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_WARM = 0.45  # the point in the schedule at which a given design starts
_QUENCH = 0.05  # the end of a run, which settles the design in its nearest optimum


@dataclass(frozen=True)
class Window:
    hot: float
    cold: float
    quenched: float = 0.05  # the last temperature, as a share of `cold`

    @classmethod
    def widest(cls, scale: float) -> "Window":
        """`scale` is what one turbine's cable and wakes typically cost."""
        return cls(0.5 * scale, 0.005 * scale)

    def temperature(self, progress: float, is_warm: bool) -> float:
        if is_warm:
            progress = _WARM + (1 - _WARM) * progress
        cooled = progress / (1 - _QUENCH)
        if cooled <= 1:
            return self.hot * (self.cold / self.hot) ** cooled
        return self.cold * self.quenched ** ((progress - 1 + _QUENCH) / _QUENCH)

    def narrowed(self, acceptance: Sequence[tuple[float, float]], fluid: float, frozen: float) -> "Window":
        """To where the share of accepted moves is `fluid` and `frozen`.

        It is noisy but falls with the temperature, so a threshold is placed by counting stages.
        """
        temperatures, shares = np.transpose(acceptance)
        hot, cold = (
            float(temperatures[min(np.sum(shares > limit), len(shares) - 1)]) for limit in (fluid, frozen)
        )
        hot = max(hot, 3 * self.cold)
        return Window(hot, max(min(cold, hot / 2), self.cold), self.quenched)
