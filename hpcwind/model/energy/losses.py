"""What wakes cost one turbine, in money, by direction and by depth.

A turbine's *exposure* in a direction is the Σ g² of the wakes that reach it, and its *depth* is the root of
that. The directions of one sector lose alike, so a table has a row for each sector; and if the wind varies,
for each site and sector.

If the turbine has modes, it is given the best one at each speed. That is more than any design can have, so
the bounds hold, and what a real mode gives up is counted apart.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import Mode
from hpcwind.problem.geometry import TOUCH_M
from hpcwind.problem.sites.spacing import Spacing
from hpcwind.wake.models import wake_model
from hpcwind.wake.neighbours import neighbour_exposure

_TABLE_ENTRIES = 2_000_000
_LEAST_ENTRIES_BY_SITE = 4_000_000
_SAMPLED_ENTRIES_BY_SITE = 1_500_000
_FEWEST_CELLS = 48
_LINES = 512
_PARTS_TIMES_SPEEDS = 6000  # for each line; all the lines then take about a second
# Cells overlap by more than the error of a depth summed from single-precision entries.
_OVERLAP = 1e-6
_TAIL = 5e-8  # and by more than a wake at its cut-off, which rounding may keep or drop


class LossTable(NamedTuple):
    """Column c covers depths from c to c + 1 over `cells_per_depth`; the last reaches beyond any layout."""

    cells_per_depth: float
    loss: Floats  # [row, cell]; see `loss_row` in `pairs.py`
    sector: Ints  # [direction]
    rows_per_site: int  # 0 if all the sites share their rows

    def rows_for(self, direction: int) -> Floats:
        """[site, cell], or a single row for all the sites."""
        return self.loss[self.sector[direction] :: self.rows_per_site or len(self.loss)]

    def unwaked(self) -> Floats:
        """[site], or one value for all: the first cell's loss over all the directions."""
        return self.loss[:, 0].reshape(-1, self.rows_per_site or len(self.loss))[:, self.sector].sum(axis=1)

    def monotone(self) -> "LossTable":
        """The least loss at this depth or any greater one.

        With storm de-rating a wake can raise the power. A search that has seen only some of a turbine's
        wakes must therefore count no more than what further wakes cannot undo.
        """
        envelope = np.minimum.accumulate(self.loss[:, ::-1], axis=1)[:, ::-1]
        return self._replace(loss=np.ascontiguousarray(envelope))


class LossLines(NamedTuple):
    """A bound that is linear in the exposure within each cell, and so far tighter than a `LossTable`."""

    cells_per_depth: float
    at_start: Floats  # [direction, cell]; or by speed, for one that blew all the time
    at_end: Floats

    def weighted(self, weights: Floats, sector: Ints) -> "LossLines":
        """From lines by speed to lines by direction, for one place's `Scenarios.weights_at`."""
        return LossLines(
            cells_per_depth=self.cells_per_depth,
            at_start=(weights @ self.at_start)[sector],
            at_end=(weights @ self.at_end)[sector],
        )


def best_power_kw(case: Case) -> Floats:
    """[speed]: in the free wind, and in the mode that makes the most."""
    return np.max([mode.power_kw_at(case.scenarios.speed_ms) for mode in case.modes], axis=0)


def unwaked_mode_costs(case: Case, weights: Floats) -> Floats:
    """[point, mode], for some `Scenarios.weights_at`: what it costs to run in that mode all year."""
    scenarios = case.scenarios
    lost_kw = [best_power_kw(case) - mode.power_kw_at(scenarios.speed_ms) for mode in case.modes]
    return np.column_stack([scenarios.mean_kw(weights, lost) for lost in lost_kw]) * scenarios.value_per_kw


def most_power_kw(case: Case) -> Floats:
    """[speed]: the most that a turbine makes in any mode and any wake."""
    return np.max([kindest_power_kw(case, mode) for mode in case.modes], axis=0)


def kindest_power_kw(case: Case, mode: Mode) -> Floats:
    """[speed]: the most that a turbine can make in a mode, whatever wakes it.

    A wake only slows the wind, so that is the curve's highest power up to the free speed.
    """
    speeds = case.scenarios.speed_ms
    peaks_kw = np.where(mode.knots_ms <= speeds[:, None], mode.power_kw_at(mode.knots_ms), 0)
    peaks_kw[wake_model(case).slowdown(speeds) <= 0] = 0
    return np.maximum(peaks_kw.max(axis=1), mode.power_kw_at(speeds))


def least_free_foundation_cost(case: Case) -> float:
    """At any place."""
    if not (foundations := case.foundations):
        return 0.0
    return float(np.nanmin(foundations.costs_for(foundations.soundings[:, 2])))


def unwaked_values(case: Case, weights: Floats) -> Floats:
    """For some `Scenarios.weights_at`: the NPV of an unwaked turbine, without its cable and foundation."""
    scenarios = case.scenarios
    mean_kw = scenarios.mean_kw(weights, best_power_kw(case))
    return mean_kw * scenarios.value_per_kw - case.fixed_cost_per_turbine


def best_free_value(case: Case) -> float:
    """No free turbine is worth more without its cable, wherever it stands and whatever wakes it."""
    assert case.free_area
    most_kw = most_power_kw(case)
    corners = np.vstack([*case.free_area[0], case.fixed_xy])
    mean_kw = case.scenarios.most_mean_kw(
        most_kw, corners.min(axis=0) - TOUCH_M, corners.max(axis=0) + TOUCH_M
    )
    return (
        mean_kw * case.scenarios.value_per_kw - case.fixed_cost_per_turbine - least_free_foundation_cost(case)
    )


def deepest_wake(case: Case) -> float:
    """No turbine of any layout has a greater depth than this."""
    strongest = wake_model(case).strongest(Spacing.relaxed(case.layout).inner_m)
    return math.sqrt(max(case.counts.stop - 2, 1) * strongest**2 + neighbour_exposure(case).max(initial=0))


def sampled_losses(case: Case) -> LossTable:
    """The loss at the start of each cell, for a heuristic to interpolate."""
    deepest = min(deepest_wake(case), 2.0)
    cells = _affordable(case, 1024, _SAMPLED_ENTRIES_BY_SITE) if case.scenarios.vary_by_place else 1024
    table = _table(case, cells / deepest, losses_by_speed(case, np.linspace(0, deepest, cells + 1)))
    return table._replace(loss=table.loss.astype(np.float32))


def losses_by_speed(case: Case, depths: Floats) -> Floats:
    """[speed, depth]: the loss at these depths, if that speed blew all the time."""
    model = wake_model(case)
    return _in_money(
        case, np.max([model.power_kw(case.scenarios.speed_ms, depths, mode) for mode in case.modes], axis=0)
    )


def least_losses(case: Case) -> LossTable:
    """A lower bound on the loss anywhere in each cell."""
    width, edges = cells_for_a_bound(case, case.scenarios.vary_by_place)
    return _table(case, 1 / width, least_by_speed(case, edges, case.modes))


def cells_for_a_bound(case: Case, is_by_site: bool) -> tuple[float, Floats]:
    """The width of the cells of such a table, and their edges."""
    cells = int(np.clip(_TABLE_ENTRIES // max(case.wind.probability.shape), 512, 32768))
    if is_by_site:
        cells = _affordable(case, cells, _LEAST_ENTRIES_BY_SITE)
    width = deepest_wake(case) / cells
    return width, np.arange(cells + 2) * width


def least_by_speed(case: Case, edges: Floats, modes: Sequence[Mode]) -> Floats:
    """[speed, cell]: the least loss between two of the `edges` in any of these modes."""
    return _in_money(case, _most_power_kw(case, edges, modes))


def _affordable(case: Case, cells: int, entries: int) -> int:
    """A table with rows for each site has fewer cells, so that it keeps to so many entries."""
    return int(np.clip(entries // (len(case.sites) * len(case.scenarios.mean_weights)), _FEWEST_CELLS, cells))


def _table(case: Case, cells_per_depth: float, by_speed: Floats) -> LossTable:
    sites, sectors, speeds = case.scenarios.site_weights.shape
    loss = case.scenarios.site_weights.reshape(-1, speeds) @ by_speed
    sector = case.scenarios.sector_of_direction.astype(np.uint32)
    return LossTable(
        cells_per_depth=cells_per_depth, loss=loss, sector=sector, rows_per_site=sectors if sites > 1 else 0
    )


def least_loss_lines(case: Case, deepest: float, modes: Sequence[Mode] = ()) -> LossLines:
    """Lines by speed that are below the loss at every depth up to `deepest`, in these modes or else in all.

    Each cell is cut into narrow parts. For each speed a line joins the most power in the first part to that
    in the last, and is lifted until it is above that of every part.
    """
    parts = int(np.clip(_PARTS_TIMES_SPEEDS // len(case.scenarios.speed_ms), 8, 256))
    width = (1.001 * deepest + 1e-3) / _LINES
    ends_kw = []
    for cells in np.array_split(np.arange(_LINES), _LINES // 16):
        edges = (cells[0] + np.arange(len(cells) * parts + 1) / parts) * width
        most_kw = _most_power_kw(case, edges, modes or case.modes).reshape(
            -1, len(cells), parts
        )  # [speed, cell, part]
        exposure = (cells[:, None] + np.arange(parts + 1) / parts) ** 2
        share = (exposure - exposure[:, :1]) / (exposure[:, -1:] - exposure[:, :1])  # of the way through
        line_kw = most_kw[..., :1] + (most_kw[..., -1:] - most_kw[..., :1]) * share
        lift_kw = (most_kw - np.minimum(line_kw[..., :-1], line_kw[..., 1:])).max(axis=2, keepdims=True)
        ends_kw.append(line_kw[..., [0, -1]] + lift_kw)
    at_start, at_end = np.moveaxis(np.concatenate(ends_kw, axis=1), 2, 0)
    return LossLines(1 / width, _in_money(case, at_start), _in_money(case, at_end))


def _most_power_kw(case: Case, edges: Floats, modes: Sequence[Mode]) -> Floats:
    """[speed, cell]: at any depth between two of the `edges`, or that rounding may put there."""
    shallow = np.maximum(edges[:-1] * (1 - _OVERLAP) - _TAIL, 0)
    deep = edges[1:] * (1 + _OVERLAP) + _TAIL
    model = wake_model(case)
    by_mode = (model.most_power_kw(case.scenarios.speed_ms, shallow, deep, mode) for mode in modes)
    return functools.reduce(np.maximum, by_mode)


def sure_losses(case: Case, monotone: LossTable) -> Floats:
    """[site], or one value for all: the least loss of a turbine there, with the neighbours' wakes on it.

    Further wakes never undo it.
    """
    if not case.neighbours:
        return monotone.unwaked()
    cells = (np.sqrt(neighbour_exposure(case)) * monotone.cells_per_depth).astype(int)
    rows = np.arange(len(case.sites))[:, None] * monotone.rows_per_site + monotone.sector
    return monotone.loss[rows, cells.clip(max=monotone.loss.shape[1] - 1)].sum(axis=1)


def _in_money(case: Case, power_kw: Floats) -> Floats:
    """[speed, cell]: what it costs to make only this power."""
    return case.scenarios.value_per_kw * (best_power_kw(case)[:, None] - power_kw)
