"""The noise limits as a resource rule.

Each home is a resource. Its *room* is the sound energy that its limit leaves beside the neighbours, and a
turbine's share is the part of that room which it takes.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.sites.noise import Noise
from hpcwind.problem.sites.resources import DistanceRule, SharesByDistance


class NoiseRule(DistanceRule):
    """The limits at the homes, with the sound of the neighbours' turbines counted in."""

    key = "noise"

    def __init__(self, noise: Noise, neighbours: Floats) -> None:
        self._noise = noise
        self._neighbours = neighbours

    def site_shares(self, sites: Floats, most_turbines: int) -> Iterator[Floats]:
        noise = self._noise
        homes, rooms = self._within_earshot(shapely.multipoints(sites), most_turbines)
        for home, height_m, room in zip(noise.receptors[homes], noise.heights_m[homes], rooms, strict=True):
            yield noise.energy_at(np.hypot(*(sites - home).T), height_m) / room

    def shares_by_distance(self, places: shapely.Geometry, most_turbines: int) -> SharesByDistance:
        noise = self._noise
        homes, rooms = self._within_earshot(places, most_turbines)
        heights_m, height_numbers = np.unique(noise.heights_m[homes], return_inverse=True)
        return SharesByDistance(
            centres=noise.receptors[homes],
            factors=1 / rooms,
            curve_numbers=height_numbers,
            curves=[partial(noise.energy_at, height_m=height_m) for height_m in heights_m],
        )

    def excess_text(self, turbines: Floats) -> str | None:
        levels = self._noise.levels(np.vstack([turbines, self._neighbours]))
        return next((f"gives {home.excess_text()}" for home in levels if home.is_too_loud), None)

    def _within_earshot(self, places: shapely.Geometry, most_turbines: int) -> tuple[Ints, Floats]:
        """The homes whose room all the turbines could fill from the nearest of the places, and those rooms.

        Those that are the easiest to fill come first.
        """
        noise = self._noise
        rooms = noise.room_beside(self._neighbours).clip(min=1e-100)
        nearest_m = shapely.distance(places, shapely.points(noise.receptors))
        fullest = most_turbines * noise.most_energy_beyond(nearest_m, noise.heights_m) / rooms
        homes = np.argsort(-fullest, kind="stable")[: np.count_nonzero(fullest > 1 - 1e-6)]
        return homes, rooms[homes]
