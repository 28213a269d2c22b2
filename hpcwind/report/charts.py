"""The chart of a campaign's NPV against a swept key."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from hpcwind.report.style import FAINT, SERIES, png, shortened, styled

_MAX_LEGEND_LINES = 14


def sweep_png(key: str, lines: Mapping[str, Sequence[tuple[float | str, float]]]) -> bytes:
    """Draws it, with a line for each combination of the case and the other keys."""
    with styled():
        figure = Figure(figsize=(10, 5.5), layout="constrained")
        axes = figure.subplots()
        handles = []
        for index, points in enumerate(lines.values()):
            values, npvs = zip(*points, strict=True)
            style = {"color": SERIES[index % len(SERIES)], "marker": "os^D"[index // len(SERIES) % 4]}
            handles += axes.plot(values, np.array(npvs) / 1e6, **style)
        axes.set(xlabel=key, ylabel="Audited NPV (millions)")
        axes.grid(axis="y", color=FAINT, linewidth=0.5)
        if 0 < len(lines) <= _MAX_LEGEND_LINES:
            figure.legend(
                handles,
                [shortened(name, 90) for name in lines],
                loc="outside lower center",
                ncols=2,
                fontsize=8,
            )
        return png(figure)
