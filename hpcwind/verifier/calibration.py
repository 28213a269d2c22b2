"""The strength factors with which the optimized model gives a layout the energy of a fuller model."""

from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.money.market import FactorsBySpeed
from hpcwind.verifier.energy import audited_powers_kw, exposures, modelled_power_kw
from hpcwind.verifier.sales import Meter

# The factors that are tried first, from 1 outward on each side. The power curve need not be monotone, so the
# fit takes the crossing that is nearest to 1.
_TRIED = np.exp(np.linspace(-1.6, 1.6, 33))
_BISECTIONS = 25
_NEGLIGIBLE = 1e-6  # a difference in energy, as a share of all that the farm makes


def audited_kwh_by_speed(case: Case, turbines: Floats) -> Floats:
    """[speed]: the layout's energy under the audit, in the standard mode."""
    wind = case.wind.for_audit()
    meter = Meter(case, wind, turbines)
    powers = audited_powers_kw(case, turbines, None, wind)
    return np.sum([(power_kw * meter.hours(its)).sum(axis=(0, 1)) for its, power_kw, _ in powers], axis=0)


def fitted_factors(case: Case, turbines: Floats, wanted_kwh: Floats) -> FactorsBySpeed:
    """A factor for each of the case's speeds, such that the layout makes the `wanted_kwh` at that speed.

    Where no factor can, it is the one that comes nearest. Where wakes take nothing, it is 1.
    """
    speeds_ms = case.wind.speed_ms
    meter = Meter(case, case.wind, turbines)
    batches = list(exposures(case, turbines))
    order = np.argsort(speeds_ms)

    def excess_kwh(factors: Floats) -> Floats:
        table = FactorsBySpeed(speeds_ms[order], factors[order])
        trial = replace(case, wake=replace(case.wake, fitted_factors=table))
        by_batch = [
            modelled_power_kw(trial, exposure, case.modes[0]) * meter.hours(its) for its, exposure in batches
        ]
        return np.sum([kwh.sum(axis=(0, 1)) for kwh in by_batch], axis=0) - wanted_kwh

    excess = np.array([excess_kwh(np.full(len(speeds_ms), factor)) for factor in _TRIED])  # [tried, speed]
    negligible_kwh = _NEGLIGIBLE * wanted_kwh.sum()
    from_one = np.abs(np.log(_TRIED))[:, None]
    nearest = np.argmin(np.abs(excess) + negligible_kwh * from_one, axis=0)
    crosses = excess[:-1] * excess[1:] < 0
    step = np.where(crosses, from_one[:-1] + from_one[1:], np.inf).argmin(axis=0)
    low = _TRIED[step]
    high = _TRIED[step + 1]
    low_sign = np.sign(excess[step, np.arange(len(step))])
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_on_the_low_side = np.sign(excess_kwh(middle)) == low_sign
        low = np.where(is_on_the_low_side, middle, low)
        high = np.where(is_on_the_low_side, high, middle)
    fits_as_it_is = np.abs(excess[len(_TRIED) // 2]) <= 1e-3 * negligible_kwh
    factors = np.where(crosses.any(axis=0) & ~fits_as_it_is, low, _TRIED[nearest])
    # Rounded, so that a result shows the very numbers that were used.
    return FactorsBySpeed(speeds_ms[order], factors[order].round(7))
