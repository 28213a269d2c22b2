"""`hpcwind.solve`."""

import os
import tempfile
from pathlib import Path

from hpcwind.base.errors import InputError
from hpcwind.base.system import require_linux
from hpcwind.problem.case import Case
from hpcwind.problem.result import Result


def solve(
    case: Case,
    *,
    gap: float = 0.001,
    time_limit: float = 600.0,
    portfolio: str = "auto",
    threads: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Result:
    """Finds the design with the highest NPV, on this machine's cores and without MPI.

    The arguments are those of `hpcwind solve`. It prints nothing, and keeps files only if `out` is given.
    """
    require_linux()  # before the imports that would fail elsewhere
    from hpcwind.jobs.display import Display
    from hpcwind.jobs.solve import SolveJob
    from hpcwind.race.options import Options
    from hpcwind.race.team import Team

    if not isinstance(case, Case):
        raise InputError("solve() takes a case, not its name: hpcwind.solve(hpcwind.load_case(path)).")
    if resume and out is None:
        raise InputError("resume needs the folder of the earlier run. Give it as `out`.")
    options = Options(
        gap=gap, time_limit=time_limit, portfolio=portfolio, threads=threads, seed=seed, resume=resume
    )
    if out is not None:
        return SolveJob(Team(), case, options, Path(out), Display()).run()
    with tempfile.TemporaryDirectory(prefix="hpcwind-") as folder:
        return SolveJob(Team(), case, options, Path(folder), Display()).run(write_outputs=False)
