"""A whole formulation, and the files that carry it to a solver."""

import io
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.gc_manager import PauseGC
from pyomo.repn.plugins.nl_writer import NLWriter

from hpcwind.base.files import replacing, write_text
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.solvers.formulations.cables import CableBlock
from hpcwind.solvers.formulations.energy import EnergyBlock
from hpcwind.solvers.formulations.lp_file import write_lp
from hpcwind.wake.store import read_tensor
from hpcwind.wake.tensor import WakeInputs

# Solvers measure their gap on their own objective, which is a hair above the verifier's.
GAP_SHARE = 0.95


class Formulation:
    """Its objective is the NPV. The crossing rows are left for the solver's driver to add."""

    def __init__(self, case: Case, wake_file: Path, form: str) -> None:
        with PauseGC():  # looking for garbage among millions of new objects would take a third of the time
            self._build(case, wake_file, form)

    def _build(self, case: Case, wake_file: Path, form: str) -> None:
        self.model = model = pyo.ConcreteModel("hpcwind")
        self.cables = CableBlock(model, case)
        self._energy = EnergyBlock(model, case, read_tensor(wake_file, WakeInputs.of(case)), form)
        turbines = case.fixed_cost_per_turbine * sum(model.built.values())
        model.npv = pyo.Objective(expr=self._energy.revenue - turbines - self.cables.cost, sense=pyo.maximize)
        if form == "gdp":  # no file can hold a disjunction
            pyo.TransformationFactory("gdp.bigm").apply_to(model)

    def assign(self, design: Design) -> None:
        """Sets every variable to its value in the design."""
        self.cables.assign(design)
        self._energy.assign()

    def write(self, path: Path) -> Any:
        """An LP or NL file, by the suffix. Returns a map from each variable to its name there."""
        with PauseGC(), replacing(path) as scratch, scratch.open("w") as stream:
            if path.suffix.lower() == ".lp":
                return write_lp(self.model, stream)
            rows, columns = io.StringIO(), io.StringIO()
            options = {"symbolic_solver_labels": True, "linear_presolve": False, "scale_model": False}
            variables = NLWriter().write(self.model, stream, rows, columns, **options).variables
            write_text(path.with_suffix(".row"), rows.getvalue())
            write_text(path.with_suffix(".col"), columns.getvalue())
            return ComponentMap(zip(variables, columns.getvalue().splitlines(), strict=True))
