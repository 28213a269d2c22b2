import numpy as np
import pytest

from hpcwind import InputError, load_case
from tests.support.cases import write_case
from tests.support.netcdf_files import HOURS, records, write_netcdf
from tests.support.reading import TURBINE, mean_kw, wind_case, with_warnings


def netcdf_wind(folder, axes, keys=None, **variables):
    time = {"time": (np.arange(HOURS), {"units": "hours since 2020-01-01"})}
    write_netcdf(folder / "wind.nc", time | axes, **variables)
    wind = {"series": {"file": "wind.nc", **(keys or {})}}
    return with_warnings(load_case, write_case(folder, wind=wind, turbine=TURBINE))


def test_era5s_two_versions_are_joined(tmp_path):
    east = np.full((HOURS, 2), np.nan)
    east[:24, 0], east[24:, 1] = 6, 9
    both = ("time", "expver")
    case, _ = netcdf_wind(
        tmp_path, {"expver": ([1, 5], {})}, u100=(both, east, {}), v100=(both, 0 * east, {})
    )
    assert (mean_kw(case), case.wind.main_direction_deg) == (pytest.approx(1300), 270)


def test_uas_and_vas_are_for_ten_metres(tmp_path):
    case, warned = netcdf_wind(tmp_path, {}, uas=(("time",), 0, {}), vas=(("time",), 9, {}))
    assert (mean_kw(case), case.wind.main_direction_deg) == (pytest.approx(2000), 180)
    assert "height of 10 m" in warned


def test_several_places_need_a_choice(tmp_path):
    axes, both = {"station": ([7, 8], {})}, ("time", "station")
    variables = {"ws": (both, np.tile([6, 9], (HOURS, 1)), {}), "wd": (both, 270, {})}
    with pytest.raises(InputError, match=r"where: \{station: 7\}"):
        netcdf_wind(tmp_path, axes, **variables)
    assert mean_kw(netcdf_wind(tmp_path, axes, {"where": {"station": 8}}, **variables)[0]) == pytest.approx(
        2000
    )


def test_a_pressure_level_is_no_height(tmp_path):
    both = ("time", "level")
    axes = {"level": ([850], {"units": "hPa"})}
    assert "850 hPa, which is no height" in netcdf_wind(tmp_path, axes, u=(both, 9, {}), v=(both, 0, {}))[1]


def test_a_direction_towards_is_turned(tmp_path):
    case, _ = wind_case(tmp_path, "series", records("speed,direction (towards)", "9,90"))
    assert case.wind.main_direction_deg == 270
