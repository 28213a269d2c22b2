"""Turbines and climates in the formats of WAsP."""

import math
from pathlib import Path

import numpy as np
import pytest

from hpcwind import InputError, load_case
from tests.support.cases import write_case
from tests.support.reading import TURBINE, turbine_from, with_warnings

TAB = """Mast 7, 2030
55.5 7.8 50.0
4 0.5 15.0
     10.0  20.0  30.0  40.0
8.0  500.0   0.0 250.0   0.0
16.0 500.0 1000.0 250.0   0.0
32.0   0.0   0.0 500.0 1000.0
"""


LIB = """Atlas <coordinates>7.8,55.5,0.0</coordinates>
2 2 4
0.000 0.020
50.0 200.0
10 20 30 40
8 8 8 8
2 2 2 2
12 12 12 12
3 3 3 3
40 30 20 10
6 6 6 6
2 2 2 2
10 10 10 10
3 3
3 3
"""


def table(density, watts, mode="standard"):
    rows = zip((3, 4, 12, 25, 30), (0, 0.1, 1, 1, 1), (0.9, 0.8, 0.6, 0.1, 0.1), strict=True)
    points = "".join(
        f'<DataPoint WindSpeed="{u}" PowerOutput="{watts * p}" ThrustCoEfficient="{ct}"/>'
        for u, p, ct in rows
    )
    return (
        f'<PerformanceTable AirDensity="{density}"><StartStopStrategy LowSpeedCutIn="4" '
        'HighSpeedCutOut="25"/>'
        f"<Comments>{mode}</Comments><DataTable>{points}</DataTable></PerformanceTable>"
    )


WTG = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<WindTurbineGenerator Description="Møller" RotorDiameter="100">'
    "<SuggestedHeights><Height>90.0</Height></SuggestedHeights>"
    f"{table(1.1, 2.7e6)}{table(1.225, 3e6)}{table(1.225, 2.5e6, 'quiet')}</WindTurbineGenerator>"
)


def wind_from(folder, name, text, form, **keys):
    (folder / name).write_text(text)
    case, warned = with_warnings(
        load_case, write_case(folder, turbine=TURBINE, wind={form: {"file": name}, **keys})
    )
    return case.wind, warned


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_wtg_gives_the_standard_density_within_its_cut_speeds(tmp_path, encoding):
    turbine, warned = turbine_from(tmp_path, "A.WTG", WTG, encoding)
    assert (turbine.rotor_diameter_m, turbine.hub_height_m, turbine.rated_kw) == (100, 90, 3000)
    assert turbine.power_kw_at(np.array([3.5, 4, 8, 26])).tolist() == [0, 300, 1650, 0]
    assert "the first of 2 modes is used (1: standard; 2: quiet)" in warned


def test_a_wtgs_table_and_tower_can_be_chosen(tmp_path):
    assert turbine_from(tmp_path, "a.wtg", WTG, air_density=1.11)[0].rated_kw == 2700
    turbine, warned = turbine_from(tmp_path, "a.wtg", WTG, mode=2, hub_height_m=120)
    assert (turbine.rated_kw, turbine.hub_height_m, warned) == (2500, 120, "")


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (WTG, {"air_density": 1.0}, "tables for 1.1, 1.225 kg/m³"),
        (WTG, {"mode": 3}, "no mode 3"),
        (WTG, {"rotor_diameter_m": 120}, "differs from the file's 100 m"),
        (WTG[:-30], {}, "not valid XML .*line 2"),
        (WTG.replace('ThrustCoEfficient="0.8"', ""), {}, "ThrustCoEfficient of DataPoint is missing"),
        (
            '<!DOCTYPE a [<!ENTITY b "bbbb"><!ENTITY c "&b;&b;">]><a>&c;</a>',
            {},
            "entities, which are not expanded",
        ),
    ],
    ids=range(6),
)
def test_a_bad_wtg(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        turbine_from(tmp_path, "a.wtg", text, **keys)


@pytest.mark.slow
def test_the_wtg_files_that_pywake_ships_read_as_it_reads_them(tmp_path):
    from py_wake.examples import data
    from py_wake.wind_turbines import WindTurbines

    paths, speeds = sorted(Path(data.__file__).parent.glob("*.wtg")), np.arange(4.1, 25, 0.3)
    assert paths
    for path in paths:
        ours, theirs = (
            load_case(write_case(tmp_path, turbine={"file": str(path)})).turbine,
            WindTurbines.from_WAsP_wtg(str(path)),
        )
        assert (ours.rotor_diameter_m, ours.hub_height_m) == (theirs.diameter(), theirs.hub_height())
        assert 1000 * ours.power_kw_at(speeds) == pytest.approx(theirs.power(speeds))
        assert ours.thrust_at(speeds) == pytest.approx(theirs.ct(speeds))


@pytest.mark.parametrize(
    "text", [TAB, TAB.replace(" ", "\t"), TAB.replace(".", ","), "\n" + TAB.partition("\n")[2]], ids=range(4)
)
def test_a_tab_has_upper_limits_a_factor_an_offset_and_per_mille(tmp_path, text):
    wind, warned = wind_from(tmp_path, "mast.TAB", text, "table")
    assert (wind.sector_deg.tolist(), wind.speed_ms.tolist()) == ([15, 105, 195, 285], [2, 6, 12])
    expected = [[0.05, 0.05, 0], [0, 0.2, 0], [0.075, 0.075, 0.15], [0, 0, 0.4]]
    assert wind.sector_probability == pytest.approx(np.array(expected))
    assert "height of 50 m and the hub is at 100 m" in warned
    assert wind_from(tmp_path, "a.tab", text, "table", shear_exponent=0.1)[0].speed_ms[0] == 2 * 2**0.1


def test_a_tab_separated_table_may_still_be_called_tab(tmp_path):
    rows = "".join(f"{d}\t{u}\t{1 + d}\n" for d in (0, 90, 180, 270) for u in (8, 12))
    assert wind_from(tmp_path, "a.tab", "direction\tspeed\tfrequency\n" + rows, "table")[
        0
    ].mean_speed_ms == pytest.approx(10)


@pytest.mark.parametrize(
    ("roughness", "scale", "first_share"), [(0, 10, 0.1), (0.02, 8, 0.4), (0.002, 9, 0.25)]
)
def test_a_lib_is_interpolated_in_the_logarithms_of_height_and_roughness(
    tmp_path, roughness, scale, first_share
):
    wind, warned = wind_from(
        tmp_path, "gwa.lib", LIB, "sectors", roughness_m=roughness, speed_bin_edges_ms=[0, 60]
    )
    assert wind.mean_speed_ms == pytest.approx(scale * math.gamma(1 + 1 / 2.5))
    assert (wind.sector_probability[0, 0], warned) == (pytest.approx(first_share), "")


@pytest.mark.parametrize(
    ("name", "text", "keys", "message"),
    [
        ("a.lib", LIB, {}, "roughness lengths of 0, 0.02 m. Set wind.roughness_m"),
        ("a.lib", LIB, {"roughness_m": 0.5}, "within those"),
        ("a.lib", LIB[:-4], {"roughness_m": 0}, "asks for 40 .* there are 38"),
        ("a.tab", TAB, {"roughness_m": 0}, "anything but a .lib"),
        ("a.tab", TAB.replace("15.0", "15.0 -1"), {}, "line 3: only type 0"),
        ("a.tab", TAB.replace("16.0", "6.0"), {}, "line 6: the speeds must rise"),
        ("a.tab", TAB.replace(" 1000.0\n", "\n"), {}, "line 7: .* as 5 numbers"),
    ],
    ids=range(7),
)
def test_a_bad_climate(tmp_path, name, text, keys, message):
    with pytest.raises(InputError, match=message):
        wind_from(tmp_path, name, text, "sectors", **keys)
