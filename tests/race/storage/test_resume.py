import os
import random
import resource
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

from tests.support.cases import PAPER_OPTIMA, write_case
from tests.support.commands import (
    LONGER,
    all_gone,
    descendants,
    finish,
    require,
    result_in,
    run,
    start,
    wait_for,
)

pytestmark = pytest.mark.slow

DECOMPOSITION = ("--out", "out", "--portfolio", "decomposition")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def test_a_signal_leaves_a_valid_result(tmp_path, paper_variant, number):
    case = paper_variant(wind__subdivisions=6)
    process = start("solve", case, "--out", "out", cwd=tmp_path)
    wait_for(lambda: (tmp_path / "out" / "best.json").exists())
    children = descendants(process)
    for each in (*children, process):  # as Slurm does
        each.send_signal(number)
    finish(process)
    result = result_in(tmp_path / "out")
    assert (result["status"], result["stop_reason"]) == ("feasible", f"interrupted by {number.name}")
    assert all_gone(children)
    run("verify", case, "out/result.json", cwd=tmp_path)


def test_runs_killed_at_random_moments_reach_the_same_proof(tmp_path, paper_variant):
    case, rng, out = paper_variant(**LONGER), random.Random(1), tmp_path / "out"
    run("solve", case, "--out", "undisturbed", "--gap", 0, cwd=tmp_path)
    expected, npv, bound = result_in(tmp_path / "undisturbed"), -1e99, 1e99
    for attempt in range(4):
        process = start(
            "solve",
            case,
            *DECOMPOSITION,
            "--gap",
            0,
            "--resume",
            cwd=tmp_path,
            ranks=[None, 2, None][attempt % 3],
        )
        wait_for(
            lambda process=process: process.poll() is not None or descendants(process, "decomposition.worker")
        )
        time.sleep(rng.uniform(0.2, 4))
        if process.poll() is not None:
            break
        everyone = descendants(process)
        for victim in descendants(process, "hpcwind solve") or [process]:
            with suppress(psutil.NoSuchProcess):  # mpiexec may be quicker
                victim.kill()
        finish(process, status=None)
        assert wait_for(lambda everyone=everyone: all_gone(everyone))
        if (out / "checkpoint.json").exists() and (state := result_in(out, "checkpoint.json")["state"])[
            "design"
        ]:
            latest = state["history"][-1]
            assert (
                npv - 1e-3
                <= latest["npv"]
                <= expected["npv"] + 1e-3
                <= latest["bound"] + 2e-3
                <= bound + 2e-3
            )
            npv, bound = latest["npv"], latest["bound"]
    run("solve", case, *DECOMPOSITION, "--gap", 0, "--resume", cwd=tmp_path, ranks=3)
    result = result_in(out)
    assert (result["status"], expected["status"]) == ("optimal", "optimal")
    assert (result["npv"], result["bound"]) == pytest.approx((expected["npv"],) * 2, abs=0.01)


def test_the_life_of_an_output_folder(tmp_path):
    case, out = write_case(tmp_path), tmp_path / "out"
    run("solve", case, *DECOMPOSITION, cwd=tmp_path)
    first = result_in(out)

    (out / "checkpoint.json").write_text("{")
    assert "checkpoint.json is damaged" in run("solve", case, *DECOMPOSITION, "--resume", cwd=tmp_path).stderr
    second = result_in(out)
    assert (second["npv"], second["bound"]) == pytest.approx((first["npv"], first["bound"]))

    case = write_case(tmp_path, economics__price_per_kwh=0.07)
    assert "another case" in run("solve", case, *DECOMPOSITION, "--resume", cwd=tmp_path, status=2).stderr
    assert result_in(out) == second

    log = run("solve", case, *DECOMPOSITION, cwd=tmp_path).stderr
    assert "earlier results were moved" in log and "reusing the wake tensor" in log
    assert result_in(out / "previous" / "1") == second


def test_two_runs_cannot_share_a_folder(tmp_path, paper_variant):
    case = paper_variant(wind__subdivisions=6)
    first = start("solve", case, "--out", "out", cwd=tmp_path)
    wait_for(lambda: (tmp_path / "out" / "checkpoint.json").exists())
    second = run("solve", case, "--out", "out", "--resume", cwd=tmp_path, status=2)
    first.terminate()
    finish(first, status=None)
    assert f"in use by process {first.pid}" in second.stderr


def test_a_full_disk_is_a_clear_error_and_leaves_the_last_good_files(tmp_path):
    case = write_case(tmp_path)
    run("solve", case, *DECOMPOSITION, cwd=tmp_path)
    npv = result_in(tmp_path / "out")["npv"]
    for room in (300, 4000, 60_000):
        full = {"preexec_fn": lambda room=room: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))}
        assert (
            "the disk or the quota is full"
            in run("solve", case, *DECOMPOSITION, "--resume", cwd=tmp_path, status=1, **full).stderr
        )
        assert result_in(tmp_path / "out")["npv"] == pytest.approx(npv)
        assert not list((tmp_path / "out").glob(".*"))


def test_a_file_system_that_refuses_locks(tmp_path):
    require("cc")
    (tmp_path / "refuse.c").write_text(
        "#include <errno.h>\nint flock() { errno = ENOSYS; return -1; }\nint lockf() { return flock(); }\n"
    )
    subprocess.run(
        [shutil.which("cc"), "-shared", "-fPIC", "-o", "refuse.so", "refuse.c"], cwd=tmp_path, check=True
    )
    run(
        "solve",
        "paper-small",
        "--out",
        "out",
        cwd=tmp_path,
        ranks=2,
        env={"LD_PRELOAD": os.fspath(tmp_path / "refuse.so")},
    )
    assert result_in(tmp_path / "out")["npv"] == pytest.approx(PAPER_OPTIMA["paper-small"], abs=0.01)
