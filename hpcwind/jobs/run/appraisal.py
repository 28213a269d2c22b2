"""What follows a race: the audit of its design, and what the user should know about that.

For hundreds of turbines this takes seconds. So its time is forecast and kept back from the race, and what is
optional is left out when time is short.
"""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hpcwind.advice.flicker import too_much_flicker
from hpcwind.advice.missing_rules import missing_rules
from hpcwind.jobs.run.baseline import CabledLayout
from hpcwind.problem.case import Case
from hpcwind.problem.money.exceedance import exceedance
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.outcome.valuation import Alternative, Audit, Valuation
from hpcwind.race.processes.signals import StopRequest
from hpcwind.solvers.protocol import Clock
from hpcwind.verifier.energy import audit_in_steps
from hpcwind.verifier.flicker import with_flicker
from hpcwind.verifier.sales import summed
from hpcwind.verifier.valuation import (
    MOST_TURBINES_REVALUED,
    audit_from,
    audit_warning,
    audited_indicators,
    under_every_model,
)

_OUTPUT_SECONDS = 2.0  # for the pictures and the page
_SECONDS_FOR_LIMIT_VALUES = 2.0  # with modes, the page says what each limit costs
# These shares of the time limit are kept back for the audit.
_USUAL_SHARE = 0.1
_LARGEST_SHARE = 0.5
_SECONDS_PER_PAIR_AND_SPEED = 1e-6  # for one audit of a small farm, under the slowest wake model
_MOST_TURBINES_NOT_TIMED = 200
_SECONDS_AFTER_A_SIGNAL = 4.0
_OVERTIME_SECONDS = 1.0  # that the optional parts may take beyond the limit
_OVERTIME_SHARE = 0.05  # or this share of the limit, if that is more
_MOST_ALTERNATIVES = 12
_USUAL_ALTERNATIVES = 4  # for whose audits time is kept back
_OTHER_MODELS = 5  # their audits together take about this many of the case's own


class Appraisal:
    """The audits of one run, within its time limit."""

    def __init__(
        self,
        case: Case,
        clock: Clock,
        stop: StopRequest,
        warn: Callable[[str], None],
        is_fitted_elsewhere: bool = False,
    ) -> None:
        """Prepares the audits of one run.

        Args:
            case: the problem.
            clock: that of the whole command.
            stop: a signal to stop, to which the audits give way.
            warn: tells the user of something to look into.
            is_fitted_elsewhere: whether the model is calibrated to the user's, and so need not fit the audit.
        """
        self._is_fitted_elsewhere = is_fitted_elsewhere
        self._case = case
        self._clock = clock
        self._stop = stop
        self._warn = warn
        self._audit_seconds = 0.0
        self._signalled_at: float | None = None

    def seconds_to_keep(self, layouts: int, has_alternatives: bool = False) -> float:
        """The time to keep back from the race, for the audits and for writing the outputs.

        Args:
            layouts: 2 with a baseline, and otherwise 1.
            has_alternatives: whether some of those will have to be audited too.
        """
        count = self._case.placement.most_turbines
        limit = self._clock.elapsed + self._clock.left
        one = (
            _SECONDS_PER_PAIR_AND_SPEED
            * min(count, MOST_TURBINES_REVALUED) ** 2
            * len(self._case.wind.speed_ms)
        )
        needed = self._time_an_audit(count) if count > _MOST_TURBINES_NOT_TIMED else 0.0
        # Each period with quiet modes takes an audit of its own.
        passes = 1 + (len(self._case.scenarios.periods) if len(self._case.modes) > 1 else 0)
        one *= passes
        needed *= passes
        wanted = _OUTPUT_SECONDS + (layouts + 2) * needed + layouts * _OTHER_MODELS * one
        wanted += _SECONDS_FOR_LIMIT_VALUES if passes > 1 else 0.0
        wanted += has_alternatives * _USUAL_ALTERNATIVES * max(one, needed)
        # When the race ends, a design may still be with the verifier.
        least = min(needed, 1.5) + layouts * needed
        return min(max(min(wanted, _USUAL_SHARE * limit), least), max(_LARGEST_SHARE * limit, limit - 20))

    def audited(self, result: Result, baseline: CabledLayout | None) -> Result:
        """The result with the audit, the indicators and the gain; without them if a signal leaves no time."""
        case = self._case
        best = result.valuation
        if not best:
            return result
        if not (audited := self._audit(best)):
            self._warn("the run was interrupted, and the audit would have taken too long; --resume adds it")
            return replace(result, interrupted=True)
        has_time = self._has_time_for(2 * self._audit_seconds)
        text = audit_warning(case, best.design.turbines, best.npv, audited.npv, with_causes=has_time)
        if text and case.wake.is_physical and not self._is_fitted_elsewhere:
            self._warn(text)
        for text in missing_rules(case, best):
            self._warn(text)
        best = replace(best, receptors=with_flicker(case, best.design.turbines, best.receptors))
        for text in too_much_flicker(case, best.receptors):
            self._warn(text)
        indicators = audited_indicators(case, best, audited)
        levels = exceedance(case.economics, audited.sales, audited.npv)
        result = replace(result, valuation=best, audit=audited, indicators=indicators, exceedance=levels)
        if not baseline:
            return result
        if not (old := self._audit(baseline.valuation)):
            self._warn("no gain is reported, since the run was interrupted; --resume adds it")
            return replace(result, interrupted=True)
        return replace(result, baseline=baseline.against(case, old, best, audited))

    def with_other_wake_models(self, result: Result, is_owed: bool = False) -> Result:
        """The result with its design audited under the other models too; or with a warning, if time is short.

        Args:
            result: with its audit.
            is_owed: whether an earlier run had to leave this out, so that it is done however long it takes.
        """
        if not (result.valuation and result.audit):
            return result
        old = result.baseline.valuation if result.baseline else None
        seconds = _OTHER_MODELS * self._audit_seconds * (1 if old is None else 2)
        if result.interrupted or not (is_owed or self._has_time_for(seconds)):
            why = "the run was interrupted" if result.interrupted else "the time ran out"
            self._warn(
                f"the design was not valued under the other wake models, since {why}; --resume adds that"
            )
            return result
        values = under_every_model(self._case, result.valuation, result.audit, old)
        return replace(result, wake_models=tuple(values))

    def with_alternatives(self, result: Result, others: Sequence[Valuation], is_owed: bool = False) -> Result:
        """The result with the best of these other designs, each with its audit if there is time.

        Args:
            result: with its audit.
            others: the best of each other kind, the best first.
            is_owed: as in `with_other_wake_models`.
        """
        if not result.valuation:
            return result
        alternatives = []
        for other in others[:_MOST_ALTERNATIVES]:
            has_time = not result.interrupted and (is_owed or self._has_time_for(self._audit_seconds))
            audited = self._audit(other) if has_time else None
            alternatives.append(Alternative(_differences(other, result.valuation), other, audited))
        if lacking := sum(alternative.audit is None for alternative in alternatives):
            self._warn(f"{lacking} alternative(s) were not audited, for lack of time; --resume adds that")
        return replace(result, alternatives=tuple(alternatives))

    def _has_time_for(self, seconds: float) -> bool:
        overtime = max(_OVERTIME_SECONDS, _OVERTIME_SHARE * (self._clock.elapsed + self._clock.left))
        return seconds < 1 or (not self._stop.reason and seconds < self._clock.left + overtime)

    def _audit(self, valuation: Valuation) -> Audit | None:
        started = time.monotonic()
        done = 0.0
        design = valuation.design
        parts = []
        for share, part in audit_in_steps(self._case, design.turbines, design.plan(self._case)):
            done = done + share
            parts.append(part)
            now = time.monotonic()
            if self._stop.reason and done < 1 - 1e-9:
                self._signalled_at = self._signalled_at or now
                if started + (now - started) / done > self._signalled_at + _SECONDS_AFTER_A_SIGNAL:
                    return None
        self._audit_seconds = time.monotonic() - started
        return audit_from(self._case, valuation, summed(parts))

    def _time_an_audit(self, count: int) -> float:
        """From two steps of one, for turbines that are spread evenly. The first step also has the set-up."""
        low = self._case.sites.min(axis=0)
        high = self._case.sites.max(axis=0)
        steps = audit_in_steps(self._case, np.random.default_rng(0).uniform(low, high + 1, (count, 2)))
        started = time.monotonic()
        seconds = 0.0
        for share, _ in itertools.islice(steps, 2):
            now = time.monotonic()
            seconds = (now - started) / share
            started = now
        return seconds


def _differences(other: Valuation, best: Valuation) -> str:
    """How an alternative differs from the best design, to follow the word "with"."""
    parts = []
    if len(other.design) != len(best.design):
        parts.append(f"{len(other.design)} turbines in place of {len(best.design)}")
    pairs = list(zip(other.substations, best.substations, strict=True))
    added = " and ".join(its.name for its, own in pairs if its.built and not own.built)
    dropped = " and ".join(its.name for its, own in pairs if own.built and not its.built)
    if added and dropped:
        parts.append(f"the substation {added} in place of {dropped}")
    elif added:
        parts.append(f"the substation {added} as well")
    elif dropped:
        parts.append(f"no substation {dropped}")
    return ", and ".join(parts)
