"""The prices of a case."""

from dataclasses import dataclass, field
from typing import Literal

from hpcwind.problem.checks import check_positive, check_range
from hpcwind.problem.money.market import FactorsBySpeed


@dataclass(frozen=True, kw_only=True)
class Economics:
    """Prices, in any one currency."""

    price_per_kwh: float
    opex_per_rated_kwh: float
    turbine_cost: float
    lifetime_years: int
    discount_rate: float
    hours_per_year: float = 8760.0
    currency: str = field(default="", compare=False)
    energy_losses: float = 0.0  # a share, never sold
    fixed_cost: float = 0.0  # see also `break_even.py`
    objective: Literal["npv", "lcoe"] = "npv"
    export_limit_kw: float | None = None
    price_factors: FactorsBySpeed | None = None
    uncertainty: float | None = field(default=None, compare=False)  # of the energy sold; it is only reported

    def __post_init__(self) -> None:
        check_range("economics.price_per_kwh", self.price_per_kwh, 0)
        check_range("economics.opex_per_rated_kwh", self.opex_per_rated_kwh, 0)
        check_range("economics.turbine_cost", self.turbine_cost, 0)
        check_range("economics.lifetime_years", self.lifetime_years, 1, 200)
        check_range("economics.discount_rate", self.discount_rate, 0, 1, "Write 5 % as 0.05.")
        check_positive("economics.hours_per_year", self.hours_per_year, 8784)
        check_range("economics.energy_losses", self.energy_losses, 0, 0.99, "Write 3 % as 0.03.")
        if self.export_limit_kw is not None:
            check_positive("economics.export_limit_kw", self.export_limit_kw)
        if self.uncertainty is not None:
            check_range("economics.uncertainty", self.uncertainty, 0, 0.42, "Write 8 % as 0.08.")

    @property
    def annuity(self) -> float:
        """The present value of 1 a year over the lifetime."""
        return sum((1 + self.discount_rate) ** -year for year in range(1, self.lifetime_years + 1))

    @property
    def value_per_kw(self) -> float:
        """The present value of 1 kW of mean power at the turbines."""
        return self.cost_per_lost_kw * (1 - self.energy_losses)

    @property
    def cost_per_lost_kw(self) -> float:
        """The present value of 1 kW of heat in the cables."""
        return self.annuity * self.price_per_kwh * self.hours_per_year

    def net_kwh(self, aep_kwh: float) -> float:
        """The part of this energy that is sold."""
        return aep_kwh * (1 - self.energy_losses)

    def opex_per_year(self, installed_kw: float) -> float:
        """What it costs to run this much installed power for a year."""
        return self.opex_per_rated_kwh * self.hours_per_year * installed_kw

    def npv(self, aep_kwh: float, opex_per_year: float, capex: float) -> float:
        """The present value of being paid for this energy and paying this OPEX each year, less the CAPEX."""
        return (self.net_kwh(aep_kwh) * self.price_per_kwh - opex_per_year) * self.annuity - capex
