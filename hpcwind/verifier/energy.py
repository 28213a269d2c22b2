"""Annual energy of any layout, straight from the definition in docs/problem.md."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import Mode
from hpcwind.problem.energy.wind import WAKE_START_M, Wind
from hpcwind.verifier.bearings import Batch, pairs_in_line
from hpcwind.verifier.sales import FarmEnergy, Meter, summed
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


def turbine_energy_kwh(case: Case, turbines: Floats) -> Floats:
    """Each turbine's AEP in the model that is optimized, in the standard mode."""
    return modelled_energy(case, turbines).turbine_aep_kwh


def modelled_energy(case: Case, turbines: Floats, plan: Ints | None = None) -> FarmEnergy:
    """In the model that is optimized, under a plan[period, turbine]. Without one, all run as standard."""
    meter = Meter(case, case.wind, turbines)
    parts = []
    for directions, exposure in exposures(case, turbines):
        standard_kw = modelled_power_kw(case, exposure, case.modes[0])
        by_period_kw = []
        for modes in () if plan is None else plan:
            by_period_kw.append(standard_kw.copy())
            for mode in np.unique(modes[modes > 0]).tolist():
                its = modes == mode
                by_period_kw[-1][:, its] = modelled_power_kw(case, exposure[:, its], case.modes[mode])
        parts.append(meter.read(directions, standard_kw, by_period_kw))
    return summed(parts)


def exposures(case: Case, turbines: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Yields a few directions at a time, and [direction, turbine]: the sum of the wakes on it."""
    places, radii = case.with_neighbours(turbines)
    directions = case.wind.direction_deg
    exponent = 3 if not case.wake.is_physical else 1 if case.wake.adds_linearly else 2
    for batch in _batches(case, places, radii, case.wind, case.turbine.reference_thrust):
        entries, deficits = _tensor_entries(case, places, radii, directions[batch.directions], batch)
        shape = len(batch.directions), len(places)
        exposure = np.bincount(entries, deficits**exponent, math.prod(shape)).reshape(shape)
        yield batch.directions, exposure[:, : len(turbines)].astype(float)


def modelled_power_kw(case: Case, exposure: Floats, mode: Mode) -> Floats:
    """[direction, turbine, speed], from those `exposures`. The wakes are those of the standard mode."""
    speeds = case.wind.speed_ms
    if not case.wake.is_physical:
        return mode.power_kw_at(speeds) - exposure[..., None] * linear_loss_kw(case, speeds)
    slowdown = slowdowns(case, speeds) * case.wake.strengths_at(speeds)
    if case.wake.adds_linearly:
        return mode.power_kw_at(speeds * (1 - exposure[..., None] * slowdown).clip(min=0))
    return mode.power_kw_at(speeds * (1 - np.sqrt(exposure[..., None]) * slowdown))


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
    return audited_energy(case, turbines, None, refines).turbine_aep_kwh


def audited_energy(case: Case, turbines: Floats, plan: Ints | None, refines: bool = True) -> FarmEnergy:
    """The same under a plan of modes, each with its own thrust.

    Args:
        case: the problem.
        turbines: [turbine, xy].
        plan: [period, turbine]; None if all run in the standard mode.
        refines: whether to take fine directions, and not the case's own.
    """
    wind = case.wind.for_audit() if refines else case.wind
    return summed([part for _, part in audit_in_steps(case, turbines, plan, wind)])


def audit_in_steps(
    case: Case, turbines: Floats, plan: Ints | None = None, wind: Wind | None = None
) -> Iterator[tuple[float, FarmEnergy]]:
    """Yields the `audited_energy` of a few directions at a time, each with their share of all.

    Args:
        case, turbines, plan: as there.
        wind: the case's, with the directions to be taken. By default those are the audit's.
    """
    wind = wind or case.wind.for_audit()
    meter = Meter(case, wind, turbines)
    for directions, standard_kw, by_period_kw in audited_powers_kw(case, turbines, plan, wind):
        yield len(directions) / len(wind.direction_deg), meter.read(directions, standard_kw, by_period_kw)


def audited_powers_kw(
    case: Case, turbines: Floats, plan: Ints | None, wind: Wind
) -> Iterator[tuple[Ints, Floats, list[Floats]]]:
    """Yields the arguments of `Meter.read`, for a few directions at a time.

    Args:
        case, turbines, plan, wind: as in `audit_in_steps`.
    """
    places, radii = case.with_neighbours(turbines)
    directions = wind.direction_deg

    def power_kw(batch: Batch, modes: Ints) -> Floats:
        with_neighbours = np.pad(modes, (0, len(places) - len(turbines)))  # those run in the standard mode
        speeds = _waked_speeds(
            case, places, radii, directions[batch.directions], wind.speed_ms, batch, with_neighbours
        )
        by_turbine = speeds[:, : len(turbines)].swapaxes(0, 1)
        return _in_own_modes(case, Mode.power_kw_at, by_turbine, modes).swapaxes(0, 1)

    for batch in _batches(case, places, radii, wind, _most_thrust(case)):
        standard_kw = power_kw(batch, np.zeros(len(turbines), np.int64))
        plans = () if plan is None else plan
        yield (
            batch.directions,
            standard_kw,
            [power_kw(batch, modes) if modes.any() else standard_kw for modes in plans],
        )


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
    sums = np.zeros(len(points))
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
        deficits = full_deficits(case, pairs.take(near), thrust)
        sums[hit[near]] += waked[source] * deficits if case.wake.adds_linearly else deficits**2
    return (speed_ms - (sums if case.wake.adds_linearly else speed_ms * np.sqrt(sums))).clip(min=0)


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
    shares = park_shares(case, pairs) if case.wake.is_a_top_hat else None
    is_linear = case.wake.adds_linearly
    sums = np.zeros((len(along), len(free)))  # of the deficits in m/s if they add linearly, and else of δ²

    def speeds_of(sums: Floats) -> Floats:
        return (free - sums).clip(min=0) if is_linear else free * (1 - np.sqrt(sums))

    firsts = np.arange(len(directions)) * len(places)
    starts = np.cumsum([0, *np.bincount(turns, minlength=len(places))])
    for turn, sources in enumerate(upwind_first.T):
        its = slice(starts[turn], starts[turn + 1])
        speeds = speeds_of(sums[firsts + sources])
        thrust = _in_own_modes(case, Mode.thrust_at, speeds, modes[sources])
        if shares is None:
            sums[waked[its]] += full_deficits(case, pairs.take(its), thrust[row[its]]) ** 2
            continue
        induction = 1 - np.sqrt(1 - np.minimum(thrust, 1))  # the same δ, with each factor computed once
        if is_linear:
            sums[waked[its]] += (speeds * induction)[row[its]] * shares[its]
        else:
            sums[waked[its]] += (induction**2)[row[its]] * shares[its] ** 2
    return speeds_of(sums).reshape(len(directions), len(places), len(free))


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
