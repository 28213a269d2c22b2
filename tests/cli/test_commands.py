import csv
import json
import re
import subprocess
import sys

import pytest

import hpcwind
from hpcwind.io.case.file import load_case
from hpcwind.io.results.stored import read_result
from hpcwind.jobs.verify import find_faults
from tests.support import brute_force
from tests.support.cases import PAPER_OPTIMA, SMALL_CASES, SMALL_OPTIMA, tiny, write_case
from tests.support.commands import result_in, run

pytestmark = pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")
solved_once = pytest.mark.xdist_group("paper-medium")


@pytest.fixture(scope="module")
def medium(tmp_path_factory):
    folder = tmp_path_factory.mktemp("medium")
    return folder / "results" / "paper-medium", run("solve", "paper-medium", cwd=folder)


@solved_once
def test_solve_writes_the_whole_folder(medium):
    out, done = medium
    result = result_in(out)
    expected = {"npv": PAPER_OPTIMA["paper-medium"], "aep_kwh": 23_319_934.95, "cable_cost": 1_615_025.58}
    assert {name: result[name] for name in expected} == pytest.approx(expected, abs=0.01)
    assert (result["status"], result["format_version"], result["proved_by"]) == (
        "optimal",
        1,
        "decomposition",
    )
    assert "7,229,456" in done.stdout and "Mean wind speed 9.4" in done.stdout
    assert "audited NPV is 14.5% below" in done.stderr and "raise wind.subdivisions" in done.stderr
    assert {"layout.png", "report.html", "wake.h5", "windio.yaml"} <= {path.name for path in out.iterdir()}
    assert "submitted a design" in (out / "logs" / "decomposition.log").read_text()
    with (out / "cables.csv").open() as cables:
        assert sum(float(row["cost"]) for row in csv.DictReader(cables)) == pytest.approx(
            result["cable_cost"]
        )


@solved_once
def test_evaluate_and_verify_agree_with_solve(medium):
    out, _ = medium
    assert "valid" in run("verify", "paper-medium", "result.json", cwd=out).stdout
    assert "not on a candidate site" in run("verify", "paper-large", "result.json", cwd=out, status=1).stdout
    figures, result = (
        json.loads(run("evaluate", "paper-medium", "turbines.csv", "--json", cwd=out).stdout),
        result_in(out),
    )
    assert (figures["aep_kwh"], figures["audit"]["aep_kwh"]) == pytest.approx(
        (result["aep_kwh"], result["audit"]["aep_kwh"])
    )


@solved_once
@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        (["npv"], 7_229_457, "figure: npv"),
        (["audit", "aep_kwh"], 1, "figure: audit.aep_kwh"),
        (["cables", 0, "load"], 9, "load is given as 9"),
        (["cables", 0, "to"], "T1", "connection"),
        (["cables", 0, "to"], "S9", "connection"),
        (["cables", 0, "from"], "T2", "T2 has 2 outgoing cables"),
        (["cables", 0, "type"], "gold", "cable type"),
        (["turbines", 0, "x"], 1, "sites: T1"),
        (["turbines", 0, "id"], "T2", "same id"),
        (["substations", 0, "x"], 0, "substations"),
        (["bound"], 7e6, "bound: "),
        (["bound"], 8e6, "status: is optimal, but the gap"),
    ],
)
def test_verify_finds_every_edit(medium, tmp_path, path, value, fault):
    place = result = result_in(medium[0])
    for step in path[:-1]:
        place = place[step]
    place[path[-1]] = value
    (tmp_path / "edited.json").write_text(json.dumps(result))
    assert fault in "\n".join(find_faults(load_case("paper-medium"), read_result(tmp_path / "edited.json")))


@pytest.mark.slow
@solved_once
def test_a_start_layout_is_the_first_design(medium, tmp_path):
    run(
        "solve",
        "paper-medium",
        "--start",
        medium[0] / "turbines.csv",
        "--out",
        "out",
        "--gap",
        0.9,
        cwd=tmp_path,
    )
    result = result_in(tmp_path / "out")
    assert (result["found_by"], result["npv"]) == (
        "start layout",
        pytest.approx(PAPER_OPTIMA["paper-medium"], abs=0.01),
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper-small", "paper-large"])
def test_the_python_api_proves_the_papers_cases(name):
    result = hpcwind.solve(hpcwind.load_case(name), time_limit=400)
    assert (result.status, result.npv) == ("optimal", pytest.approx(PAPER_OPTIMA[name], abs=0.01))
    assert 0 <= result.gap <= 0.001


@pytest.mark.slow
def test_the_miqcp_on_scip_proves_a_case_alone():
    optimum = SMALL_OPTIMA["random-1"]
    result = hpcwind.solve(hpcwind.load_case(SMALL_CASES / "random-1.yaml"), portfolio="miqcp:scip")
    assert (result.status, result.proved_by) == ("optimal", "miqcp:scip")
    assert result.npv == pytest.approx(optimum, rel=1e-3)
    assert result.bound >= optimum - 0.01


@pytest.mark.slow
def test_route_proves_the_cheapest_cables_of_any_layout(tmp_path):
    case = write_case(tmp_path)
    (tmp_path / "layout.csv").write_text("x,y\n10,10\n700,40\n1300,90\n100,800\n900,900\n")
    assert (
        "rule on count" in run("route", case, "layout.csv", "--out", "out", "--gap", 0, cwd=tmp_path).stderr
    )
    result = result_in(tmp_path / "out")
    turbines = [[turbine["x"], turbine["y"]] for turbine in result["turbines"]]
    fixed = tiny().with_fixed_layout(turbines)
    assert (result["status"], turbines[1]) == ("optimal", [700, 40])
    assert (result["cable_cost"], result["cable_bound"]) == pytest.approx(
        (brute_force.cheapest_cables(fixed, fixed.sites),) * 2
    )
    assert "fixed layout" in run("verify", case, "out/result.json", cwd=tmp_path).stdout


@pytest.mark.slow
def test_compare_values_all_four_models_alike(tmp_path):
    shown = run("compare", "paper-small", "--out", "out", cwd=tmp_path).stdout
    assert "reconstruction" in shown and "rated power 1,942.967 kW" in shown
    with (tmp_path / "out" / "comparison.csv").open() as table:
        rows = list(csv.DictReader(table))
    npvs, energies, cables = ([float(row[name]) for row in rows] for name in ("npv", "aep_kwh", "cable_cost"))
    assert [row["own_status"] for row in rows] == ["optimal"] * 4
    assert npvs[3] == pytest.approx(max(npvs)) == pytest.approx(PAPER_OPTIMA["paper-small"])
    assert (cables[0], energies[2]) == pytest.approx((min(cables), max(energies)))
    assert (tmp_path / "out" / "comparison.png").exists()
    assert re.search(r"Model 4 gains \+[\d.]+% over model 1 \(audited [-+][\d.]+%\)", shown)
    run("verify", "paper-small", "out/model-2.json", cwd=tmp_path)


@pytest.mark.slow
def test_compare_says_why_a_model_has_no_design(tmp_path):
    shown = run("compare", write_case(tmp_path, layout__min_spacing_m=9000), cwd=tmp_path, status=3).stdout
    assert shown.count("no design: at most 1 turbine(s) fit") == 4


@pytest.mark.slow
def test_a_case_proven_infeasible_by_search(tmp_path):
    run("solve", SMALL_CASES / "random-270.yaml", "--out", "out", cwd=tmp_path, status=3)
    assert {key: result_in(tmp_path / "out")[key] for key in ("status", "npv")} == {
        "status": "infeasible",
        "npv": None,
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "paper-small", "--gap", "5"], "Write 1 % as 0.01"),
        (["solve", "paper-small", "--time-limit", "nan"], "time limit"),
        (["solve", "paper-small", "--portfolio", "miqcp:skip"], "Did you mean 'miqcp:scip'"),
        (["solve", "paper-small", "--portfolio", "minlp:baron"], "'baron' executable is not on the PATH"),
        (["solve", "paper-small", "--out", "notes.txt"], "cannot write"),
        (["wake", "paper-small", "--out", "notes.txt"], "is not a wake file"),
        (["verify", "paper-small", "notes.txt"], "notes.txt: the file: Invalid JSON"),
        (["example", "huge"], "there is no example"),
    ],
)
def test_bad_input_exits_2_and_touches_nothing(tmp_path, arguments, message):
    (tmp_path / "notes.txt").write_text("mine")
    assert message in run(*arguments, cwd=tmp_path, status=2).stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("notes.txt", "mine")]


def test_a_users_file_with_the_name_of_an_output_is_left_alone(tmp_path):
    (tmp_path / "turbines.csv").write_text("x,y\n0,0\n")
    assert (
        "in the way"
        in run("route", "paper-small", "turbines.csv", "--out", ".", cwd=tmp_path, status=2).stderr
    )
    assert [path.name for path in tmp_path.iterdir()] == ["turbines.csv"]


def test_an_example_is_a_case_to_start_from(tmp_path):
    (tmp_path / "mine.yaml").write_text(run("example", "paper-large", cwd=tmp_path).stdout)
    assert load_case(tmp_path / "mine.yaml").fingerprint == load_case("paper-large").fingerprint


def test_help_loads_nothing_heavy():
    trace = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hpcwind", "--help"], capture_output=True, text=True
    )
    assert "solve" in trace.stdout
    assert not {"torch", "mpi4py", "numba", "numpy", "pyomo"} & {
        line.split("|")[-1].strip() for line in trace.stderr.splitlines()
    }


@pytest.mark.slow
def test_doctor_names_what_is_missing_and_solve_needs_no_mpi(tmp_path):
    no_mpi = {"MPI4PY_LIBMPI": "/no/such/libmpi.so"}
    report = run("doctor", cwd=tmp_path, env=no_mpi).stdout
    assert "with SCIP" in report and "pip install mpich" in report
    run("solve", write_case(tmp_path), cwd=tmp_path, env=no_mpi)
