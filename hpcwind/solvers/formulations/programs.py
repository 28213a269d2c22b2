"""BARON and ANTIGONE, which Pyomo runs as programs, and what their answers really prove.

Pyomo's termination condition is not enough. It calls GAMS's "locally infeasible" and "intermediate
infeasible" plain `infeasible`, and lets the model's status hide that the solver ran out of time.
So each program's own two status numbers are read from the files that it left.
"""

import math
import os
import signal
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.tempfiles import TempfileManager

from hpcwind.base.errors import HpcwindError
from hpcwind.base.files import make_folder
from hpcwind.base.machine import signal_on_parent_death
from hpcwind.solvers.formulations.rounds import Answer, solve_in_rounds
from hpcwind.solvers.protocol import NO_DESIGN_EXISTS, Assignment, Link, UnavailableError

_NORMAL_END = 1
_HUGE = 1e19  # either program writes "no bound" as a number beyond this

# GAMS: the solver's status, and the model's.
_GAMS_LIMITS = (2, 3, 5, 8)  # iterations, time, evaluations, an interrupt
_GAMS_QUIT = 4
_GAMS_LICENCE = 7
_GAMS_MODEL_LICENCE = 11
_GAMS_PROVED_INFEASIBLE = (4, 10, 19)
_GAMS_WITH_DESIGN = (1, 2, 7, 8)
_GAMS_WITHOUT_DESIGN = (5, 6, 9, 14, *_GAMS_PROVED_INFEASIBLE)

# BARON: the same.
_BARON_LIMITS = (2, 3, 4, 6)  # memory, iterations, time, an interrupt
_BARON_LICENCE = 11
_BARON_INFEASIBLE = 2
_BARON_WITH_DESIGN = (1, 4)
_BARON_UNKNOWN = 5


def race_baron(assignment: Assignment, link: Link) -> None:
    """Solves the MINLP on BARON. Raises `UnavailableError` if its licence refuses that."""
    _race(assignment, link, _run_baron)


def race_antigone(assignment: Assignment, link: Link) -> None:
    """Solves the MINLP on ANTIGONE, through GAMS. Raises `UnavailableError` if its licence refuses that."""
    _race(assignment, link, _run_antigone)


def _race(assignment: Assignment, link: Link, run: Callable[[Any, float, float, int, Path], Answer]) -> None:
    _die_with_the_rank()
    make_folder(assignment.scratch)

    def solve(model: Any, gap: float, seconds: float) -> Answer:
        with tempfile.TemporaryDirectory(dir=assignment.scratch) as folder:
            return run(model, gap, seconds, assignment.threads, Path(folder))

    try:
        solve_in_rounds(assignment, link, solve)
    except (ApplicationError, RuntimeError, NameError) as error:  # the last: GAMS failed Pyomo's trial model
        raise UnavailableError(f"the solver did not run; is it licensed for this size? ({error})") from error


def _die_with_the_rank() -> None:
    """The solver's program must go too, and it is in this process's group."""
    signal.signal(signal.SIGHUP, lambda *_: os.killpg(0, signal.SIGKILL))
    signal_on_parent_death(signal.SIGHUP)


def _run_baron(model: Any, gap: float, seconds: float, threads: int, folder: Path) -> Answer:
    TempfileManager.tempdir = str(folder)
    results = None
    options = {"EpsR": gap, "MaxTime": seconds, "threads": threads}
    with suppress(IndexError):  # Pyomo's reader, if BARON wrote no status
        results = pyo.SolverFactory("baron").solve(
            model, options=options, tee=True, load_solutions=False, keepfiles=True
        )
    fields = " ".join(path.read_text() for path in folder.glob("*.baron.tim")).split()
    log = " ".join(path.read_text(errors="replace") for path in folder.glob("*.baron.log")).lower()
    if results is None or len(fields) < 9:
        if "licens" in log:
            raise UnavailableError("BARON's licence does not cover this model")
        raise HpcwindError("BARON ended without a status; see its log")
    solver_status = int(fields[7])
    model_status = int(fields[8])
    if solver_status == _BARON_LICENCE:
        raise UnavailableError("BARON's licence does not cover this model")
    if (solver_status, model_status) == (_NORMAL_END, _BARON_INFEASIBLE):
        return Answer(NO_DESIGN_EXISTS)
    if solver_status not in (_NORMAL_END, *_BARON_LIMITS):
        raise HpcwindError(
            f"BARON stopped with the solver status {solver_status} and the model status {model_status}"
        )
    # The NPV is maximized, so the bound is the upper end. The lower is the design's, if there is one.
    found = results if model_status in _BARON_WITH_DESIGN and len(results.solution) else None
    has_bound = model_status in (*_BARON_WITH_DESIGN, _BARON_UNKNOWN)
    return Answer(
        _bound(results.problem.upper_bound, results.problem.lower_bound if found else None)
        if has_bound
        else math.inf,
        found,
    )


def _run_antigone(model: Any, gap: float, seconds: float, threads: int, folder: Path) -> Answer:
    results = pyo.SolverFactory("gams", solver_io="gms").solve(
        model,
        solver="antigone",
        mtype="minlp",
        add_options=[f"option optcr={gap}, reslim={math.ceil(seconds)}, threads={threads};"],
        tee=True,
        load_solutions=False,
        keepfiles=True,
        tmpdir=str(folder),
        put_results_format="dat",
    )
    rows = (line.split() for line in (folder / "resultsstat.dat").read_text().splitlines()[1:])
    stated = {row[0]: row[1] for row in rows if len(row) > 1}
    solver_status = round(float(stated["SOLVESTAT"]))
    model_status = round(float(stated["MODELSTAT"]))
    if solver_status == _GAMS_LICENCE or model_status == _GAMS_MODEL_LICENCE:
        raise UnavailableError("the GAMS licence does not cover ANTIGONE for this model")
    if solver_status == _NORMAL_END and model_status in _GAMS_PROVED_INFEASIBLE:
        return Answer(NO_DESIGN_EXISTS)
    if solver_status not in (_NORMAL_END, _GAMS_QUIT, *_GAMS_LIMITS) or model_status not in (
        *_GAMS_WITH_DESIGN,
        *_GAMS_WITHOUT_DESIGN,
    ):
        raise HpcwindError(
            f"ANTIGONE stopped with the solver status {solver_status} and the model status {model_status}"
        )
    found = results if model_status in _GAMS_WITH_DESIGN else None
    # Without a design OBJVAL is that of some infeasible point. After trouble, OBJEST is no proof.
    has_bound = solver_status != _GAMS_QUIT and model_status not in _GAMS_PROVED_INFEASIBLE
    bound = _bound(results.problem.upper_bound, results.problem.lower_bound if found else None)
    return Answer(bound if has_bound else math.inf, found)


def _bound(stated: float, objective: float | None) -> float:
    """An exact 0 is what an estimate that was never set reads as."""
    if not 0 < abs(stated) < _HUGE:
        return math.inf
    return max(stated, objective) if objective is not None and abs(objective) < _HUGE else stated
