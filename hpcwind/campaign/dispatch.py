"""Handing a campaign's runs to the ranks. Other copies of the command may be at work on the same folder."""

from collections import deque
from contextlib import suppress
from pathlib import Path

from hpcwind.base.errors import HpcwindError
from hpcwind.base.files import make_folder
from hpcwind.campaign import CAMPAIGN_WORKER
from hpcwind.campaign.messages import RunFinished, RunOrder
from hpcwind.campaign.plan import Campaign, Run
from hpcwind.campaign.state import ERROR, FINISHED, RUNNING, read_state, run_folder
from hpcwind.jobs.output.display import Display
from hpcwind.jobs.output.ownership import OutputFolder
from hpcwind.race.cluster.team import Team, idle_core_advice
from hpcwind.race.messages import Ended, Notice
from hpcwind.report.numbers import whole


class Dispatcher:
    """Keeps every rank's cores busy with the runs that nobody holds."""

    def __init__(self, team: Team, campaign: Campaign, folder: Path, display: Display) -> None:
        """Queues the campaign's runs that are not finished.

        Args:
            team: the ranks that do the work.
            campaign: the runs.
            folder: where each run has a folder of its own.
            display: is told of the progress.
        """
        self._team = team
        self._folder = folder.absolute()
        self._display = display
        # Sweeps can pose the same problem twice; those share a run.
        distinct = {run.name: run for run in campaign.runs}.values()
        self._queue = deque(run for run in distinct if read_state(folder, run).state != FINISHED)
        self._cores = team.cores(None)
        self._free = list(self._cores)
        self._running: dict[int, tuple[int, RunOrder]] = {}
        self._idle: dict[int, int] = {}  # workers, with their ranks
        self._noticed: set[str] = set()
        if advice := idle_core_advice(team.seats, None):
            display.warning(advice)
        display.notice(
            f"{campaign.name}: {len(distinct)} runs, {len(distinct) - len(self._queue)} already finished"
        )

    def run(self) -> None:
        """Returns when all the runs have ended, or a signal has stopped them."""
        make_folder(self._folder)
        stopping = False
        while self._queue or self._running:
            if self._team.stop.reason and not stopping:
                stopping = True
                self._queue.clear()
                for job in self._running:
                    self._team.deliver(job, self._team.stop.reason)
            self._fill_free_cores()
            while self._idle:
                self._team.halt(self._idle.popitem()[0])
            for event in self._team.poll(0.1):
                if isinstance(event.message, RunFinished):
                    self._idle[event.job] = self._running[event.job][0]
                    self._note_end(event.job, Ended("finished"))
                elif isinstance(event.message, Ended) and self._idle.pop(event.job, None) is None:
                    self._note_end(event.job, event.message)
                elif isinstance(event.message, Notice) and event.message.text not in self._noticed:
                    self._noticed.add(event.message.text)
                    self._display.notice(event.message.text)

    def _fill_free_cores(self) -> None:
        for rank, cores in enumerate(self._cores):
            while (
                self._queue
                and (threads := min(self._queue[0].options.threads or cores, cores)) <= self._free[rank]
            ):
                run = self._queue.popleft()
                if read_state(self._folder, run).state not in (FINISHED, RUNNING):
                    self._launch(
                        rank,
                        RunOrder(
                            run=run,
                            campaign_folder=self._folder,
                            threads=threads,
                            memory_share=threads / self._cores_on_node(rank),
                        ),
                    )

    def _cores_on_node(self, rank: int) -> int:
        seats = self._team.seats
        return sum(
            cores for cores, seat in zip(self._cores, seats, strict=True) if seat.host == seats[rank].host
        )

    def _launch(self, rank: int, order: RunOrder) -> None:
        job = next((job for job, place in self._idle.items() if place == rank), None)
        if job is None:
            job = self._team.launch(rank, CAMPAIGN_WORKER)
        self._idle.pop(job, None)
        self._team.deliver(job, order)
        self._running[job] = rank, order
        self._free[rank] -= order.threads

    def _note_end(self, job: int, ended: Ended) -> None:
        rank, order = self._running.pop(job)
        self._free[rank] += order.threads
        if ended.outcome == "failed":
            self._record_failure(order.run, ended.detail)
        elif ended.outcome == "finished" and (result := read_state(self._folder, order.run).result):
            outcome = f"audited NPV {whole(result.audit.npv)}" if result.audit else result.stop_reason
            self._display.notice(f"{order.run.label}: {result.status}, {outcome}")

    def _record_failure(self, run: Run, detail: str) -> None:
        self._display.warning(f"{run.label} failed: {detail}")
        with suppress(HpcwindError):  # the failure may be that nothing can be written there
            OutputFolder(run_folder(self._folder, run), self._display.warning).write(ERROR, detail + "\n")
