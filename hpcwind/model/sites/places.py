"""Every place where a turbine may stand, with the most that it can be worth there, for the bound on land.

On candidate sites the places are those. Otherwise they are square cells that cover the area, and each has the
best wind and the least shares of any point in it.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.model.energy import losses
from hpcwind.model.sites.resources import ModeShares, those_that_may_bind
from hpcwind.problem.case import Case
from hpcwind.problem.energy.best_wind import most_means_in_cells
from hpcwind.problem.geometry import TOUCH_M
from hpcwind.problem.network.ground import joined, without
from hpcwind.problem.sites.resources import DistanceRule
from hpcwind.problem.sites.spacing import Spacing

_CELLS = 40_000  # in the box around the area
_MOST_SHARES = 20_000_000  # for all the cells, modes and resources; leaving a resource out is valid


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    """Every turbine of a design stands on one of them. It is worth no more, and takes no less, than these."""

    xy: Floats  # [place, xy]: its middle, from the case's origin
    half_side_m: Floats  # [place]; 0 for a point
    values: Floats  # [place, mode]: its NPV without cables, if it ran in that mode all year
    shares: Floats  # [place, mode, resource]
    periods: Ints  # [resource]
    is_required: Flags  # [place]: every design has a turbine there
    holds_several: Flags  # [place]: the spacing would let two turbines share it


def sites_as_places(case: Case, shares: ModeShares, is_required: Flags) -> Places:
    """The candidate sites, each under the kindest wakes."""
    return Places(
        xy=case.sites - case.origin,
        half_side_m=np.zeros(len(case.sites)),
        values=_values_at(case, case.sites),
        shares=shares.shares,
        periods=shares.periods,
        is_required=is_required,
        holds_several=np.zeros(len(case.sites), bool),
    )


def cells_as_places(case: Case) -> Places:
    """The fixed turbines, and then the cells that meet a free case's area."""
    assert case.free_area
    area = without(joined(case.free_area[0], case.origin), case.free_area[1], case.origin)
    low, high = np.reshape(area.bounds, (2, 2)) + [[-TOUCH_M], [TOUCH_M]]
    side_m = max(math.sqrt(np.prod(high - low) / _CELLS), float((high - low).max()) / _CELLS, 1.0)
    x_edges, y_edges = (low[axis] + side_m * np.arange((high - low)[axis] // side_m + 2) for axis in range(2))
    corners = np.stack(np.meshgrid(x_edges[:-1], y_edges[:-1]), axis=-1).reshape(-1, 2)
    shapely.prepare(area)
    meets_area = shapely.intersects(
        area, shapely.box(*(corners - TOUCH_M).T, *(corners + side_m + TOUCH_M).T)
    )

    kindest_kw = np.array([losses.kindest_power_kw(case, mode) for mode in case.modes])
    mean_kw = most_means_in_cells(
        case.wind, case.scenarios.paid_kw(kindest_kw), x_edges + case.origin[0], y_edges + case.origin[1]
    )
    is_kept = meets_area & np.isfinite(mean_kw[:, 0])
    cost = case.fixed_cost_per_turbine + losses.least_free_foundation_cost(case)
    values = mean_kw[is_kept] * case.scenarios.value_per_kw - cost

    fixed = len(case.fixed_xy)
    xy = np.vstack([case.fixed_xy - case.origin, corners[is_kept] + side_m / 2])
    half_side_m = np.append(np.full(fixed, TOUCH_M), np.full(len(values), side_m / 2 + TOUCH_M))
    is_required = np.arange(len(xy)) < fixed
    shares = _least_shares(case, xy + case.origin, math.sqrt(2) * half_side_m)
    return Places(
        xy=xy,
        half_side_m=half_side_m,
        values=np.vstack([_values_at(case, case.fixed_xy), values]),
        shares=shares.shares,
        periods=shares.periods,
        is_required=is_required,
        holds_several=~is_required & (2 * math.sqrt(2) * half_side_m >= Spacing.relaxed(case.layout).inner_m),
    )


def _values_at(case: Case, points: Floats) -> Floats:
    """[point, mode]"""
    scenarios = case.scenarios
    weights = scenarios.weights_at(points)
    mean_kw = [scenarios.mean_kw(weights, losses.kindest_power_kw(case, mode)) for mode in case.modes]
    costs = case.fixed_cost_per_turbine + case.placement.foundation_costs(points)
    return np.column_stack(mean_kw) * scenarios.value_per_kw - costs[:, None]


def _least_shares(case: Case, points: Floats, reach_m: Floats) -> ModeShares:
    turbines = case.placement.most_turbines
    rules = [rule for rule in case.resource_rules if isinstance(rule, DistanceRule)]
    resources = (each for rule in rules for each in rule.least_shares_near(points, reach_m, turbines))
    affordable = itertools.islice(resources, _MOST_SHARES // (len(points) * len(case.modes) + 1))
    return those_that_may_bind(affordable, (len(points), len(case.modes)), turbines)
