import pytest

from tests.support.batch_scripts import SCRIPTS, logs
from tests.support.campaigns import PRICES, summary, write_campaign
from tests.support.cases import PAPER_OPTIMA, write_case
from tests.support.commands import result_in, run, wait_for

pytestmark = [pytest.mark.xdist_group("slurm"), pytest.mark.slow]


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
        "--ntasks=2",
        "--cpus-per-task=1",
        SCRIPTS / "solve.sbatch",
        "paper-large",  # Slurm takes seconds to pass a signal on
        "out",
        cwd=tmp_path,
    )
    wait_for((tmp_path / "out" / "best.json").exists)
    cluster.run("scancel", "--batch", "--signal=USR1", job)
    wait_for(lambda: not cluster.states(job) & {"RUNNING", "COMPLETING"})
    assert cluster.states(job) == {"PENDING"}, logs(tmp_path)
    assert result_in(tmp_path / "out")["stop_reason"] == "interrupted by SIGUSR1"
    cluster.restart_now(job)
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


def test_a_solve_whose_gap_cannot_close_is_not_requeued_for_ever(cluster, tmp_path, paper_variant):
    options = "--ntasks=1", "--cpus-per-task=1", "--export=ALL,HPCWIND_REQUEUES=0"
    job = cluster.submit(
        *options, SCRIPTS / "solve.sbatch", paper_variant(wind__subdivisions=6), "out", cwd=tmp_path
    )
    wait_for((tmp_path / "out" / "best.json").exists)
    cluster.run("scancel", "--batch", "--signal=USR1", job)
    assert cluster.wait(job) == {"COMPLETED"}
    assert "submit again to go on" in logs(tmp_path)


def test_the_last_task_of_an_array_requeues_only_itself(cluster, tmp_path, paper_variant):
    paper_variant(wind__subdivisions=6)
    study = write_campaign(tmp_path, {"solve.seed": [1, 2]})
    job = cluster.submit(
        "--array=0-1", "--cpus-per-task=1", SCRIPTS / "campaign.sbatch", study, "out", cwd=tmp_path
    )
    wait_for(lambda: len(list(tmp_path.glob("out/runs/*/checkpoint.json"))) == 2)
    cluster.run("scancel", "--batch", "--signal=USR1", f"{job}_1")
    wait_for(lambda: cluster.states(f"{job}_1") == {"PENDING"})
    states = cluster.states(f"{job}_0")
    cluster.run("scancel", job)
    cluster.wait(job)
    assert states == {"RUNNING"}


@pytest.mark.parametrize("mpi", ["none", "pmi2"])
def test_commands_typed_into_a_shell_from_srun_run_alone(cluster, tmp_path, mpi):
    write_case(tmp_path)
    write_campaign(tmp_path, {})
    (tmp_path / "typed").write_text(
        "hpcwind solve case.yaml --threads 1 --out alone\n"
        "srun --overlap -n 2 --mpi=none bash -c 'hpcwind solve case.yaml; exit' 2> nested\n"
        "sbatch --parsable --wrap 'hpcwind campaign study.yaml --out batch' > job\n"
    )
    # Only the first task has the terminal; the other's input is empty.
    shell = f"srun -n 2 --mpi={mpi} --pty bash -c '[ -t 0 ] && source typed; true'"
    done = cluster.run("script", "--quiet", "--command", shell, "/dev/null", cwd=tmp_path, check=False)
    assert result_in(tmp_path / "alone")["status"] == "optimal", done.stdout
    assert "srun --mpi=pmi2" in (tmp_path / "nested").read_text()
    assert cluster.wait((tmp_path / "job").read_text().strip()) == {"COMPLETED"}, logs(tmp_path)
    assert summary(tmp_path / "batch")[0]["status"] == "optimal"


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


def test_a_job_that_inherits_another_jobs_memory_variables(cluster, tmp_path):
    inherited = "--export=ALL,SLURM_MEM_PER_CPU=3000,SLURM_MEM_PER_NODE=9000"
    job = cluster.submit(
        inherited,
        "--ntasks=1",
        "--cpus-per-task=1",
        SCRIPTS / "solve.sbatch",
        "paper-small",
        "out",
        cwd=tmp_path,
    )
    assert cluster.wait(job) == {"COMPLETED"}, logs(tmp_path)
