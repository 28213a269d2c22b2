"""Annual energy of any layout, straight from the definition in docs/problem.md."""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.wind import WAKE_START_M, downwind_m, linear_interference_kw
from hpcwind.verifier.wakes import Pairs, full_deficits, slowdowns, tensor_entries, within_reach

_SPEEDS_PER_BATCH = 2_000_000
_POINT_M = 0.01  # a rotor this small measures the wind at one place


def turbine_energy_kwh(case: Case, turbines: Floats) -> Floats:
    """Each turbine's AEP in the model that is optimized."""
    turbine, speeds = case.turbine, case.wind.speed_ms
    slowdown, mean_kw = slowdowns(case, speeds), np.zeros(len(turbines))
    for direction, probability in zip(case.wind.direction_deg, case.wind.probability, strict=True):
        deficits = _deficits(case, turbines, direction)[: len(turbines)]
        if case.wake.is_physical:
            combined = np.sqrt((deficits**2).sum(axis=1))
            power = turbine.power_kw_at(speeds * (1 - np.outer(combined, slowdown)))
        else:
            cubes = (deficits**3).sum(axis=1) * (case.wake.simplified == "linear")
            power = turbine.power_kw_at(speeds) - np.outer(
                cubes, linear_interference_kw(turbine, speeds, slowdown)
            )
        mean_kw += power @ probability
    return mean_kw * case.economics.hours_per_year


def unwaked_energy_kwh(case: Case) -> float:
    """The AEP of a turbine that stands alone."""
    power = case.turbine.power_kw_at(case.wind.speed_ms)
    return float((case.wind.probability @ power).sum()) * case.economics.hours_per_year


def audited_energy_kwh(case: Case, turbines: Floats, refines: bool = True) -> Floats:
    """Each turbine's AEP on fine directions, with thrust read at its own waked speed."""
    wind, (places, radii) = case.wind.for_audit() if refines else case.wind, _with_neighbours(case, turbines)
    directions, probability = wind.direction_deg, wind.probability
    batch = max(1, _SPEEDS_PER_BATCH // len(places) // len(wind.speed_ms))
    mean_kw = np.zeros(len(turbines))
    for start in range(0, len(directions), batch):
        speeds = _waked_speeds(case, places, radii, directions[start : start + batch], wind.speed_ms)[
            :, : len(turbines)
        ]
        mean_kw += np.einsum(
            "dtu,du->t", case.turbine.power_kw_at(speeds), probability[start : start + batch]
        )
    return mean_kw * case.economics.hours_per_year


def speeds_at(case: Case, turbines: Floats, points: Floats, direction_deg: float, speed_ms: float) -> Floats:
    """The wind at points of the hubs' height, by the audit's model."""
    places, radii = _with_neighbours(case, turbines)
    waked = _waked_speeds(case, places, radii, np.array([direction_deg]), np.array([speed_ms]))[0, :, 0]
    squares = np.zeros(len(points))
    east, north = (np.vstack([places, points]) - places[0]).T
    along, across = (downwind_m(east, north, direction_deg + turn) for turn in (0, 90))
    for source, thrust in enumerate(case.turbine.thrust_at(waked)):
        behind, aside = (values[len(places) :] - values[source] for values in (along, across))
        hit = np.flatnonzero(behind > WAKE_START_M)
        pairs = Pairs(
            behind[hit], np.abs(aside[hit]), np.full(len(hit), radii[source]), np.full(len(hit), _POINT_M)
        )
        near = within_reach(case, pairs, thrust)
        squares[hit[near]] += full_deficits(case, pairs.take(near), thrust) ** 2
    return speed_ms * (1 - np.sqrt(squares)).clip(min=0)


def _waked_speeds(case: Case, places: Floats, radii: Floats, directions: Floats, free: Floats) -> Floats:
    """[direction, turbine, speed], settled from upwind to downwind in all the directions at once."""
    rows = np.arange(len(directions))
    east, north = (places - places[0]).T
    along, across = (
        np.array([downwind_m(east, north, each + turn) for each in directions]) for turn in (0, 90)
    )
    squares, most_thrust = (
        np.zeros((*along.shape, len(free))),
        case.turbine.thrust_at(case.turbine.knots_ms).max(),
    )
    for source in np.argsort(along, axis=1).T:
        thrust = case.turbine.thrust_at(free * (1 - np.sqrt(squares[rows, source])))
        behind, aside = (values - values[rows, source][:, None] for values in (along, across))
        row, waked = np.nonzero(behind > WAKE_START_M)
        pairs = Pairs(behind[row, waked], np.abs(aside[row, waked]), radii[source[row]], radii[waked])
        touched = np.flatnonzero(within_reach(case, pairs, most_thrust))
        squares[row[touched], waked[touched]] += (
            full_deficits(case, pairs.take(touched[:, None]), thrust[row[touched]]) ** 2
        )
    return free * (1 - np.sqrt(squares))


def _with_neighbours(case: Case, turbines: Floats) -> tuple[Floats, Floats]:
    """The places and the rotor radii of all that casts a wake. Our turbines come first."""
    radii = np.full(len(turbines), case.turbine.rotor_radius_m)
    if not (neighbours := case.neighbours):
        return turbines, radii
    theirs = np.full(len(neighbours.points), neighbours.rotor_diameter_m / 2)
    return np.vstack([turbines, neighbours.points]), np.append(radii, theirs)


def _deficits(case: Case, turbines: Floats, direction_deg: float) -> Floats:
    """g[waked, source], for the turbines and then the neighbours."""
    places, radii = _with_neighbours(case, turbines)
    east, north = (axis[:, None] - axis for axis in places.T)
    behind = downwind_m(east, north, direction_deg)
    waked, source = np.nonzero(behind > WAKE_START_M)
    aside = np.abs(downwind_m(east[waked, source], north[waked, source], direction_deg + 90))
    deficits = np.zeros(behind.shape)
    deficits[waked, source] = tensor_entries(
        case, Pairs(behind[waked, source], aside, radii[source], radii[waked])
    )
    return deficits
