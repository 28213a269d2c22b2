"""Horns Rev 1, redesigned inside the built farm's outline.

The layout, the turbine and the wind climate are loaded from PyWake (DTU, MIT licence). The substation's
place, the cables and the economics are illustrative.
"""

from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats

_CORNER_TURBINES = [0, 7, 79, 72]


def as_built() -> Floats:
    from py_wake.examples.data import hornsrev1

    return np.column_stack([hornsrev1.wt_x, hornsrev1.wt_y]).astype(float)


def case_spec() -> dict[str, Any]:
    from py_wake.examples.data import hornsrev1

    climate = hornsrev1.Hornsrev1Site().ds.isel(wd=slice(12))
    return {
        "name": "horns-rev",
        "sites": {"area": {"boundary": as_built()[_CORNER_TURBINES].tolist(), "spacing_m": 100}},
        "layout": {"min_turbines": 80, "max_turbines": 80, "min_spacing_m": 320},
        "turbine": {
            "rotor_diameter_m": 80,
            "hub_height_m": 70,
            "curve": {
                "speed_ms": hornsrev1.power_curve[:, 0].tolist(),
                "power_kw": (hornsrev1.power_curve[:, 1] / 1000).tolist(),
                "ct": hornsrev1.ct_curve[:, 1].tolist(),
            },
        },
        "wind": {
            "sectors": {
                "direction_deg": climate.wd.values.tolist(),
                "frequency": climate.Sector_frequency.values.tolist(),
                "weibull_scale_ms": climate.Weibull_A.values.tolist(),
                "weibull_shape": climate.Weibull_k.values.tolist(),
            },
            "speed_bin_edges_ms": np.arange(2.5, 26).tolist(),
            "subdivisions": 10,
        },
        "wake": {"expansion": 0.04},
        "cables": [
            {"name": "small", "capacity_kw": 8000, "cost_per_m": 370},
            {"name": "medium", "capacity_kw": 16000, "cost_per_m": 450},
            {"name": "large", "capacity_kw": 24000, "cost_per_m": 620},
        ],
        "substations": [{"x": 428950, "y": 6151997, "max_feeders": 10}],
        "economics": {
            "price_per_kwh": 0.08,
            "opex_per_rated_kwh": 0.008,
            "turbine_cost": 5_000_000,
            "lifetime_years": 25,
            "discount_rate": 0.05,
        },
    }


def with_site_rules() -> dict[str, Any]:
    """Two obstacles, a bank and a hollow, a farm to the west, and strings with their losses."""
    case = case_spec()
    case["sites"]["area"]["exclusions"] = [
        [[426500, 6150700], [426700, 6150700], [427000, 6148250], [426800, 6148250]],
        [[427650, 6150450], [428250, 6150450], [428250, 6150750], [427650, 6150750]],
    ]
    for cable, resistance in zip(case["cables"], (0.25, 0.1, 0.05), strict=True):
        cable["resistance_ohm_per_km"] = resistance
    east, north = (
        axis.ravel() for axis in np.meshgrid(np.arange(-2400, 4000, 240), np.arange(-2200, 2500, 240))
    )
    depth = (
        10
        - 2 * np.sin(east / 1100)
        - 2 * np.cos(north / 900)
        + 5 * np.exp(-((east + 900) ** 2 + (north + 1700) ** 2) / 1e6)
    )
    soundings = np.column_stack([east + 426_000, north + 6_149_500, depth.round(1)]).tolist()
    return case | {
        "routing": {
            "obstacles": "exclusions",
            "clearance_m": 50,
            "max_cables_per_turbine": 2,
            "voltage_kv": 33,
        },
        "foundations": {
            "depth": {"points": soundings},
            "depth_m": [5, 10, 15, 20],
            "cost": [0, 150e3, 450e3, 1e6],
        },
        "neighbours": {
            "points": [[x - 60 * n, 6_151_500 - 640 * n] for x in (421_500, 422_200) for n in range(7)]
        },
    }


def pywake_model(model: str = "park") -> Any:
    """PyWake set up as the audit is defined."""
    from py_wake.deficit_models.gaussian import BastankhahGaussianDeficit
    from py_wake.deficit_models.noj import NOJDeficit
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data import hornsrev1
    from py_wake.literature.turbopark import Nygaard_2022
    from py_wake.rotor_avg_models import AreaOverlapAvgModel
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    curves = PowerCtTabular(*hornsrev1.power_curve.T, "w", hornsrev1.ct_curve[:, 1])
    site = hornsrev1.Hornsrev1Site(ti=0.07)
    turbine = WindTurbine("V80", 80, 70, curves)
    if model == "turbopark":
        return Nygaard_2022(site, turbine)
    if model == "gaussian":
        deficit = BastankhahGaussianDeficit(ct2a=ct2a_mom1d, k=0.0324555)
    else:
        deficit = NOJDeficit(ct2a=ct2a_mom1d, k=0.04, rotorAvgModel=AreaOverlapAvgModel())
    return PropagateDownwind(site, turbine, deficit, SquaredSum())
