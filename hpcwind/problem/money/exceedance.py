"""P50, P75, P90 and P99: the energy that is exceeded with that probability, and the NPV there."""

from dataclasses import dataclass

from hpcwind.problem.money.economics import Economics
from hpcwind.problem.money.market import Sales

_DEVIATIONS = {"p50": 0.0, "p75": 0.6745, "p90": 1.2816, "p99": 2.3263}  # of the normal distribution


@dataclass(frozen=True)
class Exceedance:
    """One of the levels."""

    net_aep_kwh: float
    npv: float


def exceedance(money: Economics, sales: Sales, npv: float) -> dict[str, Exceedance] | None:
    """The levels of a design with these sales and this NPV; None if the case states no uncertainty."""
    if money.uncertainty is None:
        return None
    revenue = money.npv(sales.paid_kwh, 0, 0)
    return {
        name: Exceedance(
            net_aep_kwh=money.net_kwh(sales.exported_kwh) * (1 - deviations * money.uncertainty),
            npv=npv - revenue * deviations * money.uncertainty,
        )
        for name, deviations in _DEVIATIONS.items()
    }
