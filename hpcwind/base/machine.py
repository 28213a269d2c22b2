"""This process on its machine: its cores, its memory and its parent."""

import ctypes
import os
import sys
from pathlib import Path

import psutil

_PR_SET_PDEATHSIG = 1
_CGROUP_ROOT = Path("/sys/fs/cgroup")


def allowed_cpus() -> frozenset[int]:
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def core_limit() -> int:
    """The least of the CPU affinity, Slurm's cores per task and a container's quota."""
    limits = [len(allowed_cpus())]
    per_task = os.environ.get("SLURM_CPUS_PER_TASK", "")
    if per_task.isdigit():
        limits.append(int(per_task))
    limits += [int(quota) // int(period) for quota, period in _cgroup_limits("cpu.max")]
    return max(1, min(limits))


def memory_limit() -> int:
    """Bytes free on the machine, or fewer if Slurm or a container sets a limit."""
    limits = [int(psutil.virtual_memory().available)]
    limits += [int(fields[0]) for fields in _cgroup_limits("memory.max")]
    per_node = os.environ.get("SLURM_MEM_PER_NODE", "")
    if per_node.isdigit() and int(per_node) > 0:
        limits.append(int(per_node) * 2**20)
    return min(limits)


def signal_on_parent_death(number: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, number)


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"


def _cgroup_limits(name: str) -> list[list[str]]:
    """The fields of a cgroup v2 limit, from every enclosing group that sets it."""
    try:
        own = Path("/proc/self/cgroup").read_text().splitlines()[-1].split(":", 2)[2].lstrip("/")
        files = [_CGROUP_ROOT / group / name for group in (Path(own), *Path(own).parents)]
        found = [file.read_text().split() for file in files if file.exists()]
    except (OSError, IndexError):
        return []
    return [fields for fields in found if fields and fields[0].isdigit()]
