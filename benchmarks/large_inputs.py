"""Whether a run on one core gets to a design when its case is large to send to a racer."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.cases import lease
from benchmarks.measure import first_design_seconds, header, measure, row, spread
from benchmarks.onshore import ridge_case, write_large_grid

_RUNS = 10
_TIME_LIMIT_SECONDS = 10
_RASTER_COLUMNS = 1280
_RASTER_ROWS = 800


def large_inputs() -> None:
    header("Input", "Placement", "Runs with a design", "First design")
    process = psutil.Process()
    cpus = process.cpu_affinity()
    process.cpu_affinity(cpus[:1])  # the commands inherit it
    try:
        with tempfile.TemporaryDirectory() as folder:
            _run("a raster of 1,024,000 depths", "grid", _with_large_raster(Path(folder) / "depth.asc"))
            _run("a WRG of 256,036 nodes", "free", _with_large_grid(Path(folder) / "large.wrg"))
    finally:
        process.cpu_affinity(cpus)


def _run(name: str, placement: str, case: dict[str, Any]) -> None:
    case["layout"]["placement"] = placement
    options = ("--threads", 1, "--time-limit", _TIME_LIMIT_SECONDS)
    runs = [measure("solve", case, *options, "--seed", seed) for seed in range(_RUNS)]
    designs = sum(run.result["npv"] is not None for run in runs)
    row(
        name,
        f"`{placement}`",
        f"{designs} of {_RUNS}",
        spread(list(map(first_design_seconds, runs)), ".1f", " s"),
    )


def _with_large_raster(path: Path) -> dict[str, Any]:
    east, north = np.meshgrid(12.5 * np.arange(_RASTER_COLUMNS), 12.5 * np.arange(_RASTER_ROWS))
    heading = f"ncols {_RASTER_COLUMNS}\nnrows {_RASTER_ROWS}\nxllcorner -500\nyllcorner -500\ncellsize 12.5"
    np.savetxt(path, 30 + east / 2000 + 3 * np.sin(north / 900), fmt="%.1f", header=heading, comments="")
    case = lease("lease-60")
    case["sites"] = {"area": {"boundary": [[0, 0], [15000, 0], [15000, 9000], [0, 9000]], "spacing_m": 1000}}
    case["layout"] |= {"min_turbines": 30, "max_turbines": 30}
    case["substations"] = [{"x": 7000, "y": 3750}]
    case["foundations"] = {"depth": {"file": str(path)}, "depth_m": [20, 40, 75], "cost": [4e6, 6e6, 13e6]}
    return case


def _with_large_grid(path: Path) -> dict[str, Any]:
    write_large_grid(path, side=506, cell=10)
    case = ridge_case()
    case["wind"]["resource"]["file"] = str(path)
    return case
