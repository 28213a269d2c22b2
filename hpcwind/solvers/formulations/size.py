"""How large a formulation will be, known before it is built and before there is a wake tensor."""

import functools
import math
from typing import NamedTuple

import numpy as np
import shapely

from hpcwind.base.machine import gigabytes, memory_limit
from hpcwind.model.energy.power_regions import RegionsBySpeed
from hpcwind.problem.case import Case
from hpcwind.problem.energy.wind import WAKE_START_M
from hpcwind.problem.geometry import TOUCH_M
from hpcwind.problem.sites.spacing import Spacing
from hpcwind.wake.directions import downwind_m
from hpcwind.wake.models import wake_model

# Measured on Pyomo's objects, and doubled for the solver's first copy.
_BYTES_PER_VARIABLE = 6000  # with the two rows that nearly every one brings
_BYTES_PER_WAKE_ENTRY = 4000
_BYTES_PER_CROSSING = 1000
_SITES_COUNTED = 80  # their cables alone are far past any licence's limit
_SAMPLED_PAIRS = 50_000  # of sites
_MOST_SAMPLES = 400  # each of a site and a direction
_FAINTEST = 1e-12  # a g that single precision surely keeps


class _WakeSample(NamedTuple):
    """What the energy block holds for some of the pairs of a site and a direction."""

    share: float  # of all those pairs
    variables: int
    entries: int


def least_variables(case: Case) -> int:
    """The model surely has this many variables.

    A licence's limit is a few hundred, so counting stops soon after that.
    """
    return len(case.sites) + _sure_cable_variables(case) + _sample_wakes(case).variables


def likely_variables(case: Case) -> int:
    """A forecast of the number of variables."""
    sites = len(case.sites)
    sample = _sample_wakes(case)
    arcs = sites * ((sites - 1 if case.network.max_load > 1 else 0) + len(case.substations))
    # An arc has a flow, a binary for each kind of cable, and half of its edge's and of its link's.
    return int(
        sites
        + arcs * (len(set(case.network.cable_rates[1:].tolist())) + 1.5 + 0.5 * case.routing.rings)
        + sample.variables / sample.share
    )


def memory_refusal(case: Case, with_crossings: bool = False) -> str | None:
    """Why the model would not fit the memory, or None if it should."""
    needed = likely_bytes(case, with_crossings)
    if needed <= memory_limit():
        return None
    return (
        f"the model would have about {likely_variables(case):,} variables and need {gigabytes(needed)}, but "
        f"{gigabytes(memory_limit())} is free; use fewer sites, directions or speed bins"
    )


def likely_bytes(case: Case, with_crossings: bool = False) -> float:
    """A forecast of the memory, for Pyomo's objects and the solver's first copy."""
    sites = len(case.sites)
    sample = _sample_wakes(case)
    # A cable bars the sites within its clearance, a strip about half as long as the farm is wide.
    width = max(float(np.ptp(case.sites, axis=0).max()), 1.0)
    rows = sites**3 / 2 * min(case.routing.least_distance_m / width, 1)
    if with_crossings and case.cables:  # about 7 in 10 sets of four sites give one crossing pair of cables
        rows += 0.7 * math.comb(sites, 4)
    wakes = _BYTES_PER_WAKE_ENTRY * sample.entries / sample.share
    return _BYTES_PER_VARIABLE * likely_variables(case) + wakes + _BYTES_PER_CROSSING * rows


def _sure_cable_variables(case: Case) -> int:
    """Of the cables that no rule can bar. Each has an edge, and a binary and a flow in each direction."""
    if not case.cables:
        return 0
    sites = case.sites[:: math.ceil(len(case.sites) / _SITES_COUNTED)]
    nodes = np.vstack([sites, case.substation_xy[:_SITES_COUNTED]])
    start, end = np.nonzero(np.triu(np.ones((len(sites), len(nodes)), bool), 1))
    is_feeder = end >= len(sites)
    is_spaced = ~Spacing.strict(case.layout).conflicts(sites, nodes)[start, end]
    is_sure = is_feeder | (is_spaced & (case.network.max_load > 1))
    is_sure &= np.hypot(*(nodes[start] - nodes[end]).T) > TOUCH_M  # a site may lie on an optional substation
    lines = shapely.linestrings(np.stack([nodes[start], nodes[end]], axis=1) - case.origin)
    if case.network.ground and case.routing.least_distance_m:  # a path that bends could pass anything
        shapely.prepare(case.network.ground.grown)
        is_sure &= shapely.covers(case.network.ground.grown, lines)
    elif case.network.ground:
        pieces = case.network.ground.pieces_of(nodes)
        is_sure &= (pieces[start] == pieces[end]) & (pieces[start] >= 0)
    if least_m := case.routing.least_distance_m:
        structures = shapely.STRtree(
            shapely.points(case.structures_with(range(len(case.substations))) - case.origin)
        )
        line, structure = structures.query(lines, predicate="dwithin", distance=least_m + TOUCH_M)
        is_sure[line[end[line] != len(sites) + structure]] = False
    return int(np.where(is_feeder, 3, 5)[is_sure].sum())


@functools.lru_cache(maxsize=4)
def _sample_wakes(case: Case) -> _WakeSample:
    """The neighbours and the faintest wakes are left out, so the sample is counted a little short."""
    model = wake_model(case)
    by_mode = [RegionsBySpeed(case, mode) for mode in case.modes]
    directions = case.wind.direction_deg
    everything = len(case.sites) * len(directions)
    count = min(everything, _MOST_SAMPLES, max(_SAMPLED_PAIRS // len(case.sites), 20))
    site, direction = np.divmod(
        np.random.default_rng(0).choice(everything, count, replace=False), len(directions)
    )
    east, north = (case.sites[site, None] - case.sites).transpose(2, 0, 1)
    behind, aside = (
        np.array([downwind_m(*each) for each in zip(east, north, directions[direction] + turn, strict=True)])
        for turn in (0, 90)
    )
    radius = case.turbine.rotor_radius_m
    deficits = np.zeros(behind.shape)
    hit = (behind > WAKE_START_M) & (np.abs(aside) < model.reach_m(np, behind.clip(min=0), radius))
    deficits[hit] = model.deficits(np, behind[hit], np.abs(aside[hit]), radius)
    deficits[deficits < _FAINTEST] = 0
    depths = np.linalg.norm(np.sort(deficits, axis=1)[:, -case.placement.most_turbines :], axis=1)
    variables = 0
    counts = np.array([by_mode[0].rated_values(*each) for each in zip(site, direction, strict=True)]) > 0
    for depth, speeds in zip(depths[depths > 0].tolist(), counts[depths > 0], strict=True):
        blowing = np.flatnonzero(speeds).tolist()
        sizes = [len(regions.down_to(speed, depth)) for regions in by_mode for speed in blowing]
        # A depth, a power for each speed that wakes change, and a binary for each region if there are
        # several.
        variables += any(sizes) + sum(1 + size if size > 1 else size for size in sizes)
    return _WakeSample(count / everything, variables, int(np.count_nonzero(deficits)))
