"""The user's own yield model: a function, PyWake's and FLORIS's; and calibration to it or to the audit."""

import json
import threading

import numpy as np
import pytest

import hpcwind
from hpcwind import InputError
from hpcwind.jobs.run import own_yield
from tests.support.cases import CURVE, case_of, spec, write_case
from tests.support.commands import needs, result_in, run
from tests.support.onshore import TURBINE

FARM = spec(turbine=TURBINE, wind__subdivisions=30, wind__speed_bin_edges_ms=[3, 5, 7, 9, 11, 13, 25])
ROW = np.array([[0, 0], [500, 0], [1000, 0]], float)
SOURCE = f"""
import numpy as np

def model(x, y, direction_deg, speed_ms):
    print("a model may talk")
    speeds = speed_ms * (1 - 0.01 * (len(x) - 1))
    return np.ones((len(x), len(direction_deg), 1)) * np.interp(speeds, {CURVE["speed_ms"]},
    {CURVE["power_kw"]})
"""


def unwaked(x, y, direction_deg, speed_ms):
    return np.ones((len(x), len(direction_deg), 1)) * np.interp(
        speed_ms, CURVE["speed_ms"], CURVE["power_kw"]
    )


def test_a_function_gets_the_neighbours_last_and_is_valued_with_the_cases_money():
    case = case_of(spec(FARM, neighbours={"points": [[-900, 50]]}, economics__export_limit_kw=7000))
    given = []

    def model(x, *others):
        given.append(x.tolist())
        return unwaked(x, *others)

    own = hpcwind.evaluate(case, ROW, yield_model=model).yield_model
    far_apart = hpcwind.evaluate(case, 1e6 * np.array([[1, 1], [2, 4], [3, 9]]))
    assert given[-1] == [0, 500, 1000, -900]
    assert own.aep_kwh == pytest.approx(far_apart.aep_kwh, rel=1e-5)
    assert own.npv_before_cables == pytest.approx(far_apart.npv_before_cables, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda *wind: 1 / 0, "failed.*ZeroDivisionError"),
        (lambda *wind: unwaked(*wind).swapaxes(0, 1), r"returned the shape.*\[turbine, direction, speed\]"),
        (lambda *wind: "much", "returned a str"),
        (lambda *wind: unwaked(*wind) * (np.nan if len(wind[0]) > 1 else 1), "returned NaN"),
        (lambda *wind: 1000 * unwaked(*wind), "Give the model the case's turbine, in kW"),
        (42, "is a int"),
        ("nowhere.py:model", "nowhere.py"),
        ("model.py", "FILE.py:NAME"),
    ],
)
def test_a_faulty_model_is_refused_before_the_run_starts(tmp_path, model, message):
    with pytest.raises(InputError, match=message):
        hpcwind.solve(case_of(FARM), yield_model=model, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["raises", "hangs"])
def test_a_model_that_fails_at_the_end_loses_no_design(tmp_path, monkeypatch, fault):
    monkeypatch.setattr(own_yield, "Clock", lambda seconds: type("Clock", (), {"left": 0.5}))
    released = threading.Event()

    def model(x, y, direction_deg, speed_ms):
        if len(direction_deg) > 100 and (fault == "raises" or released.wait()):
            raise MemoryError
        return unwaked(x, y, direction_deg, speed_ms)

    case = case_of(FARM)
    try:
        result = hpcwind.solve(case, yield_model=model, threads=1, out=tmp_path)
    finally:
        released.set()
    assert result.status == "optimal" and result.yield_model is None
    assert any("was not valued by the yield model" in text for text in result.warnings)
    monkeypatch.undo()
    assert hpcwind.solve(case, yield_model=unwaked, threads=1, out=tmp_path, resume=True).yield_model


@pytest.mark.slow
def test_a_pywake_model_gives_the_energy_of_a_direct_call():
    turbines = needs("py_wake.wind_turbines")
    tabular = needs("py_wake.wind_turbines.power_ct_functions").PowerCtTabular
    curves = tabular(CURVE["speed_ms"], CURVE["power_kw"], "kW", CURVE["ct"])
    kind = needs("py_wake.literature.gaussian_models").Niayifar_PorteAgel_2016
    site = needs("py_wake.site").UniformSite(ti=0.07)
    model = kind(site, turbines.WindTurbine("ours", 100, 80, curves))
    case = case_of(spec(FARM, wake={"model": "gaussian", "expansion": 0.03, "calibrate": True}))
    wind = case.wind.for_audit()
    power_w = model(*ROW.T, wd=wind.direction_deg, ws=wind.speed_ms).Power.values
    evaluation = hpcwind.evaluate(case, ROW, yield_model=model)
    assert evaluation.yield_model.aep_kwh == pytest.approx(
        8.76 * (power_w * wind.probability).sum(), rel=1e-9
    )
    assert evaluation.aep_kwh == pytest.approx(evaluation.yield_model.aep_kwh, rel=1e-5)
    with pytest.raises(InputError, match="a rotor of 120 m"):
        hpcwind.evaluate(case, ROW, yield_model=kind(site, turbines.WindTurbine("other", 120, 80, curves)))


@pytest.mark.slow
def test_a_floris_model_gives_the_energy_of_a_direct_call():
    floris = needs("floris")
    model = floris.FlorisModel("defaults")
    model.set(wind_directions=[270], wind_speeds=[8], turbulence_intensities=[0.06])
    library = needs("importlib.resources").files("floris.turbine_library")
    case = case_of(spec(FARM, turbine={"file": str(library / "nrel_5MW.yaml")}))
    own = hpcwind.evaluate(case, ROW, yield_model=model).yield_model
    assert model.n_turbines == 1  # the user's object is left as it was
    wind = case.wind.for_audit()
    order = np.argsort(wind.direction_deg)
    rose = floris.WindRose(wind.direction_deg[order], wind.speed_ms[:-1], 0.06)
    model.set(layout_x=ROW[:, 0], layout_y=ROW[:, 1], wind_data=rose)
    model.run()
    slower_kwh = 8.76 * (model.get_farm_power() * wind.probability[order, :-1]).sum()
    at_rated_kwh = 8760 * 3 * 5000 * wind.probability[:, -1].sum()
    assert own.aep_kwh == pytest.approx(slower_kwh + at_rated_kwh, rel=1e-5)


@pytest.mark.slow
def test_a_calibrated_run_has_one_npv_and_keeps_its_factors_when_resumed(tmp_path):
    data = spec(FARM, sites={"points": ROW.tolist()}, layout__min_turbines=3)
    plain = hpcwind.solve(case_of(data), threads=1)
    case = case_of(spec(data, wake__calibrate=True))
    result = hpcwind.solve(case, threads=1, out=tmp_path)
    assert result.status == "optimal" and result.audit.npv == pytest.approx(plain.audit.npv)
    assert abs(result.npv - result.audit.npv) < 0.01 * abs(plain.npv - plain.audit.npv)
    hpcwind.verify(case, hpcwind.load_result(tmp_path))
    resumed = hpcwind.solve(case, threads=1, out=tmp_path, resume=True, yield_model=unwaked)
    assert (resumed.strength_factors, resumed.npv) == (result.strength_factors, result.npv)
    stated = case_of(spec(data, wake__strength_factors=result.strength_factors))
    assert hpcwind.solve(stated, threads=1).npv == pytest.approx(result.npv)


@pytest.mark.slow
def test_the_commands_take_a_model_from_a_file_also_under_mpi(tmp_path):
    (tmp_path / "own.py").write_text(SOURCE)
    (tmp_path / "row.csv").write_text("x,y\n0,0\n500,0\n1000,0\n")
    write_case(tmp_path, FARM, wake__calibrate=True, economics__uncertainty=0.08)
    model = "--yield-model", "own.py:model"
    run("solve", "case.yaml", "--baseline", "row.csv", *model, "--out", "out", cwd=tmp_path, ranks=2)
    stored = result_in(tmp_path / "out")
    assert stored["yield_model"]["name"] == "model" and stored["strength_factors"]
    assert all(each["yield_model"]["npv"] for each in (stored["baseline"], *stored["alternatives"]))
    page = (tmp_path / "out" / "report.html").read_text()
    assert page.index("NPV under model") < page.index("Audited NPV") < page.index("NPV at P90")
    run("verify", "case.yaml", "out/result.json", cwd=tmp_path)
    printed = run("evaluate", "case.yaml", "out", *model, "--json", cwd=tmp_path).stdout
    assert json.loads(printed)["yield_model"]["aep_kwh"] == pytest.approx(stored["yield_model"]["aep_kwh"])
    run("route", "case.yaml", "row.csv", *model, "--out", "routed", cwd=tmp_path)
    assert result_in(tmp_path / "routed")["yield_model"] == pytest.approx(stored["baseline"]["yield_model"])
