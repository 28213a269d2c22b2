"""What the relaxation proves of leases, whose permits fix the positions."""

import statistics
from typing import Any

import numpy as np

from benchmarks.cases import lease, paper
from benchmarks.measure import Measured, header, measure, outcome, row, spread
from benchmarks.releases import versions

_SEEDS = range(3)


def leases() -> None:
    """Each seed is run by every version in turn, so that a change of the machine's speed hits all alike."""
    header("Case", "Options", "Version", "Time", "Gap", "NPV in millions", "Audited", "Memory")
    for name, case, options in (
        ("permit-79", lease("permit-79"), "--time-limit 600"),
        ("permit-100", lease("permit-100"), "--time-limit 120"),
        ("permit-160", lease("permit-160"), "--time-limit 120"),
        ("paper-large", paper(9, 15), "--time-limit 120"),
    ):
        by_version: dict[str, list[Measured]] = {version: [] for version in versions()}
        for seed in _SEEDS:
            for version, source in versions().items():
                by_version[version].append(
                    measure("solve", case, *options.split(), "--seed", seed, source=source)
                )
        for version, runs in by_version.items():
            row(
                name,
                f"`{options}`",
                version,
                spread([run.seconds for run in runs], ".1f", " s"),
                spread([100 * run.result["gap"] for run in runs], ".3f", " %"),
                spread([run.result["npv"] / 1e6 for run in runs], ",.3f"),
                spread([run.result["audit"]["npv"] / 1e6 for run in runs], ",.2f"),
                f"{max(run.peak_gb for run in runs):.2f} GB",
            )


def two_cores() -> None:
    """The time of the whole command to one gap."""
    header("Case", "Gap", "One thread", "Two threads", "Two ranks")
    # The short proof mostly waits for a lucky design, and so needs more seeds.
    for name, gap, seeds in (("permit-79", 0.0011, range(9)), ("permit-100", 0.002, _SEEDS)):
        times: dict[tuple[int, int | None], list[float]] = {(1, None): [], (2, None): [], (1, 2): []}
        for seed in seeds:
            for (threads, ranks), its_times in times.items():
                options = "--gap", gap, "--threads", threads, "--seed", seed
                its_times.append(measure("solve", lease(name), *options, ranks=ranks).seconds)
        one, *two = times.values()
        faster = (
            f"{spread(each, '.1f', ' s')}, {statistics.median(one) / statistics.median(each):.2f}×"
            for each in two
        )
        row(name, f"{100 * gap:g} %", spread(one, ".1f", " s"), *faster)


def limits() -> None:
    """Fewer turbines, more sites, and the MIQCP. All on one core, as SCIP is."""
    header("Sites", "Turbines", "Solver", "Time", "NPV", "Gap", "Memory")
    for case, racer, seconds in (
        (_with_turbines(lease("permit-100"), 50), "relaxation", 60),
        (_with_turbines(lease("permit-100"), 25), "relaxation", 60),
        (_with_turbines(lease("permit-100"), 25), "decomposition", 60),
        (_large_lease(20, 15), "relaxation", 120),
        (_large_lease(20, 20), "relaxation", 120),
        (paper(9, 15, 6), "relaxation", 60),
        (lease("permit-79"), "miqcp:scip", 120),
    ):
        run = measure("solve", case, "--portfolio", racer, "--time-limit", seconds, "--threads", 1)
        sites = len(case["sites"]["points"]) if "points" in case["sites"] else "paper-large, 72 directions"
        row(sites, case["layout"]["max_turbines"], f"`{racer}`", *outcome(run))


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
