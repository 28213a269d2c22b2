"""The paper's cases and their variations."""

from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks import horns_rev
from hpcwind.io.case.examples import example_path


def paper(
    side: int, turbines: int, subdivisions: int = 1, turn_deg: float = 0, expansion: float = 0.04
) -> dict[str, Any]:
    """The paper's data on a grid of side × side sites. Its own cases are (5, 5), (7, 10) and (9, 15)."""
    case: dict[str, Any] = yaml.safe_load(example_path("paper-large").read_text())
    case["sites"]["grid"] |= {"nx": side, "ny": side}
    case["layout"]["max_turbines"] = turbines
    case["wind"]["subdivisions"] = subdivisions
    sectors = case["wind"]["sectors"]
    sectors["direction_deg"] = [direction + turn_deg for direction in sectors["direction_deg"]]
    case["wake"]["expansion"] = expansion
    return case


def random_sites(seed: int) -> dict[str, Any]:
    return paper(9, 15) | {
        "sites": {"points": np.random.default_rng(seed).uniform(0, 5000, (81, 2)).tolist()}
    }


def lease(name: str) -> dict[str, Any]:
    """A made-up lease whose permit fixes more positions than are built, in Horns Rev's climate."""
    case: dict[str, Any] = yaml.safe_load((Path(__file__).parent / "leases" / f"{name}.yaml").read_text())
    case["wind"]["sectors"] = horns_rev.case_spec()["wind"]["sectors"]
    return case
