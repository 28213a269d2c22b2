import numpy as np
import pytest

from benchmarks import horns_rev
from hpcwind import load_case
from hpcwind.verify.energy import audited_energy_kwh, turbine_energy_kwh, unwaked_energy_kwh
from tests.support.cases import case_of


@pytest.mark.filterwarnings("ignore")
def test_the_audit_of_horns_rev_equals_pywake():
    case, layout = case_of(horns_rev.case_spec()), horns_rev.as_built()
    wind = case.wind.for_audit()
    simulation = horns_rev.pywake_model()(*layout.T, wd=wind.direction_deg, ws=wind.speed_ms)
    expected_kwh = (simulation.Power.values / 1000 * wind.probability).sum(axis=(1, 2)) * 8760
    np.testing.assert_allclose(audited_energy_kwh(case, layout), expected_kwh, rtol=1e-9)
    assert len(case.sites) == 2149
    assert expected_kwh.sum() == pytest.approx(662_934_426, abs=1)
    assert turbine_energy_kwh(case, layout).sum() == pytest.approx(668_583_012, abs=1)


@pytest.mark.parametrize(
    ("aep_kwh", "capex", "npv"),
    [
        (33_469_458, 38.6555, 8.1653),
        (33_985_351, 38.6689, 9.4994),
        (35_294_702, 40.2060, 11.3823),
        (35_269_949, 39.2182, 12.3054),
    ],
)
def test_the_papers_table_seven(aep_kwh, capex, npv):
    case = load_case("paper-large")
    opex = case.economics.opex_per_year(15 * case.turbine.rated_kw)
    assert opex / 1e6 == pytest.approx(2.3316, abs=1e-4)
    assert case.economics.npv(aep_kwh, opex, capex * 1e6) / 1e6 == pytest.approx(npv, abs=1e-3)


def test_fifteen_unwaked_turbines_of_the_paper():
    assert 15 * unwaked_energy_kwh(load_case("paper-large")) == pytest.approx(35_294_997, abs=1)
