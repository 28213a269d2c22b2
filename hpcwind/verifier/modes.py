"""The best modes for a given layout.

In the optimized model a turbine's wake is the same in every mode. So each period is a problem of its own: a
knapsack with one choice for each turbine and one row for each home. Energy here is that which is paid for.
"""

from dataclasses import dataclass

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import ModeNames, names_of
from hpcwind.problem.outcome.receptors import TOLERANCE_DB
from hpcwind.verifier.energy import exposures, modelled_power_kw
from hpcwind.verifier.knapsack import Earnings, Knapsack
from hpcwind.verifier.sales import Meter

# HiGHS stops after so many nodes. A limit on its time would give another plan on a slower machine.
USUAL_NODES = 20_000
_MOST_REFUSALS = 20


@dataclass(frozen=True, eq=False)
class ModeChoice:
    """The best plan that was found for a layout, and what any plan could reach."""

    plan: Ints | None  # [period, turbine]; None if none was found that keeps the limits
    energy_kwh: float  # the farm's under that plan
    most_energy_kwh: float  # minus infinity if it is proved that no plan keeps the limits


@dataclass(frozen=True, eq=False)
class _PeriodChoice:
    modes: Ints | None  # [turbine]
    most_energy_kwh: float  # if the period lasted all year


class ModeProblem:
    """The choice of modes for one layout."""

    def __init__(self, case: Case, turbines: Floats) -> None:
        self._case = case
        self._turbines = turbines
        self._earnings = earnings_by_mode(case, turbines)
        self._rule = case.noise_rule
        self._heard = self._rule.energies(turbines) if self._rule else None  # [mode, receptor, turbine]

    def energy_kwh(self, plan: Ints) -> float:
        """The farm's yearly energy under a plan[period, turbine]."""
        by_period = [self._earnings.of(modes) for modes in plan]
        return float(self._case.scenarios.period_shares @ by_period)

    def solve(
        self, limits_db: Floats | None = None, start: Ints | None = None, nodes: int = USUAL_NODES
    ) -> ModeChoice:
        """Chooses the modes that earn the most.

        Args:
            limits_db: [period, receptor], in the place of the case's.
            start: a plan that keeps those limits. The one that is returned is no worse.
            nodes: the most that HiGHS may search in each period.
        """
        shares = self._case.scenarios.period_shares
        if limits_db is None:
            limits_db = self._rule.limits_db if self._rule else np.zeros((len(shares), 0))
        known: dict[bytes, _PeriodChoice] = {}  # periods with the same limits have the same answer
        choices = []
        for period, its_limits_db in enumerate(limits_db):
            if its_limits_db.tobytes() not in known:
                its_start = None if start is None else start[period]
                known[its_limits_db.tobytes()] = self._solve_a_period(its_limits_db, its_start, nodes)
            choices.append(known[its_limits_db.tobytes()])
        most_kwh = float(shares @ [choice.most_energy_kwh for choice in choices])
        if any(choice.modes is None for choice in choices):
            return ModeChoice(plan=None, energy_kwh=-np.inf, most_energy_kwh=most_kwh)
        plan = np.array([choice.modes for choice in choices])
        energy_kwh = self.energy_kwh(plan)
        return ModeChoice(plan=plan, energy_kwh=energy_kwh, most_energy_kwh=max(most_kwh, energy_kwh))

    def best_effort(self) -> Ints:
        """[period, turbine]: the best plan; or, if the limits cannot be kept, one that comes near them.

        A home that is too loud even with all in their quietest mode then hears no more than that.
        """
        plan = self.solve().plan
        if plan is not None:
            return plan
        assert self._rule
        quietest = self._rule.quietest_plan(self._turbines)
        limits_db = np.maximum(self._rule.limits_db, self._rule.levels_db(self._turbines, quietest))
        plan = self.solve(limits_db, start=quietest).plan
        return quietest if plan is None else plan

    def _solve_a_period(self, limits_db: Floats, start: Ints | None, nodes: int) -> _PeriodChoice:
        earnings = self._earnings
        unlimited = earnings.own_kwh.argmax(axis=0)
        if earnings.of(unlimited) >= earnings.most_kwh * (1 - 1e-14) and self._keeps(limits_db, unlimited):
            return _PeriodChoice(unlimited, earnings.most_kwh)
        shares = np.zeros((len(self._case.modes), 0, len(self._turbines)))
        if self._rule and self._heard is not None:
            rooms = self._rule.rooms(limits_db)
            if (self._heard.min(axis=0).sum(axis=1) > rooms).any():
                return _PeriodChoice(None, -np.inf)
            may_bind = self._heard.max(axis=0).sum(axis=1) > rooms * (1 - 1e-9)
            shares = self._heard[:, may_bind] / rooms[may_bind, None].clip(min=1e-100)
        knapsack = Knapsack(earnings=earnings, shares=shares, nodes=nodes)
        # HiGHS has a tolerance, and so may offer a plan that the verifier refuses. That one is then barred.
        for _ in range(_MOST_REFUSALS):
            modes, most_kwh = knapsack.solve(start)
            if modes is None or self._keeps(limits_db, modes):
                break
            knapsack.bar(modes)
            modes = None
        return _PeriodChoice(start if modes is None else modes, most_kwh)

    def _keeps(self, limits_db: Floats, modes: Ints) -> bool:
        """By the verifier's own levels."""
        if not self._rule:
            return True
        levels_db = self._rule.levels_db(self._turbines, modes[None])[0]
        return bool((limits_db - levels_db >= -TOLERANCE_DB).all())


def earnings_by_mode(case: Case, turbines: Floats) -> Earnings:
    """What the layout is paid for, in the model that is optimized."""
    meter = Meter(case, case.wind, turbines)
    limit_kw = case.economics.export_limit_kw or np.inf
    own_kwh = np.zeros((len(case.modes), len(turbines)))
    sure_kwh = 0.0
    limit_shares = []
    full_kwh = []
    for directions, exposure in exposures(case, turbines):
        power_kw = np.array([modelled_power_kw(case, exposure, mode) for mode in case.modes])
        paid_hours = (
            meter.hours(directions) * meter.factors(directions)[:, None]
        )  # [direction, turbine, speed]
        is_below = power_kw.max(axis=0).sum(axis=1) <= limit_kw  # [direction, speed]
        is_above = power_kw.min(axis=0).sum(axis=1) > limit_kw
        is_open = ~is_below & ~is_above & (paid_hours[:, 0] > 0)
        own_kwh += np.einsum("mdtu,dtu->mt", power_kw, paid_hours * is_below[:, None])
        sure_kwh += float((paid_hours[:, 0][is_above] * limit_kw).sum())
        limit_shares.append(power_kw.transpose(1, 3, 0, 2)[is_open] / limit_kw)
        full_kwh.append(paid_hours[:, 0][is_open] * limit_kw)
    return Earnings(own_kwh, sure_kwh, np.concatenate(limit_shares), np.concatenate(full_kwh))


def modes_for(case: Case, turbines: Floats, given: ModeNames = ()) -> ModeNames:
    """The modes that are given, or else the best; none if the case has no modes or periods."""
    if not case.operation:
        return ()
    return given or names_of(case.modes, ModeProblem(case, turbines).best_effort())
