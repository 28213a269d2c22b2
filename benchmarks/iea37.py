"""IEA Wind Task 37's layout case studies 1 (16 and 64 turbines) and 4 (81), loaded from the windIO package.

They have no cables, and their NPV is the energy in MWh.
"""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats

BEST_LAYOUTS = Path(__file__).with_name("layouts")
_RADIUS_M = {16: 1300, 64: 3000}
_THRUST = 8 / 9  # the studies' own; windIO's turbines have real curves


@functools.cache
def _load(folder: str, name: str) -> dict[str, Any]:
    import windIO

    return windIO.load_yaml(Path(windIO.__file__).parent / "examples" / "plant" / folder / f"{name}.yaml")


def _turbine(turbines: int) -> dict[str, Any]:
    return _load("plant_energy_turbine", f"IEA37_{'10' if turbines == 81 else '3.35'}MW_turbine")


def _power_kw(turbine: dict[str, Any], speed_ms: Floats) -> Floats:
    figures = turbine["performance"]
    cut_in = figures["cutin_wind_speed"]
    rated = figures["rated_wind_speed"]
    return figures["rated_power"] / 1000 * np.clip((speed_ms - cut_in) / (rated - cut_in), 0, 1) ** 3


def _rose(turbines: int) -> dict[str, Any]:
    study = "4" if turbines == 81 else "1_2"
    wind = _load("plant_energy_resource", f"IEA37_case_study_{study}_energy_resource")["wind_resource"]
    shares = np.reshape(wind["probability"]["data"], (len(wind["wind_direction"]), -1))
    if "sector_probability" in wind:
        shares = shares * np.array(wind["sector_probability"]["data"])[:, None]
    directions = list(map(float, wind["wind_direction"]))
    speeds = list(map(float, wind["wind_speed"]))
    return {"direction_deg": directions, "speed_ms": speeds, "probability": shares.tolist()}


def _boundary(turbines: int) -> list[Any]:
    if turbines in _RADIUS_M:
        corners = _RADIUS_M[turbines] * np.exp(1j * np.radians(np.arange(360)))
        return np.column_stack([corners.real, corners.imag]).tolist()
    polygons = _load("plant_energy_site", "IEA37_case_study_4_energy_site")["boundaries"]["polygons"]
    return [np.column_stack([polygon["x"], polygon["y"]]).tolist() for polygon in polygons]


def case_spec(turbines: int) -> dict[str, Any]:
    turbine = _turbine(turbines)
    figures = turbine["performance"]
    diameter = float(turbine["rotor_diameter"])
    rising = np.arange(figures["cutin_wind_speed"], figures["rated_wind_speed"] + 0.01, 0.02).round(2)
    speeds = np.append(rising, figures["cutout_wind_speed"])
    power = _power_kw(turbine, speeds).round(4)
    curve = {"speed_ms": speeds.tolist(), "power_kw": power.tolist(), "ct": [_THRUST] * len(speeds)}
    count = {"min_turbines": turbines, "max_turbines": turbines}
    free_of_cost = dict.fromkeys(("opex_per_rated_kwh", "turbine_cost", "discount_rate"), 0)
    return {
        "name": f"iea37-{turbines}",
        "sites": {"area": {"boundary": _boundary(turbines), "spacing_m": diameter}},
        "layout": {**count, "min_spacing_m": 2 * diameter, "placement": "free"},
        "turbine": {"rotor_diameter_m": diameter, "curve": curve},
        "wind": {"table": _rose(turbines), "subdivisions": 1, "normalize": False},
        "wake": {"model": "gaussian", "expansion": 0.0324555, "initial_width": 8**-0.5},
        "economics": {"price_per_kwh": 0.001, "lifetime_years": 1, **free_of_cost},
    }


def example_layout(turbines: int) -> Floats:
    from py_wake.examples.data.iea37 import IEA37Site

    if turbines in _RADIUS_M:
        return IEA37Site(turbines).initial_position
    layout = _load("plant_wind_farm", "IEA37_case_study_4_wind_farm")["layouts"][0]["coordinates"]
    return np.column_stack([layout["x"], layout["y"]])


def pywake_mwh(layout: Floats) -> float:
    """By the studies' formulas, with no code of hpcwind's."""
    from py_wake.deficit_models.gaussian import IEA37SimpleBastankhahGaussianDeficit
    from py_wake.site import UniformSite
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    turbine = _turbine(len(layout))
    rose = _rose(len(layout))
    thrust_alone = PowerCtTabular([-50, 50], [0, 0], "w", [_THRUST] * 2)
    rotor = WindTurbine("iea37", turbine["rotor_diameter"], turbine["hub_height"], thrust_alone)
    model = PropagateDownwind(UniformSite(), rotor, IEA37SimpleBastankhahGaussianDeficit(), SquaredSum())
    speeds = model(*layout.T, wd=rose["direction_deg"], ws=rose["speed_ms"]).WS_eff.values
    return float(8.76 * (_power_kw(turbine, speeds) * rose["probability"]).sum())
