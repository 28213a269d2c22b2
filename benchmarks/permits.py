"""What a permit's rules cost: in the proof, and in NPV."""

import statistics
from typing import Any

from benchmarks.cases import lease
from benchmarks.measure import header, measure, row, spread

_SEEDS = range(3)
_SUBSTATION_COST = 40e6


def with_a_permits_rules() -> dict[str, Any]:
    """permit-79 with every eighth position fixed, and four others as candidate substations too."""
    case = lease("permit-79")
    sites = case["sites"]["points"]
    further = [{"x": x, "y": y, "max_feeders": 8} for x, y in (sites[index] for index in (19, 29, 45, 59))]
    return case | {
        "layout": case["layout"] | {"fixed": {"points": sites[::8]}, "max_substations": 2},
        "substations": [each | {"cost": _SUBSTATION_COST} for each in case["substations"] + further],
        "economics": case["economics"] | {"objective": "lcoe"},
    }


def proof() -> None:
    header("Gap in 60 s", "LCOE per MWh", "Memory")
    runs = [
        measure("solve", with_a_permits_rules(), "--time-limit", 60, "--gap", 0, "--seed", s) for s in _SEEDS
    ]
    row(
        spread([100 * run.result["gap"] for run in runs], ".3f", " %"),
        spread([1000 * run.result["lcoe_per_kwh"] for run in runs], ".3f"),
        f"{max(run.peak_gb for run in runs):.2f} GB",
    )


def patterns() -> None:
    header(
        "Placement", "Time limit", "Audited NPV in millions", "Against free", "Cables in millions", "Memory"
    )
    free = None
    for placement, seconds in (("free", 90), ("rows", 90), ("grid", 180)):
        case = lease("lease-60")
        case["layout"]["placement"] = placement
        runs = [measure("solve", case, "--time-limit", seconds, "--seed", seed) for seed in _SEEDS]
        npvs = [run.result["audit"]["npv"] / 1e6 for run in runs]
        free = free or statistics.median(npvs)
        row(
            f"`{placement}`",
            f"{seconds} s",
            spread(npvs, ".2f"),
            f"{100 * (statistics.median(npvs) / free - 1):+.2f} %",
            spread([run.result["cable_cost"] / 1e6 for run in runs], ".1f"),
            f"{max(run.peak_gb for run in runs):.2f} GB",
        )
