"""The figures that a manager compares projects by. All are before tax, with the CAPEX paid in year 0."""

from dataclasses import dataclass

from hpcwind.problem.case import Case
from hpcwind.problem.money.market import Sales


@dataclass(frozen=True)
class Indicators:
    """`lcoe_per_mwh` and `irr` are the price and the discount rate at which the NPV is 0, if there is one."""

    installed_mw: float
    capacity_factor: float
    lcoe_per_mwh: float | None  # the price at which the NPV is 0
    irr: float | None  # the discount rate at which it is 0


def lcoe_per_kwh(
    case: Case, turbines: int, exported_kwh: float, capex: float, cable_loss_kwh: float
) -> float | None:
    """The flat price at which the NPV is 0, with the cables' losses at that price too.

    It is None if nothing is sold.

    Args:
        case: the problem.
        turbines: how many the farm has.
        exported_kwh: their yearly energy within the export limit.
        capex: all that is paid at the start.
        cable_loss_kwh: what the cables lose of that energy.
    """
    money = case.economics
    sold_kwh = money.net_kwh(exported_kwh) - cable_loss_kwh
    yearly_cost = capex / money.annuity + money.opex_per_year(turbines * case.turbine.rated_kw)
    return yearly_cost / sold_kwh if sold_kwh > 0 else None


def indicators(case: Case, turbines: int, sales: Sales, capex: float, cable_loss_kwh: float) -> Indicators:
    """The figures by which a farm is compared with other projects.

    Args:
        case: the problem.
        turbines: how many the farm has.
        sales: their yearly energy.
        capex: all that is paid at the start.
        cable_loss_kwh: what the cables lose of that energy.
    """
    money = case.economics
    installed_kw = turbines * case.turbine.rated_kw
    revenue = (money.net_kwh(sales.paid_kwh) - cable_loss_kwh) * money.price_per_kwh
    lcoe = lcoe_per_kwh(case, turbines, sales.exported_kwh, capex, cable_loss_kwh)
    return Indicators(
        installed_mw=installed_kw / 1000,
        capacity_factor=money.net_kwh(sales.exported_kwh) / installed_kw / money.hours_per_year,
        lcoe_per_mwh=None if lcoe is None else 1000 * lcoe,
        irr=_rate_of_return(capex, revenue - money.opex_per_year(installed_kw), money.lifetime_years),
    )


def _rate_of_return(capex: float, yearly: float, years: int) -> float | None:
    """By bisection on 1 / (1 + rate), with which the present value rises. None below −90 %."""

    def pays(factor: float) -> bool:
        return yearly * sum(factor**year for year in range(1, years + 1)) >= capex

    low = 0.0
    high = 10.0
    if capex <= 0 or not pays(high):
        return None
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (low, middle) if pays(middle) else (middle, high)
    return 1 / high - 1
