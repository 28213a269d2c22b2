"""IEA Wind Task 37's case studies."""

import numpy as np
import pytest

from benchmarks import iea37
from hpcwind.problem.design import Design
from hpcwind.verifier.valuation import verify
from tests.support.cases import case_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("turbines", "mwh"), [(16, 366_941.57), (64, 1_294_974.30), (81, 2_851_096.41)])
def test_the_example_layouts_make_the_studies_figures(turbines, mwh):
    layout = iea37.example_layout(turbines)
    case = case_of(iea37.case_spec(turbines)).with_fixed_layout(layout)
    assert iea37.pywake_mwh(layout) == pytest.approx(mwh, abs=0.01)
    assert verify(case, Design(layout, (), ())).npv == pytest.approx(mwh, rel=1e-5)


@pytest.mark.parametrize(("turbines", "published_mwh"), [(16, 421_562), (64, 1_526_475), (81, 2_913_221)])
def test_the_kept_layouts_are_feasible_and_beat_the_published_ones(turbines, published_mwh):
    layout = np.loadtxt(iea37.BEST_LAYOUTS / f"iea37-{turbines}.csv", delimiter=",", skiprows=1)
    mwh = iea37.pywake_mwh(layout)
    assert mwh > published_mwh
    assert verify(case_of(iea37.case_spec(turbines)), Design(layout, (), ())).npv == pytest.approx(
        mwh, rel=1e-5
    )
