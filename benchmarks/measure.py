"""Timing whole commands, as a user would run them."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import yaml

from hpcwind.base.arrays import Floats


@dataclass(frozen=True)
class Sample:
    """The processor time so far of rank 0's own process, and of all that still run; and rank 0's memory."""

    rank_0_seconds: float
    all_seconds: float
    rank_0_gb: float


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_gb: float  # resident memory, summed over all the processes
    result: dict[str, Any]
    log: str
    stolen: float  # the share of the processors' time that a virtual machine's host kept
    samples: list[Sample]

    @property
    def time(self) -> str:
        return f"{self.seconds:.1f} s" + (f" ({self.stolen:.0%} stolen)" if self.stolen > 0.03 else "")

    @property
    def layout(self) -> Floats:
        return np.array([(turbine["x"], turbine["y"]) for turbine in self.result["turbines"]])


def measure(
    command: str,
    case: dict[str, Any],
    *options: object,
    ranks: int | None = None,
    layout: Any = None,
    source: Path | None = None,
    module: str = "hpcwind",
) -> Measured:
    """In a new folder, so that the wake tensor is computed too. `source` may hold another hpcwind."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "case.yaml").write_text(yaml.safe_dump(case))
        inputs = ["case.yaml"]
        if layout is not None:
            (folder / "layout.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in layout))
            inputs.append("layout.csv")
        launcher = ["mpiexec", "-n", str(ranks)] if ranks else []
        out = "wake.h5" if command == "wake" else "out"
        line = [
            *launcher,
            sys.executable,
            "-m",
            module,
            command,
            *inputs,
            "--out",
            out,
            *map(str, options),
        ]
        environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
        start = time.monotonic()
        usage = _Usage()
        stolen = psutil.cpu_times().steal
        with subprocess.Popen(
            line, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as process:
            threading.Thread(target=usage.watch, args=(process,), daemon=True).start()
            log = process.communicate()[0]
        seconds = time.monotonic() - start
        result = folder / "out" / "result.json"
        stolen = (psutil.cpu_times().steal - stolen) / seconds / psutil.cpu_count()
        if process.returncode not in (0, 4):
            raise RuntimeError(log)
        return Measured(
            seconds=seconds,
            peak_gb=usage.peak_bytes / 1e9,
            result=json.loads(result.read_text()) if result.exists() else {},
            log=log,
            stolen=stolen,
            samples=usage.samples,
        )


class _Usage:
    """What the processes of a command take, sampled twice a second."""

    def __init__(self) -> None:
        self.peak_bytes = 0
        self.samples: list[Sample] = []

    def watch(self, process: subprocess.Popen[str]) -> None:
        while process.returncode is None:
            with suppress(psutil.Error):
                root = psutil.Process(process.pid)
                self._sample([root, *root.children(recursive=True)])
            time.sleep(0.5)

    def _sample(self, processes: list[psutil.Process]) -> None:
        self.peak_bytes = max(self.peak_bytes, sum(each.memory_info().rss for each in processes))
        for each in processes:
            is_a_rank = each.cmdline()[1:2] == ["-m"] and "case.yaml" in each.cmdline()
            if is_a_rank and each.environ().get("PMI_RANK", "0") == "0":
                all_seconds = sum(sum(other.cpu_times()[:2]) for other in processes)
                self.samples.append(
                    Sample(sum(each.cpu_times()[:2]), all_seconds, each.memory_info().rss / 1e9)
                )


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def spread(values: Sequence[float], form: str, unit: str = "") -> str:
    """The median, with the range."""
    ends = f" ({min(values):{form}} to {max(values):{form}})" if len(values) > 1 else ""
    return f"{statistics.median(values):{form}}{unit}{ends}"


def first_design_seconds(measured: Measured) -> float:
    return next((step["seconds"] for step in measured.result["history"] if step["npv"] is not None), math.inf)


def outcome(measured: Measured) -> Sequence[str]:
    """Time, NPV, gap and memory."""
    npv = measured.result["npv"]
    gap = measured.result["gap"]
    figures = ("none", "-") if npv is None else (f"{npv:,.0f}", f"{100 * gap:.2f} %")
    return measured.time, *figures, f"{measured.peak_gb:.2f} GB"
