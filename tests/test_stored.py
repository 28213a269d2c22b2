"""Files that a release wrote must open in every later one. Add new versions; never regenerate old ones."""

import shutil

import pytest

from hpcwind import load_case
from hpcwind.race.storage.checkpoint import load_checkpoint
from tests.support.commands import ROOT, result_in, run


@pytest.fixture(params=sorted(path.name for path in (ROOT / "tests" / "stored").iterdir()))
def stored(request, tmp_path):
    """A later version's folder holds only the files whose format changed."""
    for version in ("v1", request.param):
        shutil.copytree(ROOT / "tests" / "stored" / version, tmp_path / "stored", dirs_exist_ok=True)
    return tmp_path / "stored"


@pytest.mark.slow
def test_a_result_verifies_and_its_half_done_search_resumes_on_its_tensor(stored):
    assert "hashes differ" not in run("verify", "case.yaml", "run/result.json", cwd=stored).stderr
    assert load_checkpoint(stored / "run", load_case(stored / "case.yaml"), print).ledgers["decomposition"][
        "subtrees"
    ]
    log = run("solve", "case.yaml", "--out", "run", "--resume", cwd=stored).stderr
    assert "resuming after" in log and "reusing the wake tensor" in log
    assert (result_in(stored / "run")["status"], round(result_in(stored / "run")["npv"])) == (
        "optimal",
        8_239_875,
    )


def test_a_campaigns_finished_runs_are_recognized(stored):
    assert (
        "study: 1 finished" in run("campaign", "study.yaml", "--out", "study", "--status", cwd=stored).stdout
    )


@pytest.mark.slow
def test_a_stored_baseline_and_its_names_come_back(tmp_path):
    for version in ("v1", "v5"):
        shutil.copytree(ROOT / "tests" / "stored" / version, tmp_path, dirs_exist_ok=True)
    run("solve", "case.yaml", "--out", "run", "--resume", "--gap", 1, cwd=tmp_path)
    result = result_in(tmp_path / "run")
    assert result["baseline"]["gain"] == pytest.approx(0, abs=1) and result["turbines"][0]["id"].startswith(
        "W"
    )
