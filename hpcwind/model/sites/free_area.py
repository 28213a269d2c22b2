"""Where free turbines may stand, and their wakes there. All places are measured from the case's origin."""

import math
from dataclasses import replace

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import HpcwindError
from hpcwind.model.energy.local_wind import build_local_wind
from hpcwind.model.energy.wake_table import build_wake_table
from hpcwind.model.sites.land import build_land
from hpcwind.model.sites.resources import distance_shares
from hpcwind.model.sites.turbulence import tables_for_an_area
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M
from hpcwind.problem.sites.siting import are_buildable, dropped_sites, free_region

_PLACES = 4000


class FreeArea:
    """The tables of a case with free placement."""

    def __init__(self, case: Case, turbine_value: float) -> None:
        """Raises `HpcwindError` if it finds too few places where a turbine can be built."""
        self._case = case
        self._region = free_region(case)
        if self._region.is_empty:
            raise HpcwindError("no place was found where a turbine can be built")
        self.land = build_land(case, self._region)
        everything = np.vstack([np.reshape(self._region.bounds, (2, 2)), self.land.neighbours])
        self.wake_table = build_wake_table(case, math.hypot(*np.ptp(everything, axis=0)))
        self.wind = build_local_wind(case, self._region, turbine_value, self.wake_table.deepest)
        self.shares = distance_shares(case, self._region)
        self.turbulence = tables_for_an_area(case, self._region)
        self.places = _spread_over(case, self._region)
        self.size_m2 = float(self._region.area)

    def nearest_to(self, places: Floats) -> Floats:
        """Each place, or else the nearest on the outline. Those where nothing can be built are left out."""
        moves = shapely.shortest_line(self._region, shapely.points(places))
        is_inside = shapely.length(moves) <= SPACING_TOLERANCE_M / 2
        nearest = np.where(is_inside[:, None], places, shapely.get_coordinates(moves)[::2])
        return nearest[are_buildable(self._case, nearest + self._case.origin)]


def _spread_over(case: Case, region: shapely.Geometry) -> Floats:
    """Places where a turbine can be built: a fine lattice, and the outline, where good layouts have many."""
    count = max(_PLACES, 20 * case.counts[-1])
    low, high = np.reshape(region.bounds, (2, 2))
    step = max(math.sqrt(region.area / count), math.sqrt(np.prod(high - low) / (200 * count)))
    step = max(step, float((high - low).max()) / (10 * count))  # a sliver has next to no area
    lattice = np.stack(np.meshgrid(*map(np.arange, low + step / 2, high, (step, step))), axis=-1).reshape(
        -1, 2
    )
    outline = shapely.get_coordinates(
        shapely.line_interpolate_point(region.boundary, np.arange(count // 2) / (count // 2), normalized=True)
    )
    places = np.vstack([lattice[shapely.contains_xy(region, *lattice.T)], outline, case.sites - case.origin])
    is_buildable = are_buildable(case, places + case.origin)
    if len(buildable := np.unique(places[is_buildable], axis=0)) < case.layout.min_turbines:
        sample = places[:: len(places) // _PLACES + 1] + case.origin
        causes = [cause for cause, _ in dropped_sites(replace(case, sites=sample))]
        raise HpcwindError(
            f"only {len(buildable)} place(s) were found where a turbine can be built; the others are "
            + "; or ".join(causes)
        )
    return buildable
