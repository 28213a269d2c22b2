"""The export limit: in each wind in which it can bind, the farm is paid for the lesser of the two."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from hpcwind.model.model import Model
from hpcwind.solvers.formulations.energy import LimitedWind

_MOST_POWER = 1e3  # as a share of the rated power; the rows set the real limit


class ExportBlock:
    """Those winds' variables and rows, and the `revenue` that they give. Power is a share of the rated."""

    def __init__(self, program: Any, model: Model, winds: list[LimitedWind]) -> None:
        self._program = program
        self._winds = winds
        self._has_modes = model.energy.mode_count > 1
        self._limit = model.energy.export_limit_in_turbines
        self._shares = model.energy.period_shares.tolist() if self._has_modes else [1.0]
        self.revenue: Any = 0.0
        if not winds:
            return
        program.exported = pyo.Var(range(len(winds)), range(len(self._shares)), bounds=(0, self._limit))
        program.made = pyo.Var(pyo.Any, dense=False, bounds=(0, _MOST_POWER))
        program.export = pyo.ConstraintList()
        for number, wind in enumerate(winds):
            for period in range(len(self._shares)):
                program.export.add(
                    program.exported[number, period] <= sum(self._powers(number, period, wind))
                )
        self.revenue = sum(
            self._shares[period] * winds[number].value * exported
            for (number, period), exported in program.exported.items()
        )

    def _powers(self, number: int, period: int, wind: LimitedWind) -> Iterator[Any]:
        """With modes, a turbine makes the power of just the one that it has in the period."""
        program = self._program
        for site, by_mode in enumerate(wind.powers):
            if not self._has_modes:
                yield by_mode[0]
                continue
            for mode, power in enumerate(by_mode):
                made = program.made[number, period, site, mode]
                program.export.add(made <= power)
                program.export.add(made <= wind.most_power * program.mode[site, period, mode])
                yield made

    def assign(self) -> None:
        """Gives its variables the values that follow from the others."""
        program = self._program
        for number, wind in enumerate(self._winds):
            for period in range(len(self._shares)):
                total = 0.0
                for site, by_mode in enumerate(wind.powers):
                    for mode, power in enumerate(by_mode):
                        value = pyo.value(power)
                        if self._has_modes:
                            value *= program.mode[site, period, mode].value
                            program.made[number, period, site, mode].value = value
                        total += value
                program.exported[number, period].value = min(total, self._limit)
