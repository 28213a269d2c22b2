"""Building the wake tensor on all the ranks, in child processes so that torch's memory is given back."""

from collections.abc import Sequence
from dataclasses import replace

from hpcwind.base.errors import HpcwindError, InputError
from hpcwind.race.cluster.team import Team
from hpcwind.race.messages import TENSOR_WORKER, Ended
from hpcwind.solvers.protocol import Link
from hpcwind.wake.build import WakeBuild


def publish(build: WakeBuild, link: Link) -> None:
    """The child that joins the shards into the whole file."""
    build.publish(link.notify)


class TensorJobs:
    """Shards first, if there are several ranks, and then the whole. The owner passes on the jobs' ends."""

    def __init__(self, team: Team, build: WakeBuild, cores: Sequence[int]) -> None:
        self._team = team
        self._build = replace(build, threads=cores[0])
        self.jobs: set[int] = set()
        self.reused = build.is_published()
        if self.reused:
            return
        ranks = min(len(cores), len(build.shards))
        hosts = [seat.host for seat in team.seats]
        self._publishing = ranks == 1
        for rank in range(ranks):
            share = replace(build, threads=cores[rank], rank_on_node=hosts[:rank].count(hosts[rank]))
            self._start(rank, TENSOR_WORKER, (share, rank, ranks))

    @property
    def done(self) -> bool:
        """Whether the file is whole."""
        return not self.jobs

    def job_ended(self, job: int, ended: Ended) -> None:
        """Goes on after one of `jobs`. Raises `HpcwindError` if the whole file could not be made.

        A failed shard is no error: publishing finds it missing and computes it.
        """
        self.jobs.remove(job)
        if self._publishing and ended.outcome != "finished":
            kind = InputError if ended.exit_status == InputError.exit_status else HpcwindError
            raise kind(f"the wake tensor was not built: {ended.detail}")
        self._publish_when_due()

    def _publish_when_due(self) -> None:
        if not self.jobs and not self._publishing:
            self._publishing = True
            self._start(0, f"{__name__}:publish", self._build)

    def _start(self, rank: int, target: str, payload: object) -> None:
        job = self._team.launch(rank, target)
        self._team.deliver(job, payload)
        self.jobs.add(job)
