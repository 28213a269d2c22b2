import signal

import h5py
import numpy as np
import psutil
import pytest

from tests.support import brute_force, faulty_racers
from tests.support.cases import PAPER_OPTIMA, tiny, write_case
from tests.support.commands import (
    LONGER,
    all_gone,
    descendants,
    finish,
    needs,
    require,
    result_in,
    run,
    start,
    wait_for,
)

pytestmark = pytest.mark.slow


def outcomes(result):
    return {racer["name"]: racer["status"] for racer in result["racers"]}


def race_with_faulty(folder, case, portfolio, *arguments, **options):
    arguments = "solve", case, "--out", "out", "--portfolio", portfolio, *arguments
    return run(*arguments, cwd=folder, env=faulty_racers.install(folder), **options)


def contents(path):
    with h5py.File(path) as file:
        return {
            (d, name): data[()] for d, group in file["directions"].items() for name, data in group.items()
        }


def test_the_tensor_is_the_same_for_any_number_of_ranks(tmp_path):
    case = write_case(
        tmp_path, sites={"grid": {"x": [0, 3000], "y": [0, 2000], "nx": 21, "ny": 13}}, wind__subdivisions=3
    )
    run("wake", case, "--out", "alone.h5", cwd=tmp_path)
    run("wake", case, "--out", "three.h5", cwd=tmp_path, ranks=3)
    np.testing.assert_equal(contents(tmp_path / "three.h5"), contents(tmp_path / "alone.h5"))
    assert "up to date" in run("wake", case, "--out", "alone.h5", cwd=tmp_path, ranks=2).stdout


def test_more_ranks_than_directions(tmp_path):
    run("solve", write_case(tmp_path), "--out", "out", "--portfolio", "decomposition", cwd=tmp_path, ranks=5)
    assert result_in(tmp_path / "out")["npv"] == pytest.approx(brute_force.optimum(tiny()))


def test_four_ranks_prove_the_medium_case_with_a_mixed_portfolio(tmp_path):
    portfolio = "miqcp:gurobi@0.01,decomposition,heuristic,miqcp:scip,minlp:baron"
    done = run("solve", "paper-medium", "--out", "out", "--portfolio", portfolio, cwd=tmp_path, ranks=4)
    result = result_in(tmp_path / "out")
    assert (result["status"], result["npv"]) == (
        "optimal",
        pytest.approx(PAPER_OPTIMA["paper-medium"], abs=0.01),
    )
    assert {racer["rank"] for racer in result["racers"]} == {0, 1, 2, 3, None}
    assert outcomes(result)["miqcp:gurobi@0.01"] == outcomes(result)["minlp:baron"] == "unavailable"
    assert done.stdout.count("paper-medium: optimal") == 1


def test_gurobi_wins_a_race_within_its_licence(tmp_path):
    needs("gurobipy")
    race_with_faulty(tmp_path, write_case(tmp_path), "sleeper,miqcp:gurobi", ranks=2)
    result = result_in(tmp_path / "out")
    assert (result["status"], result["found_by"], result["proved_by"]) == (
        "optimal",
        "miqcp:gurobi",
        "miqcp:gurobi",
    )
    assert (result["racers"][0]["name"], result["racers"][0]["rank"]) == ("miqcp:gurobi", 0)
    assert result["npv"] == pytest.approx(brute_force.optimum(tiny()), rel=1e-3)


def test_gurobi_steps_aside_when_only_the_built_model_is_too_large(tmp_path):
    needs("gurobipy")
    case = write_case(tmp_path, wind__subdivisions=30)
    done = run("solve", case, "--out", "out", "--portfolio", "miqcp:gurobi", cwd=tmp_path, status=2)
    assert "size-limited licence" in done.stderr
    assert "--portfolio auto" in done.stderr


def test_faulty_racers_cost_only_themselves(tmp_path):
    portfolio = ",".join(["decomposition", *faulty_racers.NAMES])
    done = race_with_faulty(tmp_path, "paper-medium", portfolio, ranks=7)
    result = result_in(tmp_path / "out")
    assert result["npv"] == pytest.approx(PAPER_OPTIMA["paper-medium"], abs=0.01)
    assert (result["status"], result["proved_by"]) == ("optimal", "decomposition")
    expected = {"crasher": "failed", "killed": "failed", "pessimist": "faulty", "denier": "faulty"}
    assert expected.items() <= outcomes(result).items()
    assert "cheat: an infeasible design was rejected" in done.stderr


def test_a_racer_that_ignores_the_time_limit_is_stopped(tmp_path):
    race_with_faulty(tmp_path, write_case(tmp_path), "sleeper", "--time-limit", 4, status=4)
    result = result_in(tmp_path / "out")
    assert (result["status"], result["npv"]) == ("no_solution", None)
    assert result["bound"] >= brute_force.optimum(tiny())


def test_a_killed_workers_subtrees_are_searched_by_the_others(tmp_path, paper_variant):
    process = start(
        "solve",
        paper_variant(**LONGER),
        "--out",
        "out",
        "--portfolio",
        "decomposition",
        cwd=tmp_path,
        ranks=2,
    )
    wait_for(lambda: (tmp_path / "out" / "best.json").exists())
    descendants(process, "decomposition.worker")[-1].kill()
    finish(process)
    result = result_in(tmp_path / "out")
    assert sorted(racer["status"] for racer in result["racers"]) == ["failed", "optimal"]
    assert result["gap"] < 1e-9


@pytest.mark.parametrize(
    ("arguments", "status"), [(["solve", "missing.yaml"], 2), (["solve", "paper-small", "--gab", "1"], 2)]
)
def test_an_error_ends_all_ranks_with_one_message(tmp_path, arguments, status):
    assert run(*arguments, cwd=tmp_path, ranks=3, status=status).stderr.count("error:") == 1


def test_infeasibility_is_every_ranks_exit_status(tmp_path):
    done = run("solve", write_case(tmp_path, layout__min_spacing_m=9000), cwd=tmp_path, ranks=2, status=3)
    assert done.stdout.count("Nothing can be built") == 1


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGKILL])
def test_a_signal_to_one_rank_ends_the_job_and_all_its_children(tmp_path, paper_variant, number):
    case = paper_variant(wind__subdivisions=6)
    process = start(
        "solve", case, "--out", "out", "--portfolio", "decomposition,heuristic", cwd=tmp_path, ranks=2
    )
    wait_for(lambda: (tmp_path / "out" / "best.json").exists())
    everyone = descendants(process)
    (rank,) = [
        child for child in descendants(process, "hpcwind solve") if child.environ().get("PMI_RANK") == "1"
    ]
    rank.send_signal(number)
    done = finish(process, status=None)
    assert wait_for(lambda: all_gone(everyone))
    assert (done.returncode == 0) == (number == signal.SIGUSR1) == (tmp_path / "out" / "result.json").exists()


def test_open_mpi_is_told_of_the_cores_that_its_binding_leaves_idle(tmp_path):
    require("mpirun.openmpi")
    if psutil.cpu_count(logical=False) < 2:
        pytest.skip("needs two cores")

    def warnings(*binding):
        launcher = ["mpirun.openmpi", "--allow-run-as-root", "--mca", "btl", "self", "-n", "1", *binding]
        arguments = "solve", write_case(tmp_path, layout__max_turbines=2), "--gap", 1
        return run(*arguments, cwd=tmp_path, launcher=launcher, env={"MPI4PY_LIBMPI": "libmpi.so.40"}).stderr

    assert "add `--bind-to none`" in warnings()
    assert "idle" not in warnings("--bind-to", "none")


def test_racers_on_one_node_share_its_memory(tmp_path):
    race_with_faulty(tmp_path, write_case(tmp_path), "boaster,boaster", ranks=2, status=4)
    assert (tmp_path / "out" / "logs" / "boaster.log").read_text().count("my share of the memory is 0.5") == 1
