"""The choice of modes: a binary for each site, period and mode.

A solution's own modes are not read. The verifier gives its layout the best ones, which are no worse.
"""

import itertools
from typing import Any

import pyomo.environ as pyo

from hpcwind.model.model import Model
from hpcwind.model.sites.tables import RESOURCE_SCALE
from hpcwind.problem.design import Design


class ModeBlock:
    """The variables and rows of the modes, and the `revenue` that they leave."""

    def __init__(self, program: Any, model: Model, terms: list[list[list[Any]]]) -> None:
        """`terms[site][mode]` add up to that site's revenue, if it ran in that mode all year."""
        self._program = program
        self._model = model
        self._has_modes = model.energy.mode_count > 1
        if not self._has_modes:
            self.revenue = sum(term for by_mode in terms for term in by_mode[0])
            return
        sites = range(len(model.sites))
        periods = range(len(model.energy.period_shares))
        modes = range(model.energy.mode_count)
        # The rows count money in units of the best site's revenue, so that their numbers are near 1.
        most = model.sites.places.values + model.energy.turbine_cost + model.sites.foundation_costs[:, None]
        self._unit = max(float(most.max()), 1.0)
        self._in_mode = [[sum(its_terms) / self._unit for its_terms in by_mode] for by_mode in terms]
        program.mode = pyo.Var(sites, periods, modes, domain=pyo.Binary)
        program.earned = pyo.Var(sites, periods, modes, bounds=(0, 2))
        program.modes = rows = pyo.ConstraintList()
        for site, period in itertools.product(sites, periods):
            rows.add(sum(program.mode[site, period, mode] for mode in modes) == program.built[site])
            for mode in modes:
                earned = program.earned[site, period, mode]
                ceiling = max(float(most[site, mode]), 0.0) / self._unit + 1e-9
                rows.add(earned <= ceiling * program.mode[site, period, mode])
                rows.add(earned <= self._in_mode[site][mode])
        self._add_resource_rows()
        shares = (self._unit * model.energy.period_shares).tolist()
        self.revenue = sum(shares[period] * earned for (_, period, _), earned in program.earned.items())

    def _add_resource_rows(self) -> None:
        shares, periods = self._model.sites.mode_shares
        for resource, period in enumerate(periods.tolist()):
            weights = (RESOURCE_SCALE * shares[:, :, resource]).tolist()
            total = sum(
                weight * self._program.mode[site, period, mode]
                for site, by_mode in enumerate(weights)
                for mode, weight in enumerate(by_mode)
                if weight > 1e-30
            )
            self._program.modes.add(total <= RESOURCE_SCALE)

    def assign(self, design: Design) -> None:
        """Sets the block's variables to a design, once the others have their values."""
        if not self._has_modes:
            return
        program = self._program
        for variables in (program.mode, program.earned):
            variables.set_values(dict.fromkeys(variables, 0))
        plan = self._model.plan_of(design)
        assert plan is not None  # the race shares only verified designs, which have their modes
        for site, its_modes in zip(self._model.sites_of(design).tolist(), plan.T.tolist(), strict=True):
            for period, mode in enumerate(its_modes):
                program.mode[site, period, mode].value = 1
                program.earned[site, period, mode].value = max(pyo.value(self._in_mode[site][mode]), 0.0)
