"""Fitting a case's strength factors to one layout: to the user's yield model, or else to the audit."""

import math
from collections.abc import Callable

from hpcwind.base.arrays import Floats
from hpcwind.jobs.yields.model import YieldModel, YieldModelError
from hpcwind.jobs.yields.valuing import kwh_by_speed
from hpcwind.problem.case import Case
from hpcwind.problem.money.market import FactorsBySpeed
from hpcwind.verifier.calibration import audited_kwh_by_speed, fitted_factors


def factors_for(
    case: Case,
    turbines: Floats,
    yield_model: YieldModel | None,
    warn: Callable[[str], None],
    seconds: float = math.inf,
    must_stop: Callable[[], object] = bool,
) -> FactorsBySpeed:
    """The factors. If the yield model fails, they are fitted to the audit, with a warning.

    Args:
        case: the problem.
        turbines: [turbine, xy].
        yield_model: the user's, if any.
        warn: tells the user of something to look into.
        seconds, must_stop: as in `YieldModel.power_kw`.
    """
    if yield_model:
        try:
            power_kw = yield_model.power_kw(turbines, seconds, must_stop)
            return fitted_factors(case, turbines, kwh_by_speed(case, turbines, power_kw))
        except YieldModelError as error:
            warn(f"the wake model is calibrated to the audit, since {error}")
    return fitted_factors(case, turbines, audited_kwh_by_speed(case, turbines))
