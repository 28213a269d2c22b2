"""A campaign's charts: the NPV against a swept key, and that of its variants."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from hpcwind.report.style import FAINT, INK, SERIES, png, shortened, styled

_MAX_LEGEND_LINES = 14
_MOST_BARS = 60


class VariantBar(NamedTuple):
    """One run of a variant."""

    label: str
    variant: str
    npv: float
    p90_npv: float | None


def variants_png(bars: Sequence[VariantBar]) -> bytes:
    """Draws the first of them from the top down, with a colour for each variant."""
    left_out = f"; {len(bars) - _MOST_BARS:,} more are in summary.csv" if len(bars) > _MOST_BARS else ""
    bars = bars[:_MOST_BARS]
    variants = list(dict.fromkeys(bar.variant for bar in bars))
    with styled():
        figure = Figure(figsize=(10, 1.4 + 0.38 * len(bars)), layout="constrained")
        axes = figure.subplots()
        colours = [SERIES[variants.index(bar.variant) % len(SERIES)] for bar in bars]
        drawn = axes.barh(range(len(bars)), [bar.npv / 1e6 for bar in bars], color=colours)
        axes.bar_label(drawn, fmt="{:,.1f}", padding=3)
        if at_p90 := [(bar.p90_npv / 1e6, row) for row, bar in enumerate(bars) if bar.p90_npv is not None]:
            axes.plot(*zip(*at_p90, strict=True), "|", color=INK, markersize=14, label="at P90")
            figure.legend(loc="outside upper right")
        axes.set_yticks(range(len(bars)), [shortened(bar.label, 60) for bar in bars])
        axes.invert_yaxis()
        axes.margins(x=0.1)
        axes.set(xlabel=f"Audited NPV (millions){left_out}")
        return png(figure)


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
