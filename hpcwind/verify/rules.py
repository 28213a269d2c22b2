"""The rules of a feasible design. Each check yields a sentence for every breach."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design, loads_of
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, TOUCH_M, distances, point_text

_SITE_TOLERANCE_M = 1e-6


def broken_rules(case: Case, design: Design) -> list[str]:
    if not len(design):
        return list(layout_breaches(case, design.turbines))
    if not np.isfinite(design.turbines).all():
        return ["sites: a coordinate is not a number"]
    design = on_its_sites(case, design)
    broken = [*_sites(case, design), *layout_breaches(case, design.turbines)]
    # Loads and geometry mean something only on a tree.
    if tree := list(_connection(case, design)):
        return broken + tree
    return [*broken, *_capacity(case, design), *_feeders(case, design), *_crossings(case, design)]


def on_its_sites(case: Case, design: Design) -> Design:
    """A turbine within the tolerance of a site is judged on the site, which is what the proofs cover."""
    sites = case.sites[design.site_indices(case)]
    near = np.linalg.norm(design.turbines - sites, axis=1) <= _SITE_TOLERANCE_M
    return replace(design, turbines=np.where(near[:, None], sites, design.turbines))


def layout_breaches(case: Case, turbines: Floats) -> Iterator[str]:
    rules = case.layout
    if not rules.min_turbines <= len(turbines) <= rules.max_turbines:
        yield f"count: {len(turbines)} turbines, outside {rules.min_turbines}..{rules.max_turbines}"
    apart = distances(turbines, turbines)
    for first, second in np.argwhere(np.triu(apart < rules.min_spacing_m - SPACING_TOLERANCE_M, 1)):
        yield (
            f"spacing: T{first + 1} and T{second + 1} are {apart[first, second]:.6g} m apart, "
            f"less than {rules.min_spacing_m:g} m"
        )


def _sites(case: Case, design: Design) -> Iterator[str]:
    taken: dict[int, int] = {}
    for turbine, (xy, site) in enumerate(zip(design.turbines, design.site_indices(case), strict=True)):
        if not np.linalg.norm(xy - case.sites[site]) <= _SITE_TOLERANCE_M:
            yield f"sites: T{turbine + 1} at {point_text(xy)} is not on a candidate site"
        elif taken.setdefault(site, turbine) != turbine:
            yield f"sites: T{taken[site] + 1} and T{turbine + 1} share a site"


def _connection(case: Case, design: Design) -> Iterator[str]:
    count = len(design)
    for turbine in range(count):
        node, steps = turbine, 0
        while 0 <= node < count and steps <= count:
            node, steps = design.parents[node], steps + 1
        if not count <= node < count + len(case.substations):
            yield f"connection: the cables from T{turbine + 1} never reach a substation"


def _capacity(case: Case, design: Design) -> Iterator[str]:
    capacities = {cable.name: case.capacity_of(cable) for cable in case.cables}
    for turbine, (name, load) in enumerate(zip(design.cable_types, loads_of(design.parents), strict=True)):
        if name not in capacities:
            yield f"cable type: the case has no cable '{name}' (from T{turbine + 1})"
        elif load > capacities[name]:
            yield (
                f"capacity: cable {_cable_name(design, turbine)} carries {load} turbines, "
                f"but '{name}' takes {capacities[name]}"
            )


def _feeders(case: Case, design: Design) -> Iterator[str]:
    for index, substation in enumerate(case.substations):
        feeders = design.parents.count(len(design) + index)
        if substation.max_feeders is not None and feeders > substation.max_feeders:
            yield f"feeders: S{index + 1} has {feeders}, but max_feeders is {substation.max_feeders}"


def _crossings(case: Case, design: Design) -> Iterator[str]:
    nodes = design.nodes(case) - case.substation_xy[0]
    ends = np.column_stack([np.arange(len(design)), design.parents])
    lines = shapely.linestrings(nodes[ends])
    for first, second in shapely.STRtree(lines).query(lines, predicate="dwithin", distance=2 * TOUCH_M).T:
        if first < second and cables_meet(nodes, ends[first], ends[second]):
            names = f"{_cable_name(design, first)} and {_cable_name(design, second)}"
            yield f"crossing: cables {names} cross, overlap or touch"


def cables_meet(nodes: Floats, first: Sequence[int], second: Sequence[int]) -> bool:
    """The answer does not depend on the cables' order or direction, down to the last bit."""
    cables = sorted(sorted(map(tuple, nodes[list(ends)].tolist())) for ends in (first, second))
    lines = shapely.linestrings(cables)
    shared = {tuple(nodes[node].tolist()) for node in set(first) & set(second)}
    # Cables with a common end meet elsewhere only if the far end of one lies on the other.
    return bool(not shared and lines[0].intersects(lines[1])) or any(
        shapely.distance(shapely.Point(end), lines[1 - own]) <= TOUCH_M
        for own in (0, 1)
        for end in cables[own]
        if end not in shared
    )


def _cable_name(design: Design, turbine: int) -> str:
    return f"{design.node_name(turbine)}-{design.node_name(design.parents[turbine])}"
