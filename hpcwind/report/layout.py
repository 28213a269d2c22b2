"""Maps of a design."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcwind.problem.case import Case
from hpcwind.problem.result import Result, Valuation
from hpcwind.report.farm import draw_farm
from hpcwind.report.style import FAINT, MUTED, SERIES, png, shortened, styled
from hpcwind.report.words import percent, whole

_MAX_LABELLED_TURBINES = 120


def layout_png(case: Case, result: Result) -> bytes:
    assert result.design and result.valuation
    with styled():
        figure = Figure(figsize=(10.5, 7.5))
        axes = figure.add_axes((0.095, 0.075, 0.64, 0.81))
        depths = draw_farm(axes, case, result.valuation, labels=len(result.design) <= _MAX_LABELLED_TURBINES)
        if depths:
            figure.colorbar(
                depths,
                figure.add_axes((0.765, 0.485, 0.2, 0.016)),
                orientation="horizontal",
                label="Depth (m)",
            )
        figure.legend(loc="upper left", bbox_to_anchor=(0.745, 0.89), labelspacing=0.45, fontsize=9)
        _draw_rose(figure.add_axes((0.765, 0.085, 0.2, 0.25), projection="polar"), case)
        figure.text(0.095, 0.95, shortened(case.name, 70), fontsize=15, weight="bold")
        figures = f"{len(result.design)} turbines · NPV {whole(result.npv)}" + (
            f" · cables {whole(result.cable_cost)}" if case.cables else ""
        )
        figure.text(
            0.095, 0.915, f"{figures} · {result.status}, gap {percent(result.proof_gap)}", color=MUTED
        )
        return png(figure)


def panels_png(case: Case, panels: Sequence[tuple[str, str, Valuation | None]], remark: str) -> bytes:
    """Four designs of one case, like the paper's Figure 6. Each has a title and its outcome."""
    with styled():
        figure = Figure(figsize=(11, 11.5), layout="constrained")
        legend: dict[str, object] = {}
        for axes, (title, outcome, design) in zip(figure.subplots(2, 2).flat, panels, strict=True):
            axes.set_title(f"{title}\n{outcome if design else ''}", loc="left", fontsize=11)
            if not design:
                axes.text(0.5, 0.5, textwrap.fill(outcome, 44), ha="center", va="center", color=MUTED)
                axes.set_axis_off()
            else:
                draw_farm(axes, case, design, labels=False)
                handles, names = axes.get_legend_handles_labels()
                legend |= dict(zip(names, handles, strict=True))
        figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=3)
        figure.suptitle(f"{shortened(case.name, 70)}\n{remark}", fontsize=11.5)
        return png(figure)


def _draw_rose(axes: Axes, case: Case) -> None:
    wind = case.wind
    shares = wind.sector_probability.sum(axis=1)
    width = 2 * np.pi / max(len(shares), 4)
    axes.bar(np.radians(wind.sector_deg), shares, width * (0.9 if len(shares) <= 72 else 1), color=SERIES[4])
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids((0, 90, 180, 270), "NESW", size=8)
    axes.set_rgrids([shares.max()], [""])
    axes.tick_params(pad=-2)
    axes.grid(color=FAINT, linewidth=0.5)
    axes.spines["polar"].set_visible(False)
    axes.set_title(f"Wind comes from (ring: {100 * shares.max():.2g} %)", size=9, color=MUTED, pad=12)
