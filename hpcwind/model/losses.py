"""What wakes cost one turbine, in money, by direction and by depth.

A turbine's *exposure* in a direction is the Σ g² of the wakes that reach it, and its *depth* is the root of
that.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.spacing import Spacing
from hpcwind.wake.models import wake_model
from hpcwind.wake.neighbours import neighbour_exposure

_TABLE_ENTRIES = 2_000_000
_LINES, _PARTS_TIMES_SPEEDS = 512, 6000  # the second is for each line, and takes about a second in all
# Cells overlap by more than the error of a depth summed from single-precision entries.
_OVERLAP = 1e-6
_TAIL = 5e-8  # and by more than a wake at its cut-off, which rounding may keep or drop


class LossTable(NamedTuple):
    """Column c covers depths from c to c + 1 over `cells_per_depth`; the last reaches beyond any layout."""

    cells_per_depth: float
    loss: Floats  # [direction, cell]

    def monotone(self) -> "LossTable":
        """The least loss at this depth or any greater one.

        With storm de-rating a wake can raise the power. A search that has seen only some of a turbine's
        wakes must therefore count no more than what further wakes cannot undo.
        """
        envelope = np.minimum.accumulate(self.loss[:, ::-1], axis=1)[:, ::-1]
        return LossTable(self.cells_per_depth, np.ascontiguousarray(envelope))


class LossLines(NamedTuple):
    """A bound that is linear in the exposure within each cell, and so far tighter than a `LossTable`."""

    cells_per_depth: float
    at_start: Floats  # [direction, cell]
    at_end: Floats


def turbine_value(case: Case) -> float:
    """The NPV of one unwaked turbine without its cable."""
    mean_kw = (case.wind.probability @ case.turbine.power_kw_at(case.wind.speed_ms)).sum()
    return float(mean_kw) * case.economics.value_per_kw - case.fixed_cost_per_turbine


def best_free_value(case: Case) -> float:
    """No free turbine is worth more without its cable, wherever it stands and whatever wakes it."""
    speeds, turbine = case.wind.speed_ms, case.turbine
    # A wake only slows the wind, so a turbine makes at most the curve's highest power up to the free speed.
    peaks_kw = np.where(turbine.knots_ms <= speeds[:, None], turbine.power_kw_at(turbine.knots_ms), 0)
    gained_kw = np.maximum(peaks_kw.max(axis=1) - turbine.power_kw_at(speeds), 0)
    gained_kw[wake_model(case).slowdown(speeds) <= 0] = 0
    value = turbine_value(case) + case.economics.value_per_kw * float(
        (case.wind.probability @ gained_kw).sum()
    )
    if foundations := case.foundations:
        value -= float(np.nanmin(foundations.costs_for(foundations.soundings[:, 2])))
    return value


def deepest_wake(case: Case) -> float:
    """No turbine of any layout has a greater depth than this."""
    strongest = wake_model(case).strongest(Spacing.relaxed(case.layout).least_m)
    return math.sqrt(max(case.counts.stop - 2, 1) * strongest**2 + neighbour_exposure(case).max(initial=0))


def sampled_losses(case: Case, cells: int = 1024) -> LossTable:
    """The loss at the start of each cell, for a heuristic to interpolate."""
    deepest = min(deepest_wake(case), 2.0)
    depths = np.linspace(0, deepest, cells + 1)
    return LossTable(
        cells / deepest,
        _in_money(case, wake_model(case).power_kw(case.wind.speed_ms, depths)).astype(np.float32),
    )


def losses_at(case: Case, depths: Floats, probability: Floats) -> Floats:
    """[direction, depth]: the loss at these depths, for any probability[direction, speed]."""
    return _in_money(case, wake_model(case).power_kw(case.wind.speed_ms, depths), probability)


def least_losses(case: Case) -> LossTable:
    """A lower bound on the loss anywhere in each cell."""
    cells = int(np.clip(_TABLE_ENTRIES // max(case.wind.probability.shape), 512, 32768))
    width = deepest_wake(case) / cells
    return LossTable(1 / width, _in_money(case, _most_power_kw(case, np.arange(cells + 2) * width)))


def least_loss_lines(case: Case, deepest: float) -> LossLines:
    """Lines that are below the loss at every depth up to `deepest`.

    Each cell is cut into narrow parts. For each speed a line joins the most power in the first part to that
    in the last, and is lifted until it is above that of every part.
    """
    parts = int(np.clip(_PARTS_TIMES_SPEEDS // len(case.wind.speed_ms), 8, 256))
    width, ends_kw = (1.001 * deepest + 1e-3) / _LINES, []
    for cells in np.array_split(np.arange(_LINES), _LINES // 16):
        edges = (cells[0] + np.arange(len(cells) * parts + 1) / parts) * width
        most_kw = _most_power_kw(case, edges).reshape(-1, len(cells), parts)  # [speed, cell, part]
        exposure = (cells[:, None] + np.arange(parts + 1) / parts) ** 2
        share = (exposure - exposure[:, :1]) / (exposure[:, -1:] - exposure[:, :1])  # of the way through
        line_kw = most_kw[..., :1] + (most_kw[..., -1:] - most_kw[..., :1]) * share
        lift_kw = (most_kw - np.minimum(line_kw[..., :-1], line_kw[..., 1:])).max(axis=2, keepdims=True)
        ends_kw.append(line_kw[..., [0, -1]] + lift_kw)
    at_start, at_end = np.moveaxis(np.concatenate(ends_kw, axis=1), 2, 0)
    return LossLines(1 / width, _in_money(case, at_start), _in_money(case, at_end))


def _most_power_kw(case: Case, edges: Floats) -> Floats:
    """[speed, cell]: at any depth between two of the `edges`, or that rounding may put there."""
    shallow, deep = np.maximum(edges[:-1] * (1 - _OVERLAP) - _TAIL, 0), edges[1:] * (1 + _OVERLAP) + _TAIL
    return wake_model(case).most_power_kw(case.wind.speed_ms, shallow, deep)


def neighbour_losses(case: Case, monotone: LossTable) -> Floats:
    """[site]: what the neighbours' wakes alone add to the table's least loss. Further wakes never undo it."""
    if not case.neighbours:
        return np.zeros(len(case.sites))
    cells = (
        (np.sqrt(neighbour_exposure(case)) * monotone.cells_per_depth)
        .astype(int)
        .clip(max=monotone.loss.shape[1] - 1)
    )
    return (monotone.loss[np.arange(len(monotone.loss)), cells] - monotone.loss[:, 0]).sum(axis=1)


def _in_money(case: Case, power_kw: Floats, probability: Floats | None = None) -> Floats:
    lost_kw = case.turbine.power_kw_at(case.wind.speed_ms)[:, None] - power_kw
    return case.economics.value_per_kw * (
        (case.wind.probability if probability is None else probability) @ lost_kw
    )
