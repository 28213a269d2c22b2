from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ncx2

from benchmarks import horns_rev, parque_ficticio
from hpcwind import load_case
from hpcwind.problem.energy.wind import Wake
from hpcwind.verifier.energy import audited_energy_kwh, turbine_energy_kwh, unwaked_energy_kwh
from hpcwind.verifier.wakes import rotor_means
from tests.support.cases import case_of
from tests.support.commands import needs


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("model", "tolerance", "optimized_kwh", "audited_kwh"),
    [
        ("park", 1e-9, 668_583_012, 662_934_426),
        ("gaussian", 1e-8, 684_300_170, 682_060_806),
        # PyWake tabulates the mean over the rotor.
        pytest.param("turbopark", 2e-5, 635_379_868, 629_773_990, marks=pytest.mark.slow),
    ],
)
def test_the_audit_of_horns_rev_equals_pywake(model, tolerance, optimized_kwh, audited_kwh):
    case, layout = replace(case_of(horns_rev.case_spec()), wake=Wake.usual(model)), horns_rev.as_built()
    wind, audited = case.wind.for_audit(), audited_energy_kwh(case, layout)
    simulation = horns_rev.pywake_model(model)(*layout.T, wd=wind.direction_deg, ws=wind.speed_ms)
    expected_kwh = (simulation.Power.values / 1000 * wind.probability).sum(axis=(1, 2)) * 8760
    np.testing.assert_allclose(audited, expected_kwh, rtol=tolerance)
    assert len(case.sites) == 2149
    assert audited.sum() == pytest.approx(audited_kwh, rel=max(tolerance / 10, 2e-9))
    assert turbine_energy_kwh(case, layout).sum() == pytest.approx(optimized_kwh, abs=2)


def test_the_mean_over_a_rotor_is_the_noncentral_chi_squared():
    radius, offset = np.meshgrid(np.geomspace(0.05, 8, 30), np.linspace(0, 12, 30))
    expected = 2 / radius**2 * ncx2.cdf(radius**2, 2, offset**2)
    np.testing.assert_allclose(rotor_means(radius, offset)[0], expected, rtol=1e-8, atol=1e-12)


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


def test_the_audit_of_parque_ficticio_equals_pywakes_xrsite_without_speed_ups(tmp_path):
    needs("windIO")
    case = case_of(parque_ficticio.case_spec(tmp_path, 12))
    layout = np.random.default_rng(0).uniform(case.sites.min(axis=0), case.sites.max(axis=0), (12, 2))
    np.testing.assert_allclose(
        audited_energy_kwh(case, layout), parque_ficticio.pywake_kwh(layout), rtol=1e-9
    )
