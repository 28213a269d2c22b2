"""The best modes for a given layout.

In the optimized model a turbine's wake is the same in every mode. So each period is a problem of its own: a
knapsack with one choice for each turbine and one row for each home, which HiGHS solves.
"""

from dataclasses import dataclass

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import HpcwindError
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import ModeNames, names_of
from hpcwind.problem.outcome.receptors import TOLERANCE_DB
from hpcwind.verifier.energy import energy_by_mode_kwh

# HiGHS stops after so many nodes. A limit on its time would give another plan on a slower machine.
USUAL_NODES = 20_000
_ROW_SCALE = 1000.0  # so that HiGHS's absolute tolerance is far within the verifier's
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
        self._energy_kwh = energy_by_mode_kwh(case, turbines)  # [mode, turbine]
        self._rule = case.noise_rule
        self._heard = self._rule.energies(turbines) if self._rule else None  # [mode, receptor, turbine]

    def energy_kwh(self, plan: Ints) -> float:
        """The farm's yearly energy under a plan[period, turbine]."""
        by_period = np.take_along_axis(self._energy_kwh, plan, axis=0).sum(axis=1)
        return float(self._case.scenarios.period_shares @ by_period)

    def solve(
        self, limits_db: Floats | None = None, start: Ints | None = None, nodes: int = USUAL_NODES
    ) -> ModeChoice:
        """Chooses the modes that make the most energy.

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
        best_kwh = self._energy_kwh.max(axis=0)
        unlimited = self._energy_kwh.argmax(axis=0)
        if self._keeps(limits_db, unlimited):
            return _PeriodChoice(unlimited, float(best_kwh.sum()))
        assert self._rule and self._heard is not None
        rooms = self._rule.rooms(limits_db)
        if (self._heard.min(axis=0).sum(axis=1) > rooms).any():
            return _PeriodChoice(None, -np.inf)
        may_bind = self._heard.max(axis=0).sum(axis=1) > rooms * (1 - 1e-9)
        shares = self._heard[:, may_bind] / rooms[may_bind, None].clip(min=1e-100)
        knapsack = _Knapsack(lost_kwh=best_kwh - self._energy_kwh, shares=shares, nodes=nodes)
        # HiGHS has a tolerance, and so may offer a plan that the verifier refuses. That one is then barred.
        for _ in range(_MOST_REFUSALS):
            modes, least_lost_kwh = knapsack.solve(start)
            if modes is None or self._keeps(limits_db, modes):
                break
            knapsack.bar(modes)
            modes = None
        return _PeriodChoice(start if modes is None else modes, float(best_kwh.sum()) - least_lost_kwh)

    def _keeps(self, limits_db: Floats, modes: Ints) -> bool:
        """By the verifier's own levels."""
        if not self._rule:
            return True
        levels_db = self._rule.levels_db(self._turbines, modes[None])[0]
        return bool((limits_db - levels_db >= -TOLERANCE_DB).all())


class _Knapsack:
    """One period's MILP. Its variables are numbered mode × turbines + turbine."""

    def __init__(self, lost_kwh: Floats, shares: Floats, nodes: int) -> None:
        """`lost_kwh` is [mode, turbine], and `shares` is [mode, resource, turbine]."""
        import highspy  # most cases have no modes, and need not load it

        self._shape = lost_kwh.shape
        self._highs = highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_max_nodes": nodes}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        variables = np.arange(lost_kwh.size, dtype=np.int32)
        fits_alone = (shares <= 1).all(axis=1)
        highs.addVars(lost_kwh.size, np.zeros(lost_kwh.size), fits_alone.ravel().astype(float))
        highs.changeColsCost(lost_kwh.size, variables, lost_kwh.ravel())
        highs.changeColsIntegrality(lost_kwh.size, variables, np.ones(lost_kwh.size, np.uint8))
        for of_a_turbine in variables.reshape(self._shape).T.copy():
            highs.addRow(1, 1, len(of_a_turbine), of_a_turbine, np.ones(len(of_a_turbine)))
        for row in np.moveaxis(shares.clip(max=2), 1, 0):
            highs.addRow(-np.inf, _ROW_SCALE, lost_kwh.size, variables, _ROW_SCALE * row.ravel())

    def solve(self, start: Ints | None) -> tuple[Ints | None, float]:
        """[turbine]: the best modes that it finds, if any; and the least energy that any plan loses."""
        highs = self._highs
        if start is not None:
            values = (np.arange(self._shape[0])[:, None] == start).ravel().astype(float)
            highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
        highs.run()
        status = highs.getModelStatus().name
        if status == "kInfeasible":
            return None, np.inf
        if status not in ("kOptimal", "kSolutionLimit", "kIterationLimit"):
            raise HpcwindError(f"HiGHS ended with the status {status} while choosing the modes")
        least_lost_kwh = max(highs.getInfo().mip_dual_bound, 0.0)
        solution = highs.getSolution()
        if not solution.value_valid:
            return None, least_lost_kwh
        return np.reshape(solution.col_value, self._shape).argmax(axis=0), least_lost_kwh

    def bar(self, modes: Ints) -> None:
        """Forbids just this choice."""
        variables = (modes * len(modes) + np.arange(len(modes))).astype(np.int32)
        self._highs.addRow(-np.inf, len(modes) - 1, len(modes), variables, np.ones(len(modes)))


def modes_for(case: Case, turbines: Floats, given: ModeNames = ()) -> ModeNames:
    """The modes that are given, or else the best; none if the case has no modes or periods."""
    if not case.operation:
        return ()
    return given or names_of(case.modes, ModeProblem(case, turbines).best_effort())
