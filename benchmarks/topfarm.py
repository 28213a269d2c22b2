"""TopFarm on the free cases, with the time that hpcwind has, and scored in the same way."""

import functools
import json
import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import free, iea37, parque_ficticio
from benchmarks.measure import header, measure, row, spread
from hpcwind.base.arrays import Floats
from hpcwind.io.case.file import build_case
from hpcwind.io.files.yaml_file import YamlFile
from hpcwind.problem.case import Case

_DRIVERS = ("slsqp", "sgd")
_PARQUE_SECONDS = 60


def best_driver() -> None:
    """Both drivers run the first seed, and the better one the others."""
    header("Case", "Time limit", "Driver", "TopFarm", "The other driver")
    contests = [(iea37.case_spec(n), seconds) for n, seconds in ((81, 60), *free.LONG_CONTESTS)]
    first, *later = free.SEEDS
    for case, seconds in (*contests, (free.free_horns_rev_case(), free.HORNS_REV_SECONDS)):
        trial = _side_by_side([(case, driver, seconds, first) for driver in _DRIVERS])
        (other, _), (best, driver) = sorted(zip(trial, _DRIVERS, strict=True))
        scores = [best, *_side_by_side([(case, driver, seconds, seed) for seed in later])]
        form = (".2f", " M") if "cables" in case else (",.0f", "")
        row(case["name"], f"{seconds} s", driver, spread(scores, *form), spread([other], *form))


def on_parque_ficticio() -> None:
    """Each has one core. PyWake scores all the layouts."""
    header("Turbines", "hpcwind (MWh)", "TopFarm SLSQP", "TopFarm SGD", "hpcwind's lead")
    with tempfile.TemporaryDirectory() as folder:
        for turbines in (8, 16, 24):
            case = parque_ficticio.case_spec(Path(folder), turbines)
            with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
                layouts = list(pool.map(functools.partial(_our_layout, case), free.SEEDS))
            ours = [_score(case, layout) for layout in layouts]
            scores = _side_by_side(
                [(case, d, _PARQUE_SECONDS, seed) for d in _DRIVERS for seed in free.SEEDS]
            )
            theirs = scores[: len(ours)], scores[len(ours) :]
            lead = np.median(ours) / max(map(np.median, theirs)) - 1
            row(turbines, *(spread(each, ",.0f") for each in (ours, *theirs)), f"{100 * lead:+.2f} %")


def _our_layout(case: dict[str, Any], seed: int) -> Floats:
    return measure("solve", case, "--time-limit", _PARQUE_SECONDS, "--seed", seed, "--threads", 1).layout


def _side_by_side(runs: list[tuple[dict[str, Any], str, int, int]]) -> list[float]:
    """A driver uses one core, so each core takes a run."""
    cases = [build_case(YamlFile(Path("case"), spec)) for spec, *_ in runs]  # NetCDF takes only one thread
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        layouts = list(pool.map(lambda case, run: _layout(case, *run), cases, runs))
    return [_score(case, layout) for (case, *_), layout in zip(runs, layouts, strict=True)]


def _layout(case: Case, spec: dict[str, Any], driver: str, seconds: int, seed: int) -> Floats | None:
    order = np.argsort(case.wind.direction_deg)
    curve = spec["turbine"]["curve"]
    problem = {
        "boundaries": [boundary.tolist() for boundary in case.boundaries],
        "turbines": case.layout.max_turbines,
        "spacing_m": case.layout.min_spacing_m,
        "diameter_m": case.turbine.rotor_diameter_m,
        "curve_ms": curve["speed_ms"],
        "power_kw": curve["power_kw"],
        "ct": curve["ct"],
        "direction_deg": case.wind.direction_deg[order].tolist(),
        "speed_ms": case.wind.speed_ms.tolist(),
        "probability": case.wind.probability[order].tolist(),
        "model": case.wake.model,
        "expansion": case.wake.expansion,
        "is_parque_ficticio": bool(case.wind.resource),
    }
    side = [os.environ["TOPFARM_PYTHON"], "-P", str(Path(__file__).with_name("topfarm_side.py"))]
    with tempfile.TemporaryDirectory() as folder:  # OpenMDAO leaves reports where it runs
        done = subprocess.run(
            [*side, driver, str(seconds), str(seed)],
            input=json.dumps(problem),
            stdout=subprocess.PIPE,
            text=True,
            check=True,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])},
        )
    layout = json.loads(done.stdout.splitlines()[-1])
    return None if layout is None else np.array(layout)


def _score(case: dict[str, Any], layout: Floats | None) -> float:
    """MWh, or millions of audited NPV with hpcwind's cables. With no layout that keeps the rules, 0."""
    if layout is None:
        return 0.0
    if "resource" in case["wind"]:
        return float(parque_ficticio.pywake_kwh(layout).sum()) / 1000
    if "cables" not in case:
        return iea37.pywake_mwh(layout)
    return float(measure("route", case, "--time-limit", 20, layout=layout).result["audit"]["npv"]) / 1e6
