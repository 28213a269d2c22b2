"""A lease as its owner values it: behind an export limit, and with a calibrated model."""

import runpy
import tempfile
import warnings
from pathlib import Path
from typing import Any

import hpcwind
from benchmarks.cases import lease
from benchmarks.measure import header, measure, row, spread

_SEEDS = range(3)
_SECONDS = 60
# The user's own file. It has the leases' turbine.
_NIAYIFAR = """
from py_wake.literature.gaussian_models import Niayifar_PorteAgel_2016
from py_wake.site import UniformSite
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

curves = PowerCtTabular({curve[speed_ms]}, {curve[power_kw]}, "kW", {curve[ct]})
turbine = WindTurbine("ours", {rotor_diameter_m}, {hub_height_m}, curves)
model = Niayifar_PorteAgel_2016(UniformSite(ti=0.07), turbine)
"""


def tender_case() -> dict[str, Any]:
    case = lease("permit-79")
    case["layout"] |= {"min_turbines": 63, "max_turbines": 70}
    case["economics"]["export_limit_kw"] = 660_000
    case["economics"]["price_factors"] = {"speed_ms": [4, 13], "factor": [1.3, 0.8]}
    return case


def tender() -> None:
    header("Turbines", "NPV in millions", "Audited", "Gap", "Memory")
    runs = [measure("solve", tender_case(), "--time-limit", 30, "--seed", seed) for seed in _SEEDS]
    row(
        spread([len(run.layout) for run in runs], ".0f"),
        spread([run.result["npv"] / 1e6 for run in runs], ".2f"),
        spread([run.result["audit"]["npv"] / 1e6 for run in runs], ".2f"),
        spread([100 * run.result["gap"] for run in runs], ".2f", " %"),
        f"{max(run.peak_gb for run in runs):.2f} GB",
    )


def calibration() -> None:
    header("Model", "Judged by", "Its NPV in millions", "The optimized NPV differs by", "Memory")
    plain = lease("permit-100")
    _calibration_row("TurbOPark", plain)
    _calibration_row("TurbOPark, calibrated", plain | {"wake": plain["wake"] | {"calibrate": True}})
    gaussian = plain | {"wake": {"model": "gaussian", "expansion": 0.0324555, "calibrate": True}}
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "own.py"
        source.write_text(_NIAYIFAR.format(**plain["turbine"]))
        _calibration_row("Gaussian, calibrated", gaussian, source)


def _calibration_row(name: str, case: dict[str, Any], source: Path | None = None) -> None:
    own_model = ("--yield-model", f"{source}:model") if source else ()
    runs = [measure("solve", case, "--time-limit", _SECONDS, "--seed", seed, *own_model) for seed in _SEEDS]
    judged = [run.result["yield_model" if source else "audit"] for run in runs]
    differences = [abs(run.result["npv"] / its["npv"] - 1) for run, its in zip(runs, judged, strict=True)]
    row(
        name,
        "PyWake's Niayifar" if source else "the audit",
        spread([its["npv"] / 1e6 for its in judged], ".2f"),
        spread([100 * difference for difference in differences], ".3f", " %"),
        f"{max(run.peak_gb for run in runs):.2f} GB",
    )
    if source:
        direct_kwh = _direct_kwh(case, source, runs[0].layout)
        print(
            f"\nThe energy differs from a direct call's by {abs(judged[0]['aep_kwh'] / direct_kwh - 1):.0e}."
        )


def _direct_kwh(spec: dict[str, Any], source: Path, layout: Any) -> float:
    with warnings.catch_warnings(action="ignore"):
        case = hpcwind.load_case(spec)
    wind = case.wind.for_audit()
    model = runpy.run_path(str(source))["model"]
    power_w = model(*layout.T, wd=wind.direction_deg, ws=wind.speed_ms).Power.values
    return case.economics.hours_per_year * float((power_w / 1000 * wind.probability).sum())
