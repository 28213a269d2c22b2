"""Annual energy of any layout, straight from the definition in docs/problem.md."""

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.wind import WAKE_START_M, downwind_m, linear_interference_kw
from hpcwind.verify.wakes import park


def turbine_energy_kwh(case: Case, turbines: Floats) -> Floats:
    """Each turbine's AEP in the model that is optimized."""
    turbine, speeds = case.turbine, case.wind.speed_ms
    induction = turbine.induction_at(speeds)
    mean_kw = np.zeros(len(turbines))
    for direction, probability in zip(case.wind.direction_deg, case.wind.probability, strict=True):
        deficits = _deficits(case, turbines, direction)[0][: len(turbines)]
        if case.wake.is_physical:
            combined = np.sqrt((deficits**2).sum(axis=1))
            power = turbine.power_kw_at(speeds * (1 - np.outer(combined, induction)))
        else:
            cubes = (deficits**3).sum(axis=1) * (case.wake.model == "linear")
            power = turbine.power_kw_at(speeds) - np.outer(cubes, linear_interference_kw(turbine, speeds))
        mean_kw += power @ probability
    return mean_kw * case.economics.hours_per_year


def unwaked_energy_kwh(case: Case) -> float:
    """The AEP of a turbine that stands alone."""
    power = case.turbine.power_kw_at(case.wind.speed_ms)
    return float((case.wind.probability @ power).sum()) * case.economics.hours_per_year


def audited_energy_kwh(case: Case, turbines: Floats) -> Floats:
    """Each turbine's AEP on fine directions, with thrust read at its own waked speed."""
    wind = case.wind.for_audit()
    directions, probability = wind.direction_deg, wind.probability
    batch = max(1, 4_000_000 // len(_with_neighbours(case, turbines)[0]) ** 2)
    mean_kw = np.zeros(len(turbines))
    for start in range(0, len(directions), batch):
        speeds = _waked_speeds(case, turbines, directions[start : start + batch])[:, : len(turbines)]
        mean_kw += np.einsum(
            "dtu,du->t", case.turbine.power_kw_at(speeds), probability[start : start + batch]
        )
    return mean_kw * case.economics.hours_per_year


def _waked_speeds(case: Case, turbines: Floats, directions: Floats) -> Floats:
    """[direction, turbine, speed], settled from upwind to downwind in all the directions at once."""
    deficits, orders = zip(*(_deficits(case, turbines, direction) for direction in directions), strict=True)
    squares, rows = np.square(deficits), np.arange(len(directions))
    speeds = np.zeros((*squares.shape[:2], len(case.wind.speed_ms)))
    squared_induction = np.zeros_like(speeds)
    for current in np.transpose(orders):
        combined = np.sqrt(squares[rows, current][:, None, :] @ squared_induction)[:, 0]
        speeds[rows, current] = case.wind.speed_ms * (1 - combined)
        squared_induction[rows, current] = case.turbine.induction_at(speeds[rows, current]) ** 2
    return speeds


def _with_neighbours(case: Case, turbines: Floats) -> tuple[Floats, Floats]:
    """The places and the rotor radii of all that casts a wake. Our turbines come first."""
    radii = np.full(len(turbines), case.turbine.rotor_radius_m)
    if not (neighbours := case.neighbours):
        return turbines, radii
    theirs = np.full(len(neighbours.points), neighbours.rotor_diameter_m / 2)
    return np.vstack([turbines, neighbours.points]), np.append(radii, theirs)


def _deficits(case: Case, turbines: Floats, direction_deg: float) -> tuple[Floats, np.ndarray]:
    """g[waked, source], and the order from upwind to downwind, for the turbines and then the neighbours."""
    turbines, radii = _with_neighbours(case, turbines)
    # As complex numbers, turned so that the wind blows along the real axis.
    blowing = -1j * np.exp(-1j * np.radians(direction_deg))
    places = ((turbines - turbines[0]) @ np.array([1, 1j])) / blowing
    east, north = turbines.T
    behind = downwind_m(east[:, None] - east, north[:, None] - north, direction_deg)
    aside = np.abs(places.imag[:, None] - places.imag)
    waked, source = np.nonzero(behind > WAKE_START_M)
    deficits = np.zeros(behind.shape)
    deficits[waked, source] = park(
        case, behind[waked, source], aside[waked, source], radii[source], radii[waked]
    )
    return deficits, np.argsort(places.real)
