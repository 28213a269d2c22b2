"""The regions of the power curve, which are the disjuncts of the paper's (12)."""

import math
from dataclasses import dataclass
from itertools import pairwise

from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import Mode
from hpcwind.problem.energy.turbine import CubicTurbine, Turbine
from hpcwind.wake.models import wake_model


@dataclass(frozen=True)
class Region:
    """Between these speeds, power as a share of rated is constant + slope × U + cubic × U³.

    Both ends count as inside. Where the curve jumps that can only raise the optimum, so bounds hold.
    """

    low_ms: float
    high_ms: float
    constant: float = 0.0
    slope: float = 0.0
    cubic: float = 0.0

    @property
    def is_flat(self) -> bool:
        """Whether the power is the same at all its speeds."""
        return not self.slope and not self.cubic

    def power_at(self, speed: float) -> float:
        """The region's formula at a speed, which may lie outside it."""
        return self.constant + self.slope * speed + self.cubic * speed**3


class RegionsBySpeed:
    """For each of a case's speeds, the regions of one mode's curve into which wakes can slow it."""

    def __init__(self, case: Case, mode: Mode) -> None:
        speeds = case.scenarios.speed_ms
        regions = _regions_of(case, mode)
        self.speeds_and_inductions = list(
            zip(speeds.tolist(), wake_model(case).slowdown(speeds).tolist(), strict=True)
        )
        rated_kw = case.turbine.rated_kw
        self.free_power = (mode.power_kw_at(speeds) / rated_kw).tolist()  # [speed], as a share of rated
        self._rated_value = case.scenarios.value_per_kw * rated_kw
        self._weights = case.scenarios.site_weights
        self._sector = case.scenarios.sector_of_direction
        self._slower = [[region for region in regions if region.low_ms <= speed] for speed in speeds]

    def rated_values(self, site: int, direction: int) -> list[float]:
        """[speed]: what it is worth over the lifetime to run at rated power whenever that wind blows."""
        weights = self._weights[site if len(self._weights) > 1 else 0]
        return list((self._rated_value * weights[self._sector[direction]]).tolist())

    def down_to(self, speed_index: int, depth: float) -> list[Region]:
        """Those that wakes up to this depth reach; none if they leave the power as it is."""
        speed, induction = self.speeds_and_inductions[speed_index]
        slowest = speed * (1 - induction * depth)
        regions = self._slower[speed_index]
        if not slowest < speed:
            return []
        last = regions[-1]
        if last.low_ms < slowest and speed <= last.high_ms:  # by far the most common
            return (
                []
                if last.is_flat
                else [
                    Region(
                        low_ms=slowest,
                        high_ms=speed,
                        constant=last.constant,
                        slope=last.slope,
                        cubic=last.cubic,
                    )
                ]
            )
        cut = reachable([region for region in regions if region.high_ms >= slowest], slowest, speed)
        return [] if len(cut) <= 1 and all(region.is_flat for region in cut) else cut


def _regions_of(case: Case, mode: Mode) -> list[Region]:
    """A quiet mode may cut out where the standard one still makes a wake."""
    if not mode.curves:
        return [Region(-math.inf, math.inf)]
    regions = power_regions(mode.curves, case.turbine.rated_kw)
    return regions if mode.curves is case.turbine else [*regions, Region(regions[-1].high_ms, math.inf)]


def power_regions(turbine: Turbine, rated_kw: float) -> list[Region]:
    """The curve's pieces up to the cut-out, with the power as a share of `rated_kw`.

    Faster winds make no wake, so no turbine is ever slowed into the range from there.
    """
    regions = [Region(-math.inf, float(turbine.knots_ms[0]))]
    if isinstance(turbine, CubicTurbine):
        regions.append(Region(turbine.cut_in_ms, turbine.rated_ms, cubic=turbine.rated_ms**-3))
        return [*regions, Region(turbine.rated_ms, turbine.cut_out_ms, 1.0)]
    rows = zip(turbine.speed_ms.tolist(), (turbine.power_kw / rated_kw).tolist(), strict=True)
    for (low, low_power), (high, high_power) in pairwise(rows):
        slope = (high_power - low_power) / (high - low)
        if not slope and regions[-1].is_flat and regions[-1].constant == low_power:
            low = regions.pop().low_ms
        regions.append(
            Region(
                low_ms=low,
                high_ms=high,
                constant=low_power - slope * low if slope else low_power,
                slope=slope,
            )
        )
    return regions


def falls_with_speed(regions: list[Region]) -> bool:
    """Whether the power anywhere falls as the speed rises, so that a wake can raise it."""
    drops = (
        slow.power_at(slow.high_ms) > fast.power_at(fast.low_ms) + 1e-9 for slow, fast in pairwise(regions)
    )
    return any(region.slope < 0 for region in regions) or any(drops)


def reachable(regions: list[Region], slowest: float, fastest: float) -> list[Region]:
    """The regions cut to a range of speeds."""
    cut = [
        Region(
            low_ms=max(region.low_ms, slowest),
            high_ms=min(region.high_ms, fastest),
            constant=region.constant,
            slope=region.slope,
            cubic=region.cubic,
        )
        for region in regions
        if region.low_ms <= fastest and region.high_ms >= slowest
    ]
    # A region that is touched in one point matters only if the curve jumps up there.
    wide = [region for region in cut if region.low_ms < region.high_ms]
    return [
        region
        for region in cut
        if region in wide
        or not any(
            w.low_ms <= region.low_ms <= w.high_ms
            and w.power_at(region.low_ms) >= region.power_at(region.low_ms) - 1e-12
            for w in wide
        )
    ]
