"""The lowest LCOE, by way of the highest NPV at a trial price (Dinkelbach's method).

At the price p, a design with the lifetime cost C has the NPV C × (p / LCOE − 1). So a design is better than
another exactly if its NPV is positive at the other's LCOE, and a bound on the NPV gives one on the LCOE.
"""

import math
from dataclasses import replace

import numpy as np

from hpcwind.problem.case import Case


def least_lifetime_cost(case: Case) -> float:
    """No design costs less to build and to run, as a present value. Cables are left out."""
    count = case.placement.fewest_turbines
    foundations = case.foundations
    cost = case.economics.fixed_cost + case.network.choices.least_cost(case.network.choices.everything)
    if foundations and case.free_area:
        cost += count * float(foundations.cost.min())
    elif foundations:
        cost += float(np.nansum(np.sort(case.placement.site_foundation_costs)[:count]))
    return cost + count * case.fixed_cost_per_turbine


def at_price(case: Case, price_per_kwh: float) -> Case:
    """The case of the highest NPV at this price, with every NPV raised by the `least_lifetime_cost`.

    Near the break-even price the NPV is about 0, and a relative gap would mean nothing. Raised like this,
    its gap is about that of the LCOE, so the racers need not know what they are used for.
    """
    fixed_cost = case.economics.fixed_cost - least_lifetime_cost(case)
    prices = replace(case.economics, price_per_kwh=price_per_kwh, fixed_cost=fixed_cost, objective="npv")
    # The LCOE is a flat price, so no factors play a part in it.
    flat = replace(prices, price_factors=None)
    return replace(case, economics=flat, wind=replace(case.wind, price_factors=None))


def lcoe_bound(least_cost: float, price_per_kwh: float, raised_bound: float) -> float:
    """No design has a lower LCOE, if none is worth more than `raised_bound` in the case `at_price`.

    Let U be that bound less `least_cost`. Then C × (p / LCOE − 1) ≤ U, so LCOE ≥ p × C / (C + U). If U is
    positive, that is least for the least C. Otherwise no design breaks even below p.
    """
    if raised_bound == -math.inf:  # no design exists
        return math.inf
    return price_per_kwh * least_cost / max(raised_bound, least_cost)
