"""The rules on a design's cables. Each check yields a sentence for every breach."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design, loads_of
from hpcwind.problem.geometry import TOUCH_M, distances, point_text
from hpcwind.problem.sites.siting import ROUNDING_M
from hpcwind.verifier.meeting import cables_meet, gaps_m
from hpcwind.verifier.paths import shortest_path


def cable_breaches(case: Case, design: Design) -> list[str]:
    """Every breach of a rule on cables."""
    if not case.cables:
        return ["cables: the case has none, but the design does"] if design.parents else []
    # Loads and geometry mean something only on a tree.
    if tree := list(connection_breaches(case, design)):
        return tree
    broken = _breaches_of_the_tree(case, design)
    found = cable_paths(case, design)
    if lost := list(_paths(case, design, found)):
        return broken + lost
    paths = [path for path in found if path is not None]
    return [*broken, *_crossings(case, design, paths), *_clearance(case, design, paths)]


def breaches_as_laid(case: Case, design: Design, paths: Sequence[Floats]) -> list[str]:
    """The same for a user's tree on these paths, which need not be the shortest."""
    broken = _breaches_of_the_tree(case, design)
    if case.network.ground:
        ground = case.network.ground.shape.buffer(ROUNDING_M)
        broken += _paths(
            case, design, [path if ground.covers(shapely.LineString(path)) else None for path in paths]
        )
    return [*broken, *_crossings(case, design, paths), *_clearance(case, design, paths)]


def _breaches_of_the_tree(case: Case, design: Design) -> list[str]:
    checks = (_capacity, _feeders, _substations, _branches)
    return [breach for check in checks for breach in check(case, design)]


def cable_paths(case: Case, design: Design) -> list[Floats | None]:
    """Each cable's points, from the case's origin. None where the ground has no path."""
    nodes = design.nodes(case) - case.origin
    if not case.network.ground:
        return [nodes[[turbine, parent]] for turbine, parent in enumerate(design.parents)]
    return [
        shortest_path(case.network.ground, nodes[turbine], nodes[parent])
        for turbine, parent in enumerate(design.parents)
    ]


def cable_name(case: Case, design: Design, turbine: int) -> str:
    """The name of the cable that leaves this turbine, such as T3-S1."""
    return f"{design.node_name(turbine)}-{design.label(case, design.parents[turbine])}"


def connection_breaches(case: Case, design: Design) -> Iterator[str]:
    """The turbines whose cables never reach a substation."""
    if (count := len(design)) != len(design.parents):
        yield "connection: the design has no cables"
        return
    for turbine in range(count):
        node = turbine
        steps = 0
        while 0 <= node < count and steps <= count:
            node = design.parents[node]
            steps = steps + 1
        if not count <= node < count + len(case.substations):
            yield f"connection: the cables from {design.node_name(turbine)} never reach a substation"


def _capacity(case: Case, design: Design) -> Iterator[str]:
    capacities = {cable.name: case.network.capacity_of(cable) for cable in case.cables}
    for turbine, (name, load) in enumerate(zip(design.cable_types, loads_of(design.parents), strict=True)):
        if name not in capacities:
            yield f"cable type: the case has no cable '{name}' (from {design.node_name(turbine)})"
        elif load > capacities[name]:
            yield (
                f"capacity: cable {cable_name(case, design, turbine)} carries {load} turbines, "
                f"but '{name}' takes {capacities[name]}"
            )


def _feeders(case: Case, design: Design) -> Iterator[str]:
    for index, substation in enumerate(case.substations):
        feeders = design.parents.count(len(design) + index)
        if substation.max_feeders is not None and feeders > substation.max_feeders:
            yield (
                f"feeders: {case.network.substation_name(index)} has {feeders}, but max_feeders is "
                f"{substation.max_feeders}"
            )


def _substations(case: Case, design: Design) -> Iterator[str]:
    built = design.built_substations(case)
    most = case.layout.max_substations
    if most is not None and len(built) > most:
        yield f"substations: {len(built)} are built, but max_substations is {most}"
    optional = [index for index in built if case.substations[index].cost is not None]
    for turbine, taken in np.argwhere(distances(design.turbines, case.substation_xy[optional]) <= TOUCH_M):
        substation = case.network.substation_name(optional[taken])
        yield f"substations: {design.node_name(turbine)} stands on {substation}, and both are built"


def _branches(case: Case, design: Design) -> Iterator[str]:
    limit = case.routing.max_cables_per_turbine
    for turbine in range(len(design)):
        if limit and (cables := 1 + design.parents.count(turbine)) > limit:
            yield (
                f"branching: {design.node_name(turbine)} has {cables} cables, but max_cables_per_turbine "
                f"is {limit}"
            )


def _paths(case: Case, design: Design, paths: Sequence[Floats | None]) -> Iterator[str]:
    for turbine, path in enumerate(paths):
        if path is None:
            yield (
                f"path: cable {cable_name(case, design, turbine)} cannot keep inside routing.area and "
                "clear of routing.obstacles"
            )


def _crossings(case: Case, design: Design, paths: Sequence[Floats]) -> Iterator[str]:
    lines = np.array([shapely.LineString(path) for path in paths])
    for first, second in shapely.STRtree(lines).query(lines, predicate="dwithin", distance=2 * TOUCH_M).T:
        if first < second and cables_meet(paths[first], paths[second]):
            yield (
                f"crossing: cables {cable_name(case, design, first)} and "
                f"{cable_name(case, design, second)} cross, overlap or touch"
            )


def _clearance(case: Case, design: Design, paths: Sequence[Floats]) -> Iterator[str]:
    if not (least_m := case.routing.least_distance_m):
        return
    built = design.built_substations(case)
    points = np.vstack([design.turbines, case.structures_with(built)])
    names = [design.label(case, node) for node in (*range(len(design)), *np.add(built, len(design)))]
    for turbine, path in enumerate(paths):
        gaps = gaps_m(path, points - case.origin)
        for near in np.flatnonzero(gaps < least_m).tolist():
            name = names[near] if near < len(names) else f"the neighbour at {point_text(points[near])}"
            yield (
                f"clearance: cable {cable_name(case, design, turbine)} passes {gaps[near]:.6g} m from "
                f"{name}, less than {case.routing.clearance_m:g} m"
            )
