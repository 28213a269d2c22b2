"""Small inputs that invite a wrong number, each with the right one."""

import json

import pytest

from hpcwind import InputError, evaluate, load_case
from hpcwind.jobs.evaluation import evaluation_document
from tests.support.cases import FAULTS
from tests.support.commands import run
from tests.support.reading import with_warnings

pytest.importorskip("windIO")


def evaluated(name):
    case = load_case(FAULTS / name / "case.yaml")
    return evaluation_document(case, evaluate(case, FAULTS / name / "layout.csv"))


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
