"""Seeded random cases with an export limit that binds, price factors, Park2 and strength factors."""

import numpy as np

from hpcwind import InputError
from tests.support.cases import case_of, random_spec, spec, with_permit_rules
from tests.support.modes import with_modes
from tests.support.onshore import TURBINE


def market_spec(seed, sites=6, most=3):
    rng = np.random.default_rng([seed, 9])
    data = random_spec(seed, sites, most)
    if seed % 5 == 4:
        data = with_modes(spec(data, turbine=TURBINE), seed)
    farm_kw = case_of(data).turbine.rated_kw * data["layout"]["max_turbines"]
    if seed % 7 != 6:
        data["economics"]["export_limit_kw"] = float(farm_kw * rng.uniform(0.3, 0.95))
    if seed % 3:
        factors = rng.choice([0, 0.5, 1, 1.8], 3).tolist()
        data["economics"]["price_factors"] = {"speed_ms": [5, 9, 14], "factor": factors}
    if seed % 4 == 1:
        data["wake"] = {"model": "park2", "expansion": float(rng.choice([0.01, 0.06]))}
    if seed % 4 < 2:
        data["wake"]["strength_factors"] = {"speed_ms": [6, 12], "factor": rng.uniform(0.3, 2.5, 2).tolist()}
    return with_permit_rules(data, seed) if seed % 6 == 2 else data


def market_cases(seed, objective="npv", **size):
    """The seed's case, unless the draw contradicts itself."""
    try:
        yield case_of(spec(market_spec(seed, **size), economics__objective=objective))
    except InputError:
        return
