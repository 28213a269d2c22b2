"""Whatever a wind file states that could change the answer is applied, warned of or refused."""

from datetime import datetime, timedelta

import numpy as np
import pytest
import yaml

from hpcwind import InputError, load_case
from tests.support.cases import CURVE, write_case
from tests.support.commands import needs
from tests.support.netcdf_files import records
from tests.support.reading import TURBINE, mean_kw, wind_case, with_warnings


def power_kw(speed):
    return np.interp(speed, CURVE["speed_ms"], CURVE["power_kw"])


def test_rows_of_several_masts_are_not_pooled(tmp_path):
    with pytest.raises(InputError, match=r"several values of 'mast'.*where: \{mast: A\}"):
        wind_case(tmp_path, "series", records("mast,speed,direction", "A,6,270;B,9,270"))


def test_a_gap_counts_for_nothing_and_a_repeated_time_once(tmp_path):
    calm = records("speed,direction", "6,270", range(24))
    windy = records("speed,direction", "9,270;9,270", range(500, 524)).partition("\n")[2]
    case, warned = wind_case(tmp_path, "series", f"{calm}\n{windy}")
    assert mean_kw(case) == pytest.approx((power_kw(6) + power_kw(9)) / 2) and "repeat the time" in warned


def test_weighted_states_that_lie_on_no_grid(tmp_path):
    states = np.random.default_rng(0).uniform([0, 3, 0], [360, 20, 1], (200, 3)).round(4)
    text = "direction,speed,weight\n" + "".join(f"{d},{s},{w}\n" for d, s, w in states)
    expected = np.average(power_kw(states[:, 1]), weights=states[:, 2])
    assert mean_kw(wind_case(tmp_path, "table", text)[0]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "form", ["%Y%m%d%H%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%M+01:00"]
)
def test_times_in_any_form_weigh_the_records(tmp_path, form):
    """A day of calm at ten minutes, and then one of wind by the hour."""
    minutes = [*range(0, 1440, 10), *range(1440, 2880, 60)]
    rows = (
        f"{datetime(2020, 3, 12) + timedelta(minutes=m):{form}},{6 if m < 1440 else 9},270\n" for m in minutes
    )
    assert mean_kw(
        wind_case(tmp_path, "series", "time,speed,direction\n" + "".join(rows))[0]
    ) == pytest.approx(1300)


def test_times_that_make_no_sense_are_warned_of(tmp_path):
    assert (
        "not understood"
        in wind_case(tmp_path, "series", "time,speed,direction\nsoon,6,270\nlater,9,270\n")[1]
    )


def windio_wind(folder, **resource):
    (folder / "wind.yaml").write_text(yaml.safe_dump({"name": "wind", "wind_resource": resource}))
    return with_warnings(load_case, write_case(folder, wind={"windio": "wind.yaml"}, turbine=TURBINE))


def test_a_windio_resource_at_several_heights_and_what_is_not_applied(tmp_path):
    needs("windIO")
    case, warned = windio_wind(
        tmp_path,
        time=[0, 1],
        height=[50, 100],
        wind_speed={"data": [[6, 9], [6, 9]], "dims": ["time", "height"]},
        wind_direction={"data": [270, 270], "dims": ["time"]},
        density={"data": 1.0, "dims": []},
        operating={"data": [0, 1], "dims": ["time"]},
    )
    assert mean_kw(case) == pytest.approx(2000) and "air density" in warned and "operating" in warned
