import time

import pytest

from tests.campaign.test_campaign import PRICES, summary, write_campaign
from tests.support.cases import PAPER_OPTIMA, write_case
from tests.support.commands import ROOT, result_in, run, wait_for

pytestmark = pytest.mark.xdist_group("slurm")
SCRIPTS = ROOT / "slurm"


def logs(folder):
    return "".join(log.read_text() for log in folder.glob("slurm-*.out"))


def test_a_race_on_four_ranks(cluster, tmp_path):
    out = "my results; $(touch x)"
    job = cluster.submit("--cpus-per-task=1", SCRIPTS / "race.sbatch", "paper-medium", out, cwd=tmp_path)
    assert cluster.wait(job) == {"COMPLETED"}, logs(tmp_path)
    result = result_in(tmp_path / out)
    assert (result["status"], result["npv"]) == (
        "optimal",
        pytest.approx(PAPER_OPTIMA["paper-medium"], abs=0.01),
    )
    assert {(racer["rank"], racer["threads"]) for racer in result["racers"]} >= {
        (rank, 1) for rank in range(4)
    }


def test_a_job_that_is_signalled_and_requeued_finishes_with_the_optimum(cluster, tmp_path):
    job = cluster.submit(
        "--ntasks=2", "--cpus-per-task=1", SCRIPTS / "solve.sbatch", "paper-large", "out", cwd=tmp_path
    )
    wait_for((tmp_path / "out" / "best.json").exists)
    cluster.run("scancel", "--batch", "--signal=USR1", job)
    wait_for(lambda: not cluster.states(job) & {"RUNNING", "COMPLETING"})
    assert cluster.states(job) == {"PENDING"}, logs(tmp_path)
    assert result_in(tmp_path / "out")["stop_reason"] == "interrupted by SIGUSR1"
    time.sleep(4)  # slurmd refuses a job that restarts in the second in which its credential was revoked
    cluster.run("scontrol", "update", f"JobId={job}", "StartTime=now")
    assert cluster.wait(job) == {"COMPLETED"}, logs(tmp_path)
    result = result_in(tmp_path / "out")
    assert (result["status"], result["npv"]) == (
        "optimal",
        pytest.approx(PAPER_OPTIMA["paper-large"], abs=0.01),
    )
    assert "resuming after" in logs(tmp_path)


def test_a_campaign_as_an_array(cluster, tmp_path):
    write_case(tmp_path)
    study = write_campaign(tmp_path, {**PRICES, "wake.expansion": [0.04, 0.08]})
    job = cluster.submit(
        "--array=0-2", "--cpus-per-task=1", SCRIPTS / "campaign.sbatch", study, "out", cwd=tmp_path
    )
    assert cluster.wait(job) == {"COMPLETED"}, logs(tmp_path)
    assert [row["status"] for row in summary(tmp_path / "out")] == ["optimal"] * 4


def test_srun_without_a_working_mpi_type_gives_the_fix(cluster, tmp_path):
    done = cluster.run(
        "srun", "--ntasks=3", "--mpi=none", "hpcwind", "solve", "paper-small", cwd=tmp_path, check=False
    )
    assert (done.returncode, done.stderr.count("srun --mpi=pmi2")) == (2, 1)
    assert not list(tmp_path.iterdir())


def test_the_command_writes_the_scripts_and_keeps_edited_ones(tmp_path):
    run("slurm", cwd=tmp_path)
    assert {p.name: p.read_text() for p in (tmp_path / "slurm").iterdir()} == {
        p.name: p.read_text() for p in SCRIPTS.iterdir()
    }
    (tmp_path / "slurm" / "solve.sbatch").write_text("mine")
    run("slurm", cwd=tmp_path, status=2)
    assert (tmp_path / "slurm" / "solve.sbatch").read_text() == "mine"
