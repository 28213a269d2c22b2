"""Writing a formulation for a solver elsewhere."""

import tempfile
from pathlib import Path

from hpcwind.base.errors import InfeasibleCaseError, InputError
from hpcwind.base.machine import core_limit
from hpcwind.problem.case import Case
from hpcwind.problem.obstacles import find_obstacle
from hpcwind.solvers.formulations.model import Formulation
from hpcwind.solvers.formulations.size import memory_refusal
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.tensor import WakeInputs


def export_model(case: Case, form: str, path: Path) -> str:
    """A file can have no lazy rows, so it holds every crossing. Returns what was written."""
    if path.suffix.lower() not in (".lp", ".nl"):
        raise InputError(f"{path}: the name must end in .lp or .nl, which chooses the format.")
    if path.suffix.lower() == ".lp" and form != "miqcp":
        raise InputError(
            f"{path}: the LP format cannot hold the roots and cubes of {form}. Use a name ending in .nl."
        )
    if obstacle := find_obstacle(case):
        raise InfeasibleCaseError(f"{case.name}: nothing can be built: {obstacle}.")
    if refusal := memory_refusal(case, with_crossings=True):
        raise InputError(f"{case.name}: {refusal}.")
    with tempfile.TemporaryDirectory(prefix="hpcwind-") as folder:
        build = WakeBuild(WakeInputs.of(case), Path(folder) / "wake.h5", core_limit())
        build.publish(print)
        formulation = Formulation(case, build.path, form)
    for pair in formulation.cables.all_crossings():
        formulation.cables.forbid(*pair)
    variables, model = len(formulation.write(path)), formulation.model
    return f"{form} with {variables:,} variables and {model.nconstraints():,} rows; it maximizes the NPV"
