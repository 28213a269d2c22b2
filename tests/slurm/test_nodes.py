import json
import os
import time

import pytest

from hpcwind.race.storage.lock import SILENCE_SECONDS
from tests.support.batch_scripts import SCRIPTS, logs
from tests.support.campaigns import PRICES, summary, write_campaign
from tests.support.cases import write_case
from tests.support.commands import result_in, wait_for

pytestmark = [pytest.mark.xdist_group("slurm"), pytest.mark.slow]


def test_a_campaign_on_two_nodes(cluster, tmp_path):
    write_case(tmp_path)
    study = write_campaign(tmp_path, {**PRICES, "solve.seed": [1, 2]})
    cluster.run("srun", "--nodes=2", "--mpi=pmi2", "hpcwind", "campaign", study, "--out", "out", cwd=tmp_path)
    assert [row["status"] for row in summary(tmp_path / "out")] == ["optimal"] * 4


def test_a_solve_on_two_nodes_loses_the_one_that_holds_its_folder_and_resumes(
    cluster, tmp_path, paper_variant
):
    case, out = paper_variant(layout__max_turbines=14), tmp_path / "out"
    size = "--nodes=1-2", "--ntasks=2", "--cpus-per-task=1"
    job = cluster.submit(
        *size, SCRIPTS / "solve.sbatch", case, out, "--portfolio", "decomposition", cwd=tmp_path
    )
    wait_for(lambda: (out / "best.json").exists() and (out / "checkpoint.previous.json").exists())
    (claim,) = (out / ".lock").iterdir()
    lost = json.loads(claim.read_text())["machine"][0]
    cluster.lose_node(lost)
    try:
        assert "in 2 ranks on 2 node(s)" in logs(tmp_path) and not (out / "result.json").exists()
        npv = result_in(out, "best.json")["npv"]
        wait_for(lambda: cluster.states(job) == {"PENDING"})
        cluster.restart_now(job)
        wait_for(lambda: f"on {lost}; waiting" in logs(tmp_path) or "resuming after" in logs(tmp_path))
        if "resuming after" not in logs(tmp_path):
            os.utime(claim, (0, time.time() - SILENCE_SECONDS))  # to cut the wait short
        assert cluster.wait(job) == {"COMPLETED"}, logs(tmp_path)
    finally:
        cluster.start_node(lost)
    assert "in 2 ranks on 1 node(s)" in logs(tmp_path) and "resuming after" in logs(tmp_path)
    assert result_in(out)["status"] == "optimal" and result_in(out)["npv"] >= npv
