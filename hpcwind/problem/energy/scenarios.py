"""A year as a table of scenarios, from which the solvers get what energy is worth.

A *scenario* is one wind direction and one free wind speed, in one period of the day. Its *weight* is the
share of the year for which it holds. A turbine earns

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
        return self.wind.sector_of_direction

    @property
    def vary_by_place(self) -> bool:
        """Whether each place has weights of its own."""
        return self.wind.resource is not None

    @property
    def mean_weights(self) -> Floats:
        """[period, direction, speed]: the whole table. If the wind varies, it is the mean over the sites."""
        return np.multiply.outer(self.period_shares, self.wind.probability)

    def weights_at(self, points: Floats) -> Floats:
        """[point, sector, speed]: the weight of one direction of the sector, in all the periods together.

        Unless they `vary_by_place`, one row stands for all the points.
        """
        return self.wind.climates_at(points)

    @cached_property
    def site_weights(self) -> Floats:
        """The `weights_at` the candidate sites."""
        return self.weights_at(self.sites)

    def mean_kw(self, weights: Floats, power_kw: Floats) -> Floats:
        """[point]: the mean of a power that is given by speed, for some `weights_at`."""
        return (weights @ power_kw).sum(axis=1) * self.wind.subdivisions

    def most_mean_kw(self, power_kw: Floats, low_xy: Floats, high_xy: Floats) -> float:
        """An upper bound on the mean of a power by speed, for any place in the box between two corners."""
        if resource := self.wind.resource:
            return max(resource.most_mean(power_kw, low_xy, high_xy), 0.0) * (1 + 1e-12)
        return float((self.mean_weights @ power_kw).sum())
