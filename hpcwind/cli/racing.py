"""The commands that run on all the ranks. Each takes its options by name, and returns the exit status."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hpcwind.base.files import safe_name
from hpcwind.io.case.file import load_case
from hpcwind.jobs.compare import Comparison, gains
from hpcwind.jobs.layouts.reading import for_routing, start_and_baseline
from hpcwind.jobs.output.terminal import Terminal
from hpcwind.jobs.run.solve import SolveJob
from hpcwind.jobs.wake import build_wake_file
from hpcwind.jobs.yields.model import yield_model_for
from hpcwind.problem.case import Case
from hpcwind.race.cluster.team import Team
from hpcwind.race.options import Options
from hpcwind.report.numbers import percent, whole
from hpcwind.report.summary import summary, text_table
from hpcwind.report.words import inputs_line


def default_folder(name: str, suffix: str = "") -> Path:
    """The output folder for a case of this name, where no `--out` is given."""
    return Path("results") / (safe_name(name) + suffix)


def solve(
    team: Team,
    terminal: Terminal,
    case: str,
    out: Path | None,
    start: Path | None,
    baseline: Path | None,
    baseline_cables: Path | None,
    yield_model: str | None,
    **options: Any,
) -> int:
    """`hpcwind solve`. Returns the exit status.

    Args:
        team: the ranks that do the work.
        terminal: shows the progress and the warnings.
        case: a case file, or an example's name.
        out: the output folder; by default it is named after the case.
        start: a layout to start from.
        baseline: a layout to measure the gain against.
        baseline_cables: that layout's own cables.
        yield_model: the user's, as FILE.py:NAME.
        options: the command's other options, under their names in `Options`.
    """
    with team.stop.at_once():
        problem = load_case(case)
        layouts = start_and_baseline(problem, start, baseline, baseline_cables)
        settings = Options(**layouts, **options, yield_model=yield_model_for(problem, yield_model))
    return _race(team, terminal, problem, settings, out or default_folder(problem.name))


def route(
    team: Team,
    terminal: Terminal,
    case: str,
    layout: Path,
    out: Path | None,
    yield_model: str | None,
    **options: Any,
) -> int:
    """`hpcwind route`. Returns the exit status.

    Args:
        team: the ranks that do the work.
        terminal: shows the progress and the warnings.
        case: a case file, or an example's name.
        layout: the turbines to be cabled.
        out: the output folder; by default it is named after the case.
        yield_model: the user's, as FILE.py:NAME.
        options: the command's other options, under their names in `Options`.
    """
    with team.stop.at_once():
        problem, fixed = for_routing(load_case(case), layout)
        settings = Options(**fixed, **options, yield_model=yield_model_for(problem, yield_model))
    return _race(team, terminal, problem, settings, out or default_folder(problem.name, "-route"))


def _race(team: Team, terminal: Terminal, case: Case, options: Options, folder: Path) -> int:
    result = SolveJob(
        team=team,
        case=case,
        options=options,
        folder=folder,
        display=terminal,
        spent_seconds=terminal.seconds,
        warnings=terminal.input_warnings,
    ).run()
    terminal.end_progress()
    if result.exit_status:
        terminal.notice(f"{result.status.replace('_', ' ')}: {result.stop_reason}")
    click.echo(f"{summary(case, result)}\n\nReport: {folder / 'report.html'}")
    return result.exit_status


def compare(team: Team, terminal: Terminal, case: str, out: Path | None, **options: Any) -> int:
    """`hpcwind compare`. Returns the exit status.

    Args:
        team: the ranks that do the work.
        terminal: shows the progress and the warnings.
        case: a case file, or an example's name.
        out: the output folder; by default it is named after the case.
        options: the command's other options, under their names in `Options`.
    """
    with team.stop.at_once():
        problem = load_case(case)
    if not problem.objective.depends_on_the_price:
        terminal.warning("the four models are compared by their NPV at the case's price, and not by the LCOE")
        problem = problem.for_the_highest_npv()
    if problem.wake.calibrates:
        terminal.warning("the four models are compared as they are, without wake.calibrate")
        problem = replace(problem, wake=replace(problem.wake, calibrates=False))
    folder = out or default_folder(problem.name, "-compare")
    models = Comparison(
        team=team,
        case=problem,
        options=Options(**options),
        folder=folder,
        display=terminal,
        spent=terminal.seconds,
    ).run()
    terminal.end_progress()
    figures = ("turbines", "aep_kwh", "opex_per_year", "capex", "npv", "audit_npv")
    rows = [
        (
            row["model"],
            *(whole(row[name]) for name in figures),
            f"{row['own_status']}, gap {percent(row['own_gap'])}" if model.true.design else model.outcome,
        )
        for model, row in ((model, model.row()) for model in models)
    ]
    header = (
        "model",
        "turbines",
        "AEP (kWh)",
        "OPEX a year",
        "CAPEX",
        "NPV",
        "audited NPV",
        "on its own objective",
    )
    click.echo(
        f"{problem.name}: every design is valued under the nonlinear wake model.\n{inputs_line(problem)}\n"
    )
    click.echo(text_table(header, rows))
    if gained := gains(models):
        click.echo(f"\n{gained}.")
    if problem.name.startswith("paper-"):
        click.echo("\nThis case is a reconstruction: its figures are not those of the paper's Table VII.")
    click.echo(f"\nTable and picture: {folder}")
    if (last := models[-1].true).status == "infeasible":
        terminal.notice(f"infeasible: {last.stop_reason}")
        return last.exit_status
    return max(model.true.exit_status for model in models)


def wake(team: Team, terminal: Terminal, case: str, out: Path, threads: int | None) -> int:
    """`hpcwind wake`. Returns the exit status.

    Args:
        team: the ranks that do the work.
        terminal: shows the progress and the warnings.
        case: a case file, or an example's name.
        out: the wake file.
        threads: for each rank; by default all its cores.
    """
    with team.stop.at_once():
        problem = load_case(case)
    state = "written" if build_wake_file(team, problem, out, threads, terminal) else "already up to date"
    size = f"{len(problem.sites):,} sites, {len(problem.wind.direction_deg)} directions"
    click.echo(f"{out}: {state} ({size}, {out.stat().st_size / 1e6:,.1f} MB, {terminal.seconds:.1f} s)")
    return 0
