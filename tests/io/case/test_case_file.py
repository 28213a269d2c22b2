import re

import pytest

from hpcwind import InputError, load_case
from hpcwind.io.case.examples import example_names, example_path
from tests.support.cases import TINY, write_case

TEXT = example_path("paper-small").read_text()
DEGREES = [[7.80, 55.50], [7.81, 55.50], [7.80, 55.51]]


@pytest.mark.parametrize("name", example_names())
def test_examples_load(name):
    assert load_case(name).name == name


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"layout__min_turbnes": 2}, "layout.min_turbnes: unknown key. Did you mean 'min_turbines'"),
        ({"cables__1__cost": 2}, "cables.1.cost: unknown key. Did you mean 'cost_per_m'"),
        ({"wake": None}, "wake: is missing"),
        ({"layout__max_turbines": 1}, "layout.max_turbines: must be at least 2"),
        ({"layout__min_turbines": -(10**400)}, "layout.min_turbines: must be .* but is -inf"),
        ({"layout__min_turbines": 1.5}, "layout.min_turbines: should be a valid integer"),
        ({"layout__min_spacing_m": True}, "layout.min_spacing_m: should be a valid number"),
        ({"wake__expansion": float("nan")}, "wake.expansion"),
        ({"economics__discount_rate": 5}, "economics.discount_rate: .*Write 5 % as 0.05"),
        ({"cables__1__capacity_kw": -1}, "cables.1.capacity_kw: must be above 0"),
        ({"cables__1__name": "thin"}, "cables.1.name: 'thin' is used twice"),
        ({"cables": []}, "cables: needs at least one"),
        ({"substations": []}, "substations: needs at least one"),
        ({"substations__0__max_feeders": -1}, "substations.0.max_feeders"),
        ({"substations": [{"x": 1, "y": 1}] * 2}, "substations.1: stands on another"),
        ({"turbine__cubic__rated_ms": 30}, "turbine.cubic.rated_ms"),
        ({"turbine__rotor_diameter_m": None}, "turbine.rotor_diameter_m: is missing"),
        ({"wind__sectors__frequency": [1, 2]}, "wind.sectors: .*frequency has 2"),
        ({"wind__sectors__frequency": [1, -2, 3, 4]}, "wind.sectors.frequency.1: must be at least 0"),
        ({"wind__sectors__frequency": [0] * 4}, "frequencies sum to 0"),
        ({"wind__speed_bin_edges_ms": [0, 5, 5]}, "wind.speed_bin_edges_ms.2: must increase"),
        ({"wind__subdivisions": 0}, "wind.subdivisions"),
        ({"wind__normalize": False}, "wind.normalize: is false, but the frequencies sum to 10"),
        ({"sites__file": "sites.csv"}, "sites: needs exactly one of .* points and file"),
        ({"sites__points": []}, "sites: no candidate site"),
        ({"sites__points": [[1, 2, 3]]}, "sites.points.0"),
        ({"sites__points": DEGREES}, "sites: .*latitude and longitude"),
        (
            {"sites": {"area": {"boundary": DEGREES, "spacing_m": 100}}},
            "sites.area: .*latitude and longitude",
        ),
        (
            {"sites": {"area": {"boundary": TINY["sites"]["points"][1:4], "spacing_m": 0.01}}},
            "spacing_m: .*limit is 20,000",
        ),
        (
            {"sites": {"grid": {"x": [0, 1], "y": [0, 1], "nx": 10**6, "ny": 10**6}}},
            "sites.grid: .*limit is 20,000",
        ),
        (
            {"routing": {"area": "boundary"}},
            "routing.area: names sites.area.boundary, which the case does not have",
        ),
        ({"routing": {"obstacles": "rocks"}}, "routing.obstacles: should be 'exclusions'"),
        ({"routing": {"area": [[0, 0], [9, 9], [9, 0], [0, 9]]}}, "routing.area.0: is not a simple polygon"),
        (
            {"routing": {"area": [[0, 0], [900, 0], [0, 900]]}},
            "substations.0: is outside routing.area.*300 m from",
        ),
        ({"routing": {"max_cables_per_turbine": 0}}, "routing.max_cables_per_turbine: .*2 gives unbranched"),
        ({"routing": {"voltage_kv": 33_000}}, "routing.voltage_kv: .*Give it in kV"),
        ({"routing": {"clearence_m": 5}}, "Did you mean 'clearance_m'"),
        (
            {"cables__0__resistance_ohm_per_km": 0.2},
            "cables.0.resistance_ohm_per_km: needs routing.voltage_kv",
        ),
        ({"cables": None, "substations": None, "routing": {"clearance_m": 5}}, "routing: .*has no cables"),
        (
            {"foundations": {"depth": {"points": [[0, 0, 5]]}, "depth_m": [9, 5], "cost": [1, 2]}},
            "foundations.depth_m.1: must increase",
        ),
        ({"neighbours": {"points": [[5, 5], [5, 5]]}}, "neighbours.points.1: stands on another"),
        ({"wake__model": "Gausian"}, "wake.model: .*Did you mean 'gaussian'"),
        ({"wake__model": "turbopark"}, "wake.expansion: is not used by the turbopark model"),
        ({"wake": {"model": "turbopark", "turbulence_intensity": 7}}, "Write 7 % as 0.07"),
        ({"wake": {"model": "turbopark", "turbulence_intensity": 0.07}}, "turbine.hub_height_m: is missing"),
        ({"format_version": 2}, "format_version: .*Upgrade"),
    ],
)
def test_a_wrong_value_names_its_key(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"case\.yaml.*{message}"):
        load_case(write_case(tmp_path, **changes))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("turbine_cost: 2500000", "turbine_cost: 2,500,000", "should be a valid number; found '2,500,000'"),
        ("{expansion: 0.04}", "{expansion: 0,04}", "Write decimals with a point"),
        ("  lifetime_years: 25", "  price_per_kwh: 1", "is given twice"),
        ("  hub_height_m: 70", "   hub_height_m: 70", "not valid YAML"),
    ],
)
def test_a_typing_error_names_its_line(tmp_path, old, new, message):
    (tmp_path / "case.yaml").write_text(TEXT.replace(old, new))
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: .*{re.escape(message)}"):
        load_case(tmp_path / "case.yaml")


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        ("# Größe\n" + TEXT).encode("cp1252"),
        TEXT.replace("\n    ", "\n\t\t").replace("\n  ", "\n\t").encode(),
        TEXT.replace("  hub_height_m", "\thub_height_m").encode(),
        TEXT.replace("2500000", "2.5e6").replace("[0, 30, 60,", "[000, 030, 060,").encode(),
        TEXT.replace("layout:", "Layout:")
        .replace("capacity_kw", "Capacity_kW")
        .replace("false", "No")
        .encode(),
    ],
)
def test_the_same_case_as_people_save_it(tmp_path, data):
    (tmp_path / "case.yaml").write_bytes(data)
    assert load_case(tmp_path / "case.yaml").fingerprint == load_case("paper-small").fingerprint


def test_files_are_found_beside_the_case(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "sites.csv").write_text("x,y\n0,0\n500,0\n")
    assert len(load_case(write_case(tmp_path, sites={"file": "data\\sites.csv"})).sites) == 2
    with pytest.raises(InputError, match="Did you mean 'sites.csv'"):
        load_case(write_case(tmp_path, sites={"file": "data/Sites.csv"}))


def test_a_misspelt_example_is_suggested():
    with pytest.raises(InputError, match="Did you mean 'paper-medium'"):
        load_case("paper-meduim")
