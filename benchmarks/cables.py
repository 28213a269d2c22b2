"""`hpcwind route` beside OptiWindNet, on five of the farms that it bundles, with their borders and
obstacles."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from benchmarks import horns_rev
from benchmarks.measure import header, measure, row

_SECONDS = 20
_CAPACITIES = {"cazzaro_2022": 7, "borkum2": 6, "revolution": 6, "yi_2019": 8, "taylor_2023": 8}


def beside_optiwindnet() -> None:
    header(
        "Farm",
        "Turbines",
        "Obstacles",
        "Capacity",
        "Topology",
        "OptiWindNet",
        "Its detours",
        "hpcwind",
        "Difference",
        "hpcwind's gap",
    )
    for farm, capacity in _CAPACITIES.items():
        for topology in ("branched", "radial"):
            side = [
                os.environ["OPTIWINDNET_PYTHON"],
                "-P",
                str(Path(__file__).with_name("optiwindnet_side.py")),
            ]
            done = subprocess.run(
                [*side, farm, str(capacity), topology, str(_SECONDS)],
                capture_output=True,
                text=True,
                check=True,
            )
            theirs = json.loads(done.stdout.splitlines()[-1])
            ours = measure(
                "route",
                _case(theirs, capacity, topology),
                "--time-limit",
                _SECONDS,
                layout=theirs["turbines"],
            )
            length = ours.result["cable_cost"]
            gap = ours.result["cable_gap"]
            found = (
                (f"{length:,.0f} m", f"{100 * (length / theirs['length'] - 1):+.1f} %", f"{100 * gap:.1f} %")
                if length
                else ("none", "-", "-")
            )
            site = farm, len(theirs["turbines"]), len(theirs["obstacles"]), capacity, topology
            row(*site, f"{theirs['length']:,.0f} m", theirs["detours"], *found)


def _case(farm: dict[str, Any], capacity: int, topology: str) -> dict[str, Any]:
    """At a cost of 1 a metre, the cost is the length."""
    strings = {"max_cables_per_turbine": 2} if topology == "radial" else {}
    return horns_rev.case_spec() | {
        "sites": {"points": farm["turbines"]},
        "cables": [{"name": "only", "capacity_kw": 2000 * capacity, "cost_per_m": 1}],
        "substations": [{"x": x, "y": y} for x, y in farm["substations"]],
        "routing": {"area": farm["border"], "obstacles": farm["obstacles"], **strings},
    }
