"""The plot of the best design and the bound over time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcwind.problem.money.objective import NPV, Objective
from hpcwind.problem.outcome.progress import Milestone
from hpcwind.report.objectives import words_for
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


def history_plot(history: Sequence[Milestone], until: float, objective: Objective = NPV) -> History | None:
    """The best design and the bound up to the time `until`; None if there never was either."""
    seconds = np.array([milestone.seconds for milestone in history])
    words = words_for(objective)
    figures = np.array([(objective.bound_of(each), objective.value_of(each)) for each in history], float).T
    figures *= words.axis_scale
    if not (known := np.isfinite(figures)).any():
        return None
    low = figures[known].min()
    high = figures[known].max()
    margin = max(0.06 * (high - low), 1e-5 * abs(high), 1e-5)
    x = Scale(low=0, high=max(until, seconds.max(), 0.01), start=90, end=885)
    y = Scale(low=low - margin, high=high + margin, start=250, end=30)
    lines = [
        (*line, np.column_stack([x.at(seconds[shown]), y.at(values[shown])]).tolist())
        for line, values, shown in zip(_LINES, figures, known, strict=True)
        if shown.any()
    ]
    return History(x=x, y=y, lines=lines, title=words.axis_title)
