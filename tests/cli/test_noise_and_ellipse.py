"""Homes, wind that varies and the ellipse, through the commands and their files."""

import csv
import functools
import json
import re

import pytest
import yaml

import hpcwind
from hpcwind import InputError, load_case
from tests.support import commands
from tests.support.cases import write_case
from tests.support.commands import needs, result_in
from tests.support.onshore import SPECTRUM, TURBINE, random_resource
from tests.support.reading import with_warnings


def homes_from(folder, text, name="homes.csv", **keys):
    (folder / name).write_text(text)
    noise = {"sound_power_db": SPECTRUM, "receptors": {"file": name, **keys}}
    case, warnings = with_warnings(
        load_case, write_case(folder, turbine=TURBINE, noise=noise, crs="EPSG:32631")
    )
    return case.noise, warnings


@pytest.mark.parametrize(
    ("text", "keys", "limits", "warning"),
    [
        ("x,y\n0,-900\n900,-900\n", {"limit_db": 43}, [43, 43], ""),
        ("X;Y;Limit dB(A)\n0;-900;40,5\n900;-900;45 dB\n", {}, [40.5, 45], ""),
        ("x,y,limit_db\n0,-900,\n900,-900,45\n", {"limit_db": 43}, [43, 45], ""),
        ("x,y,limit_db\n0,-900,40\n900,-900,45\n", {"limit_db": 43}, [40, 45], "limit_db is not used"),
        (
            "x,y,day limit,night limit\n0,-900,55,40\n900,-900,60,45\n",
            {"limit_db": 43},
            [43, 43],
            "may hold limits",
        ),
        (
            "x,y,day,night\n0,-900,55,40\n900,-900,60,45\n",
            {"columns": {"limit": "Night"}},
            [40, 45],
            "'day' is not used",
        ),
        ("x,y,height (m)\n0,-900,70\n900,-900,4\n", {"limit_db": 43}, [43, 43], "'height (m)' is not used"),
    ],
)
def test_homes_from_a_table(tmp_path, text, keys, limits, warning):
    needs("pyproj")
    noise, warnings = homes_from(tmp_path, text, **keys)
    assert noise.receptors.tolist() == [[0, -900], [900, -900]] and noise.limits_db.tolist() == limits
    warnings = "\n".join(line for line in warnings.splitlines() if "homes.csv" in line)
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,-900\n", "homes.csv: home 1 has no limit"),
        ("x,y,limit\n0,-900,40\n9,-900,quiet\n", "home 2 has 'quiet' as its 'limit'"),
    ],
)
def test_a_home_without_a_limit_is_refused(tmp_path, text, message):
    needs("pyproj")
    with pytest.raises(InputError, match=re.escape(message)):
        homes_from(tmp_path, text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise__sound_power_db": [90] * 23}, "Give the 8 A-weighted octaves"),
        ({"noise__receptors": [{"x": 0, "y": -900}]}, "noise.receptors.0.limit_db"),
        ({"noise__ground_factor": 50}, "0 is hard ground"),
        ({"turbine__hub_height_m": None}, "turbine.hub_height_m"),
        ({"layout__ellipse": {"along_m": 0, "across_m": 300, "direction_deg": 0}}, "layout.ellipse.along_m"),
    ],
)
def test_bad_values_are_refused(tmp_path, changes, message):
    noise = {"sound_power_db": SPECTRUM, "receptors": [{"x": 0, "y": -900, "limit_db": 43}]}
    with pytest.raises(InputError, match=re.escape(message)):
        load_case(write_case(tmp_path, turbine=TURBINE, noise=noise, **changes))


@pytest.mark.parametrize(
    ("power", "warning"),
    [(105, "LAI's reference spectrum"), ([112, 109, 106, 103, 99, 94, 87, 79], "A-weighted")],
)
def test_a_doubtful_sound_power_is_warned_of(tmp_path, power, warning):
    noise = {"sound_power_db": power, "receptors": [{"x": 0, "y": -900, "limit_db": 43}]}
    assert warning in with_warnings(load_case, write_case(tmp_path, turbine=TURBINE, noise=noise))[1]


@pytest.mark.slow
def test_a_run_shows_them_in_every_file(tmp_path):
    needs("pyogrio")
    run = functools.partial(commands.run, cwd=tmp_path)
    east, north = 500_000, 5_500_000
    homes = [
        {"name": "=<b>Mill", "x": east, "y": north - 450, "limit_db": 40},
        {"x": east + 1500, "y": north + 900, "limit_db": 45},
    ]
    keys = {
        "crs": "EPSG:32632",
        "sites": {"points": [[east + x, north + y] for x in (0, 500, 1000) for y in (0, 600)]},
        "substations": [{"x": east + 250, "y": north + 300}],
        "turbine": TURBINE,
        "wind": {"resource": random_resource(0, (east, north), (east + 1000, north + 600))},
        "noise": {"sound_power_db": SPECTRUM, "receptors": homes},
        "layout__ellipse": {"along_m": 700, "across_m": 400, "direction_deg": 0},
    }
    path, out = write_case(tmp_path, **keys), tmp_path / "out"
    (tmp_path / "mine.csv").write_text(f"x,y\n{east},{north}\n{east + 500},{north}\n")
    done = run("solve", path, "--out", out, "--baseline", tmp_path / "mine.csv")
    assert "2 limit(s) kept" in done.stdout and "breaks the case's rule on noise" in done.stderr
    result, page = result_in(out), (out / "report.html").read_text()
    assert [list(home) for home in result["receptors"]] == [["id", "x", "y", "level_db", "limit_db"]] * 2
    assert result["baseline"]["receptors"][0]["level_db"] > 40 >= result["receptors"][0]["level_db"]
    assert "=&lt;b&gt;Mill" in page and "planning figure" in page and "Mean wind (m/s)" in page
    assert [row["id"] for row in csv.DictReader((out / "receptors.csv").open())] == ["'=<b>Mill", "R2"]
    loaded, case = hpcwind.load_result(out), load_case(path)
    assert hpcwind.evaluate(case, loaded).receptors == loaded.receptors
    assert json.loads(run("evaluate", path, out, "--json").stdout)["receptors"] == result["receptors"]

    from_the_map = write_case(tmp_path / "out", **keys, noise__receptors={"file": "design.geojson"})
    again = load_case(from_the_map).noise
    assert again.names == case.noise.names and again.limits_db.tolist() == [40, 45]
    assert again.receptors == pytest.approx(case.noise.receptors, abs=1e-3)

    run("verify", path, out / "result.json")
    result["receptors"][1]["level_db"] -= 1
    (tmp_path / "edited.json").write_text(json.dumps(result))
    assert "R2's level_db" in run("verify", path, tmp_path / "edited.json", status=1).stdout

    routed = run("route", path, tmp_path / "mine.csv", "--out", tmp_path / "routed")
    assert "1 of 2 limit(s) broken" in routed.stdout
    assert "too loud" in (tmp_path / "routed" / "report.html").read_text()
    run("verify", path, tmp_path / "routed" / "result.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stated", "least_m", "ellipse"),
    [
        ({"radius": 350}, 350, "None"),
        (
            {"major_axis": 600, "minor_axis": 320, "orientation": 250},
            320,
            "600 m along 250° and 320 m across",
        ),
    ],
)
def test_import_takes_windios_minimum_spacing(tmp_path, stated, least_m, ellipse):
    needs("windIO")
    run = functools.partial(commands.run, cwd=tmp_path)
    run("solve", write_case(tmp_path, turbine=TURBINE), "--out", tmp_path / "out")
    plant = yaml.safe_load((tmp_path / "out" / "windio.yaml").read_text())
    (tmp_path / "plant.yaml").write_text(
        yaml.safe_dump(plant | {"optimisation": {"constraints": {"minimum_spacing": stated}}})
    )
    assert "minimum_spacing" not in run("import", tmp_path / "plant.yaml", "--out", tmp_path / "new").stderr
    case = with_warnings(load_case, tmp_path / "new" / "case.yaml")[0]
    assert (case.layout.min_spacing_m, str(case.layout.ellipse)) == (least_m, ellipse)
    assert ("layout.ellipse.direction_deg" in case.made_up) == ("orientation" in stated)
