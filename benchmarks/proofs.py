"""How fast the proof is."""

import statistics
from collections.abc import Sequence

from benchmarks.cases import paper, random_sites
from benchmarks.measure import Measured, header, measure, outcome, row, spread
from hpcwind.problem.energy.wind import USUAL_WAKES

LARGE_OPTIMUM = 10_276_324.26
_ONE_AND_TWO_CORES = ((1, None), (2, None), (1, 2))  # threads and ranks
_SEEDS = range(3)
VARIANTS = {
    "paper-large, rose turned by 15°": paper(9, 15, turn_deg=15),
    "paper-large, k = 0.075": paper(9, 15, expansion=0.075),
    "paper-large, 81 random sites": random_sites(0),
}


def papers_cases() -> None:
    header("Case", "Time", "NPV", "Memory")
    for name, case in {
        "paper-small": paper(5, 5),
        "paper-medium": paper(7, 10),
        "paper-large": paper(9, 15),
        **VARIANTS,
        "paper-medium, 72 directions": paper(7, 10, 6),
    }.items():
        seeds = range(10) if name == "paper-large" else _SEEDS
        runs = [measure("solve", case, "--seed", seed) for seed in seeds]
        assert all(run.result["status"] == "optimal" for run in runs)
        time = spread([run.seconds for run in runs], ".1f", " s") + _stolen(runs)
        row(name, time, f"{runs[0].result['npv']:,.0f}", f"{max(run.peak_gb for run in runs):.2f} GB")


def _stolen(runs: Sequence[Measured]) -> str:
    share = statistics.mean(run.stolen for run in runs)
    return f", {share:.0%} stolen" if share > 0.03 else ""


def against_scip() -> None:
    header("Case", "Time", "NPV", "Gap", "Memory")
    for name, case in (("paper-small", paper(5, 5)), ("paper-medium", paper(7, 10))):
        row(f"`{name}`", *outcome(measure("solve", case, "--portfolio", "miqcp:scip")))


def reach() -> None:
    header("Sites", "Turbines", "Directions", "Wake model", "Time", "NPV", "Gap", "Memory")
    for side, turbines, subdivisions, model in (
        (9, 15, 6, "park"),
        *((9, 15, 1, model) for model in ("gaussian", "turbopark")),
        (10, 17, 1, "park"),
        (12, 20, 1, "park"),
        (14, 24, 1, "park"),
    ):
        case = paper(side, turbines, subdivisions) | {"wake": {"model": model, **USUAL_WAKES[model]}}
        racers = "decomposition" if side <= 10 else "decomposition,heuristic"
        run = measure("solve", case, "--portfolio", racers)
        row(side**2, turbines, 12 * subdivisions, model, *outcome(run))


def two_cores() -> None:
    """The race alone leaves out the start, in which torch and the kernels load, and the report."""
    header("Case", "One thread", "Two threads", "Two ranks")
    for name, case in {
        "paper-large": paper(9, 15),
        "paper-medium, 72 directions": paper(7, 10, 6),
    }.items():
        runs = [
            [
                measure("solve", case, "--threads", threads, "--seed", seed, ranks=ranks)
                for threads, ranks in _ONE_AND_TWO_CORES
            ]
            for seed in _SEEDS
        ]
        one, *two = (
            [run.result["racers"][0]["seconds"] for run in alike] for alike in zip(*runs, strict=True)
        )
        faster = (
            f"{spread(times, '.1f', ' s')}, {statistics.median(one) / statistics.median(times):.2f}×"
            for times in two
        )
        row(name + _stolen([run for each in runs for run in each]), spread(one, ".1f", " s"), *faster)


def heuristic_alone() -> None:
    header("Seed", "NPV", "Found after")
    for seed in range(10):
        result = measure(
            "solve", paper(9, 15), "--portfolio", "heuristic", "--time-limit", 10, "--seed", seed
        ).result
        found = next(step["seconds"] for step in result["history"] if step["npv"] == result["npv"])
        row(
            seed,
            "the optimum" if abs(result["npv"] - LARGE_OPTIMUM) < 0.01 else f"{result['npv']:,.0f}",
            f"{found:.1f} s",
        )
