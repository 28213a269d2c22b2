"""Fixed turbines, chosen substations and the LCOE, through the commands and their files."""

import csv
import json
from dataclasses import replace

import pytest
import yaml

import hpcwind
from hpcwind.problem.design import Design
from hpcwind.verifier.rules import broken_rules
from hpcwind.verifier.valuation import verify
from tests.support.cases import spec, tiny, write_case
from tests.support.commands import finish, needs, result_in, run, start, wait_for

SUBSTATIONS = [
    {"x": 250, "y": -300, "cost": 2e6},
    {"x": 500, "y": 0, "cost": 1e5},
    {"x": 250, "y": 350, "cost": 4e5},
]
MONEY = {"economics__energy_losses": 0.05, "economics__fixed_cost": 7e5}
PERMIT = {"substations": SUBSTATIONS, "layout__max_substations": 1, "economics__objective": "lcoe"} | MONEY


def test_losses_scale_the_revenue_and_the_fixed_cost_is_paid_once():
    heat = {"routing": {"voltage_kv": 11}, "cables__1__resistance_ohm_per_km": 0.3}
    design = Design([[0, 0], [500, 0]], (2, 0), ("thick", "thick"))
    plain, lossy = verify(tiny(**heat), design), verify(case := tiny(**heat, **MONEY), design)
    assert lossy.npv == pytest.approx(plain.npv - 7e5 - 0.05 * plain.aep_kwh * 0.06 * case.economics.annuity)
    assert (lossy.aep_kwh, lossy.cable_loss_cost) == (plain.aep_kwh, plain.cable_loss_cost)
    at_its_lcoe = replace(case, economics=replace(case.economics, price_per_kwh=lossy.lcoe_per_kwh))
    assert verify(at_its_lcoe, design).npv == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("turbines", "parents", "breach"),
    [
        ([[0, 0], [1000, 0]], (4, 0), None),  # over S2, which is not built
        ([[0, 0], [500, 0]], (4, 4), None),
        ([[0, 0], [500, 0]], (3, 0), "T2 stands on S2"),
        ([[0, 0], [1000, 0]], (2, 3), "2 are built, but max_substations is 1"),
        ([[500, 700], [1000, 0]], (4, 4), "fixed turbine 1 at (0, 0) is missing"),
    ],
)
def test_the_verifier(turbines, parents, breach):
    case = tiny(**PERMIT, layout__fixed={"points": [[0, 0]]}, routing={"clearance_m": 50})
    broken = broken_rules(case, Design(turbines, parents, ("thick",) * 2))
    assert breach in " ".join(broken) if breach else not broken


@pytest.mark.slow
def test_fixed_turbines_that_break_a_rule_are_named(tmp_path):
    (tmp_path / "old.csv").write_text("name,x,y\nA1,0,0\nA2,0,200\n")
    done = run("solve", write_case(tmp_path, layout__fixed={"file": "old.csv"}), cwd=tmp_path, status=3)
    assert "'A1' at (0, 0) and fixed turbine 'A2' at (0, 200) are 200 m apart" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("placement", ["sites", "free"])
def test_a_fixed_turbine_stays_however_badly_it_stands(placement):
    area = {"boundary": [[0, 0], [9000, 0], [9000, 900], [0, 900]], "spacing_m": 900}
    fixed = {"points": [[8999.9, 900.4]]}  # outside by rounding
    case = tiny(sites={"area": area}, layout__fixed=fixed, layout__placement=placement, **PERMIT)
    result = hpcwind.solve(case, portfolio="heuristic", gap=0.9, threads=1, start=[[0, 0], [900, 900]])
    assert fixed["points"][0] in result.design.turbines.tolist()
    hpcwind.verify(case, result)


@pytest.mark.slow
def test_every_command_and_file(tmp_path):
    needs("pyproj")
    (tmp_path / "old.csv").write_text("name,x,y\n=Old,900,650\n")
    case, out = (
        write_case(tmp_path, **PERMIT, layout__fixed={"file": "old.csv"}, crs="EPSG:32631"),
        tmp_path / "out",
    )
    shown = run("check", case, cwd=tmp_path).stdout
    assert all(
        text in shown for text in ("100,000 if it is built", "5 % of the energy", "1 turbine(s) are fixed")
    )
    done = run("solve", case, "--out", out, cwd=tmp_path, ranks=2)
    result = result_in(out)
    assert "has a lower LCOE" in done.stdout and (result["status"], result["bound"]) == ("optimal", None)
    assert [each["built"] for each in result["substations"]] == [False, True, False]
    assert result["substation_cost"] == 1e5 and result["net_aep_kwh"] == pytest.approx(
        0.95 * result["aep_kwh"]
    )
    assert [each["id"] for each in result["turbines"] if each["fixed"]] == ["=Old"]
    assert (
        result["history"][-1]["lcoe_bound"] == result["lcoe_bound"] == pytest.approx(result["lcoe_per_kwh"])
    )
    assert [row["built"] for row in csv.DictReader((out / "substations.csv").open())] == [
        "False",
        "True",
        "False",
    ]
    features = [each["properties"] for each in json.loads((out / "design.geojson").read_text())["features"]]
    assert (
        sum(each.get("built", 0) for each in features) == 1 == sum(each.get("fixed", 0) for each in features)
    )
    assert len(yaml.safe_load((out / "windio.yaml").read_text())["wind_farm"]["electrical_substations"]) == 1
    page = (out / "report.html").read_text()
    assert all(text in page for text in ("Audited LCOE", "Energy not sold", "Fixed cost", "=Old (fixed)"))
    loaded = hpcwind.load_result(out)
    assert (loaded.gap, loaded.substations[1].built) == (result["gap"], True)
    run("verify", case, out / "result.json", cwd=tmp_path)
    for forged in (
        {"lcoe_bound": 1.01 * result["lcoe_bound"]},
        {"lcoe_per_kwh": 0.01},
        {"substation_cost": 0},
    ):
        (tmp_path / "forged.json").write_text(json.dumps(result | forged))
        with pytest.raises(hpcwind.VerificationError):
            hpcwind.verify(hpcwind.load_case(case), tmp_path / "forged.json")
    assert "For the lowest LCOE" in run("export", case, "--out", "model.lp", cwd=tmp_path).stdout
    study = {"cases": ["case.yaml"], "sweep": {"substations.1.cost": [1e5, 9e6]}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    run("campaign", "study.yaml", "--out", "study", cwd=tmp_path)
    rows = list(csv.DictReader((tmp_path / "study/summary.csv").open()))
    assert [row["built_substations"] for row in rows] == ["S2", "S3"]
    assert float(rows[0]["lcoe_per_kwh"]) == pytest.approx(result["lcoe_per_kwh"])


@pytest.mark.slow
def test_a_killed_race_for_the_lcoe_goes_on_from_its_checkpoint(tmp_path):
    grid = {"grid": {"x": [0, 2400], "y": [0, 2400], "nx": 5, "ny": 5}}
    data = spec(**PERMIT, sites=grid, layout__min_turbines=4, layout__max_turbines=6)
    case, out = write_case(tmp_path, data), tmp_path / "out"
    process = start("solve", case, "--out", out, "--gap", 0, cwd=tmp_path)
    wait_for(
        lambda: (
            (out / "checkpoint.previous.json").exists()
            and (out / "best.json").exists()
            or process.poll() is not None
        )
    )
    process.kill()
    finish(process, status=None)
    assert "resuming after" in run("solve", case, "--out", out, "--gap", 0, "--resume", cwd=tmp_path).stderr
    fresh = hpcwind.solve(hpcwind.load_case(case), gap=0)
    assert result_in(out)["status"] == "optimal" and result_in(out)["lcoe_per_kwh"] == pytest.approx(
        fresh.lcoe_per_kwh
    )
