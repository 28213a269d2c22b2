"""`hpcwind wake`: computing the wake tensor and nothing else."""

import glob
from pathlib import Path

from hpcwind.base.errors import HpcwindError
from hpcwind.base.files import remove_partial_files
from hpcwind.jobs.output.display import Display
from hpcwind.problem.case import Case
from hpcwind.race.cluster.team import Team
from hpcwind.race.messages import Ended, Notice
from hpcwind.race.tensor.jobs import TensorJobs
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.store import make_way
from hpcwind.wake.tensor import WakeInputs, check_size


def build_wake_file(team: Team, case: Case, path: Path, threads: int | None, display: Display) -> bool:
    """Computes the case's wake tensor on all the ranks.

    Args:
        team: the ranks that do the work.
        case: the problem.
        path: the wake file.
        threads: for each rank; by default all its cores.
        display: is told of the progress.

    Returns:
        False if the file was there already.

    Raises:
        HpcwindError: if it could not be built, or a signal came.
    """
    check_size(case, processes=0, always=True)
    make_way(path, display.notice)
    tensor = TensorJobs(team, WakeBuild(WakeInputs.of(case), path.absolute()), team.cores(threads))
    while not tensor.done:
        for event in team.poll(0.1):
            if isinstance(event.message, Notice):
                display.notice(event.message.text)
            elif isinstance(event.message, Ended):
                tensor.job_ended(event.job, event.message)
        if team.stop.reason and not tensor.done:
            team.halt_all()
            remove_partial_files(path.parent, glob.escape(path.name))
            raise HpcwindError(f"interrupted by {team.stop.reason}; {path} was not written")
    return not tensor.reused
