"""A user's name for a position, turbine, substation, home or exclusion is its name everywhere."""

import json

import numpy as np
import pytest

import hpcwind
from hpcwind import InputError, load_case
from hpcwind.jobs.run.names import with_names
from hpcwind.problem.design import Design
from hpcwind.problem.layout import Layout
from hpcwind.report.as_read import case_as_read
from tests.support.cases import FAULTS, write_case
from tests.support.commands import needs
from tests.support.files import AREA, EAST, NORTH, point, square_case, write_shapes
from tests.support.reading import with_warnings

needs("pyproj")


@pytest.mark.parametrize("role", ["baseline", "start"])
def test_a_moved_turbine_has_the_name_of_its_position(role):
    folder = FAULTS / "position-names"
    result = hpcwind.solve(load_case(folder / "case.yaml"), **{role: folder / "old.csv"})
    positions = {(0, 0): "P1", (500, 0): "P2", (0, 1500): "P3"}
    assert "P3" in result.design.names
    assert list(result.design.names) == [positions[x, y] for x, y in result.design.turbines.tolist()]
    assert result.baseline.design.names == ("P1", "P2")


def test_a_fixed_turbine_off_the_positions_takes_the_name_of_none(tmp_path):
    (tmp_path / "sites.csv").write_text("name,x,y\nT1,0,0\nT2,500,0\nT3,0,1500\n")
    case = load_case(
        write_case(tmp_path, sites={"file": "sites.csv"}, layout__fixed={"points": [[900, 900]]})
    )
    design = Design(np.array([[900, 900], [500, 0]]), (), ())
    assert with_names(case, design, Layout(design.turbines, ("A", "B"))).names == ("T4", "T2")


def test_a_layout_without_names_has_those_of_its_positions(tmp_path):
    (tmp_path / "sites.csv").write_text("name,x,y\nP1,0,0\nP2,200,0\nP3,0,1500\n")
    case = load_case(write_case(tmp_path, sites={"file": "sites.csv"}))
    xy = [[0, 1500], [200, 0], [0, 0]]
    evaluation, warnings = with_warnings(
        lambda: hpcwind.evaluate(case, xy, cables=[("P3", "P1"), ("P1", "S1"), ("P2", "S1")])
    )
    assert "spacing: P2 and P1 are 200 m apart" in warnings
    assert evaluation.cables[0]["from"] == "P3"
    by_row = with_warnings(
        lambda: hpcwind.evaluate(case, xy, cables=[("T1", "T3"), ("T3", "S1"), ("T2", "S1")])
    )[0]
    assert by_row.cable_cost == evaluation.cable_cost


def test_substations_keep_their_names_and_their_ids(tmp_path):
    file = write_shapes(tmp_path, "csv", [point(1100, 900), point(400, 1900)], Name=["=Nord <b>", "S1"])
    case, _ = square_case(
        tmp_path, substations={"file": file, "cost": 1000, "max_feeders": 1}, layout__min_turbines=3
    )
    assert "=Nord <b> at (501100, 6000900)" in case_as_read(case)
    out = tmp_path / "out"
    result = hpcwind.solve(case, out=out, gap=0.5)
    stored = json.loads((out / "result.json").read_text())
    assert [(each["id"], each["name"]) for each in stored["substations"]] == [
        ("S1", "=Nord <b>"),
        ("S2", "S1"),
    ]
    assert [each.name for each in hpcwind.load_result(out).substations] == ["=Nord <b>", "S1"]
    assert "=Nord &lt;b&gt;" in (out / "report.html").read_text()
    assert "'=Nord <b>" in (out / "substations.csv").read_text()
    assert "=Nord <b>" in [text.get_text() for text in hpcwind.plot(case, result).texts]
    hpcwind.verify(case, out)
    for layout, cables in (("turbines.csv", "cables.csv"), ("design.geojson", "design.geojson")):
        again, warnings = with_warnings(
            lambda layout=layout, cables=cables: hpcwind.evaluate(case, out / layout, cables=out / cables)
        )
        assert again.npv == pytest.approx(result.npv, abs=1)
        assert not warnings
    crowded = [("T1", "=nord <b>"), ("T2", "=Nord <b>")]
    warnings = with_warnings(lambda: hpcwind.evaluate(case, case.sites[:2], cables=crowded))[1]
    assert "feeders: =Nord <b> has 2" in warnings


def test_exclusions_are_called_by_their_names(tmp_path):
    assert not with_warnings(load_case, FAULTS / "exclusion-index" / "case.yaml")[1]
    file = write_shapes(tmp_path, "csv", [point(750, 750), point(9e5, 0)], name=["Nest", "Slip"])
    area = AREA | {"exclusions": [{"file": file, "buffer_m": 100}]}
    case, warnings = square_case(tmp_path, sites={"area": area})
    assert (
        "sites.area.exclusions.0: 'Slip' of shapes.csv, line 3: this exclusion excludes nothing" in warnings
    )
    with pytest.raises(InputError, match=r"inside an exclusion \('Nest' of shapes.csv, line 2\)"):
        square_case(tmp_path, sites={"area": area}, layout__fixed={"points": [[EAST + 760, NORTH + 750]]})


def test_an_exclusion_between_the_sites_matters_to_free_turbines(tmp_path):
    area = AREA | {"exclusions": {"file": write_shapes(tmp_path, "csv", [point(500, 500)]), "buffer_m": 50}}
    assert "no candidate site lies inside it" in square_case(tmp_path, sites={"area": area})[1]
    assert not square_case(tmp_path, sites={"area": area}, layout__placement="free")[1]


def test_a_dropped_position_is_named(tmp_path):
    (tmp_path / "sites.csv").write_text("name,x,y\nP1,0,0\nP2,500,0\nP3,0,1500\nP4,0,0\n")
    path = write_case(tmp_path, sites={"file": "sites.csv"}, neighbours={"points": [[0, 1600]]})
    warnings = with_warnings(load_case, path)[1]
    assert "repeated, the first at (0, 0), which is P4" in warnings
    assert "the first at (0, 1500), which is P3" in warnings
