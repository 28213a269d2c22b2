"""The case's resource rules as tables; see `problem/sites/resources.py` for the words."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.sites.resources import DistanceRule, SharesByMode

_ENTRIES = 4096
_SAMPLES_PER_ENTRY = 8
_LARGEST_SHARE = 2.0  # any share above 1 bars its site, and a huge one would cost precision


class ModeShares(NamedTuple):
    """The shares of turbines on a list of places. The resources are sorted by their periods."""

    shares: Floats  # [place, mode, resource]
    periods: Ints  # [resource]


class DistanceShares(NamedTuple):
    """The shares of free turbines. The curves are tabled evenly in the square root of the distance.

    A value that is interpolated from the table is never too low. The resources are sorted by their periods.
    """

    resources: Floats  # [resource, (x, y, factor, its row of `curves`)], from the case's origin
    periods: Ints  # [resource]
    curves: Floats  # [curve, entry, mode]
    entries_per_root: float


def site_shares(case: Case) -> Floats:
    """[site, resource], in the mode that takes least. Over any design, each resource's sum to at most 1.

    Resources that no layout can use up are left out, and so are those that another implies. Those that are
    the likeliest to bind come first.
    """
    most_turbines = case.placement.most_turbines
    resources = (
        SharesByMode(shares[None])
        for rule in case.resource_rules
        for shares in rule.site_shares(case.sites, most_turbines)
    )
    kept = those_that_may_bind(resources, (len(case.sites), 1), most_turbines).shares[:, 0]
    if not kept.size:
        return kept
    # Good layouts take the windy sites, so those count the most.
    winds = case.wind.mean_speeds_at(case.sites)
    windiest = winds >= np.sort(winds)[-3 * most_turbines :][0]
    return np.ascontiguousarray(kept[:, np.argsort(-(windiest @ kept), kind="stable")])


def site_shares_by_mode(case: Case) -> ModeShares:
    """The shares of each site in each mode."""
    most_turbines = case.placement.most_turbines
    resources = (
        each for rule in case.resource_rules for each in rule.shares_by_mode(case.sites, most_turbines)
    )
    return those_that_may_bind(resources, (len(case.sites), len(case.modes)), most_turbines)


def those_that_may_bind(
    resources: Iterable[SharesByMode], shape: tuple[int, int], turbines: int
) -> ModeShares:
    """Leaves out the resources that so many turbines cannot use up, and those that another implies.

    `shape` is the number of places, and that of modes.
    """
    places, modes = shape
    kept = np.zeros((8, modes * places))
    periods: list[int] = []
    for resource in resources:
        shares = np.broadcast_to(np.minimum(resource.by_mode, _LARGEST_SHARE), (modes, places))
        may_bind = np.sort(shares.max(axis=0))[-turbines:].sum() > 1 - 1e-6
        if not may_bind or _is_implied(
            shares.ravel(), kept, np.flatnonzero(np.equal(periods, resource.period))
        ):
            continue
        if len(periods) == len(kept):
            kept = np.vstack([kept, np.zeros_like(kept)])
        kept[len(periods)] = shares.ravel()
        periods.append(resource.period)
    order = np.argsort(periods, kind="stable")
    by_place = kept[order].reshape(len(order), modes, places).transpose(2, 1, 0)
    return ModeShares(shares=np.ascontiguousarray(by_place), periods=np.array(periods, np.int64)[order])


def _is_implied(shares: Floats, kept: Floats, rows: Ints) -> bool:
    """Whether one of these rows has at least these shares everywhere. Two entries rule out most of them."""
    telling = [shares.argmax(), shares.argmin()]
    likely = rows[(kept[np.ix_(rows, telling)] >= shares[telling]).all(axis=1)]
    return bool((kept[likely] >= shares).all(axis=1).any())


def distance_shares(case: Case, region: shapely.Geometry) -> DistanceShares:
    """For turbines in the `region`, which is measured from the case's origin, and for the fixed ones."""
    if not case.resource_rules:
        return DistanceShares(
            resources=np.zeros((0, 4)),
            periods=np.zeros(0, np.int64),
            curves=np.zeros((0, 2, len(case.modes))),
            entries_per_root=0.0,
        )
    area = shapely.transform(region, lambda points: points + case.origin)
    places = shapely.GeometryCollection([area, *shapely.points(case.fixed_xy)])
    rows = []
    periods = []
    curves: list[list[Callable[[Floats], Floats]]] = []
    for rule in case.resource_rules:
        assert isinstance(rule, DistanceRule)  # the case refuses any other with free placement
        shares = rule.shares_by_distance(places, case.placement.most_turbines)
        centres = shares.centres - case.origin
        rows.append(np.column_stack([centres, shares.factors, len(curves) + shares.curve_numbers]))
        periods += shares.periods.tolist()
        curves += shares.curves
    order = np.argsort(periods, kind="stable")
    resources = np.vstack(rows)[order]
    corners = np.reshape(places.bounds, (2, 2)) - case.origin
    span_m = np.hypot(*np.ptp(np.vstack([corners, resources[:, :2]]), axis=0))
    step = np.sqrt(span_m + 1) / (_ENTRIES - 1)
    tabled = [np.column_stack([_by_root(curve, step) for curve in by_mode]) for by_mode in curves]
    return DistanceShares(
        resources=resources,
        periods=np.array(periods, np.int64)[order],
        curves=np.reshape(tabled, (-1, _ENTRIES + 1, len(case.modes))),
        entries_per_root=float(1 / step),
    )


def _by_root(curve: Callable[[Floats], Floats], step: float) -> Floats:
    """[entry]: at the distances whose roots lie `step` apart, raised so that no interpolation is too low."""
    along = np.linspace(0, 1, _SAMPLES_PER_ENTRY + 1)
    exact = curve(((np.arange(_ENTRIES)[:, None] + along) * step) ** 2) + 1e-300
    # Both ends of a step are raised by twice the most that the line between them is seen to lack.
    line = exact[:, :1] + along * (exact[:, -1:] - exact[:, :1])
    lack = (exact / line).max(axis=1) - 1
    raised = 1 + 1e-7 + 2 * np.maximum(np.append(lack, 0), np.append(0, lack))
    return np.append(exact[:, 0], exact[-1, -1]) * raised
