"""A turbine's loss when it pays for the resources that it takes, and runs in its best modes.

Give each resource a dual price. A design that keeps the limits pays no more than the sum of those prices, so

    NPV ≤ NPV − what its turbines pay + Σ dual prices.

The provers bound the right side, in which no rule ties the turbines' modes together. They need a loss for
each direction on its own. So a mode's payment is shared out among the directions, and each direction takes
the mode that is best for it, which can only lower the loss. That holds however the payment is shared. It is
shared so that, without wakes, all the directions agree on the mode.
"""

from collections.abc import Sequence

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.model.energy import losses
from hpcwind.problem.case import Case


class PricedModes:
    """The loss tables of a case with modes, for some dual prices."""

    def __init__(self, case: Case, payments: Floats, credit: float) -> None:
        """`payments` is [site, period, mode], and `credit` the sum of the dual prices."""
        self._case = case
        self._payments = payments
        self.credit = credit
        free_kw = np.array([mode.power_kw_at(case.scenarios.speed_ms) for mode in case.modes])
        self._best_kw = free_kw.max(axis=0)
        self._unwaked_by_speed = case.scenarios.value_per_kw * (self._best_kw - free_kw)

    def least_losses(self) -> losses.LossTable:
        """As `losses.least_losses`, with the payments."""
        case = self._case
        width, edges = losses.cells_for_a_bound(case, is_by_site=True)
        by_mode = [losses.least_by_speed(case, edges, [mode]) for mode in case.modes]
        rows = [self._at_best(site, by_mode) for site in range(len(case.sites))]
        return losses.LossTable(
            cells_per_depth=1 / width,
            loss=np.concatenate(rows),
            sector=case.scenarios.sector_of_direction.astype(np.uint32),
            rows_per_site=len(rows[0]),
        )

    def lines_at(self, site: int, by_mode: Sequence[losses.LossLines]) -> losses.LossLines:
        """A site's lines by direction, from each mode's lines by speed.

        The least of several lines is concave, so it lies above the line between its ends.
        """
        sector = self._case.scenarios.sector_of_direction
        return losses.LossLines(
            cells_per_depth=by_mode[0].cells_per_depth,
            at_start=self._at_best(site, [lines.at_start for lines in by_mode])[sector],
            at_end=self._at_best(site, [lines.at_end for lines in by_mode])[sector],
        )

    def _at_best(self, site: int, by_mode: Sequence[Floats]) -> Floats:
        """[sector, cell], from each mode's loss[speed, cell]."""
        scenarios = self._case.scenarios
        weights = scenarios.site_weights[site if scenarios.vary_by_place else 0]
        directions = np.bincount(scenarios.sector_of_direction)
        loss = weights @ np.array(by_mode)  # [mode, sector, cell]
        unwaked = self._unwaked_by_speed @ weights.T  # [mode, sector]: the same for both ends of a line
        # A sector's part of a payment follows its energy. The parts of all the directions sum to 1.
        part = weights @ self._best_kw + 1e-12
        part /= part @ directions
        least = np.zeros(loss.shape[1:])
        for share, payments in zip(scenarios.period_shares, self._payments[site], strict=True):
            charged = np.outer(payments + share * unwaked @ directions, part) - share * unwaked
            least += (share * loss + charged[..., None]).min(axis=0)
        return least
