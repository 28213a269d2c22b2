"""The plot of a race over time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcwind.problem.result import Milestone
from hpcwind.report.scale import Scale
from hpcwind.report.style import SERIES

_LINES = ("Proven bound", SERIES[1]), ("Best verified design", SERIES[0])


@dataclass(frozen=True)
class History:
    """The axes and the lines, in pixels."""

    x: Scale
    y: Scale
    lines: list[tuple[str, str, list[list[float]]]]  # the label, the colour, and the pixels where it steps


def history_plot(history: Sequence[Milestone], until: float) -> History | None:
    """The NPV and the bound up to the time `until`; None if there never was either."""
    seconds = np.array([milestone.seconds for milestone in history])
    millions = np.array([(milestone.bound, milestone.npv) for milestone in history], float).T / 1e6
    if not (known := np.isfinite(millions)).any():
        return None
    low, high = millions[known].min(), millions[known].max()
    margin = max(0.06 * (high - low), 1e-5 * abs(high), 1e-5)
    x, y = Scale(0, max(until, seconds.max(), 0.01), 90, 885), Scale(low - margin, high + margin, 250, 30)
    lines = [
        (*line, np.column_stack([x.at(seconds[shown]), y.at(values[shown])]).tolist())
        for line, values, shown in zip(_LINES, millions, known, strict=True)
        if shown.any()
    ]
    return History(x, y, lines)
