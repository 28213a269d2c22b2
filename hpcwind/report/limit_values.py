"""What one more decibel at a home would be worth, if the turbines stay and only their modes change."""

from typing import NamedTuple

import numpy as np

from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.outcome.receptors import TOLERANCE_DB
from hpcwind.verifier.modes import ModeProblem

_MOST_LIMITS_TRIED = 10
_NODES = 1  # the page must not take long, and HiGHS finds nearly the best plan at once
_STEP_DB = 1.0


class LimitValue(NamedTuple):
    """The gain from raising one limit."""

    home: str
    period: str
    limit_db: float
    energy_kwh: float  # in a year
    npv: float


def limit_values(case: Case, design: Design) -> list[LimitValue]:
    """For the limits with the least margin, those that cost anything; the dearest comes first.

    There are none if the design has no choice of modes, or breaks a limit.
    """
    rule = case.noise_rule
    plan = design.plan(case)
    if not rule or plan is None or not plan.any():
        return []
    margins_db = rule.limits_db - rule.levels_db(design.turbines, plan)
    if margins_db.min() < -TOLERANCE_DB:
        return []
    problem = ModeProblem(case, design.turbines)
    best = problem.solve(start=plan, nodes=_NODES)  # a user's own plan may not be the best
    margins_db[~plan.any(axis=1)] = np.inf  # nothing is given up in such a period
    values = []
    for flat_index in np.argsort(margins_db, axis=None, kind="stable")[:_MOST_LIMITS_TRIED]:
        period, home = np.unravel_index(flat_index, margins_db.shape)
        limits_db = rule.limits_db.copy()
        limits_db[period, home] += _STEP_DB
        gain_kwh = problem.solve(limits_db, start=best.plan, nodes=_NODES).energy_kwh - best.energy_kwh
        if gain_kwh >= 1:
            values.append(
                LimitValue(
                    home=rule.noise.names[home],
                    period=case.scenarios.periods[period].name,
                    limit_db=float(rule.limits_db[period, home]),
                    energy_kwh=gain_kwh,
                    npv=case.economics.npv(gain_kwh, 0, 0),
                )
            )
    return sorted(values, key=lambda value: -value.energy_kwh)
