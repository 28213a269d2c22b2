"""How many turbines a design has, and where they may stand."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats
from hpcwind.problem.checks import check_range
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, close_pairs
from hpcwind.problem.layout import Label, Layout, place_text
from hpcwind.problem.sites.ellipse import Ellipse
from hpcwind.problem.sites.foundations import Foundations
from hpcwind.problem.sites.patterns import PatternRules

_SAME_PLACE_M = 1e-6


@dataclass(frozen=True)
class LayoutRules:
    """How many turbines a design has, and how far apart they stand."""

    min_turbines: int
    max_turbines: int
    min_spacing_m: float
    max_substations: int | None = None
    ellipse: Ellipse | None = None

    def __post_init__(self) -> None:
        check_range("layout.min_turbines", self.min_turbines, 1)
        check_range("layout.max_turbines", self.max_turbines, self.min_turbines, hint="See min_turbines.")
        check_range("layout.min_spacing_m", self.min_spacing_m, 0)
        if self.max_substations is not None:
            check_range("layout.max_substations", self.max_substations, 1)

    def too_close(self, offsets: Floats) -> Flags:
        """For each offset[…, xy]: whether two turbines so placed break the spacing, for the verifier."""
        too_close = np.hypot(offsets[..., 0], offsets[..., 1]) < self.min_spacing_m - SPACING_TOLERANCE_M
        return too_close | self.ellipse.holds(offsets) if self.ellipse else too_close

    def shortfall_text(self, offset: Floats) -> str:
        """How two turbines that are `too_close` break the spacing."""
        apart = math.hypot(*offset)
        if self.ellipse and apart >= self.min_spacing_m - SPACING_TOLERANCE_M:
            needed = apart / float(self.ellipse.shares(offset)) if apart else self.ellipse.across_m
            return f"{apart:.6g} m apart, less than the {needed:.6g} m that layout.ellipse asks that way"
        return f"{apart:.6g} m apart, less than the {self.min_spacing_m:g} m of layout.min_spacing_m"


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement:
    """The part of a case that concerns the turbines' places. `Case` describes the fields."""

    sites: Floats
    rules: LayoutRules
    is_free: bool
    pattern: PatternRules | None
    fixed_xy: Floats
    foundations: Foundations | None
    named_sites: Layout | None
    exclusions: tuple[Floats, ...]
    exclusion_labels: tuple[Label, ...]

    @property
    def text(self) -> str | None:
        """The placement in words, unless it is on the sites."""
        if self.pattern:
            return "placement on a grid" if self.pattern.kind == "grid" else "placement in rows"
        return "free placement" if self.is_free else None

    @property
    def fewest_turbines(self) -> int:
        """The fewest that a design can have."""
        return max(self.rules.min_turbines, len(self.fixed_xy))

    @property
    def most_turbines(self) -> int:
        """The most that a design can have, cables aside."""
        return self.rules.max_turbines if self.is_free else min(self.rules.max_turbines, len(self.sites))

    @property
    def sure_turbines(self) -> Floats:
        """[turbine, xy]: those that every design has."""
        builds_all_sites = not self.is_free and self.rules.min_turbines >= len(self.sites)
        return self.sites if builds_all_sites else self.fixed_xy

    def are_fixed(self, points: Floats) -> Flags:
        """Whether each point is the place of a fixed turbine."""
        if not len(self.fixed_xy):
            return np.zeros(len(points), bool)
        return np.isin(np.arange(len(points)), close_pairs(points, self.fixed_xy, _SAME_PLACE_M)[0])

    def foundation_costs(self, turbines: Floats) -> Floats:
        """[turbine]: the foundation's cost; NaN where nothing can be built."""
        return self.foundations.costs_at(turbines) if self.foundations else np.zeros(len(turbines))

    @cached_property
    def site_foundation_costs(self) -> Floats:
        """The `foundation_costs` of the candidate sites."""
        return self.foundation_costs(self.sites)

    def site_text(self, point: Floats) -> str:
        """A place as messages give it: with the user's name for the position there, if there is one."""
        return place_text(point, self.named_sites)

    def exclusion_met_by(self, shape: shapely.Geometry, within_m: float = 0.0) -> str:
        """For the end of a message: which exclusion lies so near the shape. Empty if none does."""
        if not self.exclusion_labels:
            return ""
        apart_m = shapely.distance(shape, list(map(shapely.Polygon, self.exclusions)))
        return f" ({self.exclusion_labels[apart_m.argmin()]})" if apart_m.min() <= within_m else ""
