"""Jobs on a layout that the user gives."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.points import read_points
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import TOUCH_M, check_metres, close_pairs, distances, point_text, repeats
from hpcwind.problem.result import finite
from hpcwind.verify.energy import audited_energy_kwh, turbine_energy_kwh, unwaked_energy_kwh
from hpcwind.verify.rules import layout_breaches
from hpcwind.wake.tensor import MAX_TURBINES

_FAR_M = 100e3


def read_layout(case: Case, path: Path) -> Floats:
    """Any positions. Breaches of the case's count and spacing are only warned of."""
    turbines = read_points(path)
    check_metres(str(path), turbines, case.turbine.rotor_diameter_m)
    if len(turbines) > MAX_TURBINES:
        raise InputError(
            f"{path}: has {len(turbines):,} turbines, and the limit is {MAX_TURBINES:,}. Use fewer."
        )
    for later in repeats(turbines):
        raise InputError(f"{path}: two turbines stand at {point_text(turbines[later])}. Remove one.")
    for concern in _concerns(case, turbines):
        warn(f"{path}: {concern}")
    return turbines


def _concerns(case: Case, turbines: Floats) -> Iterator[str]:
    for _, same_rule in itertools.groupby(
        layout_breaches(case, turbines), lambda breach: breach.split(":")[0]
    ):
        breaches = list(same_rule)
        more = f" (and {len(breaches) - 1} more)" if len(breaches) > 1 else ""
        yield f"breaks the case's rule on {breaches[0]}{more}"
    if (nearest := distances(turbines, case.substation_xy if case.cables else case.sites).min()) > _FAR_M:
        yield (
            f"is {nearest / 1000:,.0f} km from any {'substation' if case.cables else 'site'}; "
            "check that both use the same coordinates"
        )


def routing_case(case: Case, path: Path) -> Case:
    if not case.cables:
        raise InputError(
            f"{case.name}: has no cables to route. Add cables and substations, or use `hpcwind evaluate`."
        )
    turbines = read_layout(case, path)
    for turbine, substation in close_pairs(turbines, case.substation_xy, TOUCH_M).T:
        raise InputError(
            f"{path}: the turbine at {point_text(turbines[turbine])} stands on S{substation + 1}. Remove it."
        )
    return case.with_fixed_layout(turbines)


def evaluate(case: Case, turbines: Floats) -> dict[str, Any]:
    """A layout has no cables, so its NPV is given before their cost. It is None if a foundation has no
    price."""
    foundation_cost = finite(float(case.foundation_costs(turbines).sum()))
    capex = None if foundation_cost is None else foundation_cost + len(turbines) * case.fixed_cost_per_turbine
    energy, audited = turbine_energy_kwh(case, turbines), audited_energy_kwh(case, turbines)
    unwaked_kwh = len(turbines) * unwaked_energy_kwh(case)

    def figures(per_turbine: Floats) -> dict[str, Any]:
        aep_kwh = float(np.sum(per_turbine))
        return {
            "aep_kwh": aep_kwh,
            "wake_loss": 1 - aep_kwh / unwaked_kwh if unwaked_kwh else 0.0,
            "npv_before_cables": None if capex is None else case.economics.npv(aep_kwh, 0, capex),
            "turbine_aep_kwh": per_turbine.tolist(),
        }

    return {
        "format_version": 1,
        "turbine_count": len(turbines),
        "mean_wind_speed_ms": case.wind.mean_speed_ms,
        "rated_kw": case.turbine.rated_kw,
        "foundation_cost": foundation_cost,
        **figures(energy),
        "audit": figures(audited),
    }
