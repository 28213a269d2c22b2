import numpy as np
import pytest

from hpcwind import InputError, load_case
from hpcwind.problem.proofs.infeasibility import why_infeasible
from tests.support.cases import TABLE, TINY, tiny, write_case
from tests.support.commands import needs
from tests.support.reading import with_warnings

SOUNDINGS = [
    [x, y, depth] for (x, y), depth in zip(TINY["sites"]["points"], [10, 20, 45, 40, 46], strict=True)
]


MOAT = [
    [[800, -200], [820, -200], [820, 200], [800, 200]],
    [[800, 180], [1300, 180], [1300, -200], [800, -200], [800, -180], [1280, -180], [1280, 160], [800, 160]],
]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"routing": {"obstacles": [[450, -50], [550, -50], [500, 50]]}},
            "inside routing.obstacles, the first at (500, 0)",
        ),
        ({"routing": {"obstacles": MOAT}}, "cut off from every substation"),
        ({"foundations": {"depth": {"points": SOUNDINGS}, **TABLE}}, "at a depth outside the 10 to 45 m"),
        (
            {"foundations": {"depth": {"points": SOUNDINGS[:4]}, **TABLE, "max_distance_m": 99}},
            "without depth data within 99 m",
        ),
        ({"neighbours": {"points": [[-299, 0], [1300, 0]]}}, "less than 300 m from a neighbour"),
    ],
)
def test_a_barred_site_is_dropped_or_named_as_the_cause(tmp_path, changes, cause):
    case, warned = with_warnings(load_case, write_case(tmp_path, **changes))
    assert len(case.sites) == 4 and "dropped 1 site(s), 20.0% of all" in warned and cause in warned
    assert cause in why_infeasible(
        tiny(**changes, layout={"min_turbines": 5, "max_turbines": 5, "min_spacing_m": 300})
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("depth.csv", "x,y,depth\n0,0,20\n500,0,40\n0,500,10\n500,500,\n"),
        ("depth.csv", "X;Y;Water depth [m]\n0;0;-20\n500;0;-40\n0;500;-10\n500;500;-9999\n"),
        ("depth.csv", "x,y,elevation\n0,0,-20\n500,0,-40\n0,500,-10\n500,500,8\n"),
        ("depth.xyz", "0 0 20\n500 0 40\n0 500 10\n500 500 99\n"),
        (
            "depth.asc",
            "NCOLS 2\nNROWS 2\nXLLCORNER -250\nYLLCORNER -250\nCELLSIZE 500\nNODATA_value -1\n10 -1\n20 40\n",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")
def test_the_same_depths_in_each_form(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    case = load_case(write_case(tmp_path, foundations={"depth": {"file": name}, **TABLE}))
    costs = case.placement.foundation_costs(
        np.array([[200, 100], [400, -50], [0, 600], [450, 450], [-2000, 0]])
    )
    np.testing.assert_allclose(costs, [2e5, 7e5, 1e5, np.nan, np.nan])


@pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")
def test_depths_from_windio(tmp_path):
    needs("windIO")
    (tmp_path / "site.yaml").write_text(
        "bathymetry:\n  coordinates: {x: [0, 900], y: [0, 0]}\n  depth: [20, 30]\n"
    )
    case = load_case(write_case(tmp_path, foundations={"depth": {"windio": "site.yaml"}, **TABLE}))
    assert case.placement.site_foundation_costs.tolist() == [2e5, 3e5, 3e5, 2e5, 3e5]


def test_depths_of_both_signs_are_not_guessed_at():
    with pytest.raises(InputError, match="unclear which way is down"):
        tiny(foundations={"depth": {"points": [[0, 0, -5], [9, 0, -6], [0, 9, 7]]}, **TABLE})


def test_survey_lines_reach_across_the_gap_between_them():
    lines = [[x, y, 20] for x in range(0, 1001, 5) for y in (-100, 300, 700)]
    assert len(tiny(foundations={"depth": {"points": lines}, **TABLE}).sites) == 5


def test_a_boundary_of_several_polygons():
    square = np.array([[0, 0], [200, 0], [200, 200], [0, 200]])
    case = tiny(sites={"area": {"boundary": [square.tolist(), (square + 1000).tolist()], "spacing_m": 100}})
    assert len(case.sites) == 24
