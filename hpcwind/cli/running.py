"""Running a command: alone or on many ranks, with one message and one exit status."""

import os
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from hpcwind.base.errors import HpcwindError
from hpcwind.base.machine import core_limit
from hpcwind.base.system import loading, require_linux
from hpcwind.race.cluster.launcher import launched_rank
from hpcwind.race.cluster.ranks import World

if TYPE_CHECKING:
    from hpcwind.jobs.output.terminal import Terminal
    from hpcwind.race.cluster.team import Team

STARTED = time.monotonic()


def report_failure(error: BaseException) -> int:
    """Prints the message, on the first rank only, and returns the exit status."""
    if os.environ.get("HPCWIND_DEBUG"):
        import traceback

        traceback.print_exception(error)
    if isinstance(error, click.ClickException):
        hint = (
            f" See `{error.ctx.command_path} --help`."
            if isinstance(error, click.UsageError) and error.ctx
            else ""
        )
        text = error.format_message() + hint
        status = error.exit_code
    elif isinstance(error, HpcwindError):
        text = str(error)
        status = error.exit_status
    elif isinstance(error, KeyboardInterrupt) and error.args:
        text = f"interrupted by {error.args[0]} while the input was read"
        status = 4
    elif isinstance(error, KeyboardInterrupt | click.Abort):
        text = "interrupted"
        status = 1
    elif isinstance(error, MemoryError):
        text = "out of memory. Use fewer sites or directions, or a larger machine."
        status = 1
    else:
        text = f"{type(error).__name__}: {error}. Set HPCWIND_DEBUG=1 to see where."
        status = 1
    if launched_rank() == 0:
        click.echo(f"error: {text}", err=True)
    else:
        time.sleep(1)  # a launcher may kill the first rank, and its message, when another exits
    return status


def run_alone(work: Callable[["Terminal"], int]) -> int:
    """Runs a command that uses no ranks. Under a launcher only the first copy works."""
    require_linux()
    if launched_rank():
        return 0
    from hpcwind.jobs.output.terminal import Terminal

    with Terminal(STARTED) as terminal:
        return work(terminal)


def run_as_team(
    work: Callable[["Team", "Terminal"], int], first_child: str | None = None, stays_loaded: bool = False
) -> int:
    """Rank 0 does the work, and the others follow its orders until it dismisses them.

    The child that will probably be launched first loads its libraries while this process loads its own.
    """
    require_linux()
    from hpcwind.race.processes.signals import StopRequest

    stop = StopRequest().listen()
    world = World.join()
    from hpcwind.race.cluster.team import Team, follow

    if world.rank:
        return follow(world, stop)
    team = Team(world, stop)
    status = 1
    try:
        if stays_loaded:
            team.staying_loaded()
        if first_child and core_limit() > 1:
            team.expect(first_child)
        with loading():
            from hpcwind.jobs.output.terminal import Terminal

        with Terminal(STARTED) as terminal:
            status = work(team, terminal)
    except (Exception, KeyboardInterrupt) as error:
        status = report_failure(error)
    finally:
        try:
            sys.stdout.flush()
        finally:
            team.dismiss(status)
    return status
