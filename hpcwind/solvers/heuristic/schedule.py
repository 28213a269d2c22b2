"""The temperatures of an annealing run.

The useful ones differ tenfold between a coarse grid and a fine lattice. Above them the layout only
wanders, and below them it is frozen. So a first, quick run sweeps a wide range and notes where it moves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# The share of layout moves that are accepted at the two ends of the useful range.
_FLUID, _FROZEN = 0.07, 0.006
_QUENCH = 0.05  # the end of a run, which settles the design in its nearest optimum


@dataclass(frozen=True)
class Window:
    hot: float
    cold: float

    @classmethod
    def widest(cls, scale: float) -> "Window":
        """`scale` is what one turbine's cable and wakes typically cost."""
        return cls(0.5 * scale, 0.005 * scale)

    def temperature(self, progress: float) -> float:
        cooled = progress / (1 - _QUENCH)
        if cooled <= 1:
            return self.hot * (self.cold / self.hot) ** cooled
        return self.cold * 0.05 ** ((progress - 1 + _QUENCH) / _QUENCH)

    def narrowed(self, acceptance: Sequence[tuple[float, float]]) -> "Window":
        """Acceptance is noisy but falls with the temperature, so a threshold is placed by counting stages."""
        temperatures, shares = np.transpose(acceptance)
        hot, cold = (
            float(temperatures[min(np.sum(shares > limit), len(shares) - 1)]) for limit in (_FLUID, _FROZEN)
        )
        hot = max(hot, 3 * self.cold)
        return Window(hot, max(min(cold, hot / 2), self.cold))
