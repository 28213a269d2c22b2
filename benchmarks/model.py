"""Building the MIQCP and writing it for Gurobi."""

import resource
import tempfile
import time
from pathlib import Path

from benchmarks.cases import lease
from benchmarks.measure import header, row, spread
from hpcwind import load_case
from hpcwind.solvers.formulations.model import Formulation
from hpcwind.solvers.formulations.size import likely_bytes, likely_variables
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.tensor import WakeInputs


def building_the_model() -> None:
    case, seconds = load_case(lease("permit-79")), []
    with tempfile.TemporaryDirectory() as folder:
        (build := WakeBuild(WakeInputs.of(case), Path(folder) / "wake.h5")).publish(print)
        for _ in range(3):
            start = time.monotonic()
            variables = len(Formulation(case, build.path, "miqcp").write(Path(folder) / "model.lp"))
            seconds.append(time.monotonic() - start)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    header("Variables", "Forecast", "Time", "Memory", "Forecast, with the solver's copy")
    sizes = f"{variables:,}", f"{likely_variables(case):,}"
    row(*sizes, spread(seconds, ".1f", " s"), f"{peak_gb:.2f} GB", f"{likely_bytes(case) / 1e9:.2f} GB")
