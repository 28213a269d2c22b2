"""The functions of the public API. What needs Linux, or takes long to load, is imported late."""

import os
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hpcwind.base.errors import InputError, VerificationError
from hpcwind.base.system import require_linux
from hpcwind.io.loaded_result import LoadedResult, load_result
from hpcwind.io.result_file import stored_form
from hpcwind.jobs import evaluation
from hpcwind.jobs.arguments import check_case, race_options, refuse
from hpcwind.jobs.evaluation import Evaluation
from hpcwind.jobs.layouts import LayoutLike, for_routing, read_layout, start_and_baseline
from hpcwind.jobs.verify import find_faults
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def solve(
    case: Case,
    *,
    gap: float = 0.001,
    time_limit: float | None = 600.0,
    portfolio: str | Sequence[str] = "auto",
    threads: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    start: LayoutLike | None = None,
    baseline: LayoutLike | None = None,
    progress: bool = False,
) -> Result:
    """Finds the design with the highest NPV, on this machine's cores and without MPI.

    The arguments are those of `hpcwind solve`. `start` and `baseline` are layouts: a row of x and y for each
    turbine, a file, or an earlier result. `result.gain` is over the baseline, which is the start unless it is
    given. `portfolio` may be a list of racers, and a `time_limit` of None sets no limit.
    It prints nothing but the `progress`, and keeps files only if `out` is given.
    """
    check_case(case, "solve")
    options = race_options(gap, time_limit, threads, seed, resume, out, portfolio)
    return _race(case, options | start_and_baseline(case, start, baseline), out, progress)


def route(
    case: Case,
    xy: LayoutLike,
    *,
    gap: float = 0.001,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Finds the cheapest cables for the layout `xy`: a row of x and y for each turbine, or a file.

    The turbines keep their order. `gap` is that of the cables' cost; the other arguments are as in `solve`.
    """
    check_case(case, "route")
    options = race_options(gap, time_limit, threads, seed, resume, out)
    fixed, layout_options = for_routing(case, xy)
    return _race(fixed, options | layout_options, out, progress)


def evaluate(case: Case, xy: LayoutLike) -> Evaluation:
    """The energy of the layout `xy`: a row of x and y for each turbine, or a file.

    It may stand anywhere. A breach of the case's rules is only warned of.
    """
    check_case(case, "evaluate")
    return evaluation.evaluate(case, read_layout(case, xy).xy)


def verify(case: Case, result: Result | str | os.PathLike[str]) -> None:
    """Checks every rule and recomputes every figure of a result, or of its file.

    Raises `VerificationError`, whose message names each broken rule.
    """
    check_case(case, "verify")
    result = result if isinstance(result, Result) else load_result(result)
    if faults := find_faults(
        case, result.stored if isinstance(result, LoadedResult) else stored_form(case, result)
    ):
        raise VerificationError("\n".join(faults))


def plot(
    case: Case, result: Result | LayoutLike | None = None, ax: "Axes | None" = None, *, labels: bool = True
) -> "Axes":
    """Draws the site with a result's design, or with a layout, or alone. Returns the matplotlib axes.

    Without `ax` it makes a pyplot figure. `labels` names as many turbines as there is room for.
    """
    from matplotlib.axes import Axes

    from hpcwind.report.layout import plot_farm

    check_case(case, "plot")
    if ax is not None and not isinstance(ax, Axes):
        refuse("ax", "matplotlib axes", ax)
    if not isinstance(result, Result):
        layout = None if result is None else read_layout(case, result)
        return plot_farm(case, Design(layout.xy, (), (), layout.names) if layout else None, (), ax, labels)
    if not result.design:
        raise InputError(f"the result holds no design to plot (its status is {result.status}).")
    return plot_farm(case, result.design, result.cable_paths, ax, labels)


def _race(case: Case, values: dict[str, Any], out: str | os.PathLike[str] | None, progress: bool) -> Result:
    require_linux()
    from hpcwind.jobs.display import Display
    from hpcwind.jobs.solve import SolveJob
    from hpcwind.jobs.terminal import Terminal
    from hpcwind.race.options import Options
    from hpcwind.race.team import Team

    options, terminal = Options(**values), Terminal(time.monotonic())
    team, display = Team().staying_loaded(), terminal if progress else Display()
    try:
        if out is not None:
            return SolveJob(team, case, options, Path(out), display).run()
        with tempfile.TemporaryDirectory(prefix="hpcwind-") as folder:
            return SolveJob(team, case, options, Path(folder), display).run(write_outputs=False)
    finally:
        terminal.end_progress()
