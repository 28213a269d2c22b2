"""The kernels and the verifier on what meets, against laying the cables out with real gaps."""

import itertools

import numpy as np
import pytest
import shapely

from hpcwind.paths.build import paths_of
from hpcwind.routing.cableways import Cableways
from hpcwind.verifier.meeting import cables_meet
from tests.support.cases import random_case, tiny

CORNER = [0, 0]


@pytest.mark.parametrize(
    ("first", "second", "meet"),
    [
        ([[-9, -1], CORNER, [9, -1]], [[-9, -3], CORNER, [9, -3]], False),  # one inside the other
        ([[-9, -1], CORNER, [9, -3]], [[-9, -3], CORNER, [9, -1]], True),
        ([[-9, 0], [9, 0]], [[-9, -3], CORNER, [9, -3]], False),  # one only grazes the corner
        ([[-9, -1], CORNER, [9, -1]], [[-9, -1], CORNER, [9, -3]], False),  # from a common node
        ([[-9, -1], CORNER, [5, 0], [9, -1]], [[-9, -3], CORNER, [5, 0], [9, -3]], False),
        ([[-9, -1], CORNER, [5, 0], [9, -3]], [[-9, -3], CORNER, [5, 0], [9, -1]], True),
        ([[-9, -1], CORNER, [5, 0], [9, 1]], [[-9, -3], CORNER, [5, 0], [9, 3]], True),  # in an S
        ([[-9, -1], CORNER, [9, -1]], [[-4.5, -0.5], CORNER, [9, -3]], True),  # it ends on the other
        ([[-9, -1], CORNER, [9, -1]], [[5, 5], [5, -5]], True),
    ],
)
def test_sharing_corners(first, second, meet):
    first, second = np.array(first, float), np.array(second, float)
    assert cables_meet(first, second) == cables_meet(second[::-1], first) == meet


def can_lie_side_by_side(case, first, second):
    """Moves each path's corners off the obstacle by one of two small gaps, in every combination."""
    ends = [set(map(tuple, line[[0, -1]])) for line in (first, second)]
    if any(
        shapely.LineString(line).distance(shapely.Point(end)) < 1e-3
        for line, own, other in ((first, *ends), (second, *ends[::-1]))
        for end in other - own
    ):
        return False
    outward = {}
    for corner in paths_of(case).corners.tolist():
        away = -np.add(corner[2:4], corner[4:])
        outward[corner[:2]] = away / np.linalg.norm(away)
    lines = [
        shapely.get_coordinates(
            shapely.snap(shapely.LineString(line), shapely.MultiPoint(list(outward)), 1e-6)
        )
        for line in (first, second)
    ]
    shared = list(set(map(tuple, lines[0][1:-1])) & set(map(tuple, lines[1][1:-1])))
    common_ends = shapely.MultiPoint(list(ends[0] & ends[1]))
    for choice in itertools.product((0, 1), repeat=len(shared)):
        moved = [line.copy() for line in lines]
        for corner, which in zip(shared, choice, strict=True):
            moved[which][(lines[which] == corner).all(axis=1)] += 1e-3 * outward[corner]
        if (
            shapely.LineString(moved[0])
            .intersection(shapely.LineString(moved[1]))
            .difference(common_ends)
            .is_empty
        ):
            return True
    return False


def has_plain_corners(case):
    return case.network.ground and all(corner[2] or corner[3] for corner in paths_of(case).corners.tolist())


@pytest.mark.parametrize("seed", [seed for seed in range(24) if random_case(seed, True).network.ground])
def test_kernels_verifier_and_real_gaps_agree(seed):
    case = random_case(seed, True)
    points = case.sites[case.network.ground.holds(case.sites)][:7] - case.origin
    ways = Cableways(paths_of(case), points)
    edges = np.argwhere(np.triu(ways.lengths < np.inf))
    found, lines, has_room = (
        ways.conflicts(edges, edges),
        [ways.line(*edge) for edge in edges],
        has_plain_corners(case),
    )
    for row, column in itertools.combinations(range(len(edges)), 2):
        assert found[row, column] == found[column, row] == cables_meet(lines[row], lines[column])
        assert not has_room or found[row, column] != can_lie_side_by_side(case, lines[row], lines[column])


@pytest.mark.parametrize("angle", [0, 0.3])
def test_straight_cables_on_a_grid_in_utm_where_rounding_leaves_points_a_hair_off_their_lines(angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    grid = np.array(list(itertools.product(range(5), range(2)))) * 333.3 @ turn + [431_000, 6_120_000]
    points, edges = grid - (grid[0] + 0.5), np.array(list(itertools.combinations(range(len(grid)), 2)))
    found = Cableways(paths_of(tiny()), points).conflicts(edges, edges)
    for row, column in itertools.combinations(range(len(edges)), 2):
        assert found[row, column] == cables_meet(points[edges[row]], points[edges[column]])
