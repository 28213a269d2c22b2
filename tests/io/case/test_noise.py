import numpy as np
import pytest
import shapely

from hpcwind import InputError
from hpcwind.problem.sites.noise import as_energy
from tests.support.files import EAST, LAYOUT, NOISE, NORTH, evaluated, point, square_case, write_shapes
from tests.support.onshore import SPECTRUM


@pytest.mark.parametrize(
    ("name", "level_db", "limit_db", "warning"),
    [
        ("home-footprints", 39.81, 40, "too loud for a home even alone"),
        ("home-height-ignored", 38.02, 40, "'z (of the points)' is not used"),
        ("home-limit-ignored", 39.81, 35, "4.8 dB above its limit"),
        ("sound-third-octaves", 39.80, 40, ""),
        ("sound-totals-as-octaves", 39.73, 40, "taken for totals by wind speed"),
    ],
)
def test_the_noise_at_the_mill(name, level_db, limit_db, warning):
    evaluation, warnings = evaluated(name)
    mill = evaluation.receptors[0]
    assert (mill.id, round(mill.level_db, 2), mill.limit_db) == ("Mill", level_db, limit_db)
    assert warning in warnings


def heard(folder, receptors, **keys):
    case, warnings = square_case(folder, noise=NOISE | {"receptors": receptors} | keys)
    return [home.level_db for home in case.receptor_levels(LAYOUT)], warnings


@pytest.mark.parametrize(
    ("suffix", "header", "values", "keys"),
    [
        ("csv", "Height (m)", [1.5, 9], {}),
        ("csv", "receptor_height_ft", [1.5 / 0.3048, 9 / 0.3048], {}),
        ("geojson", "receptor_h", [1.5, 9], {}),
        ("geojson", "Fenster", ["1,5 m", "9 m"], {"columns": {"height": "Fenster"}}),
        ("geojson", "z", None, {"columns": {"height": "z"}}),
    ],
)
def test_each_home_listens_at_its_own_height(tmp_path, suffix, header, values, keys):
    homes = [point(-900, 300, 1.5), point(-900, 1300, 9)]
    flat = list(shapely.force_2d(homes))
    file = (
        write_shapes(tmp_path, suffix, flat, **{header: values})
        if values
        else write_shapes(tmp_path, suffix, homes)
    )
    levels, warnings = heard(tmp_path, {"file": file, "limit_db": 55} | keys)
    assert "is not used" not in warnings
    for home, level in zip(homes, levels, strict=True):
        alone = [{"x": home.x, "y": home.y, "limit_db": 55}]
        assert [level] == pytest.approx(heard(tmp_path, alone, receptor_height_m=home.z)[0], abs=1e-9)


def test_the_ground_above_the_sea_is_no_height_of_a_home(tmp_path):
    file = write_shapes(tmp_path, "csv", [point(-900, 300), point(-900, 1300)], height=[312, 340])
    assert "'height' is not used" in heard(tmp_path, {"file": file, "limit_db": 55})[1]


def test_outlines_count_as_homes_but_a_site_among_points_does_not(tmp_path):
    shapes = [point(-900, 300), point(-900, 900).buffer(8), point(0, 0).buffer(3000)]
    levels, warnings = heard(tmp_path, {"file": write_shapes(tmp_path, "geojson", shapes), "limit_db": 55})
    assert len(levels) == 2
    assert "left out 1 polygon(s)" in warnings
    village = write_shapes(tmp_path, "geojson", [point(-1500, 900).buffer(300)])
    assert "reaches 300 m from its middle" in heard(tmp_path, {"file": village, "limit_db": 55})[1]


THIRDS_HZ = [50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000, 2500]


THIRDS_HZ += [3150, 4000, 5000, 6300, 8000, 10000]


THIRDS_DB = (np.repeat(SPECTRUM, 3) - 10 * np.log10(3)).tolist()


def octaves(folder, sound_power_db):
    home = {"x": EAST - 900, "y": NORTH, "limit_db": 55}
    case, warnings = square_case(folder, noise={"sound_power_db": sound_power_db, "receptors": home})
    return case.noise.sound_power_db, warnings


@pytest.mark.parametrize(
    "stated",
    [
        THIRDS_DB,
        dict(zip(THIRDS_HZ[::-1], THIRDS_DB[::-1], strict=True)),
        {"frequency_hz": THIRDS_HZ, "level_db": THIRDS_DB},
        dict(zip(["63 Hz", 125, 250, 500, "1k", "2 kHz", "4kHz", 8000], SPECTRUM, strict=True)),
    ],
)
def test_sound_by_frequency(tmp_path, stated):
    levels, warnings = octaves(tmp_path, stated)
    assert levels == pytest.approx(SPECTRUM, abs=1e-5)
    assert not warnings


def test_bands_beyond_the_octaves_are_not_lost(tmp_path):
    stated = {31.5: 80} | dict(zip(THIRDS_HZ[1::3], SPECTRUM, strict=True))
    assert as_energy(octaves(tmp_path, stated)[0]).sum() == pytest.approx(
        as_energy(np.array([80, *SPECTRUM])).sum()
    )


@pytest.mark.parametrize(
    "stated",
    [[94, 99, 104, 105, 104.5], {6: 99, 8: 105, 10: 104}, {"speed_ms": [6, 8], "level_db": [99, 105]}],
)
def test_of_totals_by_wind_speed_the_loudest_counts(tmp_path, stated):
    assert octaves(tmp_path, stated)[0].tolist() == octaves(tmp_path, 105)[0].tolist()


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({63: 80, 125: 90}, "has no level for 250, 500, 1000, 2000, 4000, 8000 Hz"),
        ({63: 80, 140: 90}, "140 Hz is the middle of no third octave"),
        ({"low": 80}, "should be a frequency with one level"),
        (SPECTRUM[:7], "has 7 values"),
        (["loud"], "should be a valid number"),
    ],
)
def test_sound_of_no_clear_form_is_refused(tmp_path, stated, message):
    with pytest.raises(InputError, match=f"case.yaml, line .*sound_power_db.*{message}"):
        octaves(tmp_path, stated)


@pytest.mark.parametrize(
    ("keys", "doubted"),
    [
        ({}, []),
        ({"ground_factor": 0, "receptor_height_m": 1.5}, []),
        ({"receptor_height_m": 2}, ["receptor_height_m"]),
    ]
    + [({"ground_factor": 1, "receptor_height_m": 1.5}, ["ground_factor", "receptor_height_m"])],
)
def test_ground_settings_that_the_standard_rules_out(tmp_path, keys, doubted):
    warnings = heard(tmp_path, {"x": EAST - 900, "y": NORTH, "limit_db": 55}, **keys)[1].splitlines()
    assert [text.split(":")[0] for text in warnings] == [f"noise.{key}" for key in doubted]
    assert all("ISO 9613-2:2024" in text for text in warnings)
