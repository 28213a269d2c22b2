"""Free placement: the field's records, and how the search grows with the farm."""

import math
import time
from typing import Any

import numpy as np

from benchmarks import horns_rev, iea37
from benchmarks.measure import Measured, first_design_seconds, header, measure, outcome, row, spread
from hpcwind import load_case
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.free.moves import TRIES
from hpcwind.solvers.heuristic.free.placement import FreePlacement

SEEDS = range(3)
LONG_CONTESTS = (81, 300), (64, 300), (16, 120)  # turbines and seconds
HORNS_REV_SECONDS = 300


def quick_records() -> None:
    _records((81, 60))


def long_records() -> None:
    _records(*LONG_CONTESTS)


def _records(*contests: tuple[int, int]) -> None:
    header("Case", "Time limit", "MWh by PyWake", "Memory")
    for turbines, seconds in contests:
        case = iea37.case_spec(turbines)
        runs = [measure("solve", case, "--time-limit", seconds, "--seed", seed) for seed in SEEDS]
        scores = [_score_and_keep(run) for run in runs]
        row(
            case["name"], f"{seconds} s", spread(scores, ",.0f"), f"{max(run.peak_gb for run in runs):.2f} GB"
        )


def _score_and_keep(run: Measured) -> float:
    layout = run.layout
    score = iea37.pywake_mwh(layout)
    path = iea37.BEST_LAYOUTS / f"iea37-{len(layout)}.csv"
    if not path.exists() or score > iea37.pywake_mwh(np.loadtxt(path, delimiter=",", skiprows=1)):
        np.savetxt(path, layout, "%.8f", ",", header="x,y", comments="")
    return score


def free_horns_rev_case() -> dict[str, Any]:
    case: dict[str, Any] = horns_rev.case_spec() | {"routing": {"clearance_m": 50}}
    case["layout"]["placement"] = "free"
    del case["wind"]["subdivisions"]
    return case


def free_horns_rev() -> None:
    header("Time limit", "Audited NPV", "First design", "Memory")
    runs = [
        measure("solve", free_horns_rev_case(), "--time-limit", HORNS_REV_SECONDS, "--seed", seed)
        for seed in SEEDS
    ]
    row(
        f"{HORNS_REV_SECONDS} s",
        spread([run.result["audit"]["npv"] / 1e6 for run in runs], ".2f", " M"),
        spread(list(map(first_design_seconds, runs)), ".0f", " s"),
        f"{max(run.peak_gb for run in runs):.2f} GB",
    )


def growth() -> None:
    header("Turbines", "Places tried a second", "First design", "Time", "NPV", "Gap", "Memory")
    for turbines in (20, 80, 200):
        side = 560 * math.sqrt(turbines)
        case: dict[str, Any] = free_horns_rev_case() | {
            "sites": {"area": {"boundary": [[0, 0], [side, 0], [side, side], [0, side]], "spacing_m": 200}},
            "substations": [{"x": side / 2, "y": side / 2}],
        }
        case["layout"] |= {"min_turbines": turbines, "max_turbines": turbines}
        run = measure("solve", case, "--time-limit", 10 + turbines // 3)
        row(turbines, f"{_tries_per_second(case):,.0f}", f"{first_design_seconds(run):.0f} s", *outcome(run))


def _tries_per_second(case: dict[str, Any]) -> float:
    """On one core, from hot to cold."""
    annealing = Annealing(FreePlacement(Model.of(load_case(case))), new_rng(0))
    start = time.monotonic()
    stages = 100
    visits = 100
    for stage in range(stages):
        annealing.advance(visits, stage / (stages - 1))
    return stages * visits * TRIES / (time.monotonic() - start)
