"""The turbulence ratio and the shadow flicker, against values that were worked out from the definitions."""

import numpy as np
import pytest

import hpcwind
from hpcwind.verifier.sun import sun_in_2025
from tests.support.cases import CURVE, case_of, spec
from tests.support.commands import needs
from tests.support.reading import with_warnings

EVEN_ROSE = {"direction_deg": [0, 90, 180, 270], "speed_ms": [8], "probability": [[0.25]] * 4}
TURBULENT = spec(
    turbine={"rotor_diameter_m": 100, "curve": CURVE | {"ct": [0.8] * 5}},
    wind={"table": EVEN_ROSE},
    turbulence={"ambient": 0.12, "class": "A"},
)


def test_two_turbines_three_diameters_apart():
    ratios = hpcwind.evaluate(case_of(TURBULENT), [[0, 0], [300, 0]]).turbulence_ratios
    assert ratios == pytest.approx([0.97080] * 2, abs=5e-6)


def test_from_ten_diameters_on_only_the_ambient_turbulence_is_left():
    ratios = hpcwind.evaluate(case_of(TURBULENT), [[0, 0], [1000, 0]]).turbulence_ratios
    assert ratios == pytest.approx([0.12 / 0.16] * 2)


def test_a_further_turbine_never_lowers_a_ratio():
    case = case_of(TURBULENT)
    layout = np.random.default_rng(0).uniform(0, 1500, (8, 2))
    ratios = [hpcwind.evaluate(case, layout[:count]).turbulence_ratios[:2] for count in range(2, 9)]
    assert (np.diff(ratios, axis=0) >= 0).all() and (ratios[-1] > ratios[0]).any()


@pytest.mark.parametrize("longitude", [9, 11.9])  # on the zone's meridian, and where grid north is 2.3° off
def test_the_flicker_of_one_turbine_at_52_degrees_north(longitude):
    pyproj = needs("pyproj")
    to_map = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:32632", always_xy=True).transform
    turbine = pyproj.Geod(ellps="WGS84").fwd(
        longitude, 52, np.degrees(np.arctan2(-600, -200)), np.hypot(600, 200)
    )
    xy = list(to_map(*turbine[:2]))
    data = spec(
        crs="EPSG:32632",
        sites={"points": [xy, [xy[0], xy[1] + 400]]},
        turbine={"rotor_diameter_m": 150, "hub_height_m": 120, "curve": CURVE},
        flicker={"receptors": [{"name": "Mill", "longitude": longitude, "latitude": 52}], "limit_hours": 30},
        cables=None,
        substations=None,
    )
    evaluation, warned = with_warnings(hpcwind.evaluate, case_of(data), [xy])
    (home,) = evaluation.receptors
    assert home.flicker_hours == pytest.approx(48.6, abs=0.15)
    assert home.flicker_minutes == pytest.approx(54, abs=1)
    assert "Mill" in warned


@pytest.mark.slow
@pytest.mark.parametrize(("longitude", "latitude"), [(9, 52), (-70, -33), (150, 5)])
def test_the_sun_stands_where_pvlib_has_it(longitude, latitude):
    times = needs("pandas").date_range("2025-01-01", periods=5000, freq="103min", tz="UTC")
    wanted = needs("pvlib.solarposition").get_solarposition(times, latitude, longitude)
    elevation, azimuth = (np.degrees(angles[::103][:5000]) for angles in sun_in_2025(longitude, latitude))
    sideways = ((azimuth - wanted.azimuth + 180) % 360 - 180) * np.cos(np.radians(elevation))
    assert np.hypot(elevation - wanted.elevation, sideways).max() < 0.02
