"""The case's resource rules as tables; see `problem/sites/resources.py` for the words."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.sites.resources import DistanceRule

_ENTRIES = 4096
_SAMPLES_PER_ENTRY = 8
_LARGEST_SHARE = 2.0  # any share above 1 bars its site, and a huge one would cost precision


class DistanceShares(NamedTuple):
    """The shares of free turbines. The curves are tabled evenly in the square root of the distance.

    A value that is interpolated from the table is never too low.
    """

    resources: Floats  # [resource, (x, y, factor, its row of `curves`)], from the case's origin
    curves: Floats  # [curve, entry]
    entries_per_root: float


def site_shares(case: Case) -> Floats:
    """[site, resource]. The shares of every layout that the verifier accepts sum to at most 1.

    Resources that no layout can use up are left out, and so are those that another implies. Those that are
    the likeliest to bind come first.
    """
    most_turbines = case.placement.most_turbines
    kept = np.zeros((8, len(case.sites)))
    count = 0
    for rule in case.resource_rules:
        for shares in rule.site_shares(case.sites, most_turbines):
            shares = np.minimum(shares, _LARGEST_SHARE)
            may_bind = np.sort(shares)[-most_turbines:].sum() > 1 - 1e-6
            if not may_bind or _is_implied(shares, kept[:count]):
                continue
            if count == len(kept):
                kept = np.vstack([kept, np.zeros_like(kept)])
            kept[count] = shares
            count += 1
    if not count:
        return np.zeros((len(case.sites), 0))
    # Good layouts take the windy sites, so those count the most.
    winds = case.wind.mean_speeds_at(case.sites)
    windiest = winds >= np.sort(winds)[-3 * most_turbines :][0]
    order = np.argsort(-(kept[:count] @ windiest), kind="stable")
    return np.ascontiguousarray(kept[order].T)


def _is_implied(shares: Floats, others: Floats) -> bool:
    """Whether another resource has at least these shares at every site. Two sites rule out most of them."""
    telling = [shares.argmax(), shares.argmin()]
    likely = others[(others[:, telling] >= shares[telling]).all(axis=1)]
    return bool((likely >= shares).all(axis=1).any())


def distance_shares(case: Case, region: shapely.Geometry) -> DistanceShares:
    """For turbines in the `region`, which is measured from the case's origin, and for the fixed ones."""
    if not case.resource_rules:
        return DistanceShares(resources=np.zeros((0, 4)), curves=np.zeros((0, 2)), entries_per_root=0.0)
    area = shapely.transform(region, lambda points: points + case.origin)
    places = shapely.GeometryCollection([area, *shapely.points(case.fixed_xy)])
    rows = []
    curves: list[Callable[[Floats], Floats]] = []
    for rule in case.resource_rules:
        assert isinstance(rule, DistanceRule)  # the case refuses any other with free placement
        shares = rule.shares_by_distance(places, case.placement.most_turbines)
        centres = shares.centres - case.origin
        rows.append(np.column_stack([centres, shares.factors, len(curves) + shares.curve_numbers]))
        curves += shares.curves
    resources = np.vstack(rows)
    corners = np.reshape(places.bounds, (2, 2)) - case.origin
    span_m = np.hypot(*np.ptp(np.vstack([corners, resources[:, :2]]), axis=0))
    step = np.sqrt(span_m + 1) / (_ENTRIES - 1)
    tabled = np.reshape([_by_root(curve, step) for curve in curves], (-1, _ENTRIES + 1))
    return DistanceShares(resources=resources, curves=tabled, entries_per_root=float(1 / step))


def _by_root(curve: Callable[[Floats], Floats], step: float) -> Floats:
    """[entry]: at the distances whose roots lie `step` apart, raised so that no interpolation is too low."""
    along = np.linspace(0, 1, _SAMPLES_PER_ENTRY + 1)
    exact = curve(((np.arange(_ENTRIES)[:, None] + along) * step) ** 2) + 1e-300
    # Both ends of a step are raised by twice the most that the line between them is seen to lack.
    line = exact[:, :1] + along * (exact[:, -1:] - exact[:, :1])
    lack = (exact / line).max(axis=1) - 1
    raised = 1 + 1e-7 + 2 * np.maximum(np.append(lack, 0), np.append(0, lack))
    return np.append(exact[:, 0], exact[-1, -1]) * raised
