"""Building a case's `Paths`: the visibility graph of the ground's corners, and all its shortest ways."""

import functools

import numpy as np
import shapely

from hpcwind.base.arrays import Floats, Records
from hpcwind.paths.shortest import choose_next_corners, join_corners
from hpcwind.paths.tables import BOX, CORNER, Paths, open_sea
from hpcwind.problem.case import Case
from hpcwind.problem.network.ground import CableRules, Ground
from hpcwind.problem.network.substations import Choice

_EDGES_PER_BOX = 4


def paths_of(case: Case, built: Choice | None = None) -> Paths:
    """The case's tables, with scratch arrays for the calling thread.

    Cables keep clear of the `built` substations, or without those of the standing ones.
    """
    rules = case.routing
    structures = case.structures if built is None else case.structures_with(built)
    paths = _on_ground(rules, tuple(case.origin.tolist())) if case.network.ground else open_sea()
    if rules.least_distance_m:
        paths = paths._replace(structures=structures - case.origin, least_distance_m=rules.least_distance_m)
    return paths._replace(may_detour=bool(rules.detours)).for_one_thread()


@functools.lru_cache(maxsize=2)
def _on_ground(rules: CableRules, origin: tuple[float, ...]) -> Paths:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    ground = Ground(rules, np.array(origin))
    edges, boxes = _nested_boxes(
        np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in _rings(ground.grown)])
    )
    corners = _jutting_corners(ground.shape)
    paths = open_sea()._replace(edges=edges, boxes=boxes, corners=corners)
    if not len(corners):
        return paths
    steps = np.zeros((len(corners), len(corners)))
    join_corners(paths, steps)
    between = dijkstra(csr_array(steps), directed=False)
    toward = np.zeros(steps.shape, np.int16)
    choose_next_corners(steps, between, toward)
    return paths._replace(between=between, toward=toward)


def _rings(shape: shapely.Geometry) -> list[Floats]:
    """Closed, and with the ground on their left."""
    parts = (shapely.geometry.polygon.orient(part) for part in shapely.get_parts(shape))
    return [shapely.get_coordinates(ring) for part in parts for ring in shapely.get_rings(part)]


def _jutting_corners(shape: shapely.Geometry) -> Records:
    """A shortest path bends only where the outline turns away from the ground, or touches itself."""
    rows = []
    for ring in _rings(shapely.remove_repeated_points(shape)):
        here = ring[:-1]
        ways = [np.roll(here, shift, axis=0) - here for shift in (1, -1)]
        rows.append(np.hstack([here, *(way / np.linalg.norm(way, axis=1, keepdims=True) for way in ways)]))
    table = np.vstack(rows)
    _, firsts, counts = np.unique(table[:, :2], axis=0, return_index=True, return_counts=True)
    table = table[firsts]
    juts = table[:, 2] * table[:, 5] - table[:, 3] * table[:, 4] > 0
    table[counts > 1, 2:] = 0
    return np.ascontiguousarray(table[juts | (counts > 1)]).view(CORNER).ravel()


def _nested_boxes(edges: Floats) -> tuple[Floats, Records]:
    """The edges reordered, and boxes that halve them again and again along their longer side."""
    boxes: list[list[float]] = []

    def add(start: int, stop: int) -> None:
        ends = edges[start:stop].reshape(-1, 2)
        low = ends.min(axis=0)
        high = ends.max(axis=0)
        is_leaf = stop - start <= _EDGES_PER_BOX
        boxes.append(
            box := [*(low + high) / 2, *((high - low) / 2 + 1e-6), 0, start, stop if is_leaf else start]
        )
        if not is_leaf:
            middles = edges[start:stop, :2] + edges[start:stop, 2:]
            axis = np.subtract(*np.percentile(middles, [90, 10], axis=0)).argmax()
            edges[start:stop] = edges[start:stop][np.argsort(middles[:, axis], kind="stable")]
            add(start, (start + stop) // 2)
            add((start + stop) // 2, stop)
        box[4] = len(boxes)

    add(0, len(edges))
    return edges, np.array(list(map(tuple, boxes)), BOX)
