"""A wind series with prices, and the other keys of the market."""

import numpy as np
import pytest

import hpcwind
from hpcwind import InputError
from tests.support.cases import CURVE, write_case
from tests.support.onshore import random_resource
from tests.support.reading import TURBINE, with_warnings

RNG = np.random.default_rng(0)
SPEEDS = RNG.weibull(2, 300).round(2) * 9
DIRECTIONS = RNG.uniform(0, 360, 300).round(1)
PER_MWH = (110 - 7 * SPEEDS + RNG.normal(0, 20, 300)).round(2)  # some are negative


def series_case(folder, header, prices, keys=(), **changes):
    rows = (f"{a},{b},{c}" for a, b, c in zip(DIRECTIONS, SPEEDS, prices, strict=True))
    (folder / "wind.csv").write_text("\n".join([f"direction,speed,{header}", *rows]))
    wind = {"series": {"file": "wind.csv", **dict(keys)}}
    path = write_case(folder, wind=wind, turbine=TURBINE, cables=None, substations=None, **changes)
    return with_warnings(hpcwind.load_case, path)


def yearly_revenue(case):
    alone = hpcwind.evaluate(case, [[0, 0]])
    return alone.net_aep_kwh * alone.capture_rate * case.economics.price_per_kwh


@pytest.mark.parametrize(
    ("header", "scale", "is_doubted"),
    [
        ("Price (EUR/MWh)", 1, False),
        ("price ct/kWh", 0.1, False),
        ("EUR/kWh", 1e-3, False),
        ("price", 1, True),
    ],
)
def test_one_turbine_earns_what_the_records_say(tmp_path, header, scale, is_doubted):
    case, warned = series_case(tmp_path, header, scale * PER_MWH)
    power_kw = np.interp(SPEEDS, CURVE["speed_ms"], CURVE["power_kw"], right=0)
    assert yearly_revenue(case) == pytest.approx(8.76 * np.mean(power_kw * PER_MWH.clip(min=0)), rel=1e-6)
    assert ("has no unit" in warned) == is_doubted


def test_a_record_that_is_left_out_takes_its_price_with_it(tmp_path):
    whole = series_case(tmp_path, "EUR/MWh", PER_MWH)[0]
    series = tmp_path / "wind.csv"
    series.write_text(series.read_text().replace("MWh\n", "MWh\n90,n/a,500\n90,-999,500\n"))
    assert with_warnings(hpcwind.load_case, tmp_path / "case.yaml")[0].fingerprint == whole.fingerprint


def test_a_record_without_a_price_gets_that_of_the_others(tmp_path):
    case, warned = series_case(tmp_path, "EUR/MWh", ["" if row % 7 else 80 for row in range(300)])
    assert "257 record(s) have no price" in warned
    assert yearly_revenue(case) == pytest.approx(0.08 * hpcwind.evaluate(case, [[0, 0]]).aep_kwh)


def test_ignored_prices_leave_the_case_as_it_is_without_them(tmp_path):
    ignored = series_case(tmp_path, "price", PER_MWH, {"ignore": ["price"]})[0]
    assert ignored.fingerprint == series_case(tmp_path, "remark", ["a"] * 300)[0].fingerprint


def test_a_price_that_is_no_number_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match="wind.csv, line 3, column price"):
        series_case(tmp_path, "price", [50, "dear", *PER_MWH[2:]])


def test_prices_from_two_places_are_refused(tmp_path):
    with pytest.raises(InputError, match="price_factors"):
        series_case(
            tmp_path, "price", PER_MWH, economics__price_factors={"speed_ms": [4, 9], "factor": [1, 1]}
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"economics__export_limit_kw": 0}, "economics.export_limit_kw"),
        ({"economics__price_factors": {"speed_ms": [9, 4], "factor": [1, 1]}}, "price_factors.speed_ms"),
        ({"economics__price_factors": {"speed_ms": [4, 9], "factor": [1]}}, "price_factors"),
        ({"economics__uncertainty": 8}, "economics.uncertainty"),
        ({"wake__calibrate": True, "wake__strength_factors": {"speed_ms": [4], "factor": [1]}}, "calibrate"),
    ],
)
def test_bad_input_names_its_line(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"case\.yaml, line \d+: .*{message}"):
        hpcwind.load_case(write_case(tmp_path, **changes))


def test_an_export_limit_is_refused_where_the_wind_varies(tmp_path):
    wind = {"resource": random_resource(2, (0, 0), (1200, 1000))}
    path = write_case(tmp_path, wind=wind, turbine=TURBINE, economics__export_limit_kw=5000)
    with pytest.raises(InputError, match="export_limit_kw.*occur together"):
        with_warnings(hpcwind.load_case, path)
