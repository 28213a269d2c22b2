"""Runs that are mostly start-up."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from benchmarks.measure import header, row, spread

_RUNS = 40
_TWO_CALLS = """
import time, hpcwind
case = hpcwind.load_case("paper-small")
hpcwind.solve(case)
start = time.monotonic()
hpcwind.solve(case)
print(time.monotonic() - start)
"""


def small_runs() -> None:
    header("What", "Time")
    solve = "-m", "hpcwind", "solve", "paper-small"
    torch, whole = zip(*((_timed("-c", "import torch")[0], _timed(*solve)[0]) for _ in range(5)), strict=True)
    row("`import torch`, for scale", spread(torch, ".2f", " s"))
    row("`hpcwind solve paper-small`", spread(whole, ".2f", " s"))
    row(
        "a second `hpcwind.solve`",
        spread([float(_timed("-c", _TWO_CALLS)[1]) for _ in range(3)], ".2f", " s"),
    )
    row(f"a campaign of {_RUNS} runs", f"{_timed('-m', 'hpcwind', 'campaign', 'study.yaml')[0]:.1f} s")


def _timed(*arguments: str) -> tuple[float, str]:
    prices = [round(0.13 + 0.001 * step, 3) for step in range(_RUNS)]
    study = {"cases": ["paper-small"], "sweep": {"economics.price_per_kwh": prices}, "solve": {"threads": 1}}
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "study.yaml").write_text(yaml.safe_dump(study))
        start = time.monotonic()
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, check=True, capture_output=True, text=True
        )
        return time.monotonic() - start, done.stdout
