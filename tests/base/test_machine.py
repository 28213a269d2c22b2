import subprocess
import sys

import pytest

from hpcwind.base import machine

GIB = 2**30


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def lay_out(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(machine, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "allowed_cpus", lambda: frozenset(range(8)))
    return lay_out


def test_cgroup_v1(cgroups):
    files = {
        "memory/job/memory.limit_in_bytes": GIB // 2,
        "memory/job/step/memory.limit_in_bytes": 2**63 - 4096,
        "cpu/job/cpu.cfs_quota_us": 300_000,
        "cpu/job/cpu.cfs_period_us": 100_000,
        "cpu/cpu.cfs_quota_us": -1,
        "cpu/cpu.cfs_period_us": 100_000,
    }
    cgroups("4:memory:/job/step\n2:cpu,cpuacct:/job\n0::/", files)
    assert (machine.memory_limit(), machine.core_limit()) == (GIB // 2, 3)


def test_cgroup_v2(cgroups):
    cgroups(
        "0::/job/step",
        {"job/memory.max": GIB // 2, "job/step/memory.max": "max", "job/cpu.max": "50000 100000"},
    )
    assert (machine.memory_limit(), machine.core_limit()) == (GIB // 2, 1)


def test_slurms_limits(cgroups, monkeypatch):
    for name, value in {"SLURM_MEM_PER_CPU": 100, "SLURM_CPUS_ON_NODE": 4, "SLURM_CPUS_PER_TASK": 2}.items():
        monkeypatch.setenv(name, str(value))
    assert (machine.memory_limit(), machine.core_limit()) == (400 * 2**20, 2)


@pytest.mark.parametrize("command", ["solve", "check"])
def test_another_system_gets_a_message(command):
    code = (
        "import signal, sys, click, psutil; del signal.SIGUSR1; sys.platform = 'darwin';"
        f"sys.argv = ['hpcwind', '{command}', 'paper-small']; import hpcwind.__main__"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("error: hpcwind runs on Linux")
