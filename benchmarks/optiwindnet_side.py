"""Routes one of OptiWindNet's bundled farms with OptiWindNet. It runs in that package's own environment."""

import json
import sys

from optiwindnet.api import HGSRouter, MILPRouter, WindFarmNetwork
from optiwindnet.importer import load_repository


def main(farm: str, cables: str, seconds: str) -> None:
    location = getattr(load_repository(), farm)
    points, turbines, substations = (location.graph[key] for key in ("VertexC", "T", "R"))
    # The bare positions: hpcwind's cables know no borders or obstacles either.
    layout = {"turbinesC": points[:turbines], "substationsC": points[-substations:]}
    network = WindFarmNetwork(cables=[tuple(cable) for cable in json.loads(cables)], **layout)
    network.optimize(router=HGSRouter(time_limit=float(seconds) / 6, seed=0))
    cost = network.cost()
    network.optimize(router=MILPRouter("ortools.cp_sat", float(seconds) * 5 / 6, 0.001, {"num_workers": 2}))
    print(
        json.dumps(
            {"cost": min(cost, network.cost()), **{key: value.tolist() for key, value in layout.items()}}
        )
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
