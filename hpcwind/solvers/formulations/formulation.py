"""A whole formulation, and the files that carry it to a solver."""

import io
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.gc_manager import PauseGC
from pyomo.repn.plugins.nl_writer import NLWriter

from hpcwind.base.files import replacing, write_text
from hpcwind.model.model import Model
from hpcwind.problem.design import Design
from hpcwind.solvers.formulations.cables import CableBlock
from hpcwind.solvers.formulations.energy import EnergyBlock
from hpcwind.solvers.formulations.export_limit import ExportBlock
from hpcwind.solvers.formulations.lp_file import write_lp
from hpcwind.solvers.formulations.modes import ModeBlock

# Solvers measure their gap on their own objective, which is a hair above the verifier's.
GAP_SHARE = 0.95


class Formulation:
    """A Pyomo `program` that maximizes the NPV. Its crossing rows are left for the solver's driver to add."""

    def __init__(self, model: Model, form: str) -> None:
        """`form` is "gdp", "minlp" or "miqcp"."""
        with PauseGC():  # looking for garbage among millions of new objects would take a third of the time
            self._build(model, form)

    def _build(self, model: Model, form: str) -> None:
        self.program = program = pyo.ConcreteModel("hpcwind")
        self.cables = CableBlock(program, model)
        self._energy = EnergyBlock(program, model, form)
        self._modes = ModeBlock(program, model, self._energy.terms)
        self._export = ExportBlock(program, model, self._energy.limited_winds)
        turbines = model.energy.turbine_cost * sum(program.built.values())
        program.npv = pyo.Objective(
            expr=self._modes.revenue + self._export.revenue - turbines - self.cables.cost, sense=pyo.maximize
        )
        if form == "gdp":  # no file can hold a disjunction
            pyo.TransformationFactory("gdp.bigm").apply_to(program)

    def assign(self, design: Design) -> None:
        """Sets every variable to its value in the design."""
        self.cables.assign(design)
        self._energy.assign()
        self._modes.assign(design)
        self._export.assign()

    def write(self, path: Path) -> Any:
        """An LP or NL file, by the suffix. Returns a map from each variable to its name there."""
        with PauseGC(), replacing(path) as scratch, scratch.open("w") as stream:
            if path.suffix.lower() == ".lp":
                return write_lp(self.program, stream)
            rows = io.StringIO()
            columns = io.StringIO()
            options = {"symbolic_solver_labels": True, "linear_presolve": False, "scale_model": False}
            variables = NLWriter().write(self.program, stream, rows, columns, **options).variables
            write_text(path.with_suffix(".row"), rows.getvalue())
            write_text(path.with_suffix(".col"), columns.getvalue())
            return ComponentMap(zip(variables, columns.getvalue().splitlines(), strict=True))
