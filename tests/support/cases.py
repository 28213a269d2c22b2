"""Small named cases, and seeded random ones that reach every corner of the problem."""

import copy
import itertools
import json
import warnings
from pathlib import Path

import numpy as np
import shapely
import yaml

from hpcwind import InputError
from hpcwind.io.case.file import build_case
from hpcwind.io.files.yaml_file import YamlFile

SMALL_CASES = Path(__file__).parents[1] / "cases"


FAULTS = Path(__file__).parents[1] / "faults"


SMALL_OPTIMA = {
    str(path.parent.relative_to(SMALL_CASES) / name): npv
    for path in sorted(SMALL_CASES.rglob("optima.json"))
    for name, npv in json.loads(path.read_text()).items()
    if path.parent.name not in ("offshore", "onshore", "modes", "turbulence", "market", "rings")
}


ONSHORE_OPTIMA = {
    name: best and best["npv"]
    for name, best in json.loads((SMALL_CASES / "onshore" / "optima.json").read_text()).items()
}


OFFSHORE_OPTIMA = json.loads((SMALL_CASES / "offshore" / "optima.json").read_text())  # each an NPV or an LCOE


PAPER_OPTIMA = {"paper-small": 4_037_791.97, "paper-medium": 7_229_455.69, "paper-large": 10_276_324.26}


CUBIC = {"cut_in_ms": 4, "rated_ms": 12, "cut_out_ms": 25, "air_density": 1.225, "efficiency": 0.6}


CURVE = {
    "speed_ms": [3, 6, 9, 12, 25],
    "power_kw": [0, 600, 2000, 3000, 3000],
    "ct": [0.9, 0.8, 0.8, 0.5, 0.1],
}


DERATING = {
    "speed_ms": [4, 8, 12, 16, 25],
    "power_kw": [200, 1500, 3000, 3000, 300],
    "ct": [1.1, 0.8, 0.7, 0.6, 0.6],
}


BELL_WAKES = [{"model": "gaussian", "expansion": 0.035}, {"model": "turbopark", "turbulence_intensity": 0.07}]


TINY = {
    "name": "tiny",
    "sites": {"points": [[0, 0], [500, 0], [1000, 0], [0, 600], [500, 700]]},
    "layout": {"min_turbines": 2, "max_turbines": 3, "min_spacing_m": 300},
    "turbine": {"rotor_diameter_m": 100, "cubic": CUBIC},
    "wind": {
        "sectors": {
            "direction_deg": [0, 90, 180, 270],
            "frequency": [1, 2, 3, 4],
            "weibull_scale_ms": [9, 10, 11, 12],
            "weibull_shape": [2, 2, 2.2, 2.4],
        },
        "speed_bin_edges_ms": [0, 6, 12, 18, 24],
        "subdivisions": 1,
    },
    "wake": {"expansion": 0.05},
    "cables": [
        {"name": "thin", "capacity_kw": 3000, "cost_per_m": 200},
        {"name": "thick", "capacity_kw": 9000, "cost_per_m": 350},
    ],
    "substations": [{"x": 250, "y": -300, "max_feeders": 2}],
    "economics": {
        "price_per_kwh": 0.06,
        "opex_per_rated_kwh": 0.005,
        "turbine_cost": 5_000_000,
        "lifetime_years": 20,
        "discount_rate": 0.06,
    },
}


def spec(base=TINY, **changes):
    """Keys are dotted with double underscores; None removes one."""
    data = copy.deepcopy(base)
    for key, value in changes.items():
        *parents, last = key.split("__")
        place = data
        for parent in parents:
            place = place[int(parent) if isinstance(place, list) else parent]
        if value is None:
            place.pop(last)
        else:
            place[last] = copy.deepcopy(value)
    return data


def case_of(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return build_case(YamlFile(Path("case.yaml"), data))


def tiny(**changes):
    return case_of(spec(**changes))


def write_case(folder, base=TINY, **changes):
    path = folder / "case.yaml"
    path.write_text(yaml.safe_dump(spec(base, **changes), sort_keys=False, default_flow_style=None))
    return path


def random_spec(seed, sites=8, most=4):
    """On a grid for odd seeds, which gives collinear sites, exact spacings and stacked wakes."""
    rng = np.random.default_rng(seed)
    substations = int(rng.integers(1, 3))
    if seed % 2:
        cells = rng.permutation(max(12, sites + 2))[: sites + substations]
        points = np.column_stack(np.divmod(cells, 4)) * 300.0
    else:
        points = rng.uniform(0, 1300, (sites + substations, 2)).round(1)
    points = points + rng.choice([0, 1]) * np.array([431_000, 6_120_000])
    sectors, highest = int(rng.choice([1, 4, 7, 8])), int(rng.integers(2, most + 1))
    kind = [{"cubic": CUBIC}, {"curve": CURVE}, {"curve": DERATING}][seed % 3]
    return spec(
        sites={"points": points[substations:].tolist()},
        layout={
            "min_turbines": int(rng.integers(1, highest + 1)),
            "max_turbines": highest,
            "min_spacing_m": float(rng.choice([0, 300, 420])),
        },
        turbine={"rotor_diameter_m": 100, **kind},
        wind={
            "sectors": {
                "direction_deg": (np.arange(sectors) * 360 / sectors).tolist(),
                "frequency": rng.integers(1, 20, sectors).tolist(),
                "weibull_scale_ms": rng.uniform(7, 22, sectors).tolist(),
                "weibull_shape": rng.uniform(1.8, 4, sectors).tolist(),
            },
            # The middles 4 and 25 sit exactly on the power curves' jumps.
            "speed_bin_edges_ms": [0, 3, 5, 9, 13, 17, 21, 24, 26, 30],
            "subdivisions": int(rng.choice([1, 1, 3])),
        },
        wake={"expansion": float(rng.choice([0, 0.04, 0.1]))},
        cables=[
            {
                "name": name,
                "capacity_kw": 3050 * int(rng.integers(1, 5)),
                "cost_per_m": int(rng.integers(50, 1500)),
            }
            for name in "abc"[: rng.integers(1, 4)]
        ],
        substations=[
            {"x": x, "y": y, "max_feeders": int(rng.integers(1, 4))} for x, y in points[:substations].tolist()
        ],
        economics__turbine_cost=float(rng.uniform(4e6, 11e6)),
    )


def with_site_features(data, seed):
    """Each addition by the toss of a coin. On a grid, obstacles' corners line up with sites and each
    other."""
    rng, data = np.random.default_rng([seed, 1]), copy.deepcopy(data)
    sites = np.array(data["sites"]["points"])
    substations = np.array([[each["x"], each["y"]] for each in data["substations"]])
    low = np.vstack([sites, substations]).min(axis=0)
    routing = {}

    def obstacle():
        if seed % 2:
            return low + 150 * (
                rng.integers(0, 5, 2) + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * rng.integers(1, 4, 2)
            )
        return (low + rng.uniform(200, 1000, 2) + rng.uniform(-350, 350, (3, 2))).round()

    def holds_a_substation(corners):
        return shapely.contains_xy(shapely.Polygon(corners), *substations.T).any()

    if rng.random() < 0.7:
        obstacles = [obstacle() for _ in range(rng.integers(1, 4))]
        if not holds_a_substation(
            shapely.union_all(list(map(shapely.Polygon, obstacles))).convex_hull.exterior.coords
        ):
            routing["obstacles"] = [corners.tolist() for corners in obstacles]
        else:
            routing["obstacles"] = [c.tolist() for c in obstacles[:1] if not holds_a_substation(c)]
    notch = low + [[450, 1500], [450, 450], [600, 450], [600, 1500]]
    if rng.random() < 0.4 and not shapely.intersects_xy(shapely.Polygon(notch), *substations.T).any():
        routing["area"] = np.vstack(
            [low + [[1500, 1500], [1500, -100], [-100, -100], [-100, 1500]], notch]
        ).tolist()
    if rng.random() < 0.5:
        routing["clearance_m"] = float(rng.choice([60, 150, 300]))
    if rng.random() < 0.5:
        routing["max_cables_per_turbine"] = int(rng.choice([1, 2, 2, 2, 3]))
    if rng.random() < 0.5:
        routing["voltage_kv"] = 11
        for cable in data["cables"]:
            cable["resistance_ohm_per_km"] = float(rng.uniform(0.02, 0.5))
    if rng.random() < 0.5:
        soundings = np.column_stack([sites, rng.uniform(10, 47, len(sites))]).tolist()
        data["foundations"] = {
            "depth": {"points": soundings},
            "depth_m": [10, 30, 45],
            "cost": [1e5, 3e5, 9e5],
        }
    if rng.random() < 0.5:
        points = low + 300 * np.column_stack([[-2, -1, rng.integers(4, 6)], rng.integers(0, 4, 3)])
        data["neighbours"] = {
            "points": points.tolist(),
            "rotor_diameter_m": float(rng.choice([40, 100, 170])),
        }
    if (kind := np.random.default_rng([seed, 2]).integers(3)) > 0:
        data["wake"] = BELL_WAKES[kind - 1]
        data["turbine"]["hub_height_m"] = 80
    if rng.random() < 0.15:
        return spec(data, cables=None, substations=None)
    return data | {"routing": routing}


def with_permit_rules(data, seed):
    """Fixed turbines, substations to choose from, and losses, each by the toss of a coin."""
    rng, data = np.random.default_rng([seed, 4]), copy.deepcopy(data)
    sites, layout = data["sites"]["points"], data["layout"]
    if rng.random() < 0.6:
        fixed = [sites[0], np.add(sites[-1], [170, 90]).tolist()]  # the second is no candidate site
        layout["fixed"] = {"points": fixed[: rng.integers(1, 3)]}
    if "substations" in data and rng.random() < 0.85:
        for substation in data["substations"]:
            substation |= {"cost": float(rng.choice([0, 1e5, 6e5]))} if rng.random() < 0.75 else {}
        for x, y in sites[1 : 1 + rng.integers(1, 3)]:
            added = {"max_feeders": int(rng.integers(1, 4)), "cost": float(rng.uniform(0, 4e5))}
            data["substations"].append({"x": x + 60 * int(rng.integers(2)), "y": y} | added)
        if rng.random() < 0.7:
            standing = sum("cost" not in each for each in data["substations"])
            layout["max_substations"] = max(int(rng.integers(1, 3)), standing)
    data["economics"] |= {
        "energy_losses": float(rng.choice([0, 0.07])),
        "fixed_cost": float(rng.choice([0, 2e6])),
    }
    return data


def permit_case(seed, objective="npv", **size):
    """None if the draw contradicts itself, as a substation inside an obstacle does."""
    data = random_spec(seed, **{"sites": 5, "most": 3} | size)
    data = with_permit_rules(with_site_features(data, seed) if seed % 4 else data, seed)
    try:
        return case_of(spec(data, economics__objective=objective))
    except InputError:
        return None


def random_case(seed, features=False, **size):
    data = random_spec(seed, **size)
    return case_of(with_site_features(data, seed) if features else data)


def routed_case(seed, rings=False, detours=False, **size):
    """A random case with cables. Odd seeds have the site's features, and some a choice of substations."""
    for draw in itertools.count(seed, 1000):
        data = random_spec(draw, **size)
        data = with_site_features(data, draw) if seed % 2 else data
        if data.get("cables"):
            break
    routing = data.get("routing", {}) | {"rings": rings, "detours": detours}
    if rings:
        routing.pop("max_cables_per_turbine", None)
    if detours:
        routing["clearance_m"] = [1, 60, 200][seed % 3]
    substations = [each | {"max_feeders": 2 + seed % 3} for each in data["substations"]]
    if seed % 3 == 2 and len(substations) > 1:
        substations = [each | {"cost": 1e5} for each in substations]
    return case_of(data | {"routing": routing, "substations": substations})


def jagged_case(seed):
    """Its power rises and falls at random."""
    rng = np.random.default_rng([seed, 3])
    speeds = np.sort(rng.choice(np.arange(3, 26), 5, replace=False))
    powers = rng.permutation([3000, *rng.integers(0, 3000, 4)])
    curve = {"speed_ms": speeds.tolist(), "power_kw": powers.tolist(), "ct": rng.uniform(0.2, 1, 5).tolist()}
    data = spec(random_spec(seed, sites=5, most=3), turbine={"rotor_diameter_m": 100, "curve": curve})
    return case_of(with_site_features(data, seed) if seed % 3 == 0 else data)


RULES = {
    "routing": {
        "obstacles": [
            [[1000, 1000], [1400, 1000], [1400, 3000], [1000, 3000]],
            [[2500, 500], [3500, 900], [2600, 1500]],
        ],
        "clearance_m": 120,
        "max_cables_per_turbine": 2,
    },
    "foundations": {
        "depth": {"points": [[0, 0, 10], [4000, 0, 20], [0, 4000, 30], [4000, 4000, 40]]},
        "depth_m": [0, 50],
        "cost": [0, 1e6],
    },
    "neighbours": {"points": [[-500, 500], [-500, 1500], [2000, 3000]]},
}


TABLE = {"depth_m": [10, 30, 45], "cost": [1e5, 3e5, 9e5]}
