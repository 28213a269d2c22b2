"""Who started this process, and how many copies of it.

A launcher's variables outlive their meaning: a shell from `srun --pty` hands them to every command typed
into it and every job submitted from it. So under Slurm the processes above this one are asked too.
"""

import os
import re
from contextlib import suppress
from functools import cache

import psutil

_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK")
_MPIEXEC = re.compile(r"mpiexec|mpirun|hydra_pmi_proxy|pmi_proxy|orterun|orted|prterun|prted")
_SCRIPT_OR_SHELL_STEP = re.compile(r"slurmstepd: \[[\d_+]+\.(batch|interactive|extern)")


def launched_tasks() -> int:
    """How many copies of this command the launcher started."""
    return _first_number(_SIZE_VARIABLES) or 1


def launched_rank() -> int:
    """Which of those copies this one is, from 0."""
    rank = _first_number(_RANK_VARIABLES)
    if rank is None and launched_tasks() > 1:
        rank = _first_number(("SLURM_PROCID",))
    return rank or 0


def needs_mpi() -> bool:
    """Whether there may be other copies. PMIx tells their number only to an MPI library."""
    return launched_tasks() > 1 or _first_number(("PMIX_RANK",)) is not None


def mpiexec_cpus() -> frozenset[int]:
    """The processors that mpiexec had to give out on this node; none if it did not start this process."""
    with suppress(psutil.Error):
        launcher = _mpiexec()
        if not launcher and "OMPI_COMM_WORLD_SIZE" in os.environ:
            launcher = psutil.Process().parent()
        if launcher:
            return frozenset(launcher.cpu_affinity())
    return frozenset()


def _first_number(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    number = next((int(value) for value in values if value.isdigit()), None)
    return None if number is None or _variables_are_inherited() else number


def _ancestors() -> list[psutil.Process]:
    """Nearest first, as far as they can be seen."""
    found: list[psutil.Process] = []
    with suppress(psutil.Error):
        process = psutil.Process()
        while process := process.parent():
            found.append(process)
    return found


def _mpiexec() -> psutil.Process | None:
    with suppress(psutil.Error):
        for process in _ancestors():
            if _MPIEXEC.match(process.name()):
                return process
            if process.name().startswith("slurmstepd"):
                break
    return None


@cache
def _variables_are_inherited() -> bool:
    """Whether the launcher's variables were set for a shell or a batch script above this process."""
    task = os.environ.get("SLURM_TASK_PID", "")
    if not any(name.startswith("SLURM_") for name in os.environ) or _mpiexec():
        return False
    with suppress(psutil.Error):
        ancestors = _ancestors()
        step = next((process for process in ancestors if process.name().startswith("slurmstepd")), None)
        if step and _SCRIPT_OR_SHELL_STEP.match(" ".join(step.cmdline())):
            return True
        if "SLURM_PTY_PORT" in os.environ and task != str(os.getpid()):
            # The task is a shell on srun's terminal, or else a script that a later srun started.
            above = next((process for process in ancestors if str(process.pid) == task), None)
            return above is None or above.terminal() is not None
    return False
