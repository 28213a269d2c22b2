"""The turbine of a windIO file."""

from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.windio.document import part
from hpcwind.io.windio.plant import farms_of, layouts_of
from hpcwind.problem.checks import check_increasing, check_range, check_same_length
from hpcwind.problem.energy.curves import STANDARD_AIR_DENSITY, tidy_curve, within_cut_speeds
from hpcwind.problem.energy.turbine import MAX_SPEED_MS, CurveTurbine

_CURVE_STEP_MS = 0.25


def read_turbine(path: Path) -> CurveTurbine:
    """The plant's one type of turbine. Raises `InputError` if it has several."""
    with part(path) as system:
        assigned = [turbine for farm in farms_of(system) for turbine in _assigned_turbines(farm)]
    if any(other != assigned[0] for other in assigned):
        raise InputError(
            f"{path}: has several turbine types in its turbine_types, and hpcwind models one. Name the "
            "file of that one."
        )
    with part(path, "wind_farm", "turbines") as turbine:
        if assigned:
            turbine = assigned[0]
        elif "turbine_types" in turbine:
            turbine = _only_type(path, turbine)
        performance = turbine["performance"]
        diameter = float(turbine["rotor_diameter"])
        given, power_w = _power_curve(performance, np.pi * diameter**2 / 4)
        cuts = performance.get("cutin_wind_speed", given[0]), performance.get("cutout_wind_speed", given[-1])
        power_speeds, power_w = within_cut_speeds(str(path), given, power_w, *cuts)
        thrust_speeds, thrust = _curve(performance, "Ct")
        inside = (thrust_speeds > power_speeds[0]) & (thrust_speeds < power_speeds[-1])
        speeds = np.union1d(power_speeds, thrust_speeds[inside])
        columns = (
            speeds,
            np.interp(speeds, power_speeds, power_w) / 1000,
            np.interp(speeds, thrust_speeds, thrust),
        )
        if "power_curve" in performance and performance.get("generator_efficiency", 1) != 1:
            warn(
                f"{path}: generator_efficiency is not applied, since a power_curve is taken as electrical "
                "power"
            )
        return CurveTurbine(
            rotor_diameter_m=diameter,
            hub_height_m=turbine.get("hub_height"),
            nameplate_kw=performance["rated_power"] / 1000 if "rated_power" in performance else None,
            **tidy_curve(str(path), *columns),
        )


def read_rotor_diameters(path: Path, count: int) -> Floats:
    """For each of the `count` turbines of the plant's first layout: its rotor's diameter, or NaN."""
    with part(path) as system:
        farm = next(farm for farm in farms_of(system) if layouts_of(farm))
        turbines = _assigned_turbines(farm | {"layouts": layouts_of(farm)[:1]})
        if not turbines:
            types = list((farm.get("turbine_types") or {}).values())
            only = farm.get("turbines") or farm.get("turbine") or (types[0] if len(types) == 1 else {})
            turbines = [only] * count
        diameters_m = np.array([float(turbine.get("rotor_diameter", np.nan)) for turbine in turbines])
        check_same_length("layouts", x=range(count), turbine_types=diameters_m)
        return diameters_m


def _assigned_turbines(farm: Any) -> list[Any]:
    """The entry of `turbine_types` for each turbine that the layouts assign one.

    It goes before `turbines`.
    """
    types = {str(key): turbine for key, turbine in (farm.get("turbine_types") or {}).items()}
    if not types:
        return []
    return [types[str(key)] for layout in layouts_of(farm) for key in layout.get("turbine_types") or ()]


def _only_type(path: Path, farm: Any) -> Any:
    types = list(farm["turbine_types"].values())
    if len(types) != 1:
        raise InputError(
            f"{path}: has several turbine types, and hpcwind models one. Name the file of that one."
        )
    return types[0]


def _curve(performance: Any, name: str) -> tuple[Floats, Floats]:
    curve = performance[f"{name}_curve"]
    speeds = np.array(curve[f"{name}_{'wind_speeds'}"], dtype=np.float64)
    values = np.array(curve[f"{name}_{'values'}"], dtype=np.float64)
    check_same_length(f"{name}_curve", wind_speeds=speeds, values=values)
    check_increasing(f"{name}_curve.{name}_wind_speeds", speeds)
    return speeds, values


def _from_power_coefficient(performance: Any, rotor_area_m2: float) -> tuple[Floats, Floats]:
    """Cp is linear between its rows, and the power is not.

    So rows that lie far apart get more between them.
    """
    knots, coefficients = _curve(performance, "Cp")
    check_range("Cp_curve.Cp_wind_speeds", knots[-1] - knots[0], 0, MAX_SPEED_MS)
    steps = np.arange(np.ceil(knots[0] / _CURVE_STEP_MS), knots[-1] / _CURVE_STEP_MS) * _CURVE_STEP_MS
    is_needed = np.diff(knots)[np.searchsorted(knots, steps, "right") - 1] > 2 * _CURVE_STEP_MS + 1e-6
    speeds = np.union1d(knots, steps[is_needed & (np.abs(steps[:, None] - knots).min(axis=1) > 1e-3)])
    coefficient = np.interp(speeds, knots, coefficients)
    power = 0.5 * STANDARD_AIR_DENSITY * rotor_area_m2 * coefficient * speeds * speeds * speeds
    power *= performance.get("generator_efficiency", 1.0)
    # Above the rated speed Cp falls with the cube, so a line between two rows would overshoot.
    return speeds, np.minimum(power, performance.get("rated_power", power[np.isin(speeds, knots)].max()))


def _power_curve(performance: Any, rotor_area_m2: float) -> tuple[Floats, Floats]:
    if "power_curve" in performance:
        return _curve(performance, "power")
    if "Cp_curve" in performance:
        return _from_power_coefficient(performance, rotor_area_m2)
    # The IEA Wind Task 37 curve, which these four values were introduced to describe.
    cut_in = performance[f"{'cutin'}_wind_speed"]
    rated = performance[f"{'rated'}_wind_speed"]
    cut_out = performance[f"{'cutout'}_wind_speed"]
    check_range("cutout_wind_speed", cut_out, 0, MAX_SPEED_MS)
    check_increasing("cut-in and rated wind speeds", np.array([-1e-9, cut_in, rated, cut_out + 1e-9]))
    speeds = np.union1d(np.arange(cut_in, rated - 1e-6, _CURVE_STEP_MS), [rated, cut_out])
    return speeds, performance["rated_power"] * np.minimum((speeds - cut_in) / (rated - cut_in), 1) ** 3
