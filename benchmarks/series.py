"""Reading twenty years of 10-minute records."""

import gzip
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from benchmarks import horns_rev
from benchmarks.measure import header, row, spread

_ROWS = 1_051_920


def long_series() -> None:
    header("Columns", "File", "`hpcwind check`")
    for columns, name in ((3, "mast.csv"), (30, "mast.csv"), (30, "mast.csv.gz")):
        with tempfile.TemporaryDirectory() as folder:
            data = _records(columns).encode()
            path = Path(folder) / name
            path.write_bytes(gzip.compress(data, 1) if name.endswith(".gz") else data)
            case = horns_rev.case_spec() | {"wind": {"series": {"file": name}}}
            path.with_name("case.yaml").write_text(yaml.safe_dump(case))
            seconds = [_check_seconds(folder) for _ in range(3)]
            row(columns, f"{name}, {path.stat().st_size / 1e6:.0f} MB", spread(seconds, ".1f", " s"))


def _records(columns: int) -> str:
    random = np.random.default_rng(0)
    times = np.datetime64("2000-01-01T00:00") + 10 * np.arange(_ROWS)
    speeds = 10 * random.weibull(2.2, _ROWS)
    directions = random.uniform(0, 360, _ROWS)
    names = ",".join(["Timestamp", "Spd70m", "Dir70m", *(f"Channel{n}" for n in range(3, columns))])
    rest = ",12.34" * (columns - 3)
    rows = zip(times.astype(str).tolist(), speeds.tolist(), directions.tolist(), strict=True)
    return names + "\n" + "".join(f"{when},{speed:.3f},{whence:.1f}{rest}\n" for when, speed, whence in rows)


def _check_seconds(folder: str) -> float:
    start = time.monotonic()
    subprocess.run(
        [sys.executable, "-m", "hpcwind", "check", "case.yaml"], cwd=folder, check=True, capture_output=True
    )
    return time.monotonic() - start
