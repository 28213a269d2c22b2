"""Building the MIQCP and writing it for Gurobi."""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.cases import lease
from benchmarks.measure import header, row, spread
from hpcwind import Case, load_case
from hpcwind.model.model import Model
from hpcwind.solvers.formulations.formulation import Formulation
from hpcwind.solvers.formulations.size import likely_bytes, likely_variables
from hpcwind.wake.build import WakeBuild
from hpcwind.wake.tensor import WakeInputs


def building_the_model() -> None:
    case = load_case(lease("permit-79"))
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        build = WakeBuild(WakeInputs.of(case), Path(folder) / "wake.h5")
        pool.submit(build.publish, print).result()
        variables, seconds, peaks_gb = zip(*pool.map(_build_once, [case] * 3, [build.path] * 3), strict=True)
    header("Variables", "Forecast", "Time", "Memory", "Forecast, with the solver's copy")
    sizes = f"{variables[0]:,}", f"{likely_variables(case):,}"
    row(*sizes, spread(seconds, ".1f", " s"), f"{max(peaks_gb):.2f} GB", f"{likely_bytes(case) / 1e9:.2f} GB")


def _build_once(case: Case, wake_file: Path) -> tuple[int, float, float]:
    """Its variables, seconds and peak memory in GB. It has a process of its own."""
    start = time.monotonic()
    variables = len(Formulation(Model.of(case, wake_file), "miqcp").write(wake_file.with_suffix(".lp")))
    return variables, time.monotonic() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
