"""A run's last step with a yield model: valuing the design, the baseline and the alternatives with it."""

from collections.abc import Callable
from dataclasses import replace

from hpcwind.jobs.yields.model import YieldModel, YieldModelError
from hpcwind.jobs.yields.valuing import value_of
from hpcwind.problem.case import Case
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.outcome.valuation import Valuation, YieldValue
from hpcwind.race.processes.signals import StopRequest
from hpcwind.solvers.protocol import Clock

# The model may go beyond the run's time limit by this share of it, or by these seconds if that is more.
_OVERTIME_SHARE = 0.1
_OVERTIME_SECONDS = 10.0


def with_yield_model(
    case: Case,
    result: Result,
    model: YieldModel,
    clock: Clock,
    stop: StopRequest,
    warn: Callable[[str], None],
) -> Result:
    """The result with the model's figures, up to its first failure, which is warned of.

    Args:
        case: the problem.
        result: with its baseline and its alternatives.
        model: the user's.
        clock: that of the whole command.
        stop: a signal to stop, to which the model gives way.
        warn: tells the user of something to look into.
    """
    if not result.valuation:
        return result
    overtime = max(_OVERTIME_SECONDS, _OVERTIME_SHARE * (clock.elapsed + clock.left))
    own_clock = Clock(max(clock.left, 0) + overtime)

    def valued(valuation: Valuation) -> YieldValue:
        power_kw = model.power_kw(valuation.design.turbines, own_clock.left, lambda: stop.reason)
        return value_of(case, model.name, valuation, power_kw)

    lacking = "the design was"
    alternatives = list(result.alternatives)
    try:
        result = replace(result, yield_model=valued(result.valuation))
        if baseline := result.baseline:
            lacking = "the baseline was"
            result = replace(result, baseline=replace(baseline, yield_model=valued(baseline.valuation)))
        for index, alternative in enumerate(alternatives):
            lacking = f"{len(alternatives) - index} alternative(s) were"
            alternatives[index] = replace(alternative, yield_model=valued(alternative.valuation))
    except YieldModelError as error:
        warn(f"{lacking} not valued by the yield model, since {error} To add that, use --resume with it")
    return replace(result, alternatives=tuple(alternatives))
