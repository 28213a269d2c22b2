"""Columns that give each home, shape, neighbour or cable its own value, and files as makers write them."""

import numpy as np
import pytest
import shapely
import yaml

import hpcwind
from hpcwind import InputError, load_case
from hpcwind.base.rng import new_rng
from hpcwind.io.gis.transform import transform
from hpcwind.io.places.outlines import with_fewer_sides
from hpcwind.model.model import Model
from hpcwind.problem.noise import as_energy
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.free.placement import FreePlacement
from hpcwind.verifier.energy import turbine_energy_kwh
from hpcwind.wake.neighbours import neighbour_exposure
from tests.support.cases import FAULTS, spec
from tests.support.commands import needs
from tests.support.files import AREA, EAST, NOISE, NORTH, point, square_case, write_shapes
from tests.support.onshore import SPECTRUM
from tests.support.reading import with_warnings

needs("windIO")
needs("pyproj")

LAYOUT = np.array([[EAST + 300, NORTH + 300], [EAST + 900, NORTH + 1300]])


def evaluated(name, cables=None, case_file="case.yaml"):
    folder = FAULTS / name

    def evaluate():
        case = load_case(folder / case_file)
        return hpcwind.evaluate(case, folder / "layout.csv", cables=cables and folder / cables)

    return with_warnings(evaluate)


@pytest.mark.parametrize(
    ("name", "cables", "cost", "warning"),
    [
        ("cable-columns-ignored", "cables.csv", 908_400, ""),
        ("cable-columns-other-words", "other.csv", 952_500, ""),
        ("cable-columns-other-words", "german.csv", 952_500, ""),
        ("cable-columns-other-words", "units.csv", 952_500, ""),
        ("cable-columns-other-words", "km.csv", 952_500_000, "check the unit of the lengths"),
        ("cable-id-as-type", "cables.csv", 726_752, ""),
        ("cable-in-parts", "cables.geojson", 436_235, ""),
        ("substation-names-ignored", "cables.csv", 317_511, ""),
        ("windio-edges-from-one", "cables.yaml", 726_752, "taken to count the substations first"),
        ("windio-edges-from-one", "clean-cables.yaml", 726_752, ""),
    ],
)
def test_cable_plans(name, cables, cost, warning):
    evaluation, warnings = evaluated(name, cables)
    assert evaluation.cable_cost == pytest.approx(cost, abs=0.5)
    about_the_cables = "".join(line for line in warnings.splitlines() if cables in line)
    assert warning in about_the_cables
    assert bool(warning) == bool(about_the_cables)


@pytest.mark.parametrize(
    ("name", "aep_kwh", "warning"),
    [
        ("neighbour-rotor-ignored", 80_335_293, ""),
        ("windio-resource-not-projected", 88_918_260, ""),
        ("windio-types-ignored", 59_554_742, ""),
        ("wtg-mode-off-by-one", 78_253_867, "so 2 takes the one called 'Mode 1'"),
        ("buffer-attribute-ignored", 81_140_844, "inside an exclusion ('Nest' of keep-clear.geojson"),
        ("wrong-turbine-named", 81_140_844, "rule on area: T6 at (512550, 6022500)"),
    ],
)
def test_energies(name, aep_kwh, warning):
    evaluation, warnings = evaluated(name)
    assert evaluation.aep_kwh == pytest.approx(aep_kwh, abs=1)
    assert warning in warnings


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


def fault_case(name, **changes):
    """The case of a fault with some keys changed, and its warnings. Its files must be given in full."""
    return with_warnings(
        load_case, spec(yaml.safe_load((FAULTS / name / "case.yaml").read_text()), **changes)
    )


@pytest.mark.parametrize(
    ("mode", "peak_kw"), [("Mode 2", None), ("mode2", None), (0, 3600), ("MODE 1", 3300)]
)
def test_a_mode_is_chosen_by_its_name(mode, peak_kw):
    name = "wtg-mode-off-by-one"
    case, warnings = fault_case(name, turbine={"file": FAULTS / name / "turbine.wtg", "mode": mode})
    assert case.turbine.peak_kw == (peak_kw or load_case(FAULTS / name / "clean.yaml").turbine.peak_kw)
    assert not warnings
    assert f"the table 'Mode {str(mode)[-1]}'" in case.sources[0].notes[0]
    with pytest.raises(InputError, match=r"has no mode Night.*1: Mode 0; 2: Mode 1; 3: Mode 2"):
        fault_case(name, turbine={"file": FAULTS / name / "turbine.wtg", "mode": "Night"})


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


@pytest.mark.parametrize("suffix", ["csv", "geojson"])
@pytest.mark.parametrize("beside", [{}, {"buffer_m": 100}])
def test_each_shape_has_its_own_buffer(tmp_path, suffix, beside):
    shapes = [point(250, 250), point(1250, 1250), point(1750, 250)]
    file = write_shapes(tmp_path, suffix, shapes, name="ABC", **{"Buffer (km)": [0.6, 0.15, ""]})
    case, warnings = square_case(tmp_path, sites={"area": AREA | {"exclusions": {"file": file} | beside}})
    reaches = [
        shapely.LinearRing(corners).distance(shape)
        for corners, shape in zip(case.exclusions, shapes, strict=False)
    ]
    assert reaches == pytest.approx([600, 150, *beside.values()], rel=1e-3)
    assert ("'C' of" in warnings and "has no buffer" in warnings) != bool(beside)


@pytest.mark.parametrize("wake", [{"expansion": 0.05}, {"model": "gaussian", "expansion": 0.035}])
def test_neighbours_with_several_rotors(tmp_path, wake):
    others = [point(-600, 250), point(-700, 1250), point(-500, 1750)]
    file = write_shapes(tmp_path, "csv", others, **{"Rotor diameter (m)": [60, 160, ""]})
    layout = {"min_turbines": 1, "max_turbines": 1, "min_spacing_m": 300}
    keys = {
        "neighbours": {"file": file},
        "wake": wake,
        "layout": layout,
        "cables": None,
        "wind__subdivisions": 30,
    }
    case, _ = square_case(tmp_path, **keys, substations=None)
    assert case.neighbours.rotor_diameter_m.tolist() == [60, 160, 100]

    # The tensor's side and the free search's table each agree with the verifier.

    site = int(np.linalg.norm(case.sites - [EAST, NORTH + 1500], axis=1).argmin())
    alone = [
        square_case(
            tmp_path,
            **keys | {"neighbours": {"points": [[each.x, each.y]], "rotor_diameter_m": rotor}},
            substations=None,
        )[0]
        for each, rotor in zip(others, [60, 160, 100], strict=True)
    ]
    assert neighbour_exposure(case)[site] == pytest.approx(
        sum(neighbour_exposure(each)[site] for each in alone)
    )
    free, _ = square_case(tmp_path, **keys | {"layout": layout | {"placement": "free"}}, substations=None)
    model = Model(free)
    design = model.design(case.sites[[site]] - model.origin, np.zeros(1, int))
    loss = model.turbine_value - model.verify(design).npv
    estimate = Annealing(FreePlacement(model), new_rng(0), start=design).best_npv
    assert model.turbine_value - estimate == pytest.approx(loss, rel=0.1)


def test_a_neighbouring_windio_plant_brings_its_rotors(tmp_path):
    case, _ = square_case(tmp_path, neighbours={"file": str(FAULTS / "windio-types-ignored" / "farm.yaml")})
    assert case.neighbours.rotor_diameter_m == 112


def test_a_cable_in_several_features_and_types_with_their_unit(tmp_path):
    cables = [
        {"name": "95", "capacity_kw": 9000, "cost_per_m": 100},
        {"name": "240", "capacity_kw": 9000, "cost_per_m": 200},
    ]
    case, _ = square_case(tmp_path, cables=cables)
    first, second, substation = (*LAYOUT, case.substation_xy[0])
    corner = first + [800, 0]
    lines = [
        shapely.LineString(ends)
        for ends in ([corner, first], [second, substation], [corner + 0.2, substation])
    ]
    file = tmp_path / write_shapes(tmp_path, "geojson", lines, Size=["240 mm²", "95.0", ""])
    assert hpcwind.evaluate(case, LAYOUT, cables=file).cable_cost == pytest.approx(
        200 * 1400 + 100 * np.hypot(200, 400)
    )
    write_shapes(tmp_path, "geojson", lines, Size=["240", "95", "95"])
    with pytest.raises(
        InputError, match="feature 1 and feature 3: are parts of one cable, but have the types"
    ):
        hpcwind.evaluate(case, LAYOUT, cables=file)


def test_a_grid_of_wind_in_a_turned_projection(tmp_path):
    """Its A rises to the file's east, so each turbine's wind shows where it was looked up."""
    middle = transform(LAYOUT[:1], "EPSG:25832", "EPSG:25833", "")[0].round()
    x, y = (middle[axis] + np.arange(-4000, 4001, 400) for axis in (0, 1))
    fields = {
        "crs": "EPSG:25833",
        "x": x.tolist(),
        "y": y.tolist(),
        "wind_direction": [0, 90, 180, 270],
        "sector_probability": {"data": [0.25] * 4, "dims": ["wind_direction"]},
        "weibull_a": {"data": (8 + (x - middle[0]) / 2000).tolist(), "dims": ["x"]},
        "weibull_k": {"data": 2, "dims": []},
    }
    (tmp_path / "wind.yaml").write_text(yaml.safe_dump({"wind_resource": fields}))
    case, _ = square_case(tmp_path, wind={"resource": {"file": "wind.yaml"}})
    expected = 8 + (transform(LAYOUT, "EPSG:25832", "EPSG:25833", "")[:, 0] - middle[0]) / 2000
    assert case.wind.resource.values_at(LAYOUT)[:, 0, 1] == pytest.approx(expected, abs=1e-4)
    assert turbine_energy_kwh(case, LAYOUT).all()


def test_hundreds_of_buffered_wrecks_are_read():
    case, warnings = with_warnings(load_case, FAULTS / "wreck-points-as-obstacles" / "case.yaml")
    wrecks = np.loadtxt(FAULTS / "wreck-points-as-obstacles" / "wrecks.csv", delimiter=",", skiprows=1)
    buffer_m = shapely.LinearRing(case.exclusions[0]).distance(shapely.Point(wrecks[0]))
    assert len(case.routing.obstacles) == 200
    assert case.ground.distances_m(wrecks).min() >= buffer_m + 25 - 1e-3
    assert "corners" not in warnings


@pytest.mark.parametrize("seed", range(10))
def test_a_polygon_with_fewer_sides_covers_the_original(seed):
    rng = np.random.default_rng(seed)
    shape = shapely.LineString(rng.uniform(0, 500, (2, 2)) + [EAST, NORTH]).buffer(rng.uniform(5, 300))
    sides = int(rng.integers(6, 17))
    plainer = with_fewer_sides(shapely.get_coordinates(shape)[:-1], sides)
    assert len(plainer) == sides
    assert shapely.Polygon(plainer).buffer(1e-6).covers(shape)
    assert shapely.Polygon(plainer).area < 1.35 * shape.area
