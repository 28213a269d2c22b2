import numpy as np
import pytest

from hpcwind import evaluate, load_case
from hpcwind.jobs.layouts.reading import read_layout
from tests.support.cases import spec, tiny
from tests.support.reading import with_warnings


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", ["ВЭУ-1", "Северная"]), ("cp949", ["풍력1", "서남해"]), ("cp1252", ["Søby", "Größe"])],
)
def test_names_in_a_legacy_code_page(tmp_path, encoding, names):
    (tmp_path / "layout.csv").write_text(f"name,x,y\n{names[0]},0,0\n{names[1]},500,0\n", encoding)
    assert list(read_layout(tiny(), tmp_path / "layout.csv").names) == names


def test_a_detailed_outline_gets_a_site_for_each_spacing():
    angles = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    circle = 2000 * np.column_stack([np.cos(angles), np.sin(angles)])
    keys = spec(sites={"area": {"boundary": circle, "spacing_m": 500}}, routing={"area": "boundary"})
    case, warned = with_warnings(load_case, keys)
    assert 50 <= len(case.sites) < 90 and "were simplified" in warned
    assert case.network.ground.shape.area == pytest.approx(np.pi * 2000**2, rel=1e-3)


def test_a_layout_that_is_outside_by_rounding_gets_one_sentence():
    area = {"area": {"boundary": [[0.4, 0.4], [2000, 0.4], [2000, 900], [0.4, 900]], "spacing_m": 300}}
    case = tiny(sites=area, layout__placement="free")
    assert with_warnings(evaluate, case, [[0, 0], [500, 0], [1000, 0]])[1] == (
        "the layout: has 3 turbine(s) just beyond an outline, by at most 0.57 m, which is taken for rounding"
    )
    assert "breaks the case's rule on area" in with_warnings(evaluate, case, [[0, 0], [500, -2]])[1]
