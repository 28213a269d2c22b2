"""A process that does a campaign's runs, one after another. A failure ends it, and costs only that run."""

import queue
from dataclasses import replace

from hpcwind.base.errors import HpcwindError
from hpcwind.base.threads import start_thread
from hpcwind.campaign.messages import RunFinished, RunOrder
from hpcwind.campaign.state import ERROR, is_finished, run_folder, stored_result
from hpcwind.jobs.output import unreceipted
from hpcwind.jobs.output.display import Display
from hpcwind.jobs.output.ownership import OutputFolder
from hpcwind.jobs.run.solve import SolveJob
from hpcwind.race.cluster.team import Team
from hpcwind.race.coordinator import ALL_ENDED
from hpcwind.race.processes.child import COMPILING
from hpcwind.race.processes.logs import open_log, write_output_to
from hpcwind.race.processes.signals import StopRequest
from hpcwind.race.storage.lock import FolderBusyError
from hpcwind.report.page import template
from hpcwind.solvers.protocol import Link, UnavailableError

template()  # with matplotlib, once for all the workers that are forked from here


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


def solve_runs(order: RunOrder, link: Link) -> None:
    """Does the order, and then each further one. A message that is no order is the reason to stop."""
    orders = queue.SimpleQueue[RunOrder]()
    stop = StopRequest()

    def listen() -> None:
        while isinstance(message := link.receive(), RunOrder):
            orders.put(message)
        stop.reason = str(message)

    start_thread("receives a campaign's runs", listen)
    while True:
        with open_log(run_folder(order.campaign_folder, order.run) / "run.log") as log:
            write_output_to(log.fileno())
        _solve(order, Team(stop=stop).staying_loaded(), link)
        link.send(RunFinished())
        order = orders.get()


def _solve(order: RunOrder, team: Team, link: Link) -> None:
    run = order.run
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
        result = SolveJob(team=team, case=run.case, options=options, folder=folder, display=_Log(link)).run()
    except FolderBusyError as error:
        raise UnavailableError(str(error)) from None
    if result.status == "no_solution" and result.stop_reason == ALL_ENDED:
        raise HpcwindError("; ".join(result.warnings) or ALL_ENDED)
