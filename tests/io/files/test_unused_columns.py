"""A column that no reader uses is listed by `check`, and warned of if it could change the answer."""

import re

import pytest
import shapely

import hpcwind
from hpcwind.report.as_read import case_as_read
from tests.support.commands import ROOT, needs
from tests.support.files import AREA, NOISE, SQUARE, point, square_case, write_shapes
from tests.support.reading import with_warnings

needs("pyproj")

POINTS = [point(300, 300), point(900, 1300), point(1700, 400)]
FAR_POINTS = [point(-900, 300), point(-900, 1300)]
OUTLINE = [shapely.Polygon(SQUARE)]
PATCH = [point(750, 750).buffer(100, quad_segs=1)]
DEPTHS = {"depth_m": [0, 50], "cost": [0, 1e6], "max_distance_m": 5000}
# For each use of a file of shapes: the shapes, the columns that it needs, and the keys that name the file.
USES_OF_SHAPES = {
    "sites": (POINTS, {}, lambda file: {"sites": file}),
    "boundary": (OUTLINE, {}, lambda file: {"sites": {"area": AREA | {"boundary": file}}}),
    "exclusions": (PATCH, {}, lambda file: {"sites": {"area": AREA | {"exclusions": file}}}),
    "buffers": (
        POINTS[:1],
        {},
        lambda file: {"sites": {"area": AREA | {"exclusions": file | {"buffer_m": 99}}}},
    ),
    "cable area": (OUTLINE, {}, lambda file: {"routing": {"area": file}}),
    "obstacles": (
        [point(900, 600).buffer(9, quad_segs=1)],
        {},
        lambda file: {"routing": {"obstacles": file}},
    ),
    "fixed turbines": (POINTS[:1], {}, lambda file: {"layout__fixed": file}),
    "substations": (POINTS, {}, lambda file: {"substations": file}),
    "neighbours": (FAR_POINTS, {}, lambda file: {"neighbours": file}),
    "homes": (FAR_POINTS, {}, lambda file: {"noise": NOISE | {"receptors": file | {"limit_db": 55}}}),
    "depths": (POINTS, {"depth": [10, 20, 30]}, lambda file: {"foundations": DEPTHS | {"depth": file}}),
}
TABLES = {
    "curve": (
        "speed,power,ct\n3,0,0.8\n12,3000,0.6\n25,3000,0.1",
        lambda file: {"turbine": {"rotor_diameter_m": 100, "curve": file}},
    ),
    "sectors": (
        "direction,frequency,A,k\n0,25,9,2\n90,25,9,2\n180,25,9,2\n270,25,9,2",
        lambda file: {"wind": {"sectors": file}},
    ),
    "table": (
        "direction,speed,frequency\n0,8,0.25\n90,8,0.25\n180,9,0.25\n270,9,0.25",
        lambda file: {"wind": {"table": file}},
    ),
    "series": (
        "time,direction,speed\n2024-01-01 00:00,10,8\n2024-01-01 01:00,95,9\n2024-01-01 02:00,200,7",
        lambda file: {"wind": {"series": file}},
    ),
}


def assert_is_noticed(load):
    """`load` takes the further column's value, and the keys beside `file`."""
    case, warnings = load("7.5", {})
    assert re.fullmatch(r".*'Mystery' is not used, but holds numbers.*", warnings)
    assert "not used: 'Mystery'" in case_as_read(case)
    for value, keys in (("7.5", {"ignore": ["mystery"]}), ("7.5", {"ignore": "*"}), ("remark", {})):
        case, warnings = load(value, keys)
        assert not warnings
        assert "not used: 'Mystery'" in case_as_read(case)


@pytest.mark.parametrize("suffix", ["csv", "geojson"])
@pytest.mark.parametrize("use", USES_OF_SHAPES)
def test_an_unknown_column_in_a_file_of_shapes(tmp_path, use, suffix):
    shapes, columns, keys_for = USES_OF_SHAPES[use]

    def load(value, keys):
        name = write_shapes(tmp_path, suffix, shapes, **columns, Mystery=[value] * len(shapes))
        return square_case(tmp_path, **keys_for({"file": name} | keys))

    assert_is_noticed(load)


@pytest.mark.parametrize("use", TABLES)
def test_an_unknown_column_in_a_table(tmp_path, use):
    text, keys_for = TABLES[use]

    def load(value, keys):
        header, *rows = text.splitlines()
        (tmp_path / "table.csv").write_text(
            "\n".join([f"{header},Mystery", *(f"{row},{value}" for row in rows)])
        )
        return square_case(tmp_path, **keys_for({"file": "table.csv"} | keys))

    assert_is_noticed(load)


@pytest.mark.parametrize("suffix", ["csv", "geojson"])
def test_an_unknown_column_in_a_layout_and_in_its_cables(tmp_path, suffix):
    case, _ = square_case(tmp_path)
    layout = tmp_path / write_shapes(tmp_path, suffix, POINTS[:2], Mystery=[1.5, 2])
    assert "'Mystery' is not used" in with_warnings(hpcwind.evaluate, case, layout)[1]

    xy = shapely.get_coordinates(POINTS[:2])
    if suffix == "csv":
        layout.write_text("from,to,type,Mystery\nT1,S1,thick,3\nT2,S1,thick,4\n")
    else:
        lines = [shapely.LineString([place, case.substation_xy[0]]) for place in xy]
        write_shapes(tmp_path, suffix, lines, type=["thick"] * 2, Mystery=[3, 4])
    assert "'Mystery' is not used" in with_warnings(lambda: hpcwind.evaluate(case, xy, cables=layout))[1]


def test_text_is_warned_of_where_a_default_took_its_place(tmp_path):
    case, _ = square_case(tmp_path)
    cables = tmp_path / "cables.csv"
    cables.write_text("from,to,Sorte\nT1,S1,thick\nT2,S1,thick\n")
    xy = shapely.get_coordinates(POINTS[:2])
    warnings = with_warnings(lambda: hpcwind.evaluate(case, xy, cables=cables))[1]
    assert "'Sorte' is not used, but holds text, and the cables' types had to be assumed" in warnings
    sites = write_shapes(tmp_path, "csv", POINTS, Kennung=["A1x", "B2x", "C3x"])
    assert (
        "'Kennung' is not used, but holds text, and the names"
        in square_case(tmp_path, sites={"file": sites})[1]
    )


def test_row_numbers_and_columns_of_another_section_need_no_warning(tmp_path):
    columns = {"name": "ABC", "OBJECTID": [1, 2, 3], "": [0, 1, 2], "depth": [10, 20, 30], "phase": [1, 1, 1]}
    file = {"file": write_shapes(tmp_path, "csv", POINTS, **columns)}
    _, warnings = square_case(
        tmp_path, sites=file | {"where": {"phase": 1}}, foundations=DEPTHS | {"depth": file}
    )
    assert not warnings


def test_a_number_in_a_single_late_row_is_enough(tmp_path):
    homes = [point(-900, north) for north in range(3000)]
    file = write_shapes(tmp_path, "csv", homes, Zuschlag=[""] * 2999 + ["3 dB"])
    _, warnings = square_case(tmp_path, noise=NOISE | {"receptors": {"file": file, "limit_db": 55}})
    assert "'Zuschlag' is not used" in warnings


def test_files_are_opened_only_where_their_unused_columns_are_reported():
    openers = {
        path.name
        for path in (ROOT / "hpcwind").rglob("*.py")
        if re.search(r"InputFile(\.named)?\((?![\w()]+\)\.(suffix|path))", path.read_text())
    }
    assert openers == {"input_file.py", "reading.py"}
