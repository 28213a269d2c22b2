"""Maps of a design."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.result import Result
from hpcwind.report.style import FAINT, INK, MUTED, SERIES, png, shortened, styled
from hpcwind.report.words import percent, whole

_MAX_LABELLED_TURBINES = 120


def layout_png(case: Case, result: Result) -> bytes:
    assert result.design
    with styled():
        figure = Figure(figsize=(10.5, 7.5))
        axes = figure.add_axes((0.095, 0.075, 0.64, 0.81))
        _draw_farm(axes, case, result.design, labels=len(result.design) <= _MAX_LABELLED_TURBINES)
        figure.legend(loc="upper left", bbox_to_anchor=(0.745, 0.89), labelspacing=0.7, fontsize=9)
        _draw_rose(figure.add_axes((0.765, 0.1, 0.2, 0.28), projection="polar"), case)
        figure.text(0.095, 0.95, shortened(case.name, 70), fontsize=15, weight="bold")
        figures = (
            f"{len(result.design)} turbines · NPV {whole(result.npv)} · cables {whole(result.cable_cost)}"
        )
        figure.text(
            0.095, 0.915, f"{figures} · {result.status}, gap {percent(result.proof_gap)}", color=MUTED
        )
        return png(figure)


def panels_png(case: Case, panels: Sequence[tuple[str, str, Design | None]], remark: str) -> bytes:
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
                _draw_farm(axes, case, design, labels=False)
                handles, names = axes.get_legend_handles_labels()
                legend |= dict(zip(names, handles, strict=True))
        figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=3)
        figure.suptitle(f"{shortened(case.name, 70)}\n{remark}", fontsize=11.5)
        return png(figure)


def _draw_farm(axes: Axes, case: Case, design: Design, labels: bool) -> None:
    for index, boundary in enumerate(case.boundaries):
        axes.fill(*boundary.T, facecolor="#f3f7fa", edgecolor=FAINT, label=None if index else "Boundary")
    for index, exclusion in enumerate(case.exclusions):
        axes.fill(
            *exclusion.T,
            facecolor="#fbeae4",
            edgecolor="#e3b5a4",
            hatch="//",
            label=None if index else "Exclusion",
        )
    site_size = float(np.clip(2500 / len(case.sites), 0.8, 14))
    axes.scatter(*case.sites.T, s=site_size, color=FAINT, linewidths=0, label="Candidate site")
    turbine_size = float(np.clip(2200 / len(design), 18, 70))
    axes.scatter(*design.turbines.T, s=turbine_size, color=INK, edgecolors="white", zorder=4, label="Turbine")
    axes.scatter(
        *case.substation_xy.T,
        s=110,
        marker="s",
        color=SERIES[5],
        edgecolors="white",
        zorder=5,
        label="Substation",
    )
    nodes = design.nodes(case)
    for rank, cable in enumerate(sorted(case.cables, key=lambda cable: cable.capacity_kw)):
        lines = [
            nodes[[i, parent]]
            for i, parent in enumerate(design.parents)
            if design.cable_types[i] == cable.name
        ]
        if lines:
            label = f"Cable {shortened(cable.name, 16)} (up to {case.capacity_of(cable)})"
            width = 1.2 + 2.0 * rank / max(len(case.cables) - 1, 1)
            axes.add_collection(
                LineCollection(lines, colors=SERIES[rank % 5], linewidths=width, zorder=3, label=label)
            )
    size = 8.5 if len(design) <= 40 else 6
    text = {"textcoords": "offset points", "zorder": 6}
    for node in range(len(design) if labels else 0):
        axes.annotate(design.node_name(node), nodes[node], (size * 0.6, size * 0.6), size=size, **text)
    for node in range(len(design), len(nodes)):
        axes.annotate(design.node_name(node), nodes[node], (-20, -12), size=9, weight="bold", **text)
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=6)
    axes.set(xlabel="East (m)", ylabel="North (m)")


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
