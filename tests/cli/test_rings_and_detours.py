"""Rings and detours, from the case file to every output and back."""

import csv
import json

import pytest

import hpcwind
from tests.support.cases import TINY, case_of, spec, tiny, write_case
from tests.support.commands import needs, result_in, run
from tests.support.reading import with_warnings

# The turbines stand in line with the substation, so a ring's second feeder must go around them.
IN_LINE = {
    "sites": {"points": [[500, 0], [1000, 0], [1500, 0], [2000, 0]]},
    "layout": {"min_turbines": 4, "max_turbines": 4, "min_spacing_m": 300},
    "substations": [{"x": 0, "y": 0, "name": "Hub"}],
    "routing": {"rings": True, "detours": True, "clearance_m": 2},
}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"routing": {"rings": True, "max_cables_per_turbine": 3}}, "every turbine has two cables"),
        ({"routing": {"detours": True}}, "routing.detours.*needs a routing.clearance_m"),
        ({"routing": {"rings": "perhaps"}}, "routing.rings"),
    ],
)
def test_keys_that_do_not_fit(changes, message):
    with pytest.raises(hpcwind.InputError, match=message):
        tiny(**changes)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"substations__0__max_feeders": 1}, "a ring needs two feeders, but the substations take 1"),
        ({"layout__min_turbines": 1, "layout__max_turbines": 1}, "a ring needs two turbines"),
        (
            {"cables": TINY["cables"][:1], "layout__min_turbines": 3, "substations__0__max_feeders": 3},
            "in pairs",
        ),
        (
            {
                "cables": TINY["cables"][:1],
                "layout__min_turbines": 5,
                "layout__max_turbines": 5,
                "substations": [{"x": 9, "y": 9}, {"x": 90, "y": 9}],
            },
            "5 is odd",
        ),
    ],
)
def test_a_case_that_cannot_have_rings_says_why(changes, reason):
    result = hpcwind.solve(tiny(routing={"rings": True}, **changes))
    assert result.status == "infeasible" and reason in result.stop_reason


@pytest.mark.slow
def test_links_and_paths_reach_every_output_and_come_back(tmp_path):
    needs("windIO"), needs("pyproj")
    case = write_case(tmp_path, crs="EPSG:32632", **IN_LINE)
    done = run("solve", case, "--gap", 0, "--out", "out", cwd=tmp_path)
    out = tmp_path / "out"
    result = result_in(out)
    (link,) = result["links"]
    assert result["status"] == "feasible" and result["detours"] and "allows for any detour" in done.stdout
    assert link.keys() == result["cables"][0].keys() and len(result["cables"]) == 4
    assert result["cable_cost"] == pytest.approx(sum(each["cost"] for each in (*result["cables"], link)))
    assert max(len(each["path"]) for each in (*result["cables"], link)) > 2
    assert [row["load"] for row in csv.DictReader((out / "cables.csv").open())].count("0") == 1
    features = json.loads((out / "design.geojson").read_text())["features"]
    assert [each["properties"]["kind"] for each in features].count("link") == 1
    assert "of the rated power survives the worst fault" in (out / "report.html").read_text()
    run("verify", case, out / "result.json", cwd=tmp_path)

    said = run("evaluate", case, out / "turbines.csv", "--cables", out / "cables.csv", cwd=tmp_path).stdout
    assert "for 4.0 km" in said and "Rings: 1; " in said and "They are open at T" in said
    loaded = hpcwind.load_case(case)
    assert hpcwind.load_result(out).links == (link,)
    for name in ("result.json", "cables.csv", "design.geojson", "windio.yaml"):
        figures, said = with_warnings(lambda name=name: hpcwind.evaluate(loaded, out, cables=out / name))
        # windIO has neither paths nor lengths.
        tolerance = 0.02 if name == "windio.yaml" else 1e-6
        assert ("rule on clearance" in said) == (name == "windio.yaml")
        assert len(figures.links) == 1 and figures.npv == pytest.approx(result["npv"], rel=tolerance)

    longest = max((*result["cables"], link), key=lambda each: len(each["path"]))
    del longest["path"][1:-1]
    (tmp_path / "straightened.json").write_text(json.dumps(result))
    assert "clearance" in run("verify", case, "straightened.json", cwd=tmp_path, status=1).stdout


@pytest.mark.slow
@pytest.mark.parametrize("baseline", ["layout", "result"])
def test_checkpoints_keep_them_for_the_design_and_the_baseline(baseline, tmp_path):
    case = case_of(spec(**IN_LINE))
    given = hpcwind.route(case, case.sites) if baseline == "result" else case.sites
    first = hpcwind.solve(case, baseline=given, out=tmp_path)
    (tmp_path / "result.json").unlink()
    resumed = hpcwind.solve(case, out=tmp_path, resume=True, gap=1)
    assert (resumed.npv, resumed.links, resumed.gain) == (first.npv, first.links, first.gain)
    assert len(resumed.baseline.design.links) == 1 and abs(first.gain) < 1e-3 * first.cable_cost
    hpcwind.verify(case, hpcwind.load_result(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("placement", ["free", "grid", "rows"])
def test_every_placement_lays_rings(placement):
    area = {"boundary": [[0, 0], [2500, 0], [2500, 2000], [0, 2000]], "spacing_m": 500}
    layout = {"min_turbines": 6, "max_turbines": 7, "min_spacing_m": 400, "placement": placement}
    routing = {"rings": True, "clearance_m": 30, "detours": placement != "grid"}
    case = tiny(sites={"area": area}, layout=layout, routing=routing, substations=[{"x": 1200, "y": -300}])
    result = hpcwind.solve(case, gap=1, threads=1)
    hpcwind.verify(case, result)
    assert len(result.links) >= 1 and result.npv <= result.bound
