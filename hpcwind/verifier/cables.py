"""The rules on a design's cables. Each check yields a sentence for every breach."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import TOUCH_M, distances, point_text
from hpcwind.problem.sites.siting import ROUNDING_M
from hpcwind.verifier.meeting import gaps_m, meeting_pairs
from hpcwind.verifier.paths import shortest_path


def cable_breaches(case: Case, design: Design) -> list[str]:
    """Every breach of a rule on cables."""
    if not case.cables:
        return ["cables: the case has none, but the design does"] if design.parents else []
    # Loads and geometry mean something only on a tree.
    if tree := list(connection_breaches(case, design)):
        return tree
    broken = breaches_of_the_tree(case, design)
    if own_paths := list(_own_paths(case, design)):
        return broken + own_paths
    found = cable_paths(case, design)
    if lost := list(_paths(case, design, found)):
        return broken + lost
    paths = [path for path in found if path is not None]
    return [*broken, *_crossings(case, design, paths), *_clearance(case, design, paths)]


def breaches_as_laid(case: Case, design: Design, paths: Sequence[Floats]) -> list[str]:
    """The same for a user's tree on these paths, which need not be the shortest."""
    broken = breaches_of_the_tree(case, design)
    if case.network.ground:
        ground = case.network.ground.shape.buffer(ROUNDING_M)
        broken += _paths(
            case, design, [path if ground.covers(shapely.LineString(path)) else None for path in paths]
        )
    return [*broken, *_crossings(case, design, paths), *_clearance(case, design, paths)]


def breaches_of_the_tree(case: Case, design: Design) -> list[str]:
    """Those that do not depend on the cables' paths. Every turbine must be connected."""
    checks = (_capacity, _feeders, _substations, _branches, _rings)
    return [breach for check in checks for breach in check(case, design)]


def cable_paths(case: Case, design: Design) -> list[Floats | None]:
    """Each cable's points, from the case's origin. None where the ground has no path."""
    nodes = design.nodes(case) - case.origin
    ground = case.network.ground
    if design.paths and case.routing.detours:
        given = [
            _between(nodes[start], path - case.origin, nodes[end])
            for (start, end), path in zip(design.cable_ends, design.paths, strict=True)
        ]
        return [path if not ground or ground.covers(path) else None for path in given]
    if not ground:
        return [nodes[[start, end]] for start, end in design.cable_ends]
    return [shortest_path(ground, nodes[start], nodes[end]) for start, end in design.cable_ends]


def _between(start: Floats, path: Floats, end: Floats) -> Floats:
    """The path with exactly these ends, and without the corners that only repeat one of them."""
    corners = path[1:-1]
    is_apart = distances(corners, np.array([start, end])).min(axis=1) > 2 * TOUCH_M
    return np.vstack([start, corners[is_apart], end])


def cable_name(case: Case, design: Design, cable: int) -> str:
    """The name of one of the design's cables, such as T3-S1."""
    return "-".join(design.label(case, end) for end in design.cable_ends[cable])


def connection_breaches(case: Case, design: Design) -> Iterator[str]:
    """The turbines whose cables never reach a substation, and the links that join no two nodes."""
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
    for start, end in design.links:
        if start == end or not (0 <= start < count and 0 <= end < count + len(case.substations)):
            yield f"connection: the link between the nodes {start} and {end} joins no turbine to another node"


def _capacity(case: Case, design: Design) -> Iterator[str]:
    capacities = {cable.name: case.network.capacity_of(cable) for cable in case.cables}
    for cable, (name, load) in enumerate(zip(design.all_cable_types, design.cable_loads, strict=True)):
        if name not in capacities:
            start = design.node_name(design.cable_ends[cable][0])
            yield f"cable type: the case has no cable '{name}' (from {start})"
        elif load > capacities[name]:
            yield (
                f"capacity: cable {cable_name(case, design, cable)} carries {load} turbines, "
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
    for turbine, cables in enumerate(_cables_at_turbines(design)):
        if limit and cables > limit:
            yield (
                f"branching: {design.node_name(turbine)} has {cables} cables, but max_cables_per_turbine "
                f"is {limit}"
            )


def _cables_at_turbines(design: Design) -> list[int]:
    counts = np.bincount(np.ravel(design.cable_ends), minlength=len(design))
    return list(map(int, counts[: len(design)]))


def _rings(case: Case, design: Design) -> Iterator[str]:
    """A turbine that a link ends at has two cables only if it ends a string, so no more need be asked."""
    for cable, (_, end) in enumerate(design.links, len(design)):
        if not case.routing.rings:
            yield f"rings: {cable_name(case, design, cable)} closes a loop, but routing.rings is not set"
        elif end >= len(design):
            yield f"rings: the link {cable_name(case, design, cable)} must join two turbines"
    for turbine, cables in enumerate(_cables_at_turbines(design)):
        if case.routing.rings and cables != 2:
            yield f"rings: {design.node_name(turbine)} has {cables} cable(s), but in a ring it has two"


def _own_paths(case: Case, design: Design) -> Iterator[str]:
    """What keeps the paths that a design carries from being those of its cables."""
    if not case.routing.detours:
        return
    nodes = design.nodes(case)
    for cable, (ends, path) in enumerate(zip(design.cable_ends, design.paths, strict=False)):
        if len(path) < 2 or not np.isfinite(path).all():
            fault = "needs at least two points, which must be numbers"
        elif np.abs(path[[0, -1]] - nodes[list(ends)]).max() > TOUCH_M:
            fault = f"must run from {point_text(nodes[ends[0]])} to {point_text(nodes[ends[1]])}"
        elif not shapely.LineString(path - case.origin).is_simple:
            fault = "crosses itself"
        else:
            continue
        yield f"path: cable {cable_name(case, design, cable)} {fault}"


def _paths(case: Case, design: Design, paths: Sequence[Floats | None]) -> Iterator[str]:
    fails = "does not" if design.paths and case.routing.detours else "cannot"
    for cable, path in enumerate(paths):
        if path is None:
            yield (
                f"path: cable {cable_name(case, design, cable)} {fails} keep inside routing.area and "
                "clear of routing.obstacles"
            )


def _crossings(case: Case, design: Design, paths: Sequence[Floats]) -> Iterator[str]:
    for first, second in meeting_pairs(paths):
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
    for cable, path in enumerate(paths):
        gaps = gaps_m(path, points - case.origin)
        for near in np.flatnonzero(gaps < least_m).tolist():
            name = names[near] if near < len(names) else f"the neighbour at {point_text(points[near])}"
            yield (
                f"clearance: cable {cable_name(case, design, cable)} passes {gaps[near]:.6g} m from "
                f"{name}, less than {case.routing.clearance_m:g} m"
            )
