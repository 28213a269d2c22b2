"""g by a pair's distance and bearing, with all the directions side by side. It needs no lattice.

The directions lie on an even grid. A row is for one distance and one *phase*: the bearing's share of a step.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.base.lanes import WIDTH, padded
from hpcwind.model.energy.losses import losses_by_speed
from hpcwind.problem.case import Case
from hpcwind.problem.sites.spacing import Spacing
from hpcwind.wake.models import wake_model

DISTANCES = 128
DEGREE = 6
_PHASE_STEP_DEG = 0.2
_MOST_DIRECTIONS = 720
_MOST_ROTORS = 8  # of the neighbours; any further ones share the rows of the nearest in size
_FAINTEST = 1e-4  # a g that the search may leave out


class WakeTable(NamedTuple):
    """A row's distance is even in its fourth root.

    Each size of rotor has its own rows, and ours come first.
    """

    g: Floats  # [distance, phase, direction], flat; direction `directions // 2` points at the source
    reach: Ints  # [distance]: how many directions to either side matter
    polynomial: Floats  # [power − 1, direction]: the loss in money, by the depth, in the mean climate
    directions: int
    phases: int
    first_turn: float  # the first direction, as a share of the circle
    first_root: float
    rows_per_root: float
    deepest: float  # beyond this the polynomial is no guide
    neighbour_rows: Ints  # [neighbour]: the first row of its rotor


def build_wake_table(case: Case, span_m: float) -> WakeTable:
    """The table for turbines up to `span_m` apart. It only guides a search, and bounds nothing."""
    model = wake_model(case)
    turbine = case.turbine
    nearest_m = max(Spacing.strict(case.layout).inner_m, 0.1 * turbine.rotor_diameter_m)
    roots = np.linspace((0.9 * nearest_m) ** 0.25, (1.01 * max(span_m, nearest_m)) ** 0.25, DISTANCES)
    first_deg, sectors = even_rose(case)
    directions = len(sectors)
    phases = math.ceil(360 / directions / _PHASE_STEP_DEG)
    steps = np.arange(directions + WIDTH) % directions - directions // 2
    angles = 2 * np.pi / directions * (steps - np.arange(phases + 1)[:, None] / phases)
    behind = roots[:, None, None] ** 4 * np.cos(angles)
    aside = roots[:, None, None] ** 4 * np.abs(np.sin(angles))
    their_radii, their_rotors = _neighbour_rotors(case)
    radii = [turbine.rotor_radius_m, *their_radii.tolist()]
    g = np.zeros((len(radii), *behind.shape), np.float32)
    for rows, radius in zip(g, radii, strict=True):
        hit = (behind > 1e-3) & (aside < model.reach_m(np, behind.clip(min=0), radius))
        rows[hit] = model.deficits(np, behind[hit], aside[hit], radius) ** (model.exponent / 2)
    g[g < 1e-12] = 0  # their squares would be denormal, and slow
    reach = ((g > _FAINTEST).any(axis=2) * np.abs(steps)).max(axis=2)
    reach[:, :-1] = np.maximum(reach[:, :-1], reach[:, 1:])
    deepest = min((2.0 if case.wake.adds_linearly else 1.4) * max(float(g[0].max()), 0.05), 1.5)
    polynomial = np.zeros((DEGREE, padded(directions)), np.float32)
    shares = sectors @ case.scenarios.mean_weights
    polynomial[:, :directions] = polynomials_by_speed(case, deepest) @ shares.T
    return WakeTable(
        g=g.ravel(),
        reach=reach.ravel(),
        polynomial=polynomial,
        directions=directions,
        phases=phases,
        first_turn=first_deg / 360,
        first_root=float(roots[0]),
        rows_per_root=float(1 / (roots[1] - roots[0])),
        deepest=deepest,
        neighbour_rows=DISTANCES * (1 + their_rotors),
    )


def _neighbour_rotors(case: Case) -> tuple[Floats, Ints]:
    """The radii that get rows, and [neighbour]: the index of the one that stands for its own."""
    if not case.neighbours:
        return np.zeros(0), np.zeros(0, np.int64)
    radii_m = case.neighbours.rotor_radii_m
    tabled = np.unique(radii_m)
    if len(tabled) > _MOST_ROTORS:
        tabled = np.geomspace(tabled[0], tabled[-1], _MOST_ROTORS)
    return tabled, np.abs(radii_m[:, None] - tabled).argmin(axis=1)


def even_rose(case: Case) -> tuple[float, Floats]:
    """The table's first direction, and [direction, sector]: how many of the sector's parts it stands for.

    An uneven rose moves to the nearest steps.
    """
    order = np.argsort(case.scenarios.direction_deg)
    directions = case.scenarios.direction_deg[order]
    is_even = np.ptp(np.diff(directions, append=directions[0] + 360)) < 1e-6
    count = len(directions) if is_even and len(directions) <= _MOST_DIRECTIONS else _MOST_DIRECTIONS
    parts = np.zeros((count, len(case.scenarios.mean_weights)))
    steps = np.round((directions - directions[0]) * count / 360).astype(int) % count
    np.add.at(parts, (steps, case.scenarios.sector_of_direction[order]), 1)
    return float(directions[0]), parts


def polynomials_by_speed(case: Case, deepest: float) -> Floats:
    """[power − 1, speed]: the loss by the depth, if that speed blew all the time.

    A polynomial needs no look-up, so sixteen directions take one pass. Most wakes are shallow.
    """
    depths = deepest * np.linspace(0, 1, 400)[1:] ** 2
    weights = (1 / (depths + 0.1 * deepest))[:, None]
    powers = depths[:, None] ** np.arange(1, DEGREE + 1)
    return np.linalg.lstsq(weights * powers, weights * losses_by_speed(case, depths).T)[0]
