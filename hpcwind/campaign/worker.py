"""One run of a campaign, in a process of its own so that its failure costs nothing else."""

import threading
from dataclasses import dataclass, replace
from pathlib import Path

from hpcwind.base.errors import HpcwindError
from hpcwind.campaign.plan import Run
from hpcwind.campaign.state import ERROR, is_finished, run_folder, stored_result
from hpcwind.jobs import unreceipted
from hpcwind.jobs.display import Display
from hpcwind.jobs.ownership import OutputFolder
from hpcwind.jobs.solve import SolveJob
from hpcwind.race.child import COMPILING
from hpcwind.race.coordinator import ALL_ENDED
from hpcwind.race.lock import FolderBusyError
from hpcwind.race.team import Team
from hpcwind.solvers.protocol import Link, UnavailableError


@dataclass(frozen=True, eq=False)
class RunOrder:
    run: Run
    campaign_folder: Path
    threads: int
    memory_share: float


class _Log(Display):
    """Into the run's log file."""

    def __init__(self, link: Link) -> None:
        self._link = link

    def notice(self, text: str) -> None:
        print(text, flush=True)
        if text == COMPILING:
            self._link.notify(text)

    def warning(self, text: str) -> None:
        self.notice(f"warning: {text}")


def solve_run(order: RunOrder, link: Link) -> None:
    """Any further message is the reason to stop."""
    run, team = order.run, Team()
    threading.Thread(target=lambda: setattr(team.stop, "reason", link.receive()), daemon=True).start()
    folder = run_folder(order.campaign_folder, run)
    if is_finished(folder, stored_result(folder)):
        return
    output = OutputFolder(folder, print)
    output.set_aside(unreceipted.of_a_failed_run(output, ERROR))
    output.remove(ERROR)
    options = replace(
        run.options,
        threads=order.threads,
        memory_share=order.memory_share,
        wake_cache=order.campaign_folder / "wakes",
    )
    try:
        result = SolveJob(team, run.case, options, folder, _Log(link)).run()
    except FolderBusyError as error:
        raise UnavailableError(str(error)) from None
    if result.status == "no_solution" and result.stop_reason == ALL_ENDED:
        raise HpcwindError("; ".join(result.warnings) or ALL_ENDED)
