"""Cable rules, foundations and neighbours, through the commands."""

import csv
import json

import pytest
import yaml

from hpcwind import load_case
from hpcwind.io.results.stored import read_result
from hpcwind.jobs.verify import find_faults
from tests.support import brute_force
from tests.support.campaigns import summary, write_campaign
from tests.support.cases import FAULTS, SMALL_CASES, SMALL_OPTIMA, spec, tiny, write_case
from tests.support.commands import result_in, run

pytestmark = [pytest.mark.filterwarnings("ignore::hpcwind.InputWarning"), pytest.mark.slow]
CASE = SMALL_CASES / "site" / "site-2.yaml"
NO_CABLES = {"cables": None, "substations": None}


def test_solve_route_evaluate_and_verify_agree(tmp_path):
    run("solve", CASE, "--out", "out", cwd=tmp_path)
    run("route", CASE, "out/turbines.csv", "--out", "routed", "--gap", 0, cwd=tmp_path)
    figures = json.loads(run("evaluate", CASE, "out/turbines.csv", "--json", cwd=tmp_path).stdout)
    result, routed = result_in(tmp_path / "out"), result_in(tmp_path / "routed")
    cabling = result["cable_cost"] + result["cable_loss_cost"]
    assert (result["npv"], routed["npv"], figures["npv_before_cables"] - cabling) == pytest.approx(
        (SMALL_OPTIMA["site/site-2"],) * 3
    )
    assert (routed["cable_bound"], figures["foundation_cost"]) == pytest.approx(
        (cabling, result["foundation_cost"])
    )
    assert "Cables go around 2 obstacle(s)" in (tmp_path / "out" / "report.html").read_text()
    for name in ("out", "routed"):
        assert not find_faults(load_case(CASE), read_result(tmp_path / name / "result.json"))
    bent = next(cable for cable in result["cables"] if len(cable["path"]) > 2)
    del bent["path"][1:-1]
    (tmp_path / "edited.json").write_text(json.dumps(result))
    assert "should run through" in find_faults(load_case(CASE), read_result(tmp_path / "edited.json"))[0]


def test_compare_under_the_rules(tmp_path):
    run("compare", SMALL_CASES / "site" / "site-7.yaml", "--out", "out", "--gap", 0, cwd=tmp_path)
    with (tmp_path / "out" / "comparison.csv").open() as table:
        npvs = [float(row["npv"]) for row in csv.DictReader(table)]
    assert npvs[3] == pytest.approx(max(npvs)) == pytest.approx(SMALL_OPTIMA["site/site-7"])


def test_a_campaign_of_layouts_alone(tmp_path):
    write_case(tmp_path, **NO_CABLES, neighbours={"points": [[-400, 0]]})
    run(
        "campaign",
        write_campaign(tmp_path, {"neighbours.rotor_diameter_m": [200]}),
        "--out",
        "out",
        cwd=tmp_path,
    )
    (row,) = summary(tmp_path / "out")
    case = tiny(**NO_CABLES, neighbours={"points": [[-400, 0]], "rotor_diameter_m": 200})
    assert float(row["npv"]) == pytest.approx(brute_force.optimum(case))
    folder = tmp_path / "out" / row["folder"]
    assert not find_faults(case, read_result(folder / "result.json"))
    assert (
        "has no cables to route"
        in run("route", "case.yaml", folder / "turbines.csv", cwd=tmp_path, status=2).stderr
    )


def test_missing_rules_are_named_and_keeping_them_ends_the_warnings(tmp_path):
    folder = FAULTS / "cable-outside-boundary"
    warned = run("route", folder / "case.yaml", folder / "layout.csv", cwd=tmp_path).stderr
    assert "set routing.area" in warned and "set routing.obstacles" in warned
    assert "set sites.area.setback_m" in warned
    data = spec(yaml.safe_load((folder / "case.yaml").read_text()), sites__area__setback_m=0)
    case = write_case(
        tmp_path, data, routing={"area": "boundary", "obstacles": "exclusions", "clearance_m": 20}
    )
    assert "warning" not in run("route", case, folder / "layout.csv", cwd=tmp_path).stderr
    (tmp_path / "close.csv").write_text("x,y\n255,100\n250,700\n")
    case = write_case(tmp_path, cables=[{"name": "one", "capacity_kw": 3000, "cost_per_m": 1}])
    assert (
        "at 5.0 m; to forbid that, set routing.clearance_m"
        in run("route", case, "close.csv", cwd=tmp_path).stderr
    )


@pytest.mark.parametrize(
    ("command", "changes", "cause"),
    [
        (
            ["solve"],
            {"foundations": {"depth": {"points": [[0, 0, 80]]}, "depth_m": [5, 50], "cost": [1, 2]}},
            "5 at a depth outside",
        ),
        (["solve"], {"routing": {"clearance_m": 2000}}, "routing.clearance_m (2000 m)"),
        (["route", "layout.csv"], {"routing": {"clearance_m": 2000}}, "routing.clearance_m (2000 m)"),
        (
            ["route", "layout.csv"],
            {"routing": {"obstacles": [[90, 90], [110, 90], [100, 110]]}},
            "inside routing.obstacles, the first at (100, 100)",
        ),
    ],
)
def test_a_case_that_the_rules_make_infeasible(tmp_path, command, changes, cause):
    (tmp_path / "layout.csv").write_text("x,y\n100,100\n900,0\n")
    done = run(
        command[0], write_case(tmp_path, **changes), *command[1:], "--out", "out", cwd=tmp_path, status=3
    )
    assert cause in done.stderr and result_in(tmp_path / "out")["status"] == "infeasible"
