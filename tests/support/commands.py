"""Running the real command, alone or under a launcher."""

import importlib
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[2]
PATH = os.pathsep.join([str(BIN), os.environ["PATH"], "/usr/sbin"])
PATIENCE_SECONDS = 400  # only so that a hang fails; nothing here measures speed
# A copy of the large paper case that takes a few seconds to prove.
LONGER = {"sites__grid": {"x": [0, 5000], "y": [0, 5000], "nx": 8, "ny": 8}, "layout__max_turbines": 14}


def require(*programs):
    missing = [program for program in programs if not shutil.which(program, path=PATH)]
    if missing:
        skip_or_fail(f"not installed: {', '.join(missing)}")


def needs(module):
    """An optional library."""
    try:
        return importlib.import_module(module)
    except ImportError:
        return skip_or_fail(f"not installed: {module}")


def skip_or_fail(reason):
    if os.environ.get("HPCWIND_TEST_EVERYTHING"):
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=True)


def start(*arguments, cwd, ranks=None, env=None, launcher=(), **options):
    if ranks:
        require("mpiexec")
        launcher = ["mpiexec", "-n", str(ranks)]
    return subprocess.Popen(
        [*launcher, sys.executable, "-m", "hpcwind", *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "PATH": PATH, **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def finish(process, status=0):
    try:
        stdout, stderr = process.communicate(timeout=PATIENCE_SECONDS)
    finally:
        process.kill()
    assert "Traceback" not in stderr, stderr
    assert status is None or process.returncode == status, stdout + stderr
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run(*arguments, status=0, **options):
    return finish(start(*arguments, **options), status)


def result_in(folder, name="result.json"):
    return json.loads((folder / name).read_text())


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.02)
    return value


def descendants(process, naming=""):
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        try:
            found += [child] if naming in " ".join(child.cmdline()) else []
        except psutil.Error:
            continue
    return found


def all_gone(processes):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))
