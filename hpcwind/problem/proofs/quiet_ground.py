"""Quick proofs that the noise limits leave no room for a design, for turbines that may stand anywhere.

The area is covered with square cells. A turbine anywhere in a cell gives a receptor at least the cell's
*least energy*, so whatever those figures rule out is ruled out for every layout.
"""

import math

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import TOUCH_M
from hpcwind.problem.network.ground import joined, without
from hpcwind.problem.sites.spacing import Spacing

_CELLS_ACROSS = 64
_MOST_RECEPTORS = 50  # leaving out the others only weakens the proof


def too_loud_in_the_area(case: Case) -> str | None:
    """Why the noise limits leave no design in a free case's area; None proves nothing."""
    rule = case.noise_limits
    if not rule or not case.free_area:
        return None
    noise = rule.quietest
    needed = case.placement.fewest_turbines - len(case.fixed_xy)
    rooms = rule.rooms().min(axis=0) - noise.energies(case.fixed_xy).sum(axis=1)
    area = without(joined(case.free_area[0], case.origin), case.free_area[1], case.origin)
    if needed <= 0 or area.is_empty:
        return None
    receptors = noise.receptors - case.origin
    middles, side_m, groups = _cells(area, Spacing.relaxed(case.layout).inner_m)

    nearest_m = shapely.distance(area, shapely.points(receptors))
    fullest = noise.most_energy_beyond(nearest_m, noise.heights_m) / rooms.clip(min=1e-100)
    least_shares = {}
    for receptor in np.argsort(-fullest, kind="stable")[:_MOST_RECEPTORS].tolist():
        apart_m = np.hypot(*(middles - receptors[receptor]).T)
        reach_m = side_m / math.sqrt(2) + TOUCH_M  # from a cell's middle to any turbine that counts as in it
        least = noise.least_energy_between(
            (apart_m - reach_m).clip(min=0), apart_m + reach_m, noise.heights_m[receptor]
        )
        least_shares[receptor] = least / max(rooms[receptor], 1e-100)

    is_quiet = np.max(list(least_shares.values()), axis=0) <= 1
    worst = max(least_shares, key=lambda receptor: np.sum(least_shares[receptor] > 1))
    advice = "Lower min_turbines, or give an area farther from the homes"
    if not is_quiet.any():
        return (
            "even one turbine is too loud wherever it stands in sites.area: the noise limit of "
            f"{rule.limit_text(worst)} rules out the most. Check the limits, "
            "or give an area farther from the homes"
        )
    if groups is not None and (room := len(np.unique(groups[is_quiet]))) < needed:
        return (
            f"the noise limits, most of all the {rule.limit_text(worst)}, "
            f"leave room for at most {room + len(case.fixed_xy)} turbine(s), but "
            f"{case.placement.fewest_turbines} are needed. {advice}"
        )
    for receptor, shares in least_shares.items():
        if _least_sum(shares[is_quiet], None if groups is None else groups[is_quiet], needed) > 1:
            return (
                f"even on the quietest places, {case.placement.fewest_turbines} turbines break the noise "
                f"limit of {rule.limit_text(receptor)}. {advice}"
            )
    return None


def _cells(area: shapely.Geometry, spacing_m: float) -> tuple[Floats, float, Ints | None]:
    """The middles of the cells that meet the area, their side, and [cell]: its group.

    A group is a square of cells that holds at most one turbine, since its diagonal is shorter than the
    spacing. There are none if even one cell could hold two.
    """
    low, high = np.reshape(area.bounds, (2, 2))
    side_m = max(float((high - low).max()) / _CELLS_ACROSS, 1.0)
    group_side_m = spacing_m / math.sqrt(2) - 4 * TOUCH_M
    cells_per_group = math.ceil(group_side_m / side_m) if group_side_m > side_m / 2 else 0
    if cells_per_group:
        side_m = group_side_m / cells_per_group
    counts = ((high - low) // side_m).astype(int) + 1
    indices = np.indices(counts).reshape(2, -1).T
    corners = low + indices * side_m
    shapely.prepare(area)
    meets_area = shapely.intersects(
        area, shapely.box(*(corners - TOUCH_M).T, *(corners + side_m + TOUCH_M).T)
    )
    middles = corners[meets_area] + side_m / 2
    if not cells_per_group:
        return middles, side_m, None
    return middles, side_m, (indices[meets_area] // cells_per_group) @ [counts[1], 1]


def _least_sum(shares: Floats, groups: Ints | None, turbines: int) -> float:
    """The least that so many turbines take of a receptor's room together, given each cell's least share."""
    if groups is None:
        return turbines * float(shares.min())
    quietest_first = np.argsort(shares)
    _, first_of_each_group = np.unique(groups[quietest_first], return_index=True)
    return float(np.sort(shares[quietest_first][first_of_each_group])[:turbines].sum())
