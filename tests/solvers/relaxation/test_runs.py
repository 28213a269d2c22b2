"""The relaxation as users run it."""

import shutil
from pathlib import Path

import pytest

from hpcwind import load_result
from tests.support.commands import descendants, finish, result_in, run, start, wait_for

pytestmark = pytest.mark.slow

# The example lease, proved to 0.06 % by the release that first had checkpoint version 5.
RELEASED_CHECKPOINT = Path(__file__).with_name("released-checkpoint.json")


def test_three_ranks_take_up_a_released_proof_and_lose_a_worker_and_one_rank_goes_on(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    shutil.copy(RELEASED_CHECKPOINT, out / "checkpoint.json")
    released = result_in(out, "checkpoint.json")["state"]["claims"]["relaxation"]
    arguments = "solve", "lease", "--portfolio", "relaxation", "--resume", "--out", "out"
    process = start(*arguments, "--gap", 0.0002, cwd=tmp_path, ranks=3)
    wait_for(lambda: "submitted" in "".join(log.read_text() for log in out.glob("logs/*.log")))
    descendants(process, "relaxation.worker")[-1].kill()
    finish(process)
    result = result_in(out)
    assert sorted(racer["status"] for racer in result["racers"]) == ["failed", "optimal", "optimal"]
    assert result["npv"] <= result["bound"] <= 1.0002 * result["npv"] < released

    run(*arguments, "--gap", 0.9 * result["gap"], cwd=tmp_path)
    assert result_in(out)["gap"] <= 0.9 * result["gap"]


def test_the_example_lease_is_proved_and_its_page_marks_the_settled_sites(tmp_path):
    # The root may close a wider gap before it has settled any site. This one takes branching.
    run("solve", "lease", "--gap", 0.0004, "--out", "out", cwd=tmp_path)
    result = load_result(tmp_path / "out")
    assert (result.status, result.proved_by) == ("optimal", "relaxation")
    built = set(map(tuple, result.design.turbines.tolist()))
    assert set(result.must_build) <= built and not set(result.must_leave_empty) & built
    assert (8000, 6000) in result.must_leave_empty  # in the deeper hollow
    assert "any design with a higher NPV" in (tmp_path / "out" / "report.html").read_text()
