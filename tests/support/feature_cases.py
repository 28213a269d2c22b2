"""For each feature, a case that uses it and whose optimum it changes. A new feature needs an entry here."""

import functools
from dataclasses import replace

from hpcwind.problem.identity.features import Feature
from tests.support.cases import BELL_WAKES, TINY, case_of, spec
from tests.support.modes import MODES
from tests.support.onshore import SPECTRUM, TURBINE, random_resource

BASE = spec(
    TINY,
    sites={"points": [[0, 0], [500, 0], [0, 600], [500, 700]]},
    turbine=TURBINE,
    wind__speed_bin_edges_ms=[4, 10, 16],
    economics__turbine_cost=3e6,
)
_AREA = {"area": {"boundary": [[0, 0], [600, 0], [600, 700], [0, 700]], "spacing_m": 700}}
_CHANGES = {
    Feature.FREE_PLACEMENT: {"sites": _AREA, "layout__placement": "free"},
    Feature.PATTERN: {"sites": _AREA, "layout__placement": "rows"},
    Feature.CABLE_RULES: {
        "routing": {"obstacles": [[[-100, -200], [300, -200], [300, -100]]], "max_cables_per_turbine": 2}
    },
    Feature.CABLE_LOSSES: {
        "routing": {"voltage_kv": 11},
        "cables__0__resistance_ohm_per_km": 0.4,
        "cables__1__resistance_ohm_per_km": 0.1,
    },
    Feature.FOUNDATIONS: {
        "foundations": {
            "depth": {"points": [[0, 0, 40], [500, 0, 12], [0, 600, 20], [500, 700, 15]]},
            "depth_m": [10, 45],
            "cost": [1e5, 2e6],
        }
    },
    Feature.NEIGHBOURS: {"neighbours": {"points": [[-400, 0]]}},
    Feature.NAMEPLATE_POWER: {"turbine__rated_kw": 3100},
    Feature.BELL_SHAPED_WAKES: {"wake": BELL_WAKES[1]},
    Feature.SIMPLIFIED_WAKES: {},
    Feature.FIXED_TURBINES: {"layout__fixed": {"points": [[0, 0], [500, 0]]}},
    Feature.SUBSTATION_CHOICE: {
        "substations": [{"x": 250, "y": -300, "cost": 1e5}, {"x": 250, "y": 350, "cost": 2e5}]
    },
    Feature.ENERGY_LOSSES: {"economics__energy_losses": 0.07},
    Feature.FIXED_COST: {"economics__fixed_cost": 2e6},
    Feature.LCOE: {"economics__objective": "lcoe"},
    Feature.VARYING_WIND: {"wind__sectors": None, "wind__resource": random_resource(1, (0, 0), (700, 900))},
    Feature.RESOURCES: {
        "noise": {"sound_power_db": SPECTRUM, "receptors": [{"x": 500, "y": 1100, "limit_db": 42.5}]}
    },
    Feature.ELLIPSE: {"layout__ellipse": {"along_m": 650, "across_m": 300, "direction_deg": 90}},
    Feature.MODES: {
        "turbine__modes": MODES,
        "noise": {
            "sound_power_db": SPECTRUM,
            "periods": {"day": 2, "night": 1},
            "receptors": [{"x": 500, "y": 1100, "limit_db": {"day": 50, "night": 40}}],
        },
    },
    Feature.EXPORT_LIMIT: {"economics__export_limit_kw": 7500},
    Feature.PRICE_FACTORS: {"economics__price_factors": {"speed_ms": [4, 13], "factor": [1.3, 0.7]}},
    Feature.LINEAR_WAKES: {"wake": {"model": "park2", "expansion": 0.01}, "wind__subdivisions": 3},
    Feature.STRENGTH_FACTORS: {
        "wake__strength_factors": {"speed_ms": [7, 13], "factor": [0.6, 1.8]},
        "layout__min_turbines": 4,
        "layout__max_turbines": 4,
    },
    Feature.RINGS: {"routing": {"rings": True}},
    # The feeder from the last site passes the second within the clearance.
    Feature.DETOURS: {
        "routing": {"detours": True, "clearance_m": 200, "max_cables_per_turbine": 1},
        "substations": [{"x": 400, "y": -300}],
    },
    Feature.TURBULENCE: {"turbulence": {"ambient": 0.12, "reference_intensity": 0.135}},
}


@functools.cache
def case_with(feature):
    case = case_of(spec(BASE, **_CHANGES[feature]))
    if feature == Feature.SIMPLIFIED_WAKES:  # which no case file can ask for
        return replace(case, wake=replace(case.wake, simplified="linear"))
    return case
