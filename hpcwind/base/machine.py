"""This process on its machine: its cores, its memory and its parent."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

import psutil

_PR_SET_PDEATHSIG = 1
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


def allowed_cpus() -> frozenset[int]:
    """The processors that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def core_limit() -> int:
    """The least of the CPU affinity, Slurm's cores per task and a container's quota."""
    limits = [len(allowed_cpus()), _slurm_number("SLURM_CPUS_PER_TASK")]
    quotas = _cgroup_limits("", "cpu.max") + _cgroup_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    limits += [max(quota // period, 1) for quota, period in quotas]
    return min(filter(None, limits))


def memory_limit() -> int:
    """Bytes free on the machine, or fewer if Slurm or a container sets a limit."""
    limits = [int(psutil.virtual_memory().available)]
    limits += [
        size
        for (size,) in _cgroup_limits("", "memory.max") + _cgroup_limits("memory", "memory.limit_in_bytes")
    ]
    cpus = _slurm_number("SLURM_CPUS_ON_NODE") or core_limit()
    limits += [2**20 * _slurm_number("SLURM_MEM_PER_NODE"), 2**20 * _slurm_number("SLURM_MEM_PER_CPU") * cpus]
    return min(filter(None, limits))


def signal_on_parent_death(number: int) -> None:
    """Has Linux send this process that signal when its parent ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, number)


def gigabytes(size: float) -> str:
    """A number of bytes, in words."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e8 else f"{size / 1e6:,.3g} MB"


def _slurm_number(name: str) -> int:
    """0 if it sets no limit."""
    value = os.environ.get(name, "")
    return int(value) if value.isdigit() else 0


def _cgroup_limits(controller: str, *names: str) -> list[list[int]]:
    """The numbers in these files, for every enclosing group that sets them. cgroup v2 names no controller."""
    limits = []
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if controller in controllers.split(","):
                group = Path(own.lstrip("/"))
                for folder in (_CGROUP_ROOT / controller / each for each in (group, *group.parents)):
                    with suppress(OSError):
                        fields = " ".join((folder / name).read_text() for name in names).split()
                        if all(map(str.isdigit, fields)):
                            limits.append(list(map(int, fields)))
    return limits
