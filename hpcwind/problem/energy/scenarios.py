"""A year as a table of scenarios, from which the solvers get what energy is worth.

A *scenario* is one wind direction and one free wind speed, in one period of the day. Its *weight* is the
share of the year for which it holds, times its price factor, less what an export limit makes worthless then.
A turbine earns

    `value_per_kw` × Σ over scenarios of weight × its power in that scenario.

The table is kept in factors, because the directions of one sector have the same weights, and because the wind
is the same in all periods. The verifier does not use it, and works from the wind and the prices themselves.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.energy.modes import ALWAYS, Period
from hpcwind.problem.energy.wind import Wind


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenarios:
    """The part of a case that says how often each wind blows, and what a kW is worth then."""

    wind: Wind
    sites: Floats
    value_per_kw: float  # the present value of 1 kW at the turbines all year
    periods: tuple[Period, ...] = ALWAYS
    price_factors: Floats  # [sector, speed]
    export_limit_kw: float | None = None
    # [direction, speed]: the λ of `model/energy/export_limit.py`. Each direction is then a sector of its own.
    curtailed: Floats | None = None

    @property
    def period_shares(self) -> Floats:
        """[period]"""
        return np.array([period.share for period in self.periods])

    @property
    def direction_deg(self) -> Floats:
        """[direction]"""
        return self.wind.direction_deg

    @property
    def speed_ms(self) -> Floats:
        """[speed]"""
        return self.wind.speed_ms

    @property
    def sector_of_direction(self) -> Ints:
        """[direction]: its row in the weights that come by sector."""
        return self.wind.sector_of_direction if self.curtailed is None else np.arange(len(self.curtailed))

    @property
    def directions_per_sector(self) -> int:
        """How many share a row of those weights."""
        return self.wind.subdivisions if self.curtailed is None else 1

    @property
    def vary_by_place(self) -> bool:
        """Whether each place has weights of its own."""
        return self.wind.resource is not None

    @property
    def mean_weights(self) -> Floats:
        """[sector, speed]: the same as `weights_at`. If the wind varies, it is the mean over the sites."""
        return self._priced(self.wind.sector_probability[None] / self.wind.subdivisions)[0]

    @property
    def export_credit(self) -> float:
        """The present value of the power at the export limit, for the part of each weight that λ takes."""
        if self.curtailed is None or self.export_limit_kw is None:
            return 0.0
        weights = self.wind.probability * self.price_factors[self.wind.sector_of_direction]
        return self.value_per_kw * self.export_limit_kw * float((weights * self.curtailed).sum())

    def _priced(self, climates: Floats) -> Floats:
        weights = climates * self.price_factors
        if self.curtailed is None:
            return weights
        return weights[:, self.wind.sector_of_direction] * (1 - self.curtailed)

    def weights_at(self, points: Floats) -> Floats:
        """[point, sector, speed]: the weight of one direction of the sector, in all the periods together.

        Unless they `vary_by_place`, one row stands for all the points.
        """
        return self._priced(self.wind.climates_at(points))

    @cached_property
    def site_weights(self) -> Floats:
        """The `weights_at` the candidate sites."""
        return self.weights_at(self.sites)

    def mean_kw(self, weights: Floats, power_kw: Floats) -> Floats:
        """[point]: the mean of a power that is given by speed, for some `weights_at`."""
        return (weights @ power_kw).sum(axis=1) * self.directions_per_sector

    def most_mean_kw(self, power_kw: Floats, low_xy: Floats, high_xy: Floats) -> float:
        """An upper bound on the mean of a power by speed, for any place in the box between two corners."""
        if resource := self.wind.resource:
            return max(resource.most_mean(self.paid_kw(power_kw), low_xy, high_xy), 0.0) * (1 + 1e-12)
        return float(self.mean_kw(self.mean_weights[None], power_kw)[0])

    def paid_kw(self, power_kw: Floats) -> Floats:
        """A power by speed, times the highest price factor that the speed has in any direction."""
        return power_kw * self.price_factors.max(axis=0)
