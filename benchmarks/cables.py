"""`hpcwind route` beside OptiWindNet, on five of the farms that it bundles."""

import json
import os
import subprocess
from pathlib import Path

from benchmarks import horns_rev
from benchmarks.measure import header, measure, row

_SECONDS = 30
_THREE_TYPES = [(4, 370), (8, 450), (12, 620)]
# Each farm's cable types: turbines carried, and cost per metre.
_FARMS = {
    "ormonde": [(3, 370), (5, 450), (8, 620)],
    "walney1": _THREE_TYPES,
    "moraywest": [(2, 370), (4, 450), (6, 620)],
    "dantysk": [(5, 370), (10, 450), (16, 620)],
    "thanet": _THREE_TYPES,
}


def beside_optiwindnet() -> None:
    header("Farm", "Turbines", "Capacities", "OptiWindNet", "hpcwind", "Difference", "hpcwind's gap", "Time")
    for farm, cables in _FARMS.items():
        side = [os.environ["OPTIWINDNET_PYTHON"], "-P", str(Path(__file__).with_name("optiwindnet_side.py"))]
        done = subprocess.run(
            [*side, farm, json.dumps(cables), str(_SECONDS)], capture_output=True, text=True, check=True
        )
        theirs = json.loads(done.stdout.splitlines()[-1])
        case = horns_rev.case_spec() | {
            "sites": {"points": theirs["turbinesC"]},
            "cables": [
                {"name": str(load), "capacity_kw": 2000 * load, "cost_per_m": cost} for load, cost in cables
            ],
            "substations": [{"x": x, "y": y} for x, y in theirs["substationsC"]],
        }
        ours = measure("route", case, "--time-limit", _SECONDS, layout=theirs["turbinesC"])
        cost, gap = ours.result["cable_cost"], ours.result["cable_gap"]
        figures = (
            f"{theirs['cost']:,.0f}",
            f"{cost:,.0f}",
            f"{100 * (cost / theirs['cost'] - 1):+.1f} %",
            f"{100 * gap:.1f} %",
        )
        row(
            farm,
            len(theirs["turbinesC"]),
            "/".join(str(load) for load, _ in cables),
            *figures,
            f"{ours.seconds:.0f} s",
        )
