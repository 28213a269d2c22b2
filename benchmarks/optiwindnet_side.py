"""Routes one of OptiWindNet's bundled farms with OptiWindNet. It runs in that package's own environment."""

import json
import sys

import numpy as np
from optiwindnet.api import HGSRouter, MILPRouter, WindFarmNetwork
from optiwindnet.constraints import NetworkConstraints
from optiwindnet.importer import load_repository


def main(farm: str, capacity: str, topology: str, seconds: str) -> None:
    location = getattr(load_repository(), farm)
    points = location.graph["VertexC"]
    turbines = location.graph["T"]
    substations = location.graph["R"]
    constraints = NetworkConstraints(topology=topology)
    network = WindFarmNetwork(cables=[(int(capacity), 1.0)], L=location, constraints=constraints)
    network.optimize(router=HGSRouter(time_limit=float(seconds) / 6, seed=0))
    genetic_length = network.length()
    network.optimize(router=MILPRouter("ortools.cp_sat", float(seconds) * 5 / 6, 0.001, {"num_workers": 2}))
    length = min(genetic_length, network.length())
    scale = 1 if np.ptp(points) > 100 else 10_000  # one farm's coordinates have no unit
    points = points * scale
    site = {
        "turbines": points[:turbines].tolist(),
        "substations": points[-substations:].tolist(),
        "border": points[location.graph["border"]].tolist(),
        "obstacles": [points[corners].tolist() for corners in location.graph.get("obstacles", [])],
    }
    print(json.dumps({"length": length * scale, **site}))


if __name__ == "__main__":
    main(*sys.argv[1:])
