"""What all the searches on a free case share."""

import math

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import HpcwindError
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, TOUCH_M
from hpcwind.problem.siting import are_buildable, free_region
from hpcwind.routing.network import Network
from hpcwind.solvers.free.land import build_land
from hpcwind.solvers.free.moves import Rules
from hpcwind.solvers.free.wake_table import build_wake_table
from hpcwind.solvers.heuristic.random_layout import random_layout
from hpcwind.wake.losses import turbine_value

_PLACES = 4000


class FreeSpace:
    def __init__(self, case: Case) -> None:
        self.case, self.network, region = case, Network.of(case), free_region(case)
        if region.is_empty:
            raise HpcwindError("no place was found where a turbine can be built")
        land = build_land(case, region)
        everything = np.vstack([np.reshape(region.bounds, (2, 2)), land.neighbours])
        self.table = build_wake_table(case, math.hypot(*np.ptp(everything, axis=0)))
        # Half the verifier's tolerance is left for rounding. Two turbines never share a place.
        spacing = max(case.layout.min_spacing_m - SPACING_TOLERANCE_M / 2, 2 * TOUCH_M)
        counts = case.counts[0], case.counts[-1]
        self.rules = Rules(
            land,
            _spread_over(case, region),
            spacing,
            *counts,
            turbine_value(case),
            case.turbine.rotor_diameter_m,
        )

    def random_layout(self, generator: np.random.Generator) -> Floats:
        rules, places = self.rules, self.rules.anywhere
        most = rules.max_turbines if rules.turbine_value > 0 else rules.min_turbines
        return places[random_layout(places, rules.min_spacing_m, rules.min_turbines, most, generator)]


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
    places = np.unique(places[are_buildable(case, places + case.origin)], axis=0)
    if len(places) < case.layout.min_turbines:
        raise HpcwindError(f"only {len(places)} place(s) were found where a turbine can be built")
    return places
