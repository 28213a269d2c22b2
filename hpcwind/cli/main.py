"""The commands and their options. Each imports its work only when it runs, so `--help` is instant."""

import gc
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import click

from hpcwind.base.system import loading
from hpcwind.base.version import VERSION
from hpcwind.campaign import CAMPAIGN_WORKER
from hpcwind.cli.running import report_failure, run_alone, run_as_team
from hpcwind.race.messages import TENSOR_WORKER

_PATH = click.Path(path_type=Path, readable=False)
_CABLES = "a table of from, to and optionally type, or lines in a GIS file."
_case = click.argument("case")
_out = click.option("--out", type=_PATH, metavar="DIR", help="Output folder.  [default: under results/]")
_threads = click.option("--threads", type=int, help="Threads per rank.  [default: all its cores]")
_seed = click.option("--seed", default=0, show_default=True, help="Seed of the random searches.")
_gap = click.option("--gap", default=0.001, show_default=True, help="Stop when this close to the bound.")
_yield_model = click.option(
    "--yield-model",
    metavar="FILE.py:NAME",
    help="Also value the farm with your own PyWake or FLORIS model, or function. The file is run.",
)
_resume = click.option("--resume", is_flag=True, help="Go on from the checkpoint in the output folder.")
_portfolio = click.option(
    "--portfolio",
    default="auto",
    show_default=True,
    metavar="LIST",
    help="Solvers, each with an optional @gap: decomposition, relaxation, heuristic, miqcp:gurobi, "
    "miqcp:scip, minlp:scip, minlp:baron, minlp:antigone.",
)


def _time_limit(default: float) -> Callable[[Any], Any]:
    return click.option(
        "--time-limit", default=default, show_default=True, help="Seconds for the whole command."
    )


def _later(name: str, arguments: dict[str, Any], *context: object) -> int:
    from pkgutil import resolve_name

    with loading():
        work = resolve_name(f"hpcwind.cli.{name}")
    return int(work(*context, **arguments))


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, prog_name="hpcwind")
def cli() -> None:
    """Wind farm layout and cables for the highest NPV, with a proof.

    CASE is a case file, or the name of an example. Try: hpcwind solve paper-medium

    Exit status: 0 done, 2 bad input, 3 proven infeasible, 4 stopped with no design, 1 anything else.
    """


@cli.command()
@_case
@_out
@_gap
@_time_limit(600.0)
@_portfolio
@_threads
@_seed
@_resume
@click.option("--start", type=_PATH, metavar="LAYOUT", help="A layout to start from.")
@click.option(
    "--baseline",
    type=_PATH,
    metavar="LAYOUT",
    help="Report the gain over this layout, or over an earlier result's folder.  [default: the start]",
)
@click.option("--baseline-cables", type=_PATH, metavar="FILE", help=f"The baseline's own cables: {_CABLES}")
@_yield_model
@click.option("--wake-cache", type=_PATH, metavar="DIR", help="Share wake tensors with other runs here.")
def solve(**arguments: Any) -> int:
    """Choose turbines and cables, and prove how good they are.

    The same line works alone, under mpiexec and under srun.

    With `placement: grid` the bound holds for every grid, and is wide. To prove the choice of nodes on the
    grid that was found, copy `grid` from result.json into the case's `sites.area`, set `placement: sites`,
    remove `lanes`, and solve again with --start and the first run's folder.
    """
    # A baseline is cabled before the tensor is computed.
    first_child = None if any(arguments[name] for name in ("resume", "start", "baseline")) else TENSOR_WORKER
    return run_as_team(partial(_later, "racing:solve", arguments), first_child)


@cli.command()
@_case
@click.argument("layout", type=_PATH)
@_out
@_gap
@_time_limit(60.0)
@_threads
@_seed
@_resume
@_yield_model
def route(**arguments: Any) -> int:
    """Find the cheapest cables for a fixed layout, with a bound."""
    return run_as_team(partial(_later, "racing:route", arguments))


@cli.command()
@_case
@_out
@_gap
@_time_limit(600.0)
@_threads
@_seed
def compare(**arguments: Any) -> int:
    """Solve the paper's four models, and value their designs alike."""
    return run_as_team(partial(_later, "racing:compare", arguments), TENSOR_WORKER, stays_loaded=True)


@cli.command()
@_case
@click.option("--out", type=_PATH, required=True, metavar="FILE.h5", help="The file to write.")
@click.option("--threads", type=click.IntRange(min=1), help="Threads per rank.  [default: all its cores]")
def wake(**arguments: Any) -> int:
    """Compute only the wake tensor."""
    return run_as_team(partial(_later, "racing:wake", arguments), TENSOR_WORKER)


@cli.command()
@click.argument("file", type=_PATH)
@_out
@click.option("--status", is_flag=True, help="Check the file and show each run's state; solve nothing.")
def campaign(status: bool, **arguments: Any) -> int:
    """Run many cases and parameter sweeps.

    Run it again to go on. Several copies, such as a Slurm job array, share the runs between them.
    """
    if status:
        return run_alone(partial(_later, "campaigns:status", arguments))
    return run_as_team(partial(_later, "campaigns:run", arguments), CAMPAIGN_WORKER, stays_loaded=True)


@cli.command()
@_case
def check(**arguments: Any) -> int:
    """Show how the case and each of its files were read."""
    return run_alone(partial(_later, "tools:check", arguments))


@cli.command()
@_case
@click.argument("layout", type=_PATH)
@click.option("--cables", type=_PATH, metavar="FILE", help=f"Its own cables, valued as they are: {_CABLES}")
@_yield_model
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def evaluate(**arguments: Any) -> int:
    """Energy, audit and worth of any layout."""
    return run_alone(partial(_later, "tools:evaluate", arguments))


@cli.command()
@_case
@click.argument("result", type=_PATH)
def verify(**arguments: Any) -> int:
    """Check every rule and figure of a result; exit 1 on a fault."""
    return run_alone(partial(_later, "tools:verify", arguments))


@cli.command()
@_case
@click.option("--out", type=_PATH, required=True, metavar="FILE", help="A name that ends in .lp or .nl.")
@click.option(
    "--formulation",
    type=click.Choice(["miqcp", "minlp", "gdp"], case_sensitive=False),
    default="miqcp",
    show_default=True,
    help="minlp is the Big-M form, and gdp the disjunctive one.",
)
def export(**arguments: Any) -> int:
    """Write one of the paper's formulations for a solver elsewhere."""
    return run_alone(partial(_later, "tools:export", arguments))


@cli.command("import")
@click.argument("system", type=_PATH)
@click.option("--out", type=_PATH, required=True, metavar="DIR", help="Where to put the two files.")
def import_plant(**arguments: Any) -> int:
    """Write case.yaml and layout.csv from a windIO plant."""
    return run_alone(partial(_later, "tools:import_plant", arguments))


@cli.command()
@click.argument("name", required=False)
def example(**arguments: Any) -> int:
    """Print a commented case to start from, or a file that it reads; with no NAME, list the cases."""
    return run_alone(partial(_later, "tools:example", arguments))


@cli.command()
@click.option(
    "--out", type=_PATH, default="slurm", show_default=True, metavar="DIR", help="Where to put them."
)
def slurm(**arguments: Any) -> int:
    """Write the Slurm job scripts."""
    return run_alone(partial(_later, "tools:slurm", arguments))


@cli.command()
@click.option(
    "--compile", "compile_kernels", is_flag=True, help="Also compile the kernels, ahead of a first job."
)
def doctor(**arguments: Any) -> int:
    """Show the solvers, licences and MPI found, and what to do about gaps."""
    return run_alone(partial(_later, "doctor:doctor", arguments))


def main() -> NoReturn:
    """The program: runs a command, reports a failure in one message, and exits."""
    # Before NumPy loads: its idle threads would take cores from the racers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        status = cli.main(prog_name="hpcwind", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        status = 2
    except (Exception, KeyboardInterrupt) as error:
        status = report_failure(error)
    gc.freeze()  # which spares the interpreter a long search for garbage as it ends
    sys.exit(status)
