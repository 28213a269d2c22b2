"""Values that a case may have, but that a real farm hardly does. Each is told in a sentence."""

from collections.abc import Iterator

import numpy as np
import shapely

from hpcwind.advice.wrong_units import slips_of_unit
from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.energy.curves import STANDARD_AIR_DENSITY
from hpcwind.problem.energy.turbine import CurveTurbine
from hpcwind.problem.sites.noise import Noise

_FAR_M = 100e3
_NEAR_MISS = 0.01
_EARLIEST_CUT_OUT_MS = 17
_REAL_MEAN_SPEEDS_MS = 2.5, 16
_REAL_SOUND_POWERS_DB = (80, 125)
_REAL_LIMITS_DB = (20, 75)
_HIGHEST_POWER_COEFFICIENT = 0.7  # Betz's 0.593, with room for dense air and coarse tables


def made_up_values(case: Case) -> Iterator[str]:
    """The warning that names the values which nobody has vouched for, if there are any."""
    if case.made_up:
        yield (
            f"these values are made up: {', '.join(case.made_up)}; put in your own, or accept one by "
            "deleting its line under made_up"
        )


def doubts(case: Case) -> Iterator[str]:
    """A warning for each value of the case that is probably a mistake."""
    yield from made_up_values(case)
    yield from slips_of_unit(case)
    yield from _cables(case)
    yield from _far_away(case)
    yield from _far_fixed_turbines(case)
    yield from _noise(case)
    turbine = case.turbine
    mean_speed = case.wind.mean_speed_ms
    if not _REAL_MEAN_SPEEDS_MS[0] <= mean_speed <= _REAL_MEAN_SPEEDS_MS[1]:
        yield (
            f"wind: the mean speed is {mean_speed:.3g} m/s, which no wind farm has; "
            "check the columns and their units"
        )
    if turbine.hub_height_m and turbine.hub_height_m < turbine.rotor_radius_m:
        yield (
            f"turbine: the blades of a {turbine.rotor_diameter_m:g} m rotor would strike the ground from a "
            f"{turbine.hub_height_m:g} m hub"
        )
    if abs(turbine.rated_kw / turbine.peak_kw - 1) > 0.15:
        yield (
            f"turbine: the rated power is {turbine.rated_kw:,.0f} kW, but the curve peaks at "
            f"{turbine.peak_kw:,.0f} kW"
        )
    if isinstance(turbine, CurveTurbine):
        yield from _curve(turbine)


def _cables(case: Case) -> Iterator[str]:
    lossless = [cable.name for cable in case.cables if cable.resistance_ohm_per_km is None]
    if lossless and case.routing.voltage_kv:
        yield f"cable '{lossless[0]}' has no resistance_ohm_per_km, so it is taken to lose nothing"
    for cable in case.cables:
        one_more = case.network.capacity_of(cable) + 1
        needed_kw = one_more * case.turbine.rated_kw
        if one_more <= case.layout.max_turbines and cable.capacity_kw > (1 - _NEAR_MISS) * needed_kw:
            yield (
                f"cable '{cable.name}' carries {one_more - 1} turbine(s), and misses {one_more} by only "
                f"{needed_kw - cable.capacity_kw:,.6g} kW: the rated power is {case.turbine.rated_kw:,.10g} "
                "kW. If the nameplate says less, give it as turbine.rated_kw"
            )


def _far_away(case: Case) -> Iterator[str]:
    """Something in other coordinates than the sites would have no effect."""
    named: dict[str, Floats] = {}
    if case.neighbours:
        named["neighbours"] = case.neighbours.points
    if case.noise:
        named["noise.receptors"] = case.noise.receptors
    farm = shapely.MultiPoint(np.vstack([case.sites, case.substation_xy])).envelope if named else None
    for key, points in named.items():
        if (distance := shapely.MultiPoint(points).envelope.distance(farm)) > _FAR_M:
            yield f"{key}: is {distance / 1000:,.0f} km from the farm; check that both are in the same metres"


def _far_fixed_turbines(case: Case) -> Iterator[str]:
    if case.fixed and len(others := case.sites[~case.placement.are_fixed(case.sites)]):
        distance = shapely.distance(shapely.MultiPoint(others).envelope, shapely.points(case.fixed.xy)).max()
        if distance > _FAR_M:
            yield (
                f"layout.fixed: a turbine is {distance / 1000:,.0f} km from the sites; check that both are "
                "in the same metres"
            )


def _noise(case: Case) -> Iterator[str]:
    if not (noise := case.noise):
        return
    if not _REAL_SOUND_POWERS_DB[0] <= noise.total_power_db <= _REAL_SOUND_POWERS_DB[1]:
        yield f"noise.sound_power_db: sums to {noise.total_power_db:.1f} dB, where turbines have 95 to 115"
    if noise.sound_power_db[0] > noise.sound_power_db[3:5].max():
        yield "noise.sound_power_db: is louder at 63 Hz than at 500 Hz and 1 kHz; check that it is A-weighted"
    for mode in case.operation.quiet_modes if case.operation else ():
        assert mode.sound_power_db is not None
        lower_db = noise.total_power_db - noise.with_sound(mode.sound_power_db).total_power_db
        if not -3 <= lower_db <= 15:
            yield (
                f"turbine.modes: '{mode.name:.40}' has {noise.total_power_db - lower_db:.1f} dB, and the "
                f"standard mode {noise.total_power_db:.1f}; check that both are A-weighted sound powers"
            )
    yield from _ground_settings(noise)
    for limit_db in (noise.limits_db.min(), noise.limits_db.max()):
        if not _REAL_LIMITS_DB[0] <= limit_db <= _REAL_LIMITS_DB[1]:
            yield f"noise.receptors: a limit of {limit_db:g} dB is far from the 35 to 55 of real permits"
            return


def _ground_settings(noise: Noise) -> Iterator[str]:
    """Soft ground absorbs far less of a high source's sound than the general method says."""
    standard = "for wind turbines, ISO 9613-2:2024 (Annex D)"
    lowest_m = noise.heights_m.min()
    if noise.ground_factor > 0.5:
        yield (
            f"noise.ground_factor: is {noise.ground_factor:g}, but {standard} allows at most 0.5; the levels "
            "may come out several dB too low"
        )
    if noise.ground_factor > 0 and lowest_m < 4:
        yield (
            f"noise.receptor_height_m: a home listens at {lowest_m:g} m, but {standard} asks for at least "
            "4 m over ground that is not hard; the levels may come out several dB too low"
        )


def _curve(turbine: CurveTurbine) -> Iterator[str]:
    speeds = turbine.speed_ms
    power = turbine.power_kw
    if power[-1] > 0 and speeds[-1] < _EARLIEST_CUT_OUT_MS:
        yield (
            f"turbine: the curve ends at {speeds[-1]:g} m/s, so faster wind makes no power; "
            "if the turbine runs on, add a row at its cut-out speed"
        )
    if len(rows := np.flatnonzero((power[1:-1] > 0) & (power[1:-1] < power[:-2] / 20) & (power[2:] > 0))):
        yield (
            f"turbine: the power falls from {power[rows[0]]:g} to {power[rows[0] + 1]:g} kW at "
            f"{speeds[rows[0] + 1]:g} m/s; check its decimal marks"
        )
    in_the_wind_kw = 0.5 * STANDARD_AIR_DENSITY * turbine.rotor_area_m2 * speeds**3 / 1000
    beyond = (power > turbine.peak_kw / 4) & (power > _HIGHEST_POWER_COEFFICIENT * in_the_wind_kw)
    if len(rows := np.flatnonzero(beyond)):
        yield (
            f"turbine: no rotor of {turbine.rotor_diameter_m:g} m can make {power[rows[0]]:,.0f} kW from "
            f"{speeds[rows[0]]:g} m/s; check rotor_diameter_m and the curve's units"
        )
    if turbine.ct.max() < 0.55:
        yield (
            f"turbine: Ct peaks at only {turbine.ct.max():.2g}, where rotors reach about 0.8; "
            "check that it is the thrust coefficient, and not the power coefficient Cp"
        )
