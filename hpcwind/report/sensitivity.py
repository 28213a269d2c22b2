"""A design's audited NPV at other prices and discount rates. The design itself stays as it is."""

from dataclasses import dataclass, replace

from hpcwind.problem.case import Case
from hpcwind.problem.outcome.valuation import Audit, Valuation

_PRICE_FACTORS = (0.8, 0.9, 1.0, 1.1, 1.2)
_RATE_STEPS = (-0.02, -0.01, 0.0, 0.01, 0.02)


@dataclass(frozen=True)
class Sensitivity:
    """The table."""

    prices_per_kwh: list[float]
    npvs: dict[float, list[float]]  # by the discount rate, at each price


def sensitivity(case: Case, valuation: Valuation, audit: Audit) -> Sensitivity:
    """The table around the case's own price and rate."""
    own = case.economics
    prices = sorted({own.price_per_kwh * factor for factor in _PRICE_FACTORS})
    rates = [rate for step in _RATE_STEPS if 0 <= (rate := own.discount_rate + step) <= 1]

    def npv(price: float, rate: float) -> float:
        other = replace(own, price_per_kwh=price, discount_rate=rate)
        # The cables' losses are energy, so their value follows the price and the rate too.
        lost = valuation.cable_loss_kwh * price * other.annuity
        return other.npv(audit.sales.paid_kwh, valuation.opex_per_year, valuation.capex) - lost

    return Sensitivity(prices, {rate: [npv(price, rate) for price in prices] for rate in rates})
