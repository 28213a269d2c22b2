"""The spacing of `problem/sites/spacing.py`, for kernels."""

import numpy as np

from hpcwind.base.compiled import inlined
from hpcwind.problem.sites import spacing
from hpcwind.problem.sites.spacing import Spacing

is_too_close = inlined(spacing.is_too_close)


@inlined
def in_ellipses(rule: Spacing, east_m: float, north_m: float) -> tuple[float, float]:
    """An offset along the ellipse and across it, where its radii are 1."""
    along = east_m * rule.along_east + north_m * rule.along_north
    return along, east_m * rule.across_east + north_m * rule.across_north


@inlined
def share_of_spacing(rule: Spacing, east_m: float, north_m: float) -> float:
    """An offset's length, as a share of the least that is allowed that way."""
    share = np.sqrt(east_m * east_m + north_m * north_m) / rule.least_m
    if rule.has_ellipse:
        along, across = in_ellipses(rule, east_m, north_m)
        share = min(share, np.sqrt(along * along + across * across))
    return share
