"""Writing a formulation for a solver elsewhere."""

import hashlib
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from hpcwind.base.errors import InfeasibleCaseError, InputError
from hpcwind.base.files import write_bytes
from hpcwind.base.machine import core_limit
from hpcwind.jobs.output.ownership import check_not_input, in_the_way
from hpcwind.model.model import Model
from hpcwind.problem.case import Case
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.formulations.formulation import Formulation
from hpcwind.solvers.formulations.size import memory_refusal
from hpcwind.solvers.registry import GUROBI
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.tensor import WakeInputs

# A lone file carries its own receipt: its first line ends in a comment with the checksum of each file.
_STAMP = re.compile(rb" [#\\] hpcwind export v1((?: [0-9a-f]{20})+)$")


def export_model(case: Case, form: str, path: Path) -> str:
    """Writes a form as LP or NL, by the path's ending, and returns what was written, in words.

    A file can have no lazy rows, so it holds every crossing. Raises `InputError` or `InfeasibleCaseError`.
    """
    if path.suffix.lower() not in (".lp", ".nl"):
        raise InputError(f"{path}: the name must end in .lp or .nl, which chooses the format.")
    if path.suffix.lower() == ".lp" and form != "miqcp":
        raise InputError(
            f"{path}: the LP format cannot hold the roots and cubes of {form}. Use a name ending in .nl."
        )
    if case.free_area:
        raise InputError(
            f"{case.name}: the formulations choose among candidate sites. Set layout.placement to sites."
        )
    if lacking := case.features - GUROBI.features:
        raise InputError(f"{case.name}: the formulations do not support {' or '.join(sorted(lacking))}.")
    if case.wake.calibrates:
        raise InputError(
            f"{case.name}: only a run can find the factors of wake.calibrate. Solve the case, and copy "
            "strength_factors from its result.json into `wake`, in the place of that key."
        )
    if cause := why_infeasible(case):
        raise InfeasibleCaseError(f"{case.name}: nothing can be built: {cause}.")
    if refusal := memory_refusal(case, with_crossings=True):
        raise InputError(f"{case.name}: {refusal}.")
    is_lp = path.suffix.lower() == ".lp"
    paths = [path] if is_lp else [path, path.with_suffix(".row"), path.with_suffix(".col")]
    _check_targets(case, paths)
    with tempfile.TemporaryDirectory(prefix="hpcwind-") as folder:
        build = WakeBuild(WakeInputs.of(case), Path(folder) / "wake.h5", core_limit())
        build.publish(print)
        formulation = Formulation(Model.of(case, build.path), form)
        for pair in formulation.cables.all_crossings():
            formulation.cables.forbid(*pair)
        variables = len(formulation.write(Path(folder) / path.name))
        contents = [(Path(folder) / each.name).read_bytes() for each in paths]
    stamp = b" %s hpcwind export v1 %s\n" % (b"\\" if is_lp else b"#", b" ".join(map(_digest, contents)))
    contents[0] = contents[0].replace(b"\n", stamp, 1)
    _check_targets(case, paths)
    for each, content in zip(paths, contents, strict=True):
        write_bytes(each, content)
    rows = formulation.program.nconstraints()
    text = f"{form} with {variables:,} variables and {rows:,} rows; it maximizes the NPV"
    if not case.objective.depends_on_the_price:
        text += (
            " at the case's price. For the lowest LCOE, set that to the last design's LCOE until the NPV is 0"
        )
    return text


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:20].encode()


def _check_targets(case: Case, paths: Sequence[Path]) -> None:
    digests: list[bytes] = []
    for path in filter(os.path.lexists, paths):
        check_not_input(path, (source.path for source in case.sources))
        try:
            first, newline, rest = path.read_bytes().partition(b"\n")
        except OSError:
            raise in_the_way(path) from None
        if path is paths[0] and (stamp := _STAMP.search(first)):
            first = first[: stamp.start()]
            digests = stamp[1].split()
        if _digest(first + newline + rest) not in digests:
            raise in_the_way(path)
