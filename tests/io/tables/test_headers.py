import math

import pytest

from hpcwind import InputError, load_case
from tests.support.cases import write_case
from tests.support.reading import TURBINE, read_points, wind_case, with_warnings
from tests.support.tables import saved, with_curve

KNOT = 1852 / 3600


@pytest.mark.parametrize("spelling", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("wind speed at 100m (m/s),wind direction at 100m (deg)", 1),
        ("WS100,WD100", 1),
        ("Spd100mN,Dir98mS", 1),
        ("WindSpeedAvg [m s-1],WindDir [° from true north]", 1),
        ("ws_100m_mps,wd_deg", 1),
        ("Mean wind speed / m s⁻¹,Direction / °", 1),
        ("wind_speed_100m (km/h),wind_direction_100m (°)", 1 / 3.6),
        ("speed (kt),direction", KNOT),
        ("speed in knots,direction", KNOT),
        ("ws_kts,wd", KNOT),
        ("Speed [mph],Dir", 0.44704),
        ("speed (ft/s),direction", 0.3048),
        ("speed,direction\nkt,deg", KNOT),
        ("speed,direction\n[km/h],[°]\nAvg,Avg", 1 / 3.6),
        ("knots,deg\nspeed,direction", KNOT),
        ("speed,direction,speed std,WS_max,Gust speed", 1),
    ],
)
def test_ordinary_headers_and_their_units(tmp_path, header, factor, spelling):
    case, warned = wind_case(tmp_path, "series", spelling(header) + "\n14,200\n16,200\n")
    assert (case.wind.mean_speed_ms, case.wind.main_direction_deg) == (pytest.approx(15 * factor), 200)
    assert not warned


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("speed (Bft),direction", "'bft' is not understood.*m/s, km/h, knots"),
        ("speed (0.1 m/s),direction", "'0.1' is not understood"),
        ("speed x10,direction", "not understood"),
        ("speed*10,direction", "not understood"),
        ("speed,direction (10 deg)", "'10' is not understood"),
        ("speed,direction (gon)", "'gon' is not understood"),
        ("speed,direction (to)", "'to' is not understood"),
        ("speed_kt (m/s),direction", "not understood"),
        ("speed,direction\nfurlongs,deg", "line 2, column speed_ms: 'furlongs'"),
        ("speed (m/s),direction\nkt,deg", "contradicts"),
        ("Mast 3, speeds in knots\nspeed,direction", "line 1: speaks of knots"),
        ("u,direction,speed (Bft)", "'bft' is not understood"),
        ("u,direction,v", "east and north parts"),
        ("u100,direction,v100", "east and north parts"),
        ("WS80,direction,WS100", "'WS80' and 'WS100' could each be wind speed"),
        ("speed,direction,weight", "has frequencies in 'weight'"),
        ("speed,temperature", "no column for the wind direction; the header has 'speed', 'temperature'"),
    ],
)
def test_what_is_not_understood_is_refused(tmp_path, header, message):
    with pytest.raises(InputError, match=rf"wind\.csv.*{message}"):
        wind_case(tmp_path, "series", header + "\n14,200\n16,200\n")


def test_radians_are_converted_and_a_negative_u_is_no_speed(tmp_path):
    assert (
        wind_case(tmp_path, "series", f"speed,direction (rad)\n8,{math.pi}\n")[0].wind.main_direction_deg
        == 180
    )
    with pytest.raises(InputError, match="line 3: 'u' is negative"):
        wind_case(tmp_path, "series", "u,wd\n3,200\n-4,100\n")


@pytest.mark.parametrize(
    ("text", "speeds"),
    [
        ("direction \\ speed (kt),10,20\n0,1,2\n180,3,4\n", [10 * KNOT, 20 * KNOT]),
        ("Speed [km/h],N,S\n18,1,3\n36,2,4\n", [5, 10]),
        ("ws (mph),wd,Probability (%)\n10,0,40\n20,180,60\n", [4.4704, 8.9408]),
    ],
)
def test_units_in_wind_tables(tmp_path, text, speeds):
    assert wind_case(tmp_path, "table", text)[0].wind.speed_ms == pytest.approx(speeds)


def test_an_unknown_unit_in_a_matrix_corner(tmp_path):
    with pytest.raises(InputError, match="'bft' is not understood"):
        wind_case(tmp_path, "table", "direction / speed (Bft),3,5\n0,1,2\n180,3,4\n")


def test_frequencies_that_leave_out_the_calms_are_told_of(tmp_path):
    text = "sector,f (%),A,k\nN,20,9,2\nE,20,9,2\nS,20,9,2\nW,20,9,2\n"
    scaled, warned = wind_case(tmp_path, "sectors", text)
    as_given, _ = wind_case(tmp_path, "sectors", text, normalize=False)
    assert "cover only 80.0% of the time" in warned
    assert as_given.wind.probability == pytest.approx(0.8 * scaled.wind.probability)


def test_wind_from_another_height_is_told_of_or_taken_to_the_hub(tmp_path):
    text = "WS10,WD10\n6,200\n"
    assert "height of 10 m and the hub is at 100 m" in wind_case(tmp_path, "series", text)[1]
    case, warned = wind_case(tmp_path, "series", text, shear_exponent=0.14)
    assert (case.wind.speed_ms, warned) == (pytest.approx([6 * 10**0.14]), "")
    with pytest.raises(InputError, match="wind.shear_exponent: needs wind.height_m"):
        wind_case(tmp_path, "series", "ws,wd\n6,200\n", shear_exponent=0.14)


@pytest.mark.parametrize(
    "header",
    [
        "POINT_X,POINT_Y",
        "X_UTM,Y_UTM",
        "UTM_E,UTM_N",
        "Easting (UTM 32N) [m],Northing (ETRS89)",
        "xcoord,ycoord",
    ],
)
def test_headers_from_gis(tmp_path, header):
    assert read_points(saved(tmp_path, f"FID,{header}\n0,500,600\n")).tolist() == [[500, 600]]


@pytest.mark.parametrize(
    ("text", "points", "warning"),
    [
        ("# x y z\n500 600 70\n", 1, ""),
        ("x,y\n-,-\n500,600\n", 1, ""),
        ("x (m) y (m)\n500 600\n", 1, ""),
        ("x,y\n1,2\nx,y\n3,4\n", 2, ""),
        ("id,x,y\n# 1,1,2\n# 2,3,4\n", 2, ""),
        ("id,x,y\nA,1,2\n# B,3,4\n", 1, "left out 1 row(s) with numbers"),
        ("id,x,y\nA,1,2\nB,,\n", 1, "left out 1 row(s) with no value"),
        ("id,x,y\nA,10,20\nB,30,40\nMean,20,30\n", 2, "the sum or the mean of the others (line 4)"),
        ("id,x,y\nA,10,20\nAverage Point,900,40\n", 2, "named like a total, but read as data: line 3"),
    ],
)
def test_no_row_with_numbers_goes_in_silence(tmp_path, text, points, warning):
    read, warned = with_warnings(read_points, saved(tmp_path, text))
    assert (len(read), bool(warned)) == (points, bool(warning)) and warning in warned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x (D),y (D)\n1,2\n", "'d' is not understood"),
        ("x,y\n7.8°,55.5°\n", "'7.8°' is in °"),
        ("x,y\n12 5,7\n", "more than one number"),
        ("x\ty\n1\t500\t600\n", "more values than the header"),
        ("id,x,y\nAll-01,?,600\n", "line 2, column x"),
    ],
)
def test_points_that_would_be_misread(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_points(saved(tmp_path, text))


@pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")
@pytest.mark.parametrize(
    "text",
    [
        "Wind Speed [m/s],Power [kW],Cp [-],Thrust [kN],Ct "
        "[-]\n3,0,0,9,0.8\n12,3000,.4,500,0.5\n25,3000,.1,90,0.1\n",
        "m/s,MW,Ct (%)\n3,0,80\n12,3,50\n25,3,10\n",
        "v,P (W),c_t\n0,,\n2,0,\n3,-5000,0.8\n12,3e6,0.5\n25,3e6,0.1\n25,0,0\n30,,\n",
    ],
)
def test_ordinary_curves(tmp_path, text):
    turbine = with_curve(tmp_path, text).turbine
    assert turbine.power_kw_at([2.5, 7.5, 25, 25.01]) == pytest.approx([0, 1500, 3000, 0])
    assert turbine.induction_at([12]) == pytest.approx([1 - 0.5**0.5])


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (
            {"turbine__curve__power_kw": [0, 600, 2000, 3000, 3000.04]},
            "'thick' carries 2 turbine(s), and misses 3",
        ),
        ({"turbine__curve__speed_ms": [3, 6, 9, 12, 13]}, "the curve ends at 13 m/s"),
        ({"turbine__curve__ct": [0.3, 0.45, 0.48, 0.3, 0.1]}, "not the power coefficient"),
        ({"turbine__rotor_diameter_m": 50}, "no rotor of 50 m can make"),
        ({"turbine__curve__power_kw": [0, 600, 2, 3, 3]}, "falls from 600 to 2 kW at 9 m/s"),
        ({"turbine__hub_height_m": 30}, "would strike the ground"),
        ({"wind__sectors__weibull_scale_ms": [30] * 4}, "the mean speed is 26.6 m/s"),
        ({"wind__sectors__weibull_shape": [10] * 4}, "A and k are not swapped"),
    ],
)
def test_values_that_a_real_farm_hardly_has(tmp_path, changes, warning):
    assert warning in with_warnings(load_case, write_case(tmp_path, turbine=TURBINE, **changes))[1]


def test_the_nameplate_sets_loads_and_opex(tmp_path):
    ripple = {"turbine": TURBINE, "turbine__curve__power_kw": [0, 600, 2000, 3000, 3000.04]}
    case, warned = with_warnings(load_case, write_case(tmp_path, **ripple, turbine__rated_kw=3000))
    plain = load_case(write_case(tmp_path, turbine=TURBINE))
    assert (case.network.max_load, case.fixed_cost_per_turbine, warned) == (
        3,
        plain.fixed_cost_per_turbine,
        "",
    )
    assert (
        load_case(write_case(tmp_path, turbine=TURBINE, turbine__rated_kw=3000)).fingerprint
        == plain.fingerprint
    )
    with pytest.raises(InputError, match="turbine.rated_kw: is 3 kW"):
        load_case(write_case(tmp_path, turbine=TURBINE, turbine__rated_kw=3))


def test_one_legacy_byte_does_not_garble_a_utf8_case(tmp_path):
    path = write_case(tmp_path, name="NAME")
    path.write_bytes(b"# 20\xb0 warm\n" + path.read_bytes().replace(b"NAME", "Süd 风".encode()))
    case, warned = with_warnings(load_case, path)
    assert case.name == "Süd 风" and "line 1: 1 byte(s)" in warned
