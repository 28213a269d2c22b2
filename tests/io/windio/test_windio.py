from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml

import hpcwind
from hpcwind import InputError, load_case
from hpcwind.io.windio.writer import windio_text
from hpcwind.jobs.importing import import_plant
from hpcwind.problem.design import with_cheapest_cables
from hpcwind.verifier.energy import turbine_energy_kwh
from tests.support.cases import CURVE, FAULTS, tiny, write_case
from tests.support.commands import needs
from tests.support.reading import with_warnings

windIO = needs("windIO")
PLANT = Path(windIO.__file__).parent / "examples" / "plant"
RESOURCES = PLANT / "plant_energy_resource"


def from_windio(folder, path):
    parts = {"turbine": {"windio": str(path)}, "wind": {"windio": str(path)}}
    sites = {"area": {"windio": str(path), "spacing_m": 400}}
    return load_case(write_case(folder, sites=sites, cables__1__capacity_kw=60_000, **parts))


def wind_from(folder, name):
    return load_case(write_case(folder, wind={"windio": str(RESOURCES / name), "normalize": False})).wind


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(PLANT.glob("wind_energy_system/*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_system_goes_in_and_a_valid_one_comes_out(tmp_path, path):
    case = from_windio(tmp_path, path)
    outline = shapely.union_all([shapely.Polygon(boundary).buffer(0.01) for boundary in case.boundaries])
    assert shapely.contains_xy(outline, *case.sites.T).all()
    assert case.turbine.rated_kw in (3350, 10_000)
    design = with_cheapest_cables(case, case.sites[[0, 9]], [2, 0])
    (tmp_path / "out.yaml").write_text(windio_text(case, design))
    windIO.validate(tmp_path / "out.yaml", "plant/wind_energy_system")
    again = from_windio(tmp_path, tmp_path / "out.yaml")
    assert again.sites == pytest.approx(case.sites)
    energy = [turbine_energy_kwh(each, design.turbines) for each in (case, again)]
    assert energy[1] == pytest.approx(energy[0], rel=5e-4)


def test_probability_is_conditional_when_there_is_a_sector_probability(tmp_path):
    name = "IEA37_case_study_3_energy_resource.yaml"
    resource = windIO.load_yaml(RESOURCES / name)["wind_resource"]
    expected = resource["sector_probability"]["data"][4] * np.array(resource["probability"]["data"][4])
    assert wind_from(tmp_path, name).sector_probability[4] == pytest.approx(expected)


def test_weibull_from_yaml_and_netcdf_agree(tmp_path):
    winds = [wind_from(tmp_path, f"UniformWeibullResource{end}.yaml") for end in ("", "_nc")]
    assert winds[0].sector_probability == pytest.approx(winds[1].sector_probability)


def test_a_series_at_several_heights_needs_the_hubs(tmp_path):
    with pytest.raises(InputError, match="Give the wind at one point and at hub height"):
        wind_from(tmp_path, "timeseries_vertical_variation.yaml")


def test_a_turbine_given_by_its_power_coefficient(tmp_path):
    case = load_case(
        write_case(tmp_path, turbine={"windio": str(PLANT / "plant_energy_turbine/IEA37_15MW_turbine.yaml")})
    )
    assert 15_000 < case.turbine.rated_kw < 17_000


def test_exclusions_cables_and_odd_names_are_written(tmp_path):
    square = np.array([[0, 0], [2000, 0], [2000, 2000], [0, 2000]])
    area = {"boundary": square.tolist(), "spacing_m": 400, "exclusions": [(square / 2 + 300).tolist()]}
    substations = [{"x": -5, "y": 0}, {"x": 2500, "y": 0}]
    turbine = {"rotor_diameter_m": 100, "curve": CURVE}
    case = tiny(name="1e3", sites={"area": area}, substations=substations, turbine=turbine)
    (tmp_path / "out.yaml").write_text(
        windio_text(case, with_cheapest_cables(case, case.sites[:3], [3, 0, 4]))
    )
    windIO.validate(tmp_path / "out.yaml", "plant/wind_energy_system")
    system = windIO.load_yaml(tmp_path / "out.yaml")
    assert system["name"] == "1e3"
    assert system["wind_farm"]["electrical_collection_array"]["edges"] == [[0, -1, 1], [1, 0, 0], [2, -2, 0]]
    assert from_windio(tmp_path, tmp_path / "out.yaml").sites.tolist() == case.sites.tolist()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("9449.7, ", "", "x has 17, y has 18"),
        ("0.0312", "-0.0312", "must be at least 0"),
        ("boundaries", "edges", "'boundaries' is missing"),
    ],
)
def test_faults_that_windios_validator_lets_through(tmp_path, old, new, message):
    windIO.write_yaml(
        windIO.load_yaml(PLANT / "wind_energy_system/flow_example_epdf.yaml"), tmp_path / "in.yaml"
    )
    (tmp_path / "in.yaml").write_text((tmp_path / "in.yaml").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=rf"in\.yaml: .*{message}"):
        from_windio(tmp_path, tmp_path / "in.yaml")


def test_the_export_keeps_the_initial_width_and_the_spacing_and_its_farm_is_valid(tmp_path):
    windio = needs("windIO")
    case = load_case(FAULTS / "windio-export" / "case.yaml")
    result = hpcwind.solve(case, out=tmp_path)
    assert "windio.yaml cannot hold these parts of the case: wake.initial_width" in " ".join(result.warnings)
    system = yaml.safe_load((tmp_path / "windio.yaml").read_text())
    windio.validate(system["wind_farm"], "plant/wind_farm")
    windio.validate(system, "plant/wind_energy_system")
    with_warnings(import_plant, tmp_path / "windio.yaml", tmp_path / "back", print)
    back, _ = with_warnings(load_case, tmp_path / "back" / "case.yaml")
    assert back.layout.min_spacing_m == 450
    assert "layout.min_spacing_m" not in back.made_up
    assert back.wake.initial_width == pytest.approx(0.35355, abs=1e-6)
