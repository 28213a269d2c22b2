"""The rules of a feasible design. Each check yields a sentence for every breach."""

from collections.abc import Iterator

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
    broken = [*_sites(case, design), *layout_breaches(case, design.turbines)]
    # Loads and geometry mean something only on a tree.
    if tree := list(_connection(case, design)):
        return broken + tree
    return [*broken, *_capacity(case, design), *_feeders(case, design), *_crossings(case, design)]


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
    for first, second in shapely.STRtree(lines).query(lines, predicate="dwithin", distance=TOUCH_M).T:
        if first >= second:
            continue
        shared = set(ends[first]) & set(ends[second])
        # Cables with a common end meet elsewhere only if the far end of one lies on the other.
        if not shared or any(
            shapely.distance(shapely.Point(nodes[end]), lines[other]) <= TOUCH_M
            for own, other in ((first, second), (second, first))
            for end in set(ends[own]) - shared
        ):
            names = f"{_cable_name(design, first)} and {_cable_name(design, second)}"
            yield f"crossing: cables {names} cross, overlap or touch"


def _cable_name(design: Design, turbine: int) -> str:
    return f"{design.node_name(turbine)}-{design.node_name(design.parents[turbine])}"
