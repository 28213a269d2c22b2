import numpy as np
import pytest

from hpcwind import InputError
from hpcwind.problem.energy.climate import Binning, default_edges_ms, from_series
from tests.support.cases import CUBIC, CURVE, DERATING, tiny
from tests.support.reading import mean_kw, wind_case

TURBINES = [
    tiny(turbine={"rotor_diameter_m": 100, **kind}).turbine
    for kind in ({"cubic": CUBIC}, {"curve": CURVE}, {"curve": DERATING})
]


@pytest.mark.parametrize("turbine", TURBINES)
@pytest.mark.parametrize("edges", [None, [0, 7, 14, 21, 28]])
@pytest.mark.parametrize("step", [1, 0.5, 2, 1852 / 3600, 0.1, 1e-9])
def test_one_turbines_energy_is_the_mean_over_the_records(turbine, edges, step):
    rng = np.random.default_rng(0)
    for records in (3, 50, 5000):
        speeds = np.append(np.round(11 * rng.weibull(2, records) / step) * step, [0, 4, 25, 40])
        binning = Binning(default_edges_ms(turbine) if edges is None else np.array(edges))
        wind = from_series(binning, turbine, rng.uniform(0, 360, len(speeds)), speeds)
        binned = (wind.probability @ turbine.power_kw_at(wind.speed_ms)).sum()
        assert binned == pytest.approx(turbine.power_kw_at(speeds).mean(), rel=1e-6)
        assert wind.mean_speed_ms == pytest.approx(speeds.mean())


@pytest.mark.parametrize("step", [10, 5, 1, 22.5, 30])
@pytest.mark.parametrize("sectors", [8, 12, 16, 36, 72])
def test_rounded_directions_leave_an_even_rose_even_and_do_not_turn_a_peaked_one(step, sectors):
    def rose(directions):
        rounded = np.round(np.round(directions / step) * step)
        wind = from_series(
            Binning(np.array([0, 30]), series_sectors=sectors),
            TURBINES[1],
            rounded,
            np.full(len(rounded), 8.0),
        )
        return wind.sector_probability[:, 0], wind.sector_deg

    assert rose((np.arange(7200) + 0.5) / 20)[0] == pytest.approx(np.full(sectors, 1 / sectors), rel=1e-3)
    shares, centres = rose(np.random.default_rng(0).normal(200, 35, 100_000))
    assert shares @ centres == pytest.approx(200, abs=0.4)


def test_calms_count_and_what_cannot_be_real_is_left_out(tmp_path):
    rows = "9,10\n9,200\n0,\n1.5,VRB\n0,999\n9,\n99.9,10\n-3,10\n9,400\n"
    case, warned = wind_case(tmp_path, "series", "speed,direction\n" + rows)
    assert mean_kw(case) == pytest.approx(2000 * 2 / 5)
    assert "1 of 9 rows with a missing value (line 7)" in warned
    assert "3 of 9 rows with a value that cannot be real (lines 8, 9, 10)" in warned


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(100 + 20 * n, 8) for n in range(9)], "only 0 of 9 rows"),
        ([(8, 0.7 * n) for n in range(9)], "look like radians"),
        ([(8, 1 + n) for n in range(12)], "look like sector numbers"),
    ],
)
def test_columns_that_cannot_be_what_they_are_called(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        wind_case(tmp_path, "series", "speed,direction\n" + "".join(f"{s},{d}\n" for s, d in rows))


def test_energy_outside_the_users_bins_is_told_of(tmp_path):
    _, warned = wind_case(tmp_path, "series", "ws,wd\n12,0\n20,90\n", speed_bin_edges_ms=[0, 15])
    assert "50.0% of the energy lies outside" in warned
