"""The figures of modes, the export limit, prices and Park2, against their definitions and against PyWake."""

import numpy as np
import pytest

import hpcwind
from hpcwind.verifier.energy import audited_energy
from tests.support.cases import CURVE, case_of, spec
from tests.support.commands import needs
from tests.support.modes import MODES, QUIET
from tests.support.onshore import TURBINE

WINDS = {
    "table": {"direction_deg": [270], "speed_ms": [6, 12], "probability": [[0.5, 0.5]]},
    "subdivisions": 1,
}
ABREAST = [[0, 0], [0, 5000]]  # no wakes: each makes 600 and 3,000 kW
FARM = np.array([[0, 0], [450, 30], [900, -40], [1400, 10], [700, 500]], float)


def sold(**money):
    data = spec(turbine=TURBINE, wind=WINDS, cables=None, substations=None)
    data["economics"] |= {"hours_per_year": 1000, "lifetime_years": 1, "discount_rate": 0} | money
    data["economics"] |= {"turbine_cost": 0, "opex_per_rated_kwh": 0, "price_per_kwh": 0.1}
    return hpcwind.evaluate(case_of(data), ABREAST)


def test_the_limit_caps_the_farm_and_the_factors_weigh_each_speed():
    factors = {"speed_ms": [3, 9], "factor": [2, 0.5]}  # 1.25 at 6 m/s, and 0.5 at 12
    farm = sold(export_limit_kw=5000, price_factors=factors, energy_losses=0.1)
    assert farm.aep_kwh == pytest.approx(500 * (1200 + 6000))
    assert farm.export_loss_kwh == pytest.approx(500 * 1000)
    assert farm.net_aep_kwh == pytest.approx(0.9 * 500 * (1200 + 5000))
    assert farm.npv == pytest.approx(0.1 * 0.9 * 500 * (1.25 * 1200 + 0.5 * 5000))
    assert farm.capture_rate == pytest.approx((1.25 * 1200 + 0.5 * 5000) / 6200)


def test_a_factor_is_never_below_zero():
    farm = sold(price_factors={"speed_ms": [6, 12], "factor": [1, -1]})
    assert farm.npv == pytest.approx(0.1 * 500 * 1200)


def test_the_lcoe_is_a_flat_price_for_the_energy_sold():
    factors = {"speed_ms": [3, 9], "factor": [2, 0.5]}
    farm = sold(export_limit_kw=5000, price_factors=factors, fixed_cost=31_000)
    assert farm.lcoe_per_kwh == pytest.approx(31_000 / (500 * 6200))


def test_each_level_of_exceedance_has_its_energy_and_its_npv():
    farm = sold(export_limit_kw=5000, uncertainty=0.1, fixed_cost=1000)
    for name, deviations in {"p50": 0, "p75": 0.6745, "p90": 1.2816, "p99": 2.3263}.items():
        kwh = farm.audit.net_aep_kwh * (1 - 0.1 * deviations)
        assert farm.exceedance[name].net_aep_kwh == pytest.approx(kwh, rel=1e-5)
        assert farm.exceedance[name].npv == pytest.approx(0.1 * kwh - 1000, rel=1e-5)
    assert sold().exceedance is None


def pywake_turbine(*curves):
    wind_turbines = needs("py_wake.wind_turbines")
    tabular = needs("py_wake.wind_turbines.power_ct_functions").PowerCtTabular
    functions = [
        tabular(curve["speed_ms"], curve["power_kw"], "kW", curve["ct"], ws_cutin=3, ws_cutout=25)
        for curve in curves
    ]
    count = len(curves)
    return wind_turbines.WindTurbines(list(map(str, range(count))), [100] * count, [80] * count, functions)


def pywake_kwh(case, turbines, deficit, superposition, types=0):
    downwind = needs("py_wake.wind_farm_models").PropagateDownwind
    model = downwind(needs("py_wake.site").UniformSite(), turbines, deficit, superposition)
    wind = case.wind.for_audit()
    simulated = model(*FARM.T, type=types, wd=wind.direction_deg, ws=wind.speed_ms)
    return 8760 * (simulated.Power.values / 1000 * wind.probability).sum()


@pytest.mark.slow
def test_the_audit_of_park2_equals_pywakes():
    case = case_of(spec(turbine=TURBINE, wake={"model": "park2", "expansion": 0.06}))
    deficit = needs("py_wake.deficit_models").NOJLocalDeficit(
        a=[0, 0.06],
        use_effective_ws=True,
        use_effective_ti=False,
        ct2a=needs("py_wake.deficit_models.utils").ct2a_mom1d,
    )
    wanted = pywake_kwh(
        case, pywake_turbine(CURVE), deficit, needs("py_wake.superposition_models").LinearSum()
    )
    assert hpcwind.evaluate(case, FARM).audit.aep_kwh == pytest.approx(wanted, rel=1e-6)


@pytest.mark.slow
def test_the_audit_gives_each_mode_its_own_thrust_as_pywake_does():
    case = case_of(QUIET)
    plan = np.array([[0, 1, 0, 0, 0], [2, 1, 0, 2, 1]])
    turbines = pywake_turbine(CURVE, *(mode["curve"] for mode in MODES))
    deficit = needs("py_wake.deficit_models").NOJDeficit(
        k=0.05, ct2a=needs("py_wake.deficit_models.utils").ct2a_mom1d
    )
    squared = needs("py_wake.superposition_models").SquaredSum()
    day, night = (pywake_kwh(case, turbines, deficit, squared, types) for types in plan)
    assert audited_energy(case, FARM, plan).sales.aep_kwh == pytest.approx((2 * day + night) / 3, rel=1e-6)
