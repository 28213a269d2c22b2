"""What the relaxation proves of leases, whose permits fix the positions."""

import statistics
from typing import Any

import numpy as np

from benchmarks.cases import lease, paper
from benchmarks.measure import Measured, header, measure, outcome, row, spread

_SEEDS = range(3)
_WRAP_UP_SECONDS = 3  # of a time limit, for the audit and the report


def leases() -> None:
    header("Case", "Options", "Gap in 120 s", "Time", "Last gap", "NPV in millions", "Audited", "Memory")
    for name, case, options in (
        ("permit-79", lease("permit-79"), "--time-limit 600"),
        ("permit-100", lease("permit-100"), "--time-limit 120"),
        ("permit-160", lease("permit-160"), "--time-limit 120"),
        ("paper-large, 72 directions", paper(9, 15, 6), "--time-limit 180"),
    ):
        runs = [measure("solve", case, *options.split(), "--seed", seed) for seed in _SEEDS]
        row(
            name,
            f"`{options}`",
            spread([100 * _gap_after(run, 120 - _WRAP_UP_SECONDS) for run in runs], ".2f", " %"),
            spread([run.seconds for run in runs], ".0f", " s"),
            spread([100 * run.result["gap"] for run in runs], ".3f", " %"),
            spread([run.result["npv"] / 1e6 for run in runs], ",.3f"),
            spread([run.result["audit"]["npv"] / 1e6 for run in runs], ",.2f"),
            f"{max(run.peak_gb for run in runs):.2f} GB",
        )


def _gap_after(run: Measured, seconds: float) -> float:
    last = [step for step in run.result["history"] if step["seconds"] <= seconds][-1]
    return float(last["bound"] / last["npv"] - 1)


def two_cores() -> None:
    """The time of the whole command to one gap."""
    header("One thread", "Two threads", "Two ranks")
    case = lease("permit-100")
    one, *two = (
        [
            measure("solve", case, "--gap", 0.007, "--threads", threads, "--seed", seed, ranks=ranks).seconds
            for seed in _SEEDS
        ]
        for threads, ranks in ((1, None), (2, None), (1, 2))
    )
    gains = (statistics.median(one) / statistics.median(times) for times in two)
    faster = (f"{spread(times, '.0f', ' s')}, {gain:.2f}×" for times, gain in zip(two, gains, strict=True))
    row(spread(one, ".0f", " s"), *faster)


def limits() -> None:
    """Fewer turbines, more sites, and the MIQCP. All on one core, as SCIP is."""
    header("Sites", "Turbines", "Solver", "Time", "NPV", "Gap", "Memory")
    for case, racer, seconds in (
        (_with_turbines(lease("permit-100"), 50), "relaxation", 60),
        (_with_turbines(lease("permit-100"), 25), "relaxation", 60),
        (_with_turbines(lease("permit-100"), 25), "decomposition", 60),
        (_large_lease(20, 15), "relaxation", 180),
        (_large_lease(20, 20), "relaxation", 240),
        (lease("permit-79"), "miqcp:scip", 120),
    ):
        run = measure("solve", case, "--portfolio", racer, "--time-limit", seconds, "--threads", 1)
        row(len(case["sites"]["points"]), case["layout"]["max_turbines"], f"`{racer}`", *outcome(run))


def _with_turbines(case: dict[str, Any], count: int) -> dict[str, Any]:
    return case | {"layout": case["layout"] | {"min_turbines": count, "max_turbines": count}}


def _large_lease(columns: int, rows: int) -> dict[str, Any]:
    """permit-100's data on a grid of one nautical mile, of which three quarters are built."""
    case = _with_turbines(lease("permit-100"), columns * rows * 3 // 4)
    del case["foundations"]
    case["sites"] = {"points": (1852.0 * np.argwhere(np.ones((columns, rows)))).tolist()}
    case["substations"] = [
        {"x": 1852 * (column + 0.5), "y": 1852 * (line + 0.5)}
        for column in (columns // 4, 3 * columns // 4)
        for line in (rows // 4, 3 * rows // 4)
    ]
    return case
