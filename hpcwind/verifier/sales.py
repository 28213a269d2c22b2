"""From the turbines' powers to what the farm exports and earns, straight from docs/problem.md."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.energy.wind import Wind
from hpcwind.problem.money.market import Sales


class FarmEnergy(NamedTuple):
    """A farm's energy in a year, or the part of it that some of the directions bring."""

    turbine_aep_kwh: Floats
    turbine_noise_loss_kwh: Floats  # what the standard mode would make more
    export_loss_kwh: float
    price_gain_kwh: float  # what the price factors add to the exported energy's worth, or take from it

    @property
    def sales(self) -> Sales:
        """Its sums."""
        aep_kwh = float(self.turbine_aep_kwh.sum())
        exported_kwh = aep_kwh - self.export_loss_kwh
        return Sales(aep_kwh, exported_kwh, exported_kwh + self.price_gain_kwh)

    @property
    def noise_loss_kwh(self) -> float:
        """Of all the turbines."""
        return float(self.turbine_noise_loss_kwh.sum())


def summed(parts: Sequence[FarmEnergy]) -> FarmEnergy:
    """The whole of some parts."""
    return FarmEnergy(
        turbine_aep_kwh=np.sum([part.turbine_aep_kwh for part in parts], axis=0),
        turbine_noise_loss_kwh=np.sum([part.turbine_noise_loss_kwh for part in parts], axis=0),
        export_loss_kwh=sum(part.export_loss_kwh for part in parts),
        price_gain_kwh=sum(part.price_gain_kwh for part in parts),
    )


class Meter:
    """Weighs one layout's powers with a wind, and with the case's export limit and price factors."""

    def __init__(self, case: Case, wind: Wind, turbines: Floats) -> None:
        """`wind` is the case's own, or that of its audit."""
        self._case = case
        self._sector = wind.sector_of_direction
        self._hours = wind.climates_at(turbines) * case.economics.hours_per_year  # [turbine, sector, speed]

    def hours(self, directions: Ints) -> Floats:
        """[direction, turbine, speed]: how long that wind blows in a year. One turbine may stand for all."""
        return self._hours[:, self._sector[directions]].swapaxes(0, 1)

    def factors(self, directions: Ints) -> Floats:
        """[direction, speed]: of the price."""
        return self._case.price_factors[self._sector[directions]]

    def turbine_kwh(self, directions: Ints, power_kw: Floats) -> Floats:
        """[turbine], from power_kw[direction, turbine, speed]."""
        return np.einsum("dtu,dtu->t", power_kw, self.hours(directions))

    def read(self, directions: Ints, standard_kw: Floats, by_period_kw: Sequence[Floats] = ()) -> FarmEnergy:
        """The energy from some directions.

        Args:
            directions: their indices in the wind.
            standard_kw: [direction, turbine, speed], with all the turbines in the standard mode.
            by_period_kw: the same in each period's modes, if there is a plan of those.
        """
        case = self._case
        standard_kwh = self.turbine_kwh(directions, standard_kw)
        lost_kwh = np.zeros(len(standard_kwh))
        export_loss_kwh = 0.0
        price_gain_kwh = 0.0
        shares = case.scenarios.period_shares.tolist() if by_period_kw else [1.0]
        for share, power_kw in zip(shares, by_period_kw or [standard_kw], strict=True):
            if power_kw is not standard_kw:
                lost_kwh += share * (standard_kwh - self.turbine_kwh(directions, power_kw))
            if case.has_a_market:
                made_kwh = (power_kw * self.hours(directions)).sum(axis=1)
                spilt_kwh = self._spilt_kwh(directions, power_kw)
                export_loss_kwh += share * float(spilt_kwh.sum())
                price_gain_kwh += share * float(
                    ((made_kwh - spilt_kwh) * (self.factors(directions) - 1)).sum()
                )
        return FarmEnergy(standard_kwh - lost_kwh, lost_kwh, export_loss_kwh, price_gain_kwh)

    def _spilt_kwh(self, directions: Ints, power_kw: Floats) -> Floats:
        """[direction, speed]: above the export limit. With a limit, all the turbines have one climate."""
        if (limit_kw := self._case.economics.export_limit_kw) is None:
            return np.zeros(1)
        return (power_kw.sum(axis=1) - limit_kw).clip(min=0) * self.hours(directions)[:, 0]
