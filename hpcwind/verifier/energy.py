"""Annual energy of any layout, straight from the definition in docs/problem.md."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import Mode
from hpcwind.problem.energy.wind import WAKE_START_M, Wind
from hpcwind.verifier.bearings import Batch, pairs_in_line
from hpcwind.verifier.wakes import (
    Pairs,
    downwind_m,
    full_deficits,
    linear_loss_kw,
    park_shares,
    slowdowns,
    tensor_entries,
    within_reach,
)

_SPEEDS_PER_BATCH = 2_000_000
_POINT_M = 0.01  # a rotor this small measures the wind at one place


class TurbineEnergies(NamedTuple):
    """Each turbine's AEP under a plan of modes, and what the standard mode would make more."""

    aep_kwh: Floats
    noise_loss_kwh: Floats


def turbine_energy_kwh(case: Case, turbines: Floats) -> Floats:
    """Each turbine's AEP in the model that is optimized, in the standard mode."""
    return _energy_in_modes_kwh(case, turbines, case.modes[:1])[0]


def energy_by_mode_kwh(case: Case, turbines: Floats) -> Floats:
    """[mode, turbine]: the same, if it ran in that mode all year."""
    return _energy_in_modes_kwh(case, turbines, case.modes)


def planned_energies(case: Case, turbines: Floats, plan: Ints | None) -> TurbineEnergies:
    """In the model that is optimized, under a plan[period, turbine]. Without one, all run as standard."""
    if plan is None:
        return TurbineEnergies(turbine_energy_kwh(case, turbines), np.zeros(len(turbines)))
    by_mode = energy_by_mode_kwh(case, turbines)
    lost_kwh = case.scenarios.period_shares @ (by_mode[0] - np.take_along_axis(by_mode, plan, axis=0))
    return TurbineEnergies(by_mode[0] - lost_kwh, lost_kwh)


def _energy_in_modes_kwh(case: Case, turbines: Floats, modes: Sequence[Mode]) -> Floats:
    """[mode, turbine]. The wakes are those of the standard mode."""
    turbine = case.turbine
    wind = case.wind
    places, radii = case.with_neighbours(turbines)
    speeds = wind.speed_ms
    directions = wind.direction_deg
    climates = wind.climates_at(turbines)
    slowdown = slowdowns(case, speeds)
    mean_kw = np.zeros((len(modes), len(turbines)))
    for batch in _batches(case, places, radii, wind, turbine.reference_thrust):
        entries, deficits = _tensor_entries(case, places, radii, directions[batch.directions], batch)
        shape = len(batch.directions), len(places)
        summed = np.bincount(entries, deficits ** (2 if case.wake.is_physical else 3), math.prod(shape))
        summed = summed.reshape(shape)[:, : len(turbines), None]
        for index, mode in enumerate(modes):
            if case.wake.is_physical:
                power = mode.power_kw_at(speeds * (1 - np.sqrt(summed) * slowdown))
            else:
                power = mode.power_kw_at(speeds) - summed * linear_loss_kw(case, speeds)
            mean_kw[index] += _mean_kw(wind, climates, batch, power)
    return mean_kw * case.economics.hours_per_year


def unwaked_energy_kwh(case: Case) -> float:
    """The AEP of a turbine that stands alone. If the wind varies, it is the mean over the sites."""
    power = case.turbine.power_kw_at(case.wind.speed_ms)
    return float((case.wind.probability @ power).sum()) * case.economics.hours_per_year


def unwaked_energies_kwh(case: Case, turbines: Floats) -> Floats:
    """The AEP of each, if it stood alone."""
    if not (resource := case.wind.resource):
        return np.full(len(turbines), unwaked_energy_kwh(case))
    power = case.turbine.power_kw_at(case.wind.speed_ms)
    return (resource.probability_at(turbines) @ power).sum(axis=1) * case.economics.hours_per_year


def audited_energy_kwh(case: Case, turbines: Floats, refines: bool = True) -> Floats:
    """Each turbine's AEP in the standard mode, on fine directions and with thrust at its waked speed."""
    return audited_energies(case, turbines, None, refines).aep_kwh


def audited_energies(
    case: Case, turbines: Floats, plan: Ints | None, refines: bool = True
) -> TurbineEnergies:
    """The same under a plan of modes, each with its own thrust.

    Args:
        case: the problem.
        turbines: [turbine, xy].
        plan: [period, turbine]; None if all run in the standard mode.
        refines: whether to take fine directions, and not the case's own.
    """
    return summed_steps([part for _, part in audit_in_steps(case, turbines, plan, refines)])


def summed_steps(parts: Sequence[TurbineEnergies]) -> TurbineEnergies:
    """The whole of what `audit_in_steps` has yielded."""
    return TurbineEnergies(*np.sum(parts, axis=0))


def audit_in_steps(
    case: Case, turbines: Floats, plan: Ints | None = None, refines: bool = True
) -> Iterator[tuple[float, TurbineEnergies]]:
    """Yields `audited_energies` for a few directions at a time, each with their share of all.

    Args:
        case, turbines, plan, refines: as there.
    """
    wind = case.wind.for_audit() if refines else case.wind
    places, radii = case.with_neighbours(turbines)
    directions = wind.direction_deg
    climates = wind.climates_at(turbines)

    def energy_kwh(batch: Batch, modes: Ints) -> Floats:
        with_neighbours = np.pad(modes, (0, len(places) - len(turbines)))  # those run in the standard mode
        speeds = _waked_speeds(
            case, places, radii, directions[batch.directions], wind.speed_ms, batch, with_neighbours
        )
        power = _in_own_modes(case, Mode.power_kw_at, speeds[:, : len(turbines)].swapaxes(0, 1), modes)
        return _mean_kw(wind, climates, batch, power.swapaxes(0, 1)) * case.economics.hours_per_year

    quiet_periods = [] if plan is None else zip(case.scenarios.period_shares, plan, strict=True)
    quiet_periods = [(share, modes) for share, modes in quiet_periods if modes.any()]
    for batch in _batches(case, places, radii, wind, _most_thrust(case)):
        standard_kwh = energy_kwh(batch, np.zeros(len(turbines), np.int64))
        lost_kwh = np.zeros(len(turbines))
        for share, modes in quiet_periods:
            lost_kwh += share * (standard_kwh - energy_kwh(batch, modes))
        yield len(batch.directions) / len(directions), TurbineEnergies(standard_kwh - lost_kwh, lost_kwh)


def _in_own_modes(case: Case, curve: Callable[[Mode, Floats], Floats], speeds: Floats, modes: Ints) -> Floats:
    """A curve's values at speeds[row, …], where each row has its own of the case's modes."""
    values = curve(case.modes[0], speeds)
    if modes.any():
        for mode in np.unique(modes[modes > 0]).tolist():
            values[modes == mode] = curve(case.modes[mode], speeds[modes == mode])
    return values


def speeds_at(case: Case, turbines: Floats, points: Floats, direction_deg: float, speed_ms: float) -> Floats:
    """The wind at points of the hubs' height, by the audit's model and in the standard mode.

    Args:
        case: the problem.
        turbines: [turbine, xy].
        points: [point, xy].
        direction_deg, speed_ms: of the free wind.
    """
    places, radii = case.with_neighbours(turbines)
    directions = np.array([direction_deg])
    (batch,) = pairs_in_line(case, places, radii, directions, _most_thrust(case), 1)
    standard = np.zeros(len(places), np.int64)
    waked = _waked_speeds(case, places, radii, directions, np.array([speed_ms]), batch, standard)[0, :, 0]
    squares = np.zeros(len(points))
    east, north = (np.vstack([places, points]) - places[0]).T
    along = downwind_m(east, north, direction_deg + 0)
    across = downwind_m(east, north, direction_deg + 90)
    for source, thrust in enumerate(case.turbine.thrust_at(waked)):
        behind = along[len(places) :] - along[source]
        aside = across[len(places) :] - across[source]
        hit = np.flatnonzero(behind > WAKE_START_M)
        pairs = Pairs(
            behind=behind[hit],
            aside=np.abs(aside[hit]),
            source_radius=np.full(len(hit), radii[source]),
            rotor_radius=np.full(len(hit), _POINT_M),
        )
        near = within_reach(case, pairs, thrust)
        squares[hit[near]] += full_deficits(case, pairs.take(near), thrust) ** 2
    return speed_ms * (1 - np.sqrt(squares)).clip(min=0)


def _mean_kw(wind: Wind, climates: Floats, batch: Batch, power_kw: Floats) -> Floats:
    """[turbine], from power_kw[direction of the batch, turbine, speed]."""
    probability = climates[:, wind.sector_of_direction[batch.directions]]
    if len(probability) == 1:
        return np.einsum("dtu,du->t", power_kw, probability[0])
    return np.einsum("dtu,tdu->t", power_kw, probability)


def _most_thrust(case: Case) -> float:
    return max(float(mode.thrust_at(mode.knots_ms).max()) for mode in case.modes)


def _batches(case: Case, places: Floats, radii: Floats, wind: Wind, ct: float) -> Iterator[Batch]:
    most_directions = max(1, _SPEEDS_PER_BATCH // max(len(places), 1) // len(wind.speed_ms))
    return pairs_in_line(case, places, radii, wind.direction_deg, ct, most_directions)


def _waked_speeds(
    case: Case, places: Floats, radii: Floats, directions: Floats, free: Floats, batch: Batch, modes: Ints
) -> Floats:
    """[direction, turbine, speed], settled from upwind to downwind in all the directions at once."""
    east, north = (places - places[0]).T
    along, across = (
        np.array([downwind_m(east, north, each + turn) for each in directions]).ravel() for turn in (0, 90)
    )
    # From here on, an index names a turbine in one of the directions.
    source = batch.row * len(places) + batch.source
    waked = batch.row * len(places) + batch.waked
    pairs = Pairs(
        behind=along[waked] - along[source],
        aside=np.abs(across[waked] - across[source]),
        source_radius=radii[batch.source],
        rotor_radius=radii[batch.waked],
    )
    touched = np.flatnonzero(pairs.behind > WAKE_START_M)
    touched = touched[within_reach(case, pairs.take(touched), _most_thrust(case))]
    upwind_first = np.argsort(along.reshape(len(directions), -1), axis=1)
    turns = np.argsort(upwind_first, axis=1).ravel().astype(np.int16)[source[touched]]
    touched = touched[np.argsort(turns, kind="stable")]
    pairs = pairs.take(touched[:, None])
    row = batch.row[touched]
    waked = waked[touched]
    park_squares = park_shares(case, pairs) ** 2 if case.wake.model == "park" else None
    squares = np.zeros((len(along), len(free)))
    firsts = np.arange(len(directions)) * len(places)
    starts = np.cumsum([0, *np.bincount(turns, minlength=len(places))])
    for turn, sources in enumerate(upwind_first.T):
        its = slice(starts[turn], starts[turn + 1])
        speeds = free * (1 - np.sqrt(squares[firsts + sources]))
        thrust = _in_own_modes(case, Mode.thrust_at, speeds, modes[sources])
        if park_squares is None:
            squares[waked[its]] += full_deficits(case, pairs.take(its), thrust[row[its]]) ** 2
        else:  # the same δ, whose two factors are each computed once
            squares[waked[its]] += ((1 - np.sqrt(1 - np.minimum(thrust, 1))) ** 2)[row[its]] * park_squares[
                its
            ]
    return (free * (1 - np.sqrt(squares))).reshape(len(directions), len(places), len(free))


def _tensor_entries(
    case: Case, places: Floats, radii: Floats, directions: Floats, batch: Batch
) -> tuple[np.ndarray, Floats]:
    """The wakes of a batch: whom each reaches, as direction × places + turbine, and its g."""
    east, north = (axis[batch.waked] - axis[batch.source] for axis in places.T)

    def downwind(turn: float) -> Floats:
        """To the bit what `downwind_m` gives, since a wake begins with a jump."""
        per_east = np.array([downwind_m(1.0, 0.0, direction + turn) for direction in directions])
        per_north = np.array([downwind_m(0.0, 1.0, direction + turn) for direction in directions])
        return east * per_east[batch.row] + north * per_north[batch.row]

    pairs = Pairs(
        behind=downwind(0),
        aside=np.abs(downwind(90)),
        source_radius=radii[batch.source],
        rotor_radius=radii[batch.waked],
    )
    behind = np.flatnonzero(pairs.behind > WAKE_START_M)
    return (batch.row * len(places) + batch.waked)[behind], tensor_entries(case, pairs.take(behind))
