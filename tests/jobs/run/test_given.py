"""A run's baseline and names belong to the run, and its cautions to its headline."""

import pytest

import hpcwind
from tests.support.cases import tiny, write_case
from tests.support.commands import finish, result_in, run, start, wait_for

NAMED = "name,x,y\nAnna,0,0\nBo,500,0\nCai,1000,0\n"


def names(result):
    return sorted(turbine["id"] for turbine in result["turbines"])


@pytest.mark.slow
@pytest.mark.parametrize("keeps_checkpoints", [True, False])
def test_a_resumed_run_keeps_its_baseline_and_names(tmp_path, keeps_checkpoints):
    (tmp_path / "built.csv").write_text(NAMED)
    case, out = tiny(layout__min_turbines=3), tmp_path / "out"
    first = hpcwind.solve(case, start=tmp_path / "built.csv", out=out)
    for path in [tmp_path / "built.csv", *([] if keeps_checkpoints else out.glob("checkpoint*"))]:
        path.unlink()
    assert hpcwind.solve(case, out=out, resume=True).gain == pytest.approx(first.gain)
    assert names(result_in(out)) == ["Anna", "Bo", "Cai"]
    assert "Gain over the baseline" in (out / "report.html").read_text()


@pytest.mark.slow
def test_they_survive_a_kill(tmp_path):
    (tmp_path / "built.csv").write_text(NAMED)
    case = write_case(tmp_path, layout__min_turbines=3)
    process = start("solve", case, "--baseline", "built.csv", "--out", "out", cwd=tmp_path)
    wait_for((tmp_path / "out" / "checkpoint.json").exists)
    process.kill()
    finish(process, None)
    run("solve", case, "--out", "out", "--resume", cwd=tmp_path)
    result = result_in(tmp_path / "out")
    assert names(result) == names(result["baseline"]) == ["Anna", "Bo", "Cai"]
    assert "built.csv" in [row["path"].rpartition("/")[2] for row in result["inputs"]]


@pytest.mark.slow
def test_a_run_that_only_compiled_says_so_and_doctor_does_not_call_it_compiled(tmp_path):
    env = {"HPCWIND_CACHE": str(tmp_path / "cache")}
    done = run("solve", "paper-small", "--time-limit", 12, "--out", "out", cwd=tmp_path, env=env, status=None)
    texts = (
        done.stdout,
        (tmp_path / "out" / "report.html").read_text(),
        *result_in(tmp_path / "out")["warnings"],
    )
    assert len(texts) > 2 and all("the search had little or no time" in text for text in texts)
    assert "not yet" in run("doctor", cwd=tmp_path, env=env).stdout
