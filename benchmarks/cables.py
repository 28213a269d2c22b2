"""`hpcwind route` beside OptiWindNet on five of the farms that it bundles; rings and detours on a lease."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from benchmarks import horns_rev
from benchmarks.cases import lease
from benchmarks.measure import header, measure, row, spread

_SECONDS = 20
_LEASE_SECONDS = 30
_SEEDS = range(3)
_CAPACITIES = {"cazzaro_2022": 7, "borkum2": 6, "revolution": 6, "yi_2019": 8, "taylor_2023": 8}
_TOPOLOGIES: dict[str, dict[str, Any]] = {
    "branched": {},
    "radial": {"max_cables_per_turbine": 2},
    "ringed": {"rings": True},
}


def beside_optiwindnet() -> None:
    header(
        "Farm",
        "Turbines",
        "Obstacles",
        "Capacity",
        "Topology",
        "OptiWindNet",
        "hpcwind",
        "Difference",
        "hpcwind's gap",
    )
    for farm, capacity in _CAPACITIES.items():
        for topology in _TOPOLOGIES:
            theirs = _by_optiwindnet(farm, capacity, topology)
            case = _case(theirs, capacity, topology)
            results = [
                measure(
                    "route",
                    case,
                    "--time-limit",
                    _SECONDS,
                    "--gap",
                    0,
                    "--seed",
                    seed,
                    layout=theirs["turbines"],
                ).result
                for seed in _SEEDS
            ]
            row(
                farm,
                len(theirs["turbines"]),
                len(theirs["obstacles"]),
                capacity,
                topology,
                f"{theirs['length']:,.0f} m",
                spread([result["cable_cost"] for result in results], ",.0f", " m"),
                spread(
                    [100 * (result["cable_cost"] / theirs["length"] - 1) for result in results], "+.3f", " %"
                ),
                spread([100 * result["cable_gap"] for result in results], ".1f", " %"),
            )


def _by_optiwindnet(farm: str, capacity: int, topology: str) -> dict[str, Any]:
    """The length of its cables, with the farm's places and outlines."""
    side = [os.environ["OPTIWINDNET_PYTHON"], "-P", str(Path(__file__).with_name("optiwindnet_side.py"))]
    done = subprocess.run(
        [*side, farm, str(capacity), topology, str(_SECONDS)], capture_output=True, text=True, check=True
    )
    return dict(json.loads(done.stdout.splitlines()[-1]))


def _case(farm: dict[str, Any], capacity: int, topology: str) -> dict[str, Any]:
    """At a cost of 1 a metre, the cost is the length."""
    ground = {"area": farm["border"], "obstacles": farm["obstacles"]}
    return horns_rev.case_spec() | {
        "sites": {"points": farm["turbines"]},
        "cables": [{"name": "only", "capacity_kw": 2000 * capacity, "cost_per_m": 1}],
        "substations": [{"x": x, "y": y} for x, y in farm["substations"]],
        "routing": {**ground, "clearance_m": 1, "detours": True, **_TOPOLOGIES[topology]},
    }


def on_a_lease() -> None:
    """permit-79 with each option."""
    header("Cables", "NPV in millions", "Cables in millions", "Gap", "Memory")
    case = lease("permit-79")
    for name, options in (
        ("trees", {}),
        ("trees with detours", {"detours": True}),
        ("rings", {"rings": True}),
        ("rings with detours", {"rings": True, "detours": True}),
    ):
        changed = case | {"routing": case["routing"] | options}
        runs = [
            measure("solve", changed, "--time-limit", _LEASE_SECONDS, "--gap", 0, "--seed", seed)
            for seed in _SEEDS
        ]
        row(
            name,
            spread([run.result["npv"] / 1e6 for run in runs], ".2f"),
            spread([run.result["cable_cost"] / 1e6 for run in runs], ".2f"),
            spread([100 * run.result["gap"] for run in runs], ".3f", " %"),
            f"{max(run.peak_gb for run in runs):.2f} GB",
        )
