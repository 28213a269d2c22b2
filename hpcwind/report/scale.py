"""An axis of the page's vector plots, which take a small part of a matplotlib figure's time."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from hpcwind.base.arrays import Floats


@dataclass(frozen=True)
class Scale:
    """Values from `low` to a greater `high` are drawn from the pixel `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def at(self, values: ArrayLike) -> Floats:
        """The pixel of each value."""
        shares = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return np.round(self.start + shares * (self.end - self.start), 1)

    def ticks(self, pixels_apart: float) -> list[tuple[float, str]]:
        """Each one's pixel and text."""
        most = max(int(abs(self.end - self.start) / pixels_apart), 2)
        values = np.array(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(self.low, self.high))
        decimals = max(0, -math.floor(math.log10(values[1] - values[0]) + 1e-3))
        shown = values[(self.low <= values) & (values <= self.high)]
        return [(float(self.at(value)), f"{value:z.{decimals}f}") for value in shown]
