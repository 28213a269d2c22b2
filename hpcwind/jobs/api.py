"""The functions of the public API. What needs Linux, or takes long to load, is imported late."""

import os
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hpcwind.base.errors import InputError, VerificationError
from hpcwind.base.system import require_linux
from hpcwind.io.results.loaded import LoadedResult, load_result
from hpcwind.io.results.writer import stored_form
from hpcwind.jobs.arguments import check_case, race_options, refuse
from hpcwind.jobs.layouts import evaluation
from hpcwind.jobs.layouts.evaluation import Evaluation
from hpcwind.jobs.layouts.reading import (
    CablesLike,
    LayoutLike,
    for_routing,
    read_layout,
    start_and_baseline,
    with_cables,
)
from hpcwind.jobs.verify import find_faults
from hpcwind.jobs.yields.model import yield_model_for
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.outcome.result import Result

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
    baseline_cables: CablesLike | None = None,
    yield_model: object = None,
    progress: bool = False,
) -> Result:
    """Finds the design with the highest NPV or the lowest LCOE, on this machine's cores and without MPI.

    Args:
        case: from `load_case`.
        gap: stop when the design is this close to the bound, as a share of its NPV or LCOE.
        time_limit: in seconds, for the whole call. None sets no limit.
        portfolio: "auto", or solvers as a list or with commas between them; see docs/commands.md.
        threads: how many cores to use. None takes all.
        seed: for the searches.
        out: a folder for the results. Without it, no file is kept.
        resume: whether to go on from the checkpoint in `out`.
        start: a layout to begin from: a row of x and y for each turbine, a file, or an earlier result.
        baseline: the layout over which `result.gain` is measured. The default is `start`. An earlier result
            brings its cables.
        baseline_cables: the baseline's own, as `evaluate` takes them. Without any, hpcwind lays them.
        yield_model: your own, by which the design is valued too: a PyWake `WindFarmModel`, a `FlorisModel`,
            a function of `(x, y, direction_deg, speed_ms)` that gives kW as [turbine, direction, speed], or
            "FILE.py:NAME" for one of those.
        progress: whether to print the progress. Nothing else is printed.

    Returns:
        The best verified design and the bound. `status` says whether there is one, and whether it is proved.

    Raises:
        InputError: for a wrong argument, if no solver can run, or if a file is in the way in `out`.
    """
    check_case(case, "solve")
    options = race_options(gap, time_limit, threads, seed, resume, out, portfolio)
    options |= start_and_baseline(case, start, baseline, baseline_cables)
    return _race(case, options | {"yield_model": yield_model_for(case, yield_model)}, out, progress)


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
    yield_model: object = None,
    progress: bool = False,
) -> Result:
    """Finds the cheapest cables for a fixed layout. The turbines keep their order.

    Args:
        case: from `load_case`, with cables.
        xy: a row of x and y for each turbine, a file, or an earlier result.
        gap: stop when the cables' cost is this close to its bound, as a share of it.
        time_limit, threads, seed, out, resume, yield_model, progress: as in `solve`.

    Returns:
        A result with `cable_bound` and `cable_gap`. Its `bound` holds for this layout only.

    Raises:
        InputError: as `solve` does, and if the case has no cables.
    """
    check_case(case, "route")
    options = race_options(gap, time_limit, threads, seed, resume, out)
    fixed, layout_options = for_routing(case, xy)
    options |= layout_options
    return _race(fixed, options | {"yield_model": yield_model_for(fixed, yield_model)}, out, progress)


def evaluate(
    case: Case, xy: LayoutLike, *, cables: CablesLike | None = None, yield_model: object = None
) -> Evaluation:
    """Computes the energy of a layout, which may stand anywhere, and values its cables as they are.

    Args:
        case: from `load_case`. A breach of its rules only warns, with `InputWarning`.
        xy: a row of x and y for each turbine, a file, or an earlier result, which brings its cables.
        cables: rows of from, to and optionally type, by name; a table or a GIS file of them; or a result.
        yield_model: as in `solve`.

    Returns:
        The figures in the model that is optimized, and under the audit.

    Raises:
        InputError: if the layout cannot be read, the cables are no tree, or the yield model fails.
    """
    check_case(case, "evaluate")
    layout = with_cables(case, read_layout(case, xy), xy, cables)
    return evaluation.evaluate(case, layout, yield_model_for(case.with_fixed_layout(layout.xy), yield_model))


def verify(case: Case, result: Result | str | os.PathLike[str]) -> None:
    """Checks every rule, and recomputes every figure, of a result.

    Args:
        case: the one that the result is for.
        result: a result, a `result.json`, or the folder that holds one.

    Raises:
        VerificationError: with a line for each broken rule or wrong figure.
        InputError: if the file cannot be read.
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
    """Draws a map of the site.

    Args:
        case: from `load_case`.
        result: a result whose design to draw, or a layout, or None for the site alone.
        ax: the matplotlib axes to draw on. Without them it makes a pyplot figure.
        labels: whether to name as many turbines as there is room for.

    Returns:
        The axes.

    Raises:
        InputError: for a wrong argument, or a result with no design.
    """
    from matplotlib.axes import Axes

    from hpcwind.report.layout import plot_farm

    check_case(case, "plot")
    if ax is not None and not isinstance(ax, Axes):
        refuse("ax", "matplotlib axes", ax)
    if not isinstance(result, Result):
        layout = None if result is None else read_layout(case, result)
        return plot_farm(
            case,
            Design(turbines=layout.xy, parents=(), cable_types=(), names=layout.names, modes=layout.modes)
            if layout
            else None,
            (),
            ax,
            labels,
        )
    if not result.design:
        raise InputError(f"the result holds no design to plot (its status is {result.status}).")
    return plot_farm(case, result.design, result.all_cable_paths, ax, labels)


def _race(case: Case, values: dict[str, Any], out: str | os.PathLike[str] | None, progress: bool) -> Result:
    require_linux()
    from hpcwind.jobs.output.display import Display
    from hpcwind.jobs.output.terminal import Terminal
    from hpcwind.jobs.run.solve import SolveJob
    from hpcwind.race.cluster.team import Team
    from hpcwind.race.options import Options

    options = Options(**values)
    terminal = Terminal(time.monotonic())
    team = Team().staying_loaded()
    display = terminal if progress else Display()
    try:
        if out is not None:
            return SolveJob(team, case, options, Path(out), display).run()
        with tempfile.TemporaryDirectory(prefix="hpcwind-") as folder:
            return SolveJob(team, case, options, Path(folder), display).run(write_outputs=False)
    finally:
        terminal.end_progress()
