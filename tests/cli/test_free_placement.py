"""Free placement and the other wake models, through the commands."""

import json

import numpy as np
import pytest

from hpcwind import load_case
from hpcwind.verifier.energy import audited_energy_kwh
from tests.support.cases import write_case
from tests.support.commands import result_in, run

pytestmark = pytest.mark.slow
FREE = {
    "sites": {"area": {"boundary": [[0, 0], [2000, 0], [2000, 1500], [0, 1500]], "spacing_m": 500}},
    "layout": {"min_turbines": 6, "max_turbines": 6, "min_spacing_m": 300, "placement": "Free"},
    "wake": {"model": "gaussian", "expansion": 0.03},
    "routing": {"clearance_m": 50},
}


def test_on_two_ranks_from_a_start_and_resumed(tmp_path):
    case = write_case(tmp_path, **FREE)
    (tmp_path / "start.csv").write_text(
        "x,y\n" + "".join(f"{x},{y}\n" for x in (1, 501) for y in (7, 507, 1007))
    )
    run("solve", case, "--out", "out", "--start", "start.csv", "--time-limit", 20, cwd=tmp_path, ranks=2)
    result, page = result_in(tmp_path / "out"), (tmp_path / "out" / "report.html").read_text()
    assert result["free_placement"] and result["bound"] > result["npv"]
    assert {racer["rank"] for racer in result["racers"] if racer["name"] == "heuristic"} == {0, 1}
    assert not (tmp_path / "out" / "wake.h5").exists()
    assert "no design in this area" in page and "Under other wake models" in page
    own, *others = result["wake_models"]
    assert own["npv"] == result["audit"]["npv"]
    start = np.loadtxt(tmp_path / "start.csv", delimiter=",", skiprows=1)
    assert own["start_aep_kwh"] == pytest.approx(audited_energy_kwh(load_case(case), start).sum())
    assert len({value["aep_kwh"] for value in (own, *others)}) == 4
    run("verify", case, "out/result.json", cwd=tmp_path)
    figures = json.loads(run("evaluate", case, "out/turbines.csv", "--json", cwd=tmp_path).stdout)
    assert figures["aep_kwh"] == pytest.approx(result["aep_kwh"])
    run("solve", case, "--out", "out", "--resume", "--time-limit", 3, cwd=tmp_path)
    assert result_in(tmp_path / "out")["npv"] >= result["npv"]
    longest = max(result["independent_runs"], key=lambda each: each["seconds"])
    assert longest in result_in(tmp_path / "out")["independent_runs"]


def test_a_comparison_and_a_campaign_take_a_free_case(tmp_path):
    case = write_case(tmp_path, **FREE)
    run("compare", case, "--out", "both", "--gap", 0.5, cwd=tmp_path)
    for number in range(1, 5):
        run("verify", case, f"both/model-{number}.json", cwd=tmp_path)
    (tmp_path / "study.yaml").write_text(
        f"cases: [{case.name}]\nsolve: {{gap: 0.5, threads: 1}}\n"
        "sweep: {layout.min_spacing_m: [300, 600]}\n"
    )
    run("campaign", "study.yaml", "--out", "study", cwd=tmp_path)
    results = [result_in(folder) for folder in (tmp_path / "study" / "runs").iterdir()]
    assert [(result["free_placement"], len(result["turbines"])) for result in results] == [(True, 6)] * 2


def test_what_needs_candidate_sites_refuses(tmp_path):
    case = write_case(tmp_path, **FREE)
    refused = run("solve", case, "--portfolio", "decomposition", cwd=tmp_path, status=2)
    assert "decomposition: it does not support free placement" in refused.stderr
    assert "candidate sites" in run("export", case, "--out", "m.lp", cwd=tmp_path, status=2).stderr
