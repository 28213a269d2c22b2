"""The noise limits, with the case's modes and periods, and as a resource rule.

Each home in each period is a resource. Its *room* is the sound energy that its limit leaves beside the
neighbours, and a turbine's share is the part of that room which it takes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.problem.energy.modes import Mode, Period
from hpcwind.problem.outcome.receptors import SILENCE_DB, PeriodLevel, ReceptorLevel
from hpcwind.problem.sites.noise import Noise, as_level_db
from hpcwind.problem.sites.resources import DistanceRule, SharesByDistance, SharesByMode

_SILENT_DB = 2 * SILENCE_DB  # the sound power of a stopped turbine, whose energy rounds to 0


class NoiseRule(DistanceRule):
    """The limits at the homes, with the sound of the neighbours' turbines counted in."""

    key = "noise"

    def __init__(
        self, noise: Noise, neighbours: Floats, modes: Sequence[Mode], periods: Sequence[Period] | None
    ) -> None:
        """The rule of one case.

        Args:
            noise: the homes, and the sound of the standard mode.
            neighbours: [neighbour, xy]. They run in the standard mode.
            modes: all those of the turbine.
            periods: None if the case says nothing of modes or periods.
        """
        self.noise = noise
        self._neighbours = neighbours
        self._periods = periods
        silent_db = np.full(len(noise.sound_power_db), _SILENT_DB)
        spectra = [silent_db if mode.sound_power_db is None else mode.sound_power_db for mode in modes]
        self._in_each_mode = [noise.with_sound(spectrum) for spectrum in spectra]
        # No mode is louder than the first of these in any octave, and none is quieter than the second.
        self._loudest = noise.with_sound(np.max(spectra, axis=0))
        self.quietest = noise.with_sound(np.min(spectra, axis=0))

    @cached_property
    def limits_db(self) -> Floats:
        """[period, receptor]"""
        if self.noise.period_limits_db is not None:
            return self.noise.period_limits_db
        return np.tile(self.noise.limits_db, (len(self._periods or [None]), 1))

    @cached_property
    def _from_neighbours(self) -> Floats:
        return self.noise.energies(self._neighbours).sum(axis=1)

    def rooms(self, limits_db: Floats | None = None) -> Floats:
        """[period, receptor]: the energy that is left for our turbines, under the case's limits or these."""
        return self.noise.allowed_energy(self.limits_db if limits_db is None else limits_db) - (
            self._from_neighbours
        )

    def energies(self, turbines: Floats) -> Floats:
        """[mode, receptor, turbine]: what each home hears of each turbine."""
        return np.array([in_mode.energies(turbines) for in_mode in self._in_each_mode])

    def limit_text(self, receptor: int) -> str:
        """A home's lowest limit with its name, and with its period if the limits differ."""
        limits_db = self.limits_db[:, receptor]
        text = f"{limits_db.min():g} dB at {self.noise.names[receptor]}"
        if self._periods and len(self._periods) > 1:
            text += f" in the period '{self._periods[int(limits_db.argmin())].name}'"
        return text

    # Given layouts

    def levels_db(self, turbines: Floats, plan: Ints | None = None) -> Floats:
        """[period, receptor], for a plan[period, turbine] of modes; without one, all run as standard."""
        if plan is None:
            plan = np.zeros((len(self.limits_db), len(turbines)), np.int64)
        heard = np.tile(self._from_neighbours, (len(plan), 1))
        for mode in np.unique(plan).tolist():
            is_in_it = plan == mode
            ever = is_in_it.any(axis=0)
            heard += is_in_it[:, ever] @ self._in_each_mode[mode].energies(turbines[ever]).T
        return as_level_db(heard)

    def levels(self, turbines: Floats, plan: Ints | None = None) -> tuple[ReceptorLevel, ...]:
        """The `levels_db`, as results give them."""
        homes = []
        rows = zip(self.levels_db(turbines, plan).T.tolist(), self.limits_db.T.tolist(), strict=True)
        for name, (x, y), row in zip(self.noise.names, self.noise.receptors.tolist(), rows, strict=True):
            by_period = list(map(PeriodLevel, *row))
            worst = min(by_period, key=lambda period: period.margin_db)
            home = ReceptorLevel(id=name, x=x, y=y, level_db=worst.level_db, limit_db=worst.limit_db)
            if self._periods:
                names = [period.name for period in self._periods]
                home = replace(home, periods=dict(zip(names, by_period, strict=True)))
            homes.append(home)
        return tuple(homes)

    def quietest_plan(self, turbines: Floats) -> Ints:
        """[period, turbine]: all in the mode that has the least sound power."""
        mode = np.argmin([in_mode.total_power_db for in_mode in self._in_each_mode])
        return np.full((len(self.limits_db), len(turbines)), mode)

    def are_too_loud(self, points: Floats) -> Flags:
        """[point]: whether, in some period, one turbine there breaks a limit in every mode."""
        too_loud = np.zeros(len(points), bool)
        for rooms in np.unique(self.rooms(), axis=0):
            in_every_mode = np.ones(len(points), bool)
            for in_mode in self._in_each_mode:
                in_every_mode[in_every_mode] = in_mode.are_too_loud(points[in_every_mode], rooms)
            too_loud |= in_every_mode
        return too_loud

    def excess_text(self, turbines: Floats) -> str | None:
        levels = self.levels(turbines, self.quietest_plan(turbines))
        return next((f"gives {home.excess_text()}" for home in levels if home.is_too_loud), None)

    # For the solvers

    def site_shares(self, sites: Floats, most_turbines: int) -> Iterator[Floats]:
        return (shares.by_mode.min(axis=0) for shares in self.shares_by_mode(sites, most_turbines))

    def shares_by_mode(self, sites: Floats, most_turbines: int) -> Iterator[SharesByMode]:
        noise = self.noise
        heights_m = noise.heights_m
        within_earshot = self._within_earshot(shapely.multipoints(sites), most_turbines)
        for period, home, room in zip(*within_earshot, strict=True):
            apart_m = np.hypot(*(sites - noise.receptors[home]).T)
            energies = [in_mode.energy_at(apart_m, heights_m[home]) for in_mode in self._in_each_mode]
            yield SharesByMode(np.array(energies) / room, int(period))

    def least_shares_near(
        self, points: Floats, reach_m: Floats, most_turbines: int
    ) -> Iterator[SharesByMode]:
        noise = self.noise
        heights_m = noise.heights_m
        within_earshot = self._within_earshot(shapely.multipoints(points), most_turbines)
        for period, home, room in zip(*within_earshot, strict=True):
            apart_m = np.hypot(*(points - noise.receptors[home]).T)
            nearest_m = (apart_m - reach_m).clip(min=0)
            energies = [
                in_mode.least_energy_between(nearest_m, apart_m + reach_m, heights_m[home])
                for in_mode in self._in_each_mode
            ]
            yield SharesByMode(np.array(energies) / room, int(period))

    def shares_by_distance(self, places: shapely.Geometry, most_turbines: int) -> SharesByDistance:
        noise = self.noise
        periods, homes, rooms = self._within_earshot(places, most_turbines)
        heights_m, height_numbers = np.unique(noise.heights_m[homes], return_inverse=True)
        return SharesByDistance(
            centres=noise.receptors[homes],
            factors=1 / rooms,
            periods=periods,
            curve_numbers=height_numbers,
            curves=[
                [partial(in_mode.energy_at, height_m=height_m) for in_mode in self._in_each_mode]
                for height_m in heights_m
            ],
        )

    def _within_earshot(self, places: shapely.Geometry, most_turbines: int) -> tuple[Ints, Ints, Floats]:
        """The periods, homes and rooms that all the turbines could fill from the nearest of the places.

        Those that are the easiest to fill come first.
        """
        noise = self.noise
        rooms = self.rooms().clip(min=1e-100)
        nearest_m = shapely.distance(places, shapely.points(noise.receptors))
        fullest = (
            most_turbines * self._loudest.most_energy_beyond(nearest_m, noise.heights_m) / rooms
        ).ravel()
        order = np.argsort(-fullest, kind="stable")[: np.count_nonzero(fullest > 1 - 1e-6)]
        periods, homes = np.unravel_index(order, rooms.shape)
        return periods, homes, rooms[periods, homes]
