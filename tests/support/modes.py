"""Quiet modes, and seeded random cases with modes, periods and turbulence whose limits bind."""

import copy
import json

import numpy as np

from hpcwind.problem.sites.turbulence_ratios import turbulence_ratios
from tests.support.cases import CURVE, SMALL_CASES, case_of, spec
from tests.support.onshore import SPECTRUM, TURBINE, onshore_spec

NUMBERED_OPTIMA = {
    f"{folder}/{name}.yaml": best["npv"]
    for folder in ("modes", "turbulence", "market")
    for name, best in json.loads((SMALL_CASES / folder / "optima.json").read_text()).items()
}


def quieter(name, decibels):
    """A mode that gives up 4 % of its power and thrust for each dB."""
    curve = CURVE | {
        key: [round(value * (1 - 0.04 * decibels), 6) for value in CURVE[key]] for key in ("power_kw", "ct")
    }
    return {"name": name, "curve": curve, "sound_power_db": [level - decibels for level in SPECTRUM]}


MODES = [quieter("N2", 2), quieter("N5", 5)]
NOISE = {
    "sound_power_db": SPECTRUM,
    "periods": {"day": 16, "night": 8},
    "receptors": [
        {"name": "Mill", "x": 500, "y": 1150, "limit_db": {"day": 50, "night": 39}},
        {"name": "Farm", "x": -600, "y": 0, "limit_db": {"day": 50, "night": 38}},
    ],
}
QUIET = spec(turbine=TURBINE | {"modes": MODES}, noise=NOISE, economics__turbine_cost=3e6)


def _odd_mode(rng, name):
    """It may have more power than the standard mode at some speeds, and more sound in some octaves."""
    speeds = np.sort(rng.choice(np.arange(3, 29), 5, replace=False))
    curve = {
        "speed_ms": speeds.tolist(),
        "power_kw": np.minimum(speeds**3 * rng.uniform(1, 3, 5), rng.uniform(1500, 3300, 5)).round().tolist(),
        "ct": rng.uniform(0.2, 1, 5).tolist(),
    }
    sound_db = np.subtract(SPECTRUM, rng.uniform(1, 7) + rng.uniform(-3, 3, 8)).tolist()
    return {"name": name, "curve": curve, "sound_power_db": sound_db}


def with_modes(data, seed):
    """The homes' limits are the levels of some layout in random modes, so that they bind, or tie."""
    rng = np.random.default_rng([seed, 7])
    data = copy.deepcopy(data)
    sites = np.array(data["sites"]["points"])
    data["turbine"]["modes"] = [quieter("N3", 3), _odd_mode(rng, "odd")][: 1 + (seed % 4 > 0)]
    periods = {"day": 13, "evening": 3, "night": 8} if seed % 3 else {"day": 2, "night": 1}
    places = rng.uniform(sites.min(axis=0) - 500, sites.max(axis=0) + 500, (3, 2)).tolist()
    homes = [{"x": x, "y": y, "limit_db": 99} for x, y in places]
    data["noise"] = {"sound_power_db": SPECTRUM, "receptors": homes, "periods": periods}
    data["noise"] |= {"may_stop": bool(seed % 2), "margin_db": float(rng.choice([0, 2]))}
    case = case_of(data)
    some = sites[rng.permutation(len(sites))[: data["layout"]["max_turbines"]]]
    plan = rng.integers(len(data["turbine"]["modes"]) + 1, size=(len(periods), len(some)))
    for home, levels_db in zip(homes, case.noise_rule.levels_db(some, plan).T, strict=True):
        limits_db = levels_db + rng.choice([0, 0, -1, 1], len(periods))
        home["limit_db"] = dict(zip(periods, limits_db.tolist(), strict=True))
    return data


def with_turbulence(data, seed):
    """The class is just what one of some random layouts needs."""
    rng = np.random.default_rng([seed, 8])
    sites = np.array(data["sites"]["points"])
    rule = {"ambient": 0.1, "reference_intensity": 0.1, "woehler_exponent": float(rng.choice([4, 10]))}
    case = case_of(data | {"turbulence": rule})
    layouts = [sites[rng.permutation(len(sites))[: data["layout"]["max_turbines"]]] for _ in range(5)]
    ratios = sorted(turbulence_ratios(case, layout).max() for layout in layouts)
    return data | {"turbulence": rule | {"reference_intensity": float(0.1 * ratios[seed % 2])}}


def land_spec(seed, sites=6, most=3):
    """With modes, with turbulence, or with both. None if the draw contradicts itself."""
    if not (data := onshore_spec(seed, sites, most)):
        return None
    data = with_modes(data, seed) if seed % 5 != 1 else data
    return with_turbulence(data, seed) if seed % 5 in (1, 3) else data
