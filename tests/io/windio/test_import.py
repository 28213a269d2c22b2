"""`hpcwind import`, and what other programs make of the windIO that we write."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import hpcwind
from hpcwind import InputError, load_case
from hpcwind.io.gis.projection import Frame
from hpcwind.io.windio.collection import Guess, cable_types
from hpcwind.io.windio.rose import typical_year, whole_rose
from hpcwind.io.windio.writer import windio_series_text, windio_text
from hpcwind.jobs.importing import import_plant
from hpcwind.jobs.layouts.reading import read_layout
from hpcwind.problem.design import with_cheapest_cables
from tests.support.cases import BELL_WAKES, case_of, random_spec, tiny
from tests.support.commands import needs, result_in, run
from tests.support.reading import TURBINE, with_warnings

windIO = needs("windIO")
PLANT = Path(windIO.__file__).parent / "examples" / "plant"
LAYOUT = {
    "coordinates": {"x": [0, 600, 1200, 1800], "y": [0, 0, 0, 0]},
    "turbine_identifiers": ["A", "=B", "3", "Ø"],
}
EDGES = [[0, -1, 1], [0, 1, 1], [2, 1, 0], [2, 3, 0]]


def old_plant(folder, cables=None, encoding="utf-8"):
    """In the form of windIO 1."""
    cables = {"cable_type": [0, 1], **(cables or {"turbines_supplied": [2, 4]})}
    farm = {
        "layouts": {"initial_layout": LAYOUT},
        "electrical_substations": {"coordinates": {"x": [900], "y": [1000]}},
        "electrical_collection_array": {"edges": EDGES, "cables": cables},
    }
    site = {
        "boundaries": {"polygons": [{"x": [0, 2000, 2000, 0], "y": [0, 0, 2000, 2000]}]},
        "Bathymetry": {
            "x": [0, 2000],
            "y": [0, 2000],
            "depth": {"data": [[20, 25], [30, 35]], "dims": ["y", "x"]},
        },
    }
    for name, part, include in (
        ("farm", farm, f"turbines: !include {PLANT}/plant_energy_turbine/IEA37_3.35MW_turbine.yaml"),
        (
            "site",
            site,
            f"energy_resource: !include {PLANT}/plant_energy_resource/UniformWeibullResource_nc.yaml",
        ),
    ):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(part, allow_unicode=True) + include, encoding)
    system = "name: 'No: 1'\nsite: !include site.yaml\nwind_farm: !include farm.yaml\n"
    (folder / "system.yaml").write_text(
        system + "attributes: {analyses: {wake_model: {name: Jensen}}}", encoding
    )
    return folder / "system.yaml"


def imported(system, folder):
    import_plant(system, folder, print)
    return with_warnings(load_case, folder / "case.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_an_older_plant_comes_whole(tmp_path, encoding):
    system = old_plant(tmp_path, encoding=encoding)
    case, warned = imported(system, tmp_path / "new")
    assert (case.name, case.substation_xy.tolist(), case.wake.model) == ("No: 1", [[900, 1000]], "park")
    assert list(map(case.network.capacity_of, case.cables)) == [2, 4]
    assert case.foundations.depths_at(np.array([[1900, 100]])).tolist() == [25]
    for path in (system, tmp_path / "new" / "layout.csv"):
        layout = read_layout(case, path)
        assert (layout.xy[:, 0].tolist(), layout.names) == ([0, 600, 1200, 1800], ("A", "=B", "3", "Ø"))
    assert "made up" in warned and {
        "economics.price_per_kwh",
        "cables.1.cost_per_m",
        "foundations.cost",
    } < set(case.made_up)
    assert not {"cables.0.capacity_kw", "substations.0.x", "wake.model"} & set(case.made_up)


def test_a_made_up_value_is_warned_of_until_it_is_changed_and_the_change_is_kept(tmp_path):
    system, path = old_plant(tmp_path), tmp_path / "new" / "case.yaml"
    assert "price_per_kwh" in imported(system, path.parent)[1]
    path.write_text(path.read_text().replace("price_per_kwh: 0.08  #", "price_per_kwh: 0.09  #"))
    warned = with_warnings(load_case, path)[1]
    assert "price_per_kwh" not in warned and "discount_rate" in warned
    with pytest.raises(InputError, match="case.yaml is in the way"):
        imported(system, path.parent)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ([7e6, 14e6], [7000, 14_000]),
        ([7000, 14_000], [Guess(7000), Guess(14_000)]),
        ([7, 14], [Guess(7000), Guess(14_000)]),
        ([2, 4], [Guess(6700), Guess(13_400)]),
        ([300, 480], [Guess(6700), Guess(13_400)]),
    ],
    ids=["W", "kW", "MW", "turbines", "A"],
)
def test_a_capacity_with_no_unit_must_fit_the_plants_own_network(tmp_path, stated, expected):
    types = cable_types(old_plant(tmp_path, {"capacity": stated, "cost": [100, 200]}), Frame(), 4, 3350)
    assert [(each["capacity_kw"], each["cost_per_m"]) for each in types] == list(
        zip(expected, (100, 200), strict=True)
    )


@pytest.mark.parametrize(
    "path", sorted(PLANT.glob("wind_energy_system/IEA*.yaml")), ids=lambda path: path.stem
)
def test_every_shipped_study_imports(tmp_path, path):
    case, _ = imported(path, tmp_path)
    assert len(with_warnings(read_layout, case, tmp_path / "layout.csv")[0]) == case.layout.max_turbines
    assert case.wake.model == "gaussian" and "substations.0.x" in case.made_up


@pytest.mark.slow
def test_two_commands_lead_from_a_plant_to_a_better_design(tmp_path):
    shown = run("import", old_plant(tmp_path), "--out", "my farm", cwd=tmp_path)
    assert "hpcwind solve 'my farm/case.yaml' --start 'my farm/layout.csv'" in shown.stdout
    run(
        "solve",
        "my farm/case.yaml",
        "--start",
        "my farm/layout.csv",
        "--time-limit",
        12,
        "--out",
        "out",
        cwd=tmp_path,
    )
    result = result_in(tmp_path / "out")
    assert result["baseline"]["gain"] > 0 and {each["id"] for each in result["turbines"]} == set(
        LAYOUT["turbine_identifiers"]
    )
    assert "these values are made up" in (tmp_path / "out" / "report.html").read_text()


def written(folder, case, text_of=windio_text):
    design = with_cheapest_cables(case, case.sites[:3], [3, 0, 1])
    (folder / "out.yaml").write_text(text_of(case, design))
    windIO.validate(folder / "out.yaml", "plant/wind_energy_system")
    return windIO.load_yaml(folder / "out.yaml"), design.turbines


@pytest.mark.parametrize("wake", [{"expansion": 0.05}, *BELL_WAKES], ids=["park", "gaussian", "turbopark"])
def test_our_own_file_imports_as_it_was(tmp_path, wake):
    case = tiny(turbine=TURBINE, wake=wake)
    system, turbines = written(tmp_path, case)
    again, _ = imported(tmp_path / "out.yaml", tmp_path / "new")
    assert (again.wake, again.cables) == (case.wake, case.cables)
    terms = system["attributes"]["analysis"]["wind_deficit_model"]["wake_expansion_coefficient"]
    turbulence = system["site"]["energy_resource"]["wind_resource"]["turbulence_intensity"]["data"][0][0]
    for constant, factor in (("k_a", "k_b"), ("k_b", "k_a")):
        assert terms[constant] + terms[factor] * turbulence == pytest.approx(
            wake.get("expansion", 0.04 * 0.07)
        )


@pytest.mark.parametrize("seed", range(30))
def test_the_written_rose_is_even_and_whole_and_keeps_the_energy(seed):
    data = random_spec(seed)
    if seed % 2:
        data["wind"]["speed_bin_edges_ms"] = np.sort(np.random.default_rng(seed).uniform(2, 23, 9)).tolist()
    case = case_of(data)
    directions, speeds, shares = whole_rose(case)
    assert np.ptp(np.diff(speeds)) < 1e-9 and (np.diff(directions) > 0).all() and shares.min() >= 0
    assert shares.sum() == pytest.approx(1)
    mean_kw = (case.wind.probability @ case.turbine.power_kw_at(case.wind.speed_ms)).sum()
    assert (shares @ case.turbine.power_kw_at(speeds)).sum() == pytest.approx(mean_kw)
    assert case.turbine.power_kw_at(typical_year(case)[1]).mean() == pytest.approx(mean_kw, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("wake", [{"expansion": 0.05}, *BELL_WAKES], ids=["park", "gaussian", "turbopark"])
def test_foxes_finds_our_energy_in_it(tmp_path, wake):
    import foxes
    from foxes.input.yaml.windio import read_windio_file

    case = tiny(
        turbine=TURBINE, wake=wake, wind__subdivisions=90, wind__speed_bin_edges_ms=list(range(3, 26))
    )
    _, turbines = written(tmp_path, case, windio_series_text)
    _, algorithm, _ = read_windio_file(tmp_path / "out.yaml", verbosity=0)
    with foxes.Engine.new("single", verbosity=0):
        farm = algorithm.calc_farm()
    ours = hpcwind.evaluate(case, turbines).audit
    theirs = float((farm["P"] * farm["weight"]).sum()) * 8760 / 1000  # from watts
    assert theirs == pytest.approx(ours.aep_kwh, rel=0.05 * ours.wake_loss)
