"""The noise limits as linear rows. A turbine's *share* is the part of a receptor's room that it takes.

The room is what the limit leaves beside the neighbours, so a layout is allowed if its shares sum to at most 1
at every receptor. Receptors that no layout can make too loud are left out.
"""

from typing import NamedTuple

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.noise import Noise

_ENTRIES, _SAMPLES_PER_ENTRY = 4096, 8


class NoiseTable(NamedTuple):
    """For free turbines: the energy by distance, evenly in its root. Interpolated, it is never too low."""

    receptors: Floats  # [receptor, (x, y, 1 / room, its row of `energy`)], from the case's origin
    energy: Floats  # [height of a receptor, entry]
    entries_per_root: float


def site_shares(case: Case) -> Floats:
    """[site, receptor]. The shares of every layout that the verifier accepts sum to at most 1.

    The receptors that are the likeliest to bind come first.
    """
    if not (noise := case.noise_limits):
        return np.zeros((len(case.sites), 0))
    audible, rooms = _within_earshot(case, shapely.multipoints(case.sites - case.origin))
    kept = np.zeros((len(rooms), len(case.sites)))
    count = 0
    for receptor, height_m, room in zip(
        noise.receptors[audible], noise.heights_m[audible], rooms, strict=True
    ):
        # Above 1 a site is barred, by however much.
        shares = np.minimum(noise.energy_at(np.hypot(*(case.sites - receptor).T), height_m) / room, 2)
        may_bind = np.sort(shares)[-case.most_turbines :].sum() > 1 - 1e-6
        if may_bind and not _is_implied(shares, kept[:count]):
            kept[count], count = shares, count + 1
    # Good layouts take the windy sites, so those count the most.
    winds = case.wind.mean_speeds_at(case.sites)
    windiest = winds >= np.sort(winds)[-3 * case.most_turbines :][0]
    order = np.argsort(-(kept[:count] @ windiest), kind="stable")
    return np.ascontiguousarray(kept[order].T)


def _is_implied(shares: Floats, others: Floats) -> bool:
    """Whether another receptor has at least these shares of every site. Two sites rule out most of them."""
    telling = [shares.argmax(), shares.argmin()]
    likely = others[(others[:, telling] >= shares[telling]).all(axis=1)]
    return bool((likely >= shares).all(axis=1).any())


def noise_table(case: Case, region: shapely.Geometry) -> NoiseTable:
    """For turbines in the `region`, which is measured from the origin."""
    if not (noise := case.noise_limits):
        return NoiseTable(np.zeros((0, 4)), np.zeros((0, 2)), 0.0)
    fixed = case.fixed_xy - case.origin
    audible, rooms = _within_earshot(case, shapely.GeometryCollection([region, *shapely.points(fixed)]))
    receptors = noise.receptors[audible] - case.origin
    span_m = np.hypot(*np.ptp(np.vstack([np.reshape(region.bounds, (2, 2)), fixed, receptors]), axis=0))
    step = np.sqrt(span_m + 1) / (_ENTRIES - 1)
    heights_m, rows = np.unique(noise.heights_m[audible], return_inverse=True)
    energy = np.reshape(
        [_energy_by_root(noise, step, height_m) for height_m in heights_m], (-1, _ENTRIES + 1)
    )
    return NoiseTable(np.column_stack([receptors, 1 / rooms, rows]), energy, float(1 / step))


def _energy_by_root(noise: Noise, step: float, height_m: float) -> Floats:
    """[entry]: at the distances whose roots lie `step` apart, raised so that no interpolation is too low."""
    shares = np.linspace(0, 1, _SAMPLES_PER_ENTRY + 1)
    exact = noise.energy_at(((np.arange(_ENTRIES)[:, None] + shares) * step) ** 2, height_m) + 1e-300
    # Both ends of a step are raised by twice the most that the line between them is seen to lack.
    lack = (exact / (exact[:, :1] + shares * (exact[:, -1:] - exact[:, :1]))).max(axis=1) - 1
    raised = 1 + 1e-7 + 2 * np.maximum(np.append(lack, 0), np.append(0, lack))
    return np.append(exact[:, 0], exact[-1, -1]) * raised


def _within_earshot(case: Case, places: shapely.Geometry) -> tuple[Ints, Floats]:
    """The receptors that all the turbines could fill from the nearest of the places, and their rooms.

    Those that are the easiest to fill come first.
    """
    assert case.noise
    receptors, rooms = case.noise.receptors, case.noise.room_beside(case.neighbour_xy).clip(min=1e-100)
    nearest_m = shapely.distance(places, shapely.points(receptors - case.origin))
    fullest = case.most_turbines * case.noise.most_energy_beyond(nearest_m, case.noise.heights_m) / rooms
    order = np.argsort(-fullest, kind="stable")[: np.count_nonzero(fullest > 1 - 1e-6)]
    return order, rooms[order]
