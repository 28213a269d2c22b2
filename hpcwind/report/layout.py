"""Maps of a design."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.transforms import Affine2D

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.outcome.valuation import Valuation
from hpcwind.report.farm import draw_farm, draw_settled_sites, name_nodes
from hpcwind.report.numbers import money, signed
from hpcwind.report.style import FAINT, MUTED, SERIES, png, shortened, styled

_MAX_LABELLED_TURBINES = 200


def layout_png(case: Case, result: Result) -> bytes:
    """`layout.png`: the design with its legend and the wind rose."""
    assert result.design and result.npv is not None
    with styled():
        figure = Figure(figsize=(10.5, 7.5))
        axes = figure.add_axes((0.095, 0.075, 0.64, 0.81))
        background = draw_farm(axes, case, result.design, result.all_cable_paths)
        draw_settled_sites(axes, result)
        name_nodes(axes, case, result.design, len(result.design) <= _MAX_LABELLED_TURBINES)
        if background:
            bar = figure.add_axes((0.765, 0.485, 0.2, 0.016))
            figure.colorbar(background, bar, orientation="horizontal", label=str(background.get_label()))
        size = min(9, 126 / len(axes.get_legend_handles_labels()[0]))  # so that it ends above the colour bar
        figure.legend(loc="upper left", bbox_to_anchor=(0.745, 0.89), labelspacing=0.45, fontsize=size)
        _draw_rose(figure, case)
        figure.text(0.095, 0.95, shortened(case.name, 70), fontsize=15, weight="bold")
        gain = "" if result.gain is None else f" · {signed(result.gain)} over the baseline"
        name, npv = ("audited NPV", result.audit.npv) if result.audit else ("NPV as optimized", result.npv)
        made_up = " · with made-up values" if case.made_up else ""
        figures = f"{len(result.design)} turbines · {name} {money(case, npv)}{gain}{made_up}"
        figure.text(0.095, 0.915, figures, color=MUTED)
        return png(figure)


def paired_pngs(case: Case, *valuations: Valuation) -> list[bytes]:
    """A map of each, all with the same frame. They are apart so that a narrow screen can stack them."""
    corners = np.vstack([case.sites, *(valuation.design.nodes(case) for valuation in valuations)])
    east, north = np.ptp(corners, axis=0) + case.turbine.rotor_diameter_m
    height = float(np.clip(4.6 * north / east, 2.4, 5.2))
    pictures = []
    with styled():
        for valuation in valuations:
            figure = Figure(figsize=(5.6, height + 0.6))
            axes = figure.add_axes((0.17, 0.52 / (height + 0.6), 0.81, height / (height + 0.6)))
            axes.update_datalim(corners)
            draw_farm(axes, case, valuation.design, valuation.cable_paths)
            axes.locator_params(nbins=4)
            axes.tick_params(labelsize=8.5)
            name_nodes(axes, case, valuation.design, len(valuation.design) <= 40)
            pictures.append(png(figure))
    return pictures


def plot_farm(
    case: Case, design: Design | None, paths: Sequence[Floats], axes: Axes | None, labels: bool
) -> Axes:
    """Draws for `hpcwind.plot`, and returns the axes.

    Args:
        case: the problem.
        design: if None, only the site is drawn.
        paths: [cable]: its points.
        axes: the user's; if None, new ones are made.
        labels: whether to write the nodes' names.
    """
    with styled():
        if axes is None:
            from matplotlib import pyplot  # only here may a window or a notebook's backend be started

            figure, axes = pyplot.subplots(figsize=(9, 6))
            figure.subplots_adjust(left=0.12, right=0.74)
            where = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        else:
            where = {}
        draw_farm(axes, case, design, paths)
        axes.set_title(shortened(case.name, 70), loc="left")
        axes.legend(fontsize=8, **where)
        if design and labels:
            name_nodes(axes, case, design, len(design) <= _MAX_LABELLED_TURBINES)
    return axes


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
                draw_farm(axes, case, design.design, design.cable_paths)
                handles, names = axes.get_legend_handles_labels()
                legend |= dict(zip(names, handles, strict=True))
        figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=3)
        figure.suptitle(f"{shortened(case.name, 70)}\n{remark}", fontsize=11.5)
        return png(figure)


def _draw_rose(figure: Figure, case: Case) -> None:
    """Straight onto the figure, since polar axes would take as long as the map."""
    shares = case.wind.sector_probability.sum(axis=1)
    width = 2 * np.pi / max(len(shares), 4) * (0.9 if len(shares) <= 72 else 1)
    angles = np.radians(case.wind.sector_deg)[:, None] + width * np.linspace(-0.5, 0.5, 12)
    arcs = np.dstack([np.sin(angles), np.cos(angles)]) * (shares / shares.max())[:, None, None]
    onto = Affine2D().scale(0.89).translate(9.08, 1.55) + figure.dpi_scale_trans
    petals = np.pad(arcs, ((0, 0), (1, 0), (0, 0)))
    figure.add_artist(PolyCollection(petals, facecolors=SERIES[4], transform=onto))
    figure.add_artist(Circle((0, 0), 1, fill=False, edgecolor=FAINT, linewidth=0.5, transform=onto))
    style = {"ha": "center", "va": "center", "color": MUTED, "transform": onto}
    for name, east, north in zip("NESW", (0, 1, 0, -1), (1, 0, -1, 0), strict=True):
        figure.text(1.14 * east, 1.14 * north, name, size=8, **style)
    figure.text(0, 1.38, f"Wind comes from (ring: {100 * shares.max():.2g} %)", size=9, **style)
