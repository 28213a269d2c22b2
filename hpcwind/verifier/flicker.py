"""Shadow flicker at the homes in the worst case: the sun always shines, and every rotor faces it."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import TOUCH_M
from hpcwind.problem.layout import Layout, names_at
from hpcwind.problem.outcome.receptors import ReceptorLevel
from hpcwind.verifier.sun import MINUTES_A_DAY, sun_in_2025

_LOWEST_SUN_DEG = 3.0
_WINDOW_HEIGHT_M = 2.0


class _Daylight(NamedTuple):
    """The minutes in which the sun is high enough, sorted by its height."""

    elevation: Floats  # in radians
    towards: Floats  # [minute, (east, north, up)]: a unit vector on the map
    day: Ints  # from one local midnight to the next


def with_flicker(case: Case, turbines: Floats, homes: tuple[ReceptorLevel, ...]) -> tuple[ReceptorLevel, ...]:
    """The homes of the noise with their flicker, and then any that only `flicker` lists."""
    if not (flicker := case.flicker):
        return homes
    listed = Layout(
        np.reshape([(home.x, home.y) for home in homes], (-1, 2)), tuple(home.id for home in homes)
    )
    same_home = names_at(listed, flicker.receptors, TOUCH_M)
    by_name = {home.id: home for home in homes}
    for index, (name, place) in enumerate(zip(flicker.names, flicker.receptors, strict=True)):
        if index in same_home:
            home = by_name[same_home[index]]
        else:
            own_name = f"{name} (flicker)" if name in by_name else name
            home = ReceptorLevel(
                id=own_name, x=float(place[0]), y=float(place[1]), level_db=None, limit_db=None
            )
        by_day = _shaded_minutes_by_day(case, turbines, place)
        by_name[home.id] = replace(
            home, flicker_hours=float(by_day.sum() / 60), flicker_minutes=int(by_day.max())
        )
    return tuple(by_name.values())


def _shaded_minutes_by_day(case: Case, turbines: Floats, home: Floats) -> Ints:
    flicker = case.flicker
    assert flicker and case.turbine.hub_height_m
    daylight = _daylight(flicker.longitude, flicker.latitude, flicker.convergence_deg)
    places, radii_m = case.with_neighbours(turbines)
    in_reach = np.hypot(*(places - home).T) <= flicker.reach_m
    is_shaded = np.zeros(len(daylight.day), bool)
    for offset, radius_m in zip(places[in_reach] - home, radii_m[in_reach], strict=True):
        hub = np.append(offset, case.turbine.hub_height_m - _WINDOW_HEIGHT_M)
        distance_m = max(float(np.linalg.norm(hub)), 1e-9)
        # The ray passes within the radius if the sun is within this angle of the hub.
        angle = np.arcsin(radius_m / distance_m) if radius_m < distance_m else np.pi
        hub_elevation = np.arcsin(hub[2] / distance_m)
        at_its_height = slice(*np.searchsorted(daylight.elevation, hub_elevation + np.array([-angle, angle])))
        is_shaded[at_its_height] |= daylight.towards[at_its_height] @ hub >= distance_m * np.cos(angle)
    return np.bincount(daylight.day[is_shaded], minlength=1)


@functools.lru_cache(maxsize=2)
def _daylight(longitude: float, latitude: float, convergence_deg: float) -> _Daylight:
    elevation, azimuth = sun_in_2025(longitude, latitude)
    minutes = np.flatnonzero(elevation >= np.radians(_LOWEST_SUN_DEG))
    minutes = minutes[np.argsort(elevation[minutes])]
    elevation = elevation[minutes]
    bearing = azimuth[minutes] - np.radians(convergence_deg)
    level = np.cos(elevation)
    towards = np.column_stack([level * np.sin(bearing), level * np.cos(bearing), np.sin(elevation)])
    local_minutes = minutes + round(longitude / 360 * MINUTES_A_DAY)
    return _Daylight(elevation=elevation, towards=towards, day=local_minutes // MINUTES_A_DAY + 1)
