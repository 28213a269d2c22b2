"""The public functions, the baseline, and the turbines' names."""

import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import hpcwind
from hpcwind import InputError, VerificationError
from hpcwind.problem.money.finance import indicators
from hpcwind.problem.money.market import Sales
from tests.support.cases import TINY, spec, tiny
from tests.support.commands import ROOT, result_in
from tests.support.reading import with_warnings

ROW = np.array([[0.0, 0], [500, 0], [1000, 0]])
DEPTHS = {
    "depth": {"points": [[0, 0, 10], [1000, 0, 40], [250, 650, 15]]},
    "depth_m": [0, 50],
    "cost": [0, 1e6],
}


def test_the_names_are_visible_and_documented():
    assert {"evaluate", "load_case", "load_result", "plot", "route", "solve", "verify"} < set(dir(hpcwind))
    assert all(
        callable(getattr(hpcwind, name)) and getattr(hpcwind, name).__doc__ for name in hpcwind.__all__
    )


def test_a_mapping_with_arrays_is_the_same_case():
    wind = {key: np.array(values) for key, values in TINY["wind"]["sectors"].items()}
    values = spec(
        sites__points=np.array(TINY["sites"]["points"]), wind__sectors=wind, layout__max_turbines=np.int64(3)
    )
    values["Economics"] = values.pop("economics") | {"currency": "DKK"}
    assert with_warnings(hpcwind.load_case, values)[0].exact_fingerprint == tiny().exact_fingerprint
    with pytest.raises(InputError, match=r"case: sites.points.0: .*2 items"):
        hpcwind.load_case(spec(sites__points=ROW.T))


@pytest.mark.parametrize(
    "layout", [ROW.T, [[0, np.nan]], [[0, 0], [1]], np.zeros((0, 2)), np.zeros((2, 2)), None]
)
def test_a_bad_layout_is_refused(layout):
    with pytest.raises(InputError, match="the layout"):
        hpcwind.evaluate(tiny(), layout)


def test_lcoe_and_irr_are_where_the_npv_is_zero():
    case, energy, capex, losses = tiny(), 40e6, 16e6, 2e5
    shown, money = indicators(case, 3, Sales.plain(energy), capex, losses), case.economics
    sold, opex = (
        energy - losses,
        money.opex_per_year(3 * case.turbine.rated_kw),
    )
    for change in ({"price_per_kwh": shown.lcoe_per_mwh / 1000}, {"discount_rate": shown.irr}):
        assert tiny(economics=TINY["economics"] | change).economics.npv(sold, opex, capex) == pytest.approx(
            0, abs=1e-3
        )
    assert shown.capacity_factor * shown.installed_mw * 8760e3 == pytest.approx(energy)
    assert (
        indicators(case, 3, Sales.plain(energy), 0, 0).irr
        is None
        is indicators(case, 3, Sales.plain(0), capex, 0).irr
    )
    assert indicators(case, 3, Sales.plain(energy), 1e8, 0).irr < 0


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder, case = tmp_path_factory.mktemp("solved"), tiny(foundations=DEPTHS | {"max_distance_m": 900})
    (folder / "built.csv").write_text("WTG;x;y\nwest;0;0\n=mid;500;0\neast;1000;0\n")
    return case, folder, hpcwind.solve(case, start=folder / "built.csv", out=folder / "out")


@pytest.mark.xdist_group("solved")
def test_the_gain_is_over_the_routed_baseline_audit_to_audit(solved):
    case, folder, result = solved
    routed = hpcwind.route(case, folder / "built.csv")
    assert routed.design.names == result.baseline.design.names == ("west", "=mid", "east")
    assert sorted(result.design.names) == ["=mid", "east", "west"]
    assert result.gain == pytest.approx(result.audit.npv - routed.audit.npv) and result.npv > routed.npv
    parts = result.baseline.gain_parts
    assert sum(parts.values()) == pytest.approx(result.gain)
    assert parts["foundations"] == pytest.approx(routed.foundation_cost - result.foundation_cost) != 0
    assert routed.audit.aep_kwh == pytest.approx(hpcwind.evaluate(case, ROW).audit.aep_kwh)
    hpcwind.verify(case, routed), hpcwind.verify(case, result)


@pytest.mark.xdist_group("solved")
def test_a_stored_result_comes_back_and_its_faults_are_named(solved, tmp_path):
    case, folder, result = solved
    loaded = pickle.loads(pickle.dumps(hpcwind.load_result(folder / "out")))
    for name in ("status", "npv", "gap", "gain", "audit", "indicators", "racers", "cable_cost"):
        assert getattr(loaded, name) == getattr(result, name)
    assert (loaded.design.parents, loaded.design.names) == (result.design.parents, result.design.names)
    assert "Gain over the baseline" in loaded._repr_html_() and repr(loaded) == repr(result)
    assert hpcwind.verify(case, loaded) is None
    for spoil, fault in (
        (lambda stored: stored["turbines"][0].update(x=77), "sites: .* is not on a candidate site"),
        (lambda stored: stored["cables"].pop(), "connection"),
        (lambda stored: stored["baseline"].update(gain=1), "baseline.gain"),
        (lambda stored: stored["baseline"]["audit"].update(aep_kwh=1), "baseline: figure: audit.aep_kwh"),
        (lambda stored: stored["indicators"].update(irr=0.9), "irr"),
    ):
        spoil(stored := result_in(folder / "out"))
        (tmp_path / "result.json").write_text(json.dumps(stored))
        with pytest.raises(VerificationError, match=fault):
            hpcwind.verify(case, hpcwind.load_result(tmp_path / "result.json"))


@pytest.mark.slow
@pytest.mark.xdist_group("solved")
def test_a_resumed_run_keeps_the_baselines_cables(solved, capsys):
    case, folder, result = solved
    again = hpcwind.solve(case, baseline=ROW, out=folder / "out", resume=True, progress=True)
    told = capsys.readouterr().err
    assert again.gain == result.gain and "resuming" in told and "laying" not in told


@pytest.mark.slow
def test_a_baseline_that_cannot_be_built_gives_a_warning_and_no_gain():
    case = tiny(routing={"area": [[-1, -400], [1001, -400], [1001, 800], [-1, 800]]})
    result, _ = with_warnings(lambda: hpcwind.solve(case, baseline=ROW + [2, 0]))
    assert result.gain is None and "baseline cannot be built" in result.warnings[0]
    result, _ = with_warnings(lambda: hpcwind.solve(case, baseline=ROW[1:] + [1.01, 0]))
    assert sum(result.baseline.gain_parts.values()) == pytest.approx(result.gain)


@pytest.mark.parametrize("seed", range(4))
def test_labels_cover_neither_each_other_nor_a_turbine(seed):
    turbines = np.random.default_rng(seed).normal(0, 900, (30 * (seed + 1), 2))
    axes, _ = with_warnings(hpcwind.plot, tiny(), turbines, Figure(figsize=(8, 6)).subplots())
    axes.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) > 0.6 * len(turbines)
    assert all(
        box.count_overlaps(boxes) == 1 and not box.count_contains(axes.transData.transform(turbines))
        for box in boxes
    )


@pytest.mark.slow
def test_the_example_runs_from_arrays_to_a_plot(tmp_path):
    example = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)[0]
    done = subprocess.run([sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "warning" not in done.stderr.lower(), done.stderr
    assert "Gain over the baseline +" in done.stdout and (tmp_path / "farm.png").read_bytes().startswith(
        b"\x89PNG"
    )


@pytest.mark.slow
def test_no_time_limit_a_list_of_racers_and_a_result_as_the_start():
    first = hpcwind.solve(tiny(), time_limit=None, portfolio=["heuristic", "decomposition"])
    again = hpcwind.solve(tiny(), start=first)
    assert (first.status, again.npv, again.gain) == (
        "optimal",
        pytest.approx(first.npv),
        pytest.approx(0, abs=1e-3),
    )


@pytest.mark.parametrize(
    "argument",
    [{"gap": "1 %"}, {"time_limit": [5]}, {"threads": 1.5}, {"seed": None}, {"portfolio": 3}, {"out": 3}],
    ids=str,
)
def test_an_argument_of_the_wrong_type(argument):
    with pytest.raises(InputError, match=f"{next(iter(argument))} must be"):
        hpcwind.solve(tiny(), **argument)
