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
    title: str  # of the upright axis


def history_plot(history: Sequence[Milestone], until: float, objective: str = "npv") -> History | None:
    """The best design and the bound up to the time `until`; None if there never was either."""
    seconds = np.array([milestone.seconds for milestone in history])
    if objective == "lcoe":
        title, figures = (
            "LCOE per MWh",
            np.array([(m.lcoe_bound, m.lcoe_per_kwh) for m in history], float).T * 1000,
        )
    else:
        title, figures = "NPV (millions)", np.array([(m.bound, m.npv) for m in history], float).T / 1e6
    if not (known := np.isfinite(figures)).any():
        return None
    low, high = figures[known].min(), figures[known].max()
    margin = max(0.06 * (high - low), 1e-5 * abs(high), 1e-5)
    x, y = Scale(0, max(until, seconds.max(), 0.01), 90, 885), Scale(low - margin, high + margin, 250, 30)
    lines = [
        (*line, np.column_stack([x.at(seconds[shown]), y.at(values[shown])]).tolist())
        for line, values, shown in zip(_LINES, figures, known, strict=True)
        if shown.any()
    ]
    return History(x, y, lines, title)
