"""Children that are forked from a process with their libraries loaded."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from hpcwind.race.cluster.team import Team
from hpcwind.race.messages import Ended
from tests.support.commands import ROOT, all_gone, wait_for

TARGET = "tests.support.faulty_racers:tell_and_obey"


def launched(team, log=None):
    job = team.launch(0, TARGET, log)
    team.deliver(job, None)
    return job, next_message(team)


def next_message(team):
    while not (events := team.poll(1)):
        pass
    return events[0].message


def test_races_share_one_parent_and_a_crash_costs_one_child(tmp_path):
    team = Team().staying_loaded()
    job, (pid, parent) = launched(team, tmp_path / "a.log")
    team.deliver(job, signal.SIGSEGV)
    assert next_message(team) == Ended("failed", "was killed by SIGSEGV", 1)
    assert "born" in (tmp_path / "a.log").read_text()
    job, (second, same_parent) = launched(team := Team().staying_loaded())
    team.halt(job)
    assert same_parent == parent != os.getpid() and second != pid and not psutil.pid_exists(second)


def test_a_lost_parent_or_another_environment_gets_a_new_one(monkeypatch):
    team = Team().staying_loaded()
    _, (_, first) = launched(team)
    os.kill(first, signal.SIGKILL)
    assert next_message(team).outcome == "failed"
    _, (_, second) = launched(team)
    monkeypatch.setenv("GRB_LICENSE_FILE", "another")
    _, (_, third) = launched(team)
    left = psutil.Process(second)
    team.halt_all()
    assert len({first, second, third}) == 3
    wait_for(lambda: all_gone([left]))


@pytest.mark.parametrize("ending", ["", "import os; os.kill(os.getpid(), 9)"], ids=["exit", "killed"])
def test_nothing_outlives_the_program(ending):
    code = "from tests.race.processes.test_fork_server import *;"
    code += "print(*launched(Team().staying_loaded())[1], flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", f"{code}\n{ending}"], cwd=ROOT, stdin=-1, stdout=-1
    ) as program:
        left = [psutil.Process(int(pid)) for pid in program.stdout.readline().split()]
        program.communicate(b"\n")
    assert len(left) == 2
    wait_for(lambda: all_gone(left))
