"""What varies over a farm's map: the wind, the depth and the noise."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.sites.noise import as_level_db
from hpcwind.report.style import MUTED, shortened

HOME_AREA = 60
# The maps have this many pixels along each side.
_DEPTH_PIXELS = 400
_WIND_PIXELS = 160
_NOISE_PIXELS = 160
_NOISE_COLOUR = "#7b3294"
_TOO_LOUD_COLOUR = "#d7191c"
_EARSHOT_M = 1500  # homes farther from the sites would shrink the farm
_MOST_LIMITS_DRAWN = 3
_CONTOUR_STEP_DB = 5


def has_background(case: Case) -> bool:
    """Whether `draw_background` paints the map."""
    return bool(case.wind.resource or case.foundations)


def draw_background(axes: Axes, case: Case) -> AxesImage | None:
    """The mean wind, or else the depth, under all that is drawn so far. Beside the wind, depths are lines."""
    frame = _frame(axes)
    depths = None
    if case.foundations:
        points = _pixels(frame, _DEPTH_PIXELS)
        depths = case.foundations.depths_at(points).reshape(_DEPTH_PIXELS, -1)
    if not (resource := case.wind.resource):
        return None if depths is None else _paint(axes, depths, frame, "Blues", "Depth (m)")
    points = _pixels(frame, _WIND_PIXELS)
    speeds = np.where(resource.has_data_at(points), case.wind.mean_speeds_at(points), np.nan)
    if depths is not None and np.isfinite(depths).any():
        lines = axes.contour(
            depths, 4, colors=MUTED, linewidths=0.4, extent=frame, origin="lower", zorder=0.5
        )
        axes.clabel(lines, fmt="%g m", fontsize=6)
    return _paint(axes, speeds.reshape(_WIND_PIXELS, -1), frame, "YlGn", "Mean wind speed (m/s)")


def homes_on_the_map(case: Case) -> Ints:
    """The receptors that are near enough to the sites."""
    assert case.noise
    beyond = np.maximum(
        case.sites.min(axis=0) - case.noise.receptors, case.noise.receptors - case.sites.max(axis=0)
    )
    return np.flatnonzero(beyond.max(axis=1) <= _EARSHOT_M)


def draw_noise(axes: Axes, case: Case, design: Design | None) -> None:
    """The homes, and with a design the lines of equal level: solid at the limits, and dotted beside them."""
    rule = case.noise_rule
    assert rule
    noise = rule.noise
    near = homes_on_the_map(case)
    style: dict[str, Any] = {
        "marker": "^",
        "s": HOME_AREA if len(near) < 100 else 12,
        "edgecolors": "white",
        "zorder": 4,
    }
    off_the_map = (
        f" ({len(noise.receptors) - len(near):,} off the map)" if len(near) < len(noise.receptors) else ""
    )
    axes.scatter(*noise.receptors[near].T, color=_NOISE_COLOUR, label=f"Home{off_the_map}", **style)
    if not design:
        return
    plan = design.plan(case)
    levels = case.receptor_levels(design.turbines, plan)
    if too_loud := [home for home in near if levels[home].is_too_loud]:
        axes.scatter(
            *noise.receptors[too_loud].T, color=_TOO_LOUD_COLOUR, label="Home above its limit", **style
        )
    # The lines are those of the period in which a home has the least margin.
    margins_db = rule.limits_db - rule.levels_db(design.turbines, plan)
    period = int(margins_db.min(axis=1).argmin())
    limits = np.unique(
        rule.limits_db[period, np.argsort(margins_db[period], kind="stable")[:_MOST_LIMITS_DRAWN]]
    )
    modes = np.zeros(len(design), np.int64) if plan is None else plan[period]
    modes = np.pad(modes, (0, len(case.neighbour_xy)))
    when = f", {shortened(case.scenarios.periods[period].name, 16)}" if len(margins_db) > 1 else ""
    frame = _frame(axes)
    sources = np.vstack([design.turbines, case.neighbour_xy])
    heard = _levels_db(case, sources, modes, _pixels(frame, _NOISE_PIXELS)).reshape(_NOISE_PIXELS, -1)
    for drawn, line in ((limits, "-"), (limits[[0, -1]] + [-_CONTOUR_STEP_DB, _CONTOUR_STEP_DB], ":")):
        if len(drawn := drawn[(heard.min() < drawn) & (drawn < heard.max())]):
            look: dict[str, Any] = {
                "colors": _NOISE_COLOUR,
                "linewidths": 0.8,
                "linestyles": line,
                "zorder": 2,
            }
            axes.clabel(
                axes.contour(heard, drawn, extent=frame, origin="lower", **look), fmt="%g", fontsize=7
            )
    axes.plot([], [], color=_NOISE_COLOUR, linewidth=0.8, label=f"Noise, in dB(A){when}")


def _levels_db(case: Case, sources: Floats, modes: Ints, points: Floats) -> Floats:
    """From a table by distance, which is far quicker than the formula and as good for a picture."""
    assert case.noise
    table_m = np.linspace(0, np.hypot(*np.ptp(np.vstack([sources, points]), axis=0)) ** 0.5, 2000) ** 2
    energy = np.zeros(len(points))
    for index, mode in enumerate(case.modes):
        if mode.sound_power_db is not None:
            table = case.noise.with_sound(mode.sound_power_db).energy_at(
                table_m, case.noise.receptor_height_m
            )
            for source in sources[modes == index]:
                energy += np.interp(np.hypot(*(points - source).T), table_m, table)
    return as_level_db(energy)


def _frame(axes: Axes) -> tuple[float, float, float, float]:
    """Left, right, bottom and top of all that is drawn, with a little room around it."""
    low, high = axes.dataLim.get_points()
    margin_m = 0.03 * (high - low).max() + 1
    low = low - margin_m
    high = high + margin_m
    return low[0], high[0], low[1], high[1]


def _pixels(frame: tuple[float, float, float, float], count: int) -> Floats:
    """[pixel, xy]: their middles, by rows from the bottom."""
    shares = (np.arange(count) + 0.5) / count
    east, north = np.meshgrid(
        frame[0] + shares * (frame[1] - frame[0]), frame[2] + shares * (frame[3] - frame[2])
    )
    return np.column_stack([east.ravel(), north.ravel()])


def _paint(
    axes: Axes, values: Floats, frame: tuple[float, float, float, float], colours: str, title: str
) -> AxesImage:
    pale = ListedColormap(matplotlib.colormaps[colours](np.linspace(0.03, 0.5, 64)))
    image = axes.imshow(values, pale, origin="lower", extent=frame, zorder=0)
    image.set_label(title)
    return image
