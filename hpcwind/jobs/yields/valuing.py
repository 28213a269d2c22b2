"""From a yield model's powers to a design's worth, by the case's own wind and money."""

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.money.finance import lcoe_per_kwh
from hpcwind.problem.outcome.valuation import Valuation, YieldValue
from hpcwind.verifier.energy import audited_powers_kw
from hpcwind.verifier.sales import FarmEnergy, Meter, summed


def energy_from(case: Case, turbines: Floats, plan: Ints | None, power_kw: Floats) -> FarmEnergy:
    """The yearly energy.

    Args:
        case: the problem.
        turbines: [turbine, xy].
        plan: [period, turbine], if there are modes. Each power then falls by what the audit's does.
        power_kw: [direction, turbine, speed], on the audit's directions and in the standard mode.
    """
    wind = case.wind.for_audit()
    meter = Meter(case, wind, turbines)
    if plan is None or not plan.any():
        return meter.read(np.arange(len(power_kw)), power_kw)
    parts = []
    for directions, standard_kw, by_period_kw in audited_powers_kw(case, turbines, plan, wind):
        its_kw = power_kw[directions]
        scale = np.divide(its_kw, standard_kw, out=np.ones_like(its_kw), where=standard_kw > 0)
        parts.append(
            meter.read(directions, its_kw, [its_kw + (kw - standard_kw) * scale for kw in by_period_kw])
        )
    return summed(parts)


def kwh_by_speed(case: Case, turbines: Floats, power_kw: Floats) -> Floats:
    """[speed]: the yearly energy of those powers."""
    hours = Meter(case, case.wind.for_audit(), turbines).hours(np.arange(len(power_kw)))
    return (power_kw * hours).sum(axis=(0, 1))


def value_of(case: Case, name: str, valuation: Valuation, power_kw: Floats) -> YieldValue:
    """A design's figures under the yield model.

    Args:
        case: the problem.
        name: of the model.
        valuation: the verifier's, of the design.
        power_kw: the model's, for the design.
    """
    design = valuation.design
    sales = energy_from(case, design.turbines, design.plan(case), power_kw).sales
    npv = (
        case.economics.npv(sales.paid_kwh, valuation.opex_per_year, valuation.capex)
        - valuation.cable_loss_cost
    )
    return YieldValue(
        name=name,
        aep_kwh=sales.aep_kwh,
        net_aep_kwh=case.economics.net_kwh(sales.exported_kwh),
        npv=npv,
        npv_before_cables=npv + valuation.cabling_cost,
        lcoe_per_kwh=lcoe_per_kwh(
            case, len(design), sales.exported_kwh, valuation.capex, valuation.cable_loss_kwh
        ),
    )
