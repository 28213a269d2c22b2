"""The MILP that chooses one period's modes, on HiGHS."""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.errors import HpcwindError

_ROW_SCALE = 1000.0  # so that HiGHS's absolute tolerance is far within the verifier's


class Earnings(NamedTuple):
    """What a period's modes would be paid for in a whole year, in kWh at the plain price.

    That is a sum over the turbines, plus a term for each wind in which the export limit may or may not bind.
    """

    own_kwh: Floats  # [mode, turbine]
    sure_kwh: float  # in the winds in which every choice of modes exceeds the limit
    limit_shares: Floats  # [wind, mode, turbine]: the power, as a share of the export limit
    full_kwh: Floats  # [wind]: what it brings at that limit

    def of(self, modes: Ints) -> float:
        """For one mode for each turbine."""
        turbines = np.arange(len(modes))
        exported = self.limit_shares[:, modes, turbines].sum(axis=1).clip(max=1)
        return float(self.own_kwh[modes, turbines].sum() + self.sure_kwh + self.full_kwh @ exported)

    @property
    def most_kwh(self) -> float:
        """No choice earns more."""
        exported = self.limit_shares.max(axis=1).sum(axis=1).clip(max=1)
        return float(self.own_kwh.max(axis=0).sum() + self.sure_kwh + self.full_kwh @ exported)


class Knapsack:
    """Its binaries are numbered mode × turbines + turbine. After them comes what each wind exports."""

    def __init__(self, earnings: Earnings, shares: Floats, nodes: int) -> None:
        """`shares` is [mode, resource, turbine]. HiGHS may search so many `nodes`."""
        import highspy  # most cases have no modes, and need not load it

        self._earnings = earnings
        self._shape = earnings.own_kwh.shape
        self._binaries = binaries = np.arange(earnings.own_kwh.size, dtype=np.int32)
        self._highs = highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_max_nodes": nodes}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        # It minimizes what is lost against the best modes, which keeps its numbers small.
        best_kwh = earnings.own_kwh.max(axis=0)
        self._before_losses_kwh = float(best_kwh.sum()) + earnings.sure_kwh
        fits_alone = (shares <= 1).all(axis=1)
        highs.addVars(len(binaries), np.zeros(len(binaries)), fits_alone.ravel().astype(float))
        highs.changeColsCost(len(binaries), binaries, (best_kwh - earnings.own_kwh).ravel())
        highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
        for of_a_turbine in binaries.reshape(self._shape).T.copy():
            highs.addRow(1, 1, len(of_a_turbine), of_a_turbine, np.ones(len(of_a_turbine)))
        for row in np.moveaxis(shares.clip(max=2), 1, 0):
            highs.addRow(-np.inf, _ROW_SCALE, len(binaries), binaries, _ROW_SCALE * row.ravel())
        for wind, full_kwh in enumerate(earnings.full_kwh.tolist()):
            highs.addCol(-full_kwh, 0, 1, 0, np.zeros(0, np.int32), np.zeros(0))
            columns = np.append(binaries, len(binaries) + wind).astype(np.int32)
            row = _ROW_SCALE * np.append(-earnings.limit_shares[wind], 1)
            highs.addRow(-np.inf, 0, len(columns), columns, row)

    def solve(self, start: Ints | None) -> tuple[Ints | None, float]:
        """[turbine]: the best modes that it finds, if any; and the most that any choice earns."""
        highs = self._highs
        if start is not None:
            values = (np.arange(self._shape[0])[:, None] == start).ravel().astype(float)
            highs.setSolution(len(values), self._binaries, values)
        highs.run()
        status = highs.getModelStatus().name
        if status == "kInfeasible":
            return None, -np.inf
        if status not in ("kOptimal", "kSolutionLimit", "kIterationLimit"):
            raise HpcwindError(f"HiGHS ended with the status {status} while choosing the modes")
        most_kwh = min(self._before_losses_kwh - highs.getInfo().mip_dual_bound, self._earnings.most_kwh)
        solution = highs.getSolution()
        if not solution.value_valid:
            return None, most_kwh
        return np.reshape(solution.col_value[: len(self._binaries)], self._shape).argmax(axis=0), most_kwh

    def bar(self, modes: Ints) -> None:
        """Forbids just this choice."""
        variables = (modes * len(modes) + np.arange(len(modes))).astype(np.int32)
        self._highs.addRow(-np.inf, len(modes) - 1, len(modes), variables, np.ones(len(modes)))
