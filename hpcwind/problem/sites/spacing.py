"""The least distance between turbines, as the solvers and the bounds apply it.

The verifier has its own test, with a tolerance. Solvers measure from another origin and round otherwise, so
they keep to one side of it: a bound takes the `relaxed` spacing, and a search the `strict` one.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, TOUCH_M
from hpcwind.problem.sites.ellipse import TOLERANCE, Ellipse
from hpcwind.problem.sites.placement import LayoutRules

_ROUNDING_M = 1e-7  # far more than that of any coordinate on Earth


class Spacing(NamedTuple):
    """A circle, and perhaps an ellipse. It is a tuple so that kernels can take it."""

    least_m: float
    # What a metre east or north counts along the ellipse and across it, in which its radii are 1.
    along_east: float = 0.0
    across_east: float = 0.0
    along_north: float = 0.0
    across_north: float = 0.0
    inner_m: float = 0.0  # no two turbines are nearer than this, whichever way
    has_ellipse: bool = False

    @classmethod
    def relaxed(cls, rules: LayoutRules) -> "Spacing":
        """Every layout that the verifier accepts keeps this one."""
        return cls._of(max(rules.min_spacing_m - 2 * SPACING_TOLERANCE_M, 0.0), rules.ellipse, -_ROUNDING_M)

    @classmethod
    def strict(cls, rules: LayoutRules) -> "Spacing":
        """The verifier accepts every layout that keeps this one. Two turbines then never share a place."""
        least_m = max(rules.min_spacing_m - SPACING_TOLERANCE_M / 2, TOUCH_M + SPACING_TOLERANCE_M)
        return cls._of(least_m, rules.ellipse, _ROUNDING_M)

    @classmethod
    def _of(cls, least_m: float, ellipse: Ellipse | None, margin_m: float) -> "Spacing":
        if not ellipse:
            return cls(least_m, inner_m=least_m)
        narrowest_m = min(ellipse.along_m, ellipse.across_m)
        size = 1 - TOLERANCE + margin_m / narrowest_m
        (along_east, across_east), (along_north, across_north) = (ellipse.to_circle / size).tolist()
        inner_m = max(least_m, size * narrowest_m)
        return cls(
            least_m=least_m,
            along_east=along_east,
            across_east=across_east,
            along_north=along_north,
            across_north=across_north,
            inner_m=inner_m,
            has_ellipse=True,
        )

    def conflicts(self, first: Floats, second: Floats) -> Flags:
        """[place of first, place of second]: whether the two are too close together."""
        return is_too_close(self, first[:, None, 0] - second[:, 0], first[:, None, 1] - second[:, 1])

    def choose(self, places: Floats, preferences: Iterable[Floats | Ints]) -> Ints:
        """Chooses spaced places greedily: for each preference[place] in turn, the free one with the least."""
        is_free = np.ones(len(places), bool)
        chosen = []
        for preference in preferences:
            if is_free.any():
                chosen.append(int(np.where(is_free, preference, np.inf).argmin()))
                is_free &= ~self.conflicts(places[chosen[-1:]], places)[0]
        return np.array(chosen, np.int64)


def is_too_close(spacing: Spacing, east_m: Any, north_m: Any) -> Any:
    """Whether two turbines with this offset break the spacing. It takes numbers or arrays.

    This is the solvers' one test. `model/sites/spacing.py` compiles it for the kernels.
    """
    too_close = east_m * east_m + north_m * north_m < spacing.least_m * spacing.least_m
    if spacing.has_ellipse:
        along = east_m * spacing.along_east + north_m * spacing.along_north
        across = east_m * spacing.across_east + north_m * spacing.across_north
        too_close |= along * along + across * across < 1
    return too_close
