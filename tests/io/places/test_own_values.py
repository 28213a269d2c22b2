"""Columns that give each shape, neighbour or cable its own value."""

import numpy as np
import pytest
import shapely

import hpcwind
from hpcwind import InputError, load_case
from hpcwind.base.rng import new_rng
from hpcwind.io.places.outlines import with_fewer_sides
from hpcwind.model.model import Model
from hpcwind.routing.wiring import Wiring
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.free.placement import FreePlacement
from hpcwind.wake.neighbours import neighbour_exposure
from tests.support.cases import FAULTS
from tests.support.files import AREA, EAST, LAYOUT, NORTH, evaluated, point, square_case, write_shapes
from tests.support.reading import with_warnings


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
    model = Model.of(free)
    design = model.design(case.sites[[site]] - model.origin, Wiring(np.zeros(1, int)))
    loss = model.energy.turbine_value - model.verify(design).npv
    estimate = Annealing(FreePlacement(model), new_rng(0), start=design).best_npv
    assert model.energy.turbine_value - estimate == pytest.approx(loss, rel=0.1)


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


def test_hundreds_of_buffered_wrecks_are_read():
    case, warnings = with_warnings(load_case, FAULTS / "wreck-points-as-obstacles" / "case.yaml")
    wrecks = np.loadtxt(FAULTS / "wreck-points-as-obstacles" / "wrecks.csv", delimiter=",", skiprows=1)
    buffer_m = shapely.LinearRing(case.exclusions[0]).distance(shapely.Point(wrecks[0]))
    assert len(case.routing.obstacles) == 200
    assert case.network.ground.distances_m(wrecks).min() >= buffer_m + 25 - 1e-3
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
