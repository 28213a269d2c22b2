"""The user's own cables are valued as they are."""

import json
import math

import pytest

import hpcwind
from tests.support.cases import tiny, write_case
from tests.support.commands import needs, result_in, run
from tests.support.reading import with_warnings

LAYOUT = "name,x,y\nAnna,0,0\nBo,500,0\nCai,1000,0\n"
FEEDER_M = math.hypot(250, 300)
STRING = 500 * 200 + 500 * 350 + FEEDER_M * 350


@pytest.fixture
def evaluate(tmp_path):
    def evaluate(text, name="cables.csv", encoding="utf-8", **changes):
        (tmp_path / "layout.csv").write_text(LAYOUT)
        (tmp_path / name).write_text(text, encoding=encoding)
        return with_warnings(
            lambda: hpcwind.evaluate(tiny(**changes), tmp_path / "layout.csv", cables=tmp_path / name)
        )

    return evaluate


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("from,to\nCai,Bo\nBo,Anna\nAnna,S1\n", "utf-8"),
        ("Cables as built\nTO;From;Cable type\nBO;cai;THIN\nbo;anna;thick\ns1;anna;\n", "utf-16"),
        ("OSS\tAnna\nAnna\tBo\nBo\tCai\n", "utf-8"),
    ],
)
def test_a_table_in_any_form(evaluate, text, encoding):
    figures, said = evaluate(text, encoding=encoding)
    assert figures.cable_cost == pytest.approx(STRING) and not said
    assert figures.npv == pytest.approx(figures.npv_before_cables - STRING)
    assert figures.audit.npv == pytest.approx(figures.audit.npv_before_cables - STRING)


def test_stated_types_and_lengths_count_and_broken_rules_only_warn(evaluate):
    figures, said = evaluate("from;to;type;Length (km)\nCai;Bo;thick;0,6\nBo;Anna;thin;\nAnna;S1;thin;0,4\n")
    assert figures.cable_cost == pytest.approx(600 * 350 + 500 * 200 + 400 * 200)
    assert "capacity: cable Anna-S1 carries 3 turbines" in said and "(and 1 more)" in said


def test_lines_keep_their_own_course(evaluate):
    needs("pyproj")
    string, export = [[250, -300], [0, -300], [0, 0], [500, 0], [998, 1]], [[250, -300], [250, -9000]]
    lines = [
        {"type": "Feature", "geometry": {"type": "LineString", "coordinates": each}}
        for each in (string, export)
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:3857"}}
    text = json.dumps({"type": "FeatureCollection", "crs": crs, "features": lines})
    figures, said = evaluate(text, "cables.geojson", crs="EPSG:3857")
    assert figures.cable_cost == pytest.approx(500 * 200 + 500 * 350 + 550 * 350) and "export cable" in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "from,to\nCai,Bo\nBo,Ana\n",
            "line 3: no turbine or substation is called 'Ana'.*Did you mean 'Anna'",
        ),
        ("from,to\nCai,Bo\nAnna,S1\n", "no cables lead from Bo"),
        ("from,to\nCai,Bo\nBo,Anna\nAnna,S1\nBo,Cai\n", "line 5: Bo-Cai is listed already, in line 2"),
        ("from,to\nCai,Bo\nBo,Anna\nAnna,S1\nBo,Bo\n", "line 5: leads from Bo to itself"),
        ("from,to,type\nCai,Bo,thinn\nBo,Anna,\nAnna,S1,\n", "line 2: the case has no cable type 'thinn'"),
        ("from,to,length\nCai,Bo,0.5\nBo,Anna,\nAnna,S1,\n", "line 2: the length is 0.5 m"),
        ("a,b,c,d\n1,2,3,4\n", "lists no cables"),
    ],
)
def test_what_cannot_be_valued_is_refused(evaluate, text, message):
    with pytest.raises(hpcwind.InputError, match=message):
        evaluate(text)


def test_every_output_of_a_result_gives_its_cables_back(tmp_path):
    needs("windIO"), needs("pyproj")
    substations = [{"x": 0, "y": 0, "cost": 9e9}, {"x": 250, "y": -300, "cost": 5e4}]
    rock = [[200, -200], [450, -250], [420, -100]]
    case = tiny(substations=substations, routing={"obstacles": rock}, crs="EPSG:32631")
    result = hpcwind.solve(case, out=tmp_path, threads=1)
    for cables in (
        result,
        tmp_path,
        *(tmp_path / name for name in ("cables.csv", "design.geojson", "windio.yaml")),
    ):
        figures = with_warnings(lambda c=cables: hpcwind.evaluate(case, tmp_path / "turbines.csv", cables=c))[
            0
        ]
        assert figures.npv == pytest.approx(result.npv, abs=1) and figures.substation_cost == 5e4
    assert hpcwind.evaluate(case, tmp_path).audit.npv == pytest.approx(result.audit.npv)
    again = hpcwind.solve(case, baseline=tmp_path, threads=1)
    assert again.baseline.cables_given and again.gain == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_as_the_baseline_they_are_verified_and_survive_a_resume(tmp_path):
    (tmp_path / "layout.csv").write_text(LAYOUT)
    (tmp_path / "own.csv").write_text("from,to,type\nCai,Bo,thin\nBo,Anna,thin\nAnna,S1,thin\n")
    case, given = write_case(tmp_path), ("--baseline", "layout.csv", "--baseline-cables", "own.csv")
    assert (
        "The cables cost 278,102"
        in run("evaluate", case, "layout.csv", "--cables", "own.csv", cwd=tmp_path).stdout
    )
    assert (
        "breaks the case's rule on capacity"
        in run("solve", case, *given, "--out", "out", cwd=tmp_path).stderr
    )
    for keeps_checkpoints in (True, False):
        for path in [] if keeps_checkpoints else (tmp_path / "out").glob("checkpoint*"):
            path.unlink()
        hpcwind.solve(hpcwind.load_case(case), out=tmp_path / "out", resume=True)
        assert result_in(tmp_path / "out")["baseline"]["cable_cost"] == pytest.approx((1000 + FEEDER_M) * 200)
        hpcwind.verify(hpcwind.load_case(case), tmp_path / "out")
    with pytest.raises(hpcwind.InputError, match="need its layout too"):
        hpcwind.solve(tiny(), baseline_cables=[("T1", "S1")])
