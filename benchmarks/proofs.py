"""How fast the proof is."""

from benchmarks.cases import paper, random_sites
from benchmarks.measure import header, measure, outcome, row

LARGE_OPTIMUM = 10_276_324.26
_ONE_AND_TWO_CORES = ((1, None), (2, None), (1, 2))  # threads and ranks


def papers_cases() -> None:
    header("Case", "Time", "NPV", "Gap", "Memory")
    for name, case in {
        "paper-small": paper(5, 5),
        "paper-medium": paper(7, 10),
        "paper-large": paper(9, 15),
        "paper-large, rose turned by 15°": paper(9, 15, turn_deg=15),
        "paper-large, k = 0.075": paper(9, 15, expansion=0.075),
        **{f"paper-large, 81 random sites (seed {seed})": random_sites(seed) for seed in range(3)},
    }.items():
        row(name, *outcome(measure("solve", case)))
    row("paper-medium, 72 directions, gap 1 %", *outcome(measure("solve", paper(7, 10, 6), "--gap", 0.01)))


def against_scip() -> None:
    header("Racer", "Time", "NPV", "Gap", "Memory")
    ours = measure("solve", paper(7, 10))
    row("auto", *outcome(ours))
    limit = round(105 * ours.seconds + 5)
    row(
        "miqcp:scip",
        *outcome(measure("solve", paper(7, 10), "--portfolio", "miqcp:scip", "--time-limit", limit)),
    )


def reach() -> None:
    header("Sites", "Turbines", "Directions", "Time", "NPV", "Gap", "Memory")
    for side, turbines, subdivisions in ((7, 10, 6), (9, 15, 6)):
        row(
            side**2,
            turbines,
            12 * subdivisions,
            *outcome(measure("solve", paper(side, turbines, subdivisions))),
        )


def two_cores() -> None:
    """The race alone leaves out the start, in which torch and the kernels load, and the report."""
    header("Case", "Timed", "One thread", "Two threads", "Two ranks")
    for name, case in {"paper-large": paper(9, 15), "paper-medium, 72 directions": paper(7, 10, 6)}.items():
        runs = [
            measure("solve", case, "--threads", threads, ranks=ranks) for threads, ranks in _ONE_AND_TWO_CORES
        ]
        if (stolen := max(run.stolen for run in runs)) > 0.03:
            name += f" (up to {stolen:.0%} stolen)"
        racing = [run.result["racers"][0]["seconds"] for run in runs]
        for timed, (one, *two) in (
            ("whole command", [run.seconds for run in runs]),
            ("the race alone", racing),
        ):
            row(name, timed, f"{one:.1f} s", *(f"{seconds:.1f} s ({one / seconds:.2f}×)" for seconds in two))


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
