"""The export limit as the solvers see it: a price on the farm's power in each wind.

For any λ from 0 to 1, min(P, limit) ≤ (1 − λ) P + λ limit. So with the weight (1 − λ) on each scenario, and
a credit for the rest, the revenue is again a sum over turbines, and every bound on it holds. It is exact for
a layout whose λ is 1 wherever it exceeds the limit, and 0 elsewhere. Good layouts make much the same power,
so the λ of one of them is nearly exact for all.
"""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.model.energy import losses
from hpcwind.problem.case import Case
from hpcwind.verifier.energy import exposures, modelled_power_kw

_USUAL_SPEED_SHARE = 0.95  # of the free wind, in a farm of which nothing is known yet
# By this share, over the root of their number of turbines, the powers of good layouts differ in one wind.
_SPREAD = 0.03


def mean_power_kw(case: Case, turbines: Floats | None) -> Floats:
    """[direction, speed]: of one turbine of this layout in its best mode; without a layout, a guess."""
    power_kw = np.zeros(case.wind.probability.shape)
    if turbines is None:
        speeds_ms = _USUAL_SPEED_SHARE * case.wind.speed_ms
        guess_kw = np.max([mode.power_kw_at(speeds_ms) for mode in case.modes], axis=0)
        return power_kw + np.minimum(guess_kw, losses.best_power_kw(case))
    for directions, exposure in exposures(case, turbines):
        by_mode = [modelled_power_kw(case, exposure, mode) for mode in case.modes]
        power_kw[directions] = np.max(by_mode, axis=0).mean(axis=1)
    return power_kw


def curtailed_shares(case: Case, power_kw: Floats, count: int) -> Floats:
    """[direction, speed]: λ for so many turbines, each with this `mean_power_kw`.

    Near the limit it rises gradually, since other layouts lie on both sides. Where wakes take nothing, all
    layouts are alike, and it does not.
    """
    limit_kw = case.economics.export_limit_kw
    assert limit_kw
    in_wakes_kw = np.abs(losses.best_power_kw(case) - power_kw)
    spread_kw = np.minimum(_SPREAD * limit_kw / np.sqrt(count), count * in_wakes_kw) + 1e-9 * limit_kw
    return (0.5 + (count * power_kw - limit_kw) / (4 * spread_kw)).clip(0, 1)


def overstatements(case: Case, power_kw: Floats, curtailed: Floats) -> Floats:
    """[count]: by how much these λ overstate the revenue of so many turbines, each with this power."""
    limit_kw = case.economics.export_limit_kw
    assert limit_kw
    values = (
        case.economics.value_per_kw
        * case.wind.probability
        * case.price_factors[case.wind.sector_of_direction]
    )
    overstated = np.zeros(case.counts[-1] + 2)
    for count in case.counts:
        farm_kw = count * power_kw
        linear_kw = (1 - curtailed) * farm_kw + curtailed * limit_kw
        overstated[count] = (values * (linear_kw - np.minimum(farm_kw, limit_kw))).sum()
    return overstated


def most_revenue(case: Case, count: int) -> float:
    """The present value that so many turbines earn at most, each under the kindest wakes."""
    kindest_kw = losses.most_power_kw(case)
    exported_kw = np.minimum(count * kindest_kw, case.economics.export_limit_kw or np.inf)
    weights = (case.wind.sector_probability * case.price_factors).sum(axis=0)
    return case.economics.value_per_kw * float(weights @ exported_kw) * (1 + 1e-12)
