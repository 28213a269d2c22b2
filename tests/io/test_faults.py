"""Small inputs that invite a wrong number, each with the right one."""

import json

import numpy as np
import pytest

from hpcwind import InputError, evaluate, load_case
from hpcwind.jobs.layouts.evaluation import evaluation_document
from tests.support.cases import FAULTS
from tests.support.commands import needs, run
from tests.support.reading import with_warnings

needs("windIO")


def evaluated(name):
    """`name` is a folder, or one of its files that stands in for its case or its layout."""
    folder, _, file = name.partition("/")
    is_case = file.endswith(".yaml") and file != "plant.yaml"
    case = load_case(FAULTS / (name if is_case else f"{folder}/case.yaml"))
    layout = FAULTS / (name if file and not is_case else f"{folder}/layout.csv")
    return evaluation_document(case, evaluate(case, layout)) | {"sites": len(case.sites)}


@pytest.mark.parametrize(
    ("name", "figure", "value", "warning"),
    [
        ("calms-dropped", "aep_kwh", 9_855_000, ""),
        ("height-in-header", "aep_kwh", 16_644_000, ""),
        ("rose-header", "aep_kwh", 3_819_360, ""),
        ("series-rounded-speeds", "aep_kwh", 12_264_000, ""),
        ("unknown-speed-unit", "mean_wind_speed_ms", 14 * 1852 / 3600, ""),
        ("u-component-as-speed", "aep_kwh", (2894 + 3662) / 2 * 8760, ""),
        ("names-like-totals", "turbine_count", 4, ""),
        ("curve-negative-power", "rated_kw", 4000, "slightly negative at 3 m/s"),
        ("rated-power-ripple", "rated_kw", 4000, ""),
        ("windio-farm-list", "rated_kw", 4000, ""),
        ("windio-cutout-ignored", "aep_kwh", 16.54e6, "held up to the cut-out of 25"),
        ("windio-height-ignored", "aep_kwh", 16.54e6, ""),
        ("single-direction", "turbine_count", 3, "spread over a sector of 360°"),
        ("exclusion-in-degrees", "turbine_count", 1, "excludes nothing: it lies outside the boundary, 6,"),
        ("asc-dx-dy", "foundation_cost", 3_000_000, ""),
        ("asc-prj-ignored", "foundation_cost", 3_200_000, "taken to be in a file's projection, ED50"),
        ("asc-prj-ignored/clean.yaml", "foundation_cost", 3_000_000, ""),
        ("asc-prj-ignored-b", "foundation_cost", 3_000_000, ""),
        ("compass-12-sectors", "aep_kwh", 58_102_000, ""),
        ("depth-feet-as-metres", "foundation_cost", 2_499_975, ""),
        ("era5-download", "aep_kwh", 18_973_000, ""),
        ("exclusion-features-dropped", "sites", 56, "left out 1 point(s)"),
        ("geojson-long-edge", "turbine_count", 3, "breaks the case's rule on area: T1"),
        ("grid-north", "aep_kwh", 69_331_000, "12.8° off true north"),
        ("inner-ring-filled", "sites", 56, "taken for a hole"),
        ("kind-attribute-filters", "sites", 47, ""),
        ("kml-attributes-lost", "aep_kwh", 17_980_000, ""),
        ("lat-lon-forms", "aep_kwh", 37_186_000, ""),
        ("lat-lon-forms-b", "aep_kwh", 37_259_000, ""),
        ("layout-feature-without-place/lay.gpkg", "turbine_count", 2, "1 feature(s) with no place"),
        ("netcdf-direction-to", "aep_kwh", 16_193_000, ""),
        ("netcdf-height-ignored", "aep_kwh", 18_973_000, "is for a height of 50 m"),
        ("netcdf-height-ignored/shear.yaml", "aep_kwh", 21_035_000, ""),
        ("netcdf-several-heights", "aep_kwh", 18_973_000, ""),
        ("series-of-means", "aep_kwh", 2_739_000, "If they are means"),
        ("series-rows-pooled", "aep_kwh", 18_973_000, ""),
        ("series-rows-pooled/where.yaml", "aep_kwh", 18_973_000, ""),
        ("series-uneven-time", "aep_kwh", 17_336_000, "uneven steps"),
        ("weighted-states", "aep_kwh", 18_308_000, ""),
        ("windio-weights", "aep_kwh", 20_884_000, ""),
        ("xlsx-hidden-rows/layout.xlsx", "turbine_count", 4, "1 hidden row(s) were read too"),
        ("xlsx-percent-cells", "aep_kwh", 47_887_000, ""),
    ],
)
def test_the_right_value(name, figure, value, warning):
    figures, warned = with_warnings(evaluated, name)
    assert figures[figure] == pytest.approx(value, rel=1e-3)
    assert warning in warned


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("curve-without-ct", r"turbine.csv, line 1: there is no column for the thrust coefficient \(Ct\);"),
        ("frequency-table-as-series", "has frequencies in 'freq_val'.*wind.table"),
        ("tab-per-mille", "each direction's frequencies sum to 1,000"),
        ("nested-aliases", r"line \d+: its aliases stand for more than"),
        ("land-as-depth", "set foundations.depth.positive to up"),
        ("windio-weights-b", "records over time and also a probability"),
    ],
)
def test_a_refusal_names_the_true_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        load_case(FAULTS / name / "case.yaml")


def test_the_audit_blames_the_thrust_where_finer_directions_would_not_help():
    done = run("evaluate", "case.yaml", "layout.csv", "--json", cwd=FAULTS / "audit-advice")
    assert "comes from the thrust model" in done.stderr and "subdivisions" not in done.stderr
    assert json.loads(done.stdout)["rated_kw"] == 4000


def test_check_shows_how_everything_was_read():
    shown = run("check", "case.yaml", cwd=FAULTS / "unknown-speed-unit").stdout
    for line in (
        "wind speed: column 'Wind speed (kts)', in kts",
        "3 rows used",
        "mean wind speed 7.20 m/s; main direction 10°",
        "rated power 4,000 kW",
        "70,000 kW carries 17 turbine(s)",
        "9 candidate sites",
    ):
        assert line in shown


def test_one_datum_shift_serves_the_whole_site():
    steps = np.diff(load_case(FAULTS / "ballpark-datum" / "case.yaml").sites, axis=0)
    assert np.hypot(*steps.T) == pytest.approx(1000, abs=0.5)


def test_sectors_written_as_ranges():
    case = with_warnings(load_case, FAULTS / "sector-ranges" / "case.yaml")[0]
    assert case.wind.sector_deg.tolist() == [0, 90, 180, 270]


def test_a_plants_boundary_is_projected_like_its_layout():
    assert "breaks" not in with_warnings(evaluated, "windio-crs-boundary/plant.yaml")[1]


def test_an_import_names_what_it_drops_and_cubes_the_speed_between_cp_values(tmp_path):
    warned = run(
        "import", FAULTS / "windio-import-drops-keys" / "system.yaml", "--out", ".", cwd=tmp_path
    ).stderr
    assert all(key in warned for key in ("capacity", "Linear", "ceps", "Madsen"))
    turbine = with_warnings(load_case, tmp_path / "case.yaml")[0].turbine
    assert turbine.power_kw_at(np.array([7.0]))[0] == pytest.approx(1255, abs=1)


def test_check_shows_the_economics_and_slips_of_unit():
    done = run("check", "farm.yaml", cwd=FAULTS / "unit-slips")
    assert "which is 70,000 a MWh" in done.stdout
    assert all(f"{key}: " in done.stderr for key in ("price_per_kwh", "turbine_cost", "min_spacing_m"))
