"""A made-up ridge with ten homes, and a large resource file."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import yaml

from benchmarks.measure import header, measure, row, spread

_RIDGE = Path(__file__).with_name("ridge")
_SEEDS = range(3)
_FIXED = "fixed widths"
_LOOSE = "single blanks"
_LOAD = """
import re, sys, time, warnings
from hpcwind import load_case
warnings.simplefilter("ignore")
start = time.perf_counter()
case = load_case(sys.argv[1])
print(time.perf_counter() - start, int(re.search(r"VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1e6)
print(len(case.wind.resource.values))
"""


def ridge_case(placement: str = "sites", spacing_m: float = 125) -> dict[str, Any]:
    case: dict[str, Any] = yaml.safe_load((_RIDGE / "ridge.yaml").read_text())
    case["wind"]["resource"]["file"] = str(_RIDGE / "ridge.wrg")
    case["layout"]["placement"] = placement
    case["sites"]["area"]["spacing_m"] = spacing_m
    return case


def ridge() -> None:
    header("Placement", "Time limit", "NPV in millions", "Audited", "Gap", "Memory")
    for name, case, seconds in (
        ("sites 125 m apart", ridge_case(), 120),
        ("sites 400 m apart", ridge_case(spacing_m=400), 30),
        *((f"`{placement}`", ridge_case(placement), 30) for placement in ("free", "rows", "grid")),
    ):
        runs = [measure("solve", case, "--time-limit", seconds, "--seed", seed) for seed in _SEEDS]
        row(
            name,
            f"{seconds} s",
            spread([run.result["npv"] / 1e6 for run in runs], ".3f"),
            spread([run.result["audit"]["npv"] / 1e6 for run in runs], ".2f"),
            spread([100 * run.result["gap"] for run in runs], ".1f", " %"),
            f"{max(run.peak_gb for run in runs):.2f} GB",
        )


def large_grids() -> None:
    """The ridge's case on grids of 12 sectors. The time and the memory are those of `load_case`."""
    header("Nodes", "Cell", "Fields", "File", "Nodes kept", "Time", "Memory")
    with tempfile.TemporaryDirectory() as folder:
        grid = Path(folder) / "large.wrg"
        path = Path(folder) / "case.yaml"
        case = ridge_case()
        case["wind"]["resource"]["file"] = str(grid)
        path.write_text(yaml.safe_dump(case))
        for side, cell, fields in (
            (300, 50, _FIXED),
            (1000, 50, _FIXED),
            (1000, 50, _LOOSE),
            (1000, 5, _FIXED),
        ):
            write_large_grid(grid, side, cell, fields)
            runs = [subprocess.check_output([sys.executable, "-c", _LOAD, path]).split() for _ in range(3)]
            row(
                f"{side:,} × {side:,}",
                f"{cell} m",
                fields,
                f"{grid.stat().st_size / 1e6:.0f} MB",
                f"{int(runs[0][2]):,}",
                spread([float(run[0]) for run in runs], ".1f", " s"),
                f"{max(float(run[1]) for run in runs):.2f} GB",
            )


def write_large_grid(path: Path, side: int, cell: int, fields: str = _FIXED) -> None:
    """A square WRG around the ridge, whose nodes all have the wind of its first."""
    node = (_RIDGE / "ridge.wrg").read_text().splitlines()[1]
    west = 512_500 - side * cell // 2
    south = 5_212_000 - side * cell // 2
    with path.open("w") as file:
        file.write(f"{side} {side} {west} {south} {cell}\n")
        for y in range(south, south + side * cell, cell):
            for x in range(west, west + side * cell, cell):
                line = f"{'':10}{x:10.1f}{y:10.1f}{node[30:]}"
                print(line if fields == _FIXED else " ".join(line.split()), file=file)
