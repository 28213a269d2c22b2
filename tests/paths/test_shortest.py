import itertools
import math

import numpy as np
import pytest
import shapely

from hpcwind.paths.build import paths_of
from hpcwind.problem.design import with_cheapest_cables
from hpcwind.routing.cableways import Cableways
from hpcwind.verifier.paths import shortest_path
from hpcwind.verifier.rules import broken_rules
from tests.support import brute_force
from tests.support.cases import random_case, tiny
from tests.support.sweeps import seeds

WALL = [[100, -100], [200, -100], [200, 100], [100, 100]]


def line_between(paths, start, end):
    """The solvers' path from `start` to `end`, or None."""
    ways = Cableways(paths._replace(structures=np.zeros((0, 2))), np.array([start, end]))
    if ways.lengths[0, 1] == np.inf:
        return None
    line = ways.line(0, 1)
    return line if (line[0] == start).all() else line[::-1]


def path(start, end, **routing):
    case = tiny(substations=[{"x": 0, "y": 0}], routing=routing)
    line = line_between(paths_of(case), np.array(start, float), np.array(end, float))
    return None if line is None else line.tolist()


def test_a_tie_goes_the_same_way_from_either_end():
    around = [[0, 0], [100, -100], [200, -100], [300, 0]]
    assert path([0, 0], [300, 0], obstacles=WALL) == around == path([300, 0], [0, 0], obstacles=WALL)[::-1]


def test_edges_and_corners_are_ground():
    assert path([0, 100], [300, 100], obstacles=WALL) == [[0, 100], [300, 100]]
    assert path([100, 100], [200, -100], obstacles=WALL) == [[100, 100], [100, -100], [200, -100]]


def test_pieces_that_touch_in_a_point_are_joined_and_others_are_not():
    square = np.array([[0, 0], [500, 0], [500, 500], [0, 500]])
    assert path([0, 400], [600, 900], area=[square.tolist(), (square + 500).tolist()]) == [
        [0, 400],
        [500, 500],
        [600, 900],
    ]
    assert path([0, 400], [600, 900], area=[square.tolist(), (square + 501).tolist()]) is None


def test_no_cable_slips_between_obstacles_that_share_an_edge():
    above = (np.array(WALL) + [0, 200]).tolist()
    assert len(path([0, 100], [300, 100], obstacles=[WALL, above])) == 4


def assert_shortest(case, points):
    paths = paths_of(case)
    for start, end in itertools.combinations(map(tuple, points - case.origin), 2):
        line = line_between(paths, np.array(start), np.array(end))
        length = math.inf if line is None else shapely.LineString(line).length
        assert length == pytest.approx(
            brute_force.shortest_length(case.network.ground.shape, start, end), abs=1e-5
        )
        assert line is None or case.network.ground.covers(line)
        verifiers = shortest_path(case.network.ground, np.array(start), np.array(end))
        if line is None or verifiers is None:
            assert line is verifiers
        else:
            assert shapely.hausdorff_distance(*map(shapely.LineString, (line, verifiers))) < 1e-4


@pytest.mark.parametrize("case", [c for seed in range(30) if (c := random_case(seed, True)).network.ground])
def test_paths_are_the_shortest(case):
    assert_shortest(case, case.sites[case.network.ground.holds(case.sites)])


@pytest.mark.parametrize("seed", range(3))
def test_a_ragged_outline_in_utm_with_sites_on_its_edges(seed):
    rng, angles = np.random.default_rng(seed), np.linspace(0, 2 * np.pi, 40, endpoint=False)
    middle = np.array([431_000.3, 6_120_000.7])
    outline = middle + rng.uniform(500, 2000, (40, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    rock = middle + [[100, -300], [150, 300], [300, 0]]
    case = tiny(
        sites={"area": {"boundary": outline.tolist(), "spacing_m": 300, "exclusions": [rock.tolist()]}},
        substations=[{"x": middle[0], "y": middle[1]}],
        routing={"area": "boundary", "obstacles": "exclusions"},
    )
    assert case.network.ground.holds(outline).all()
    assert_shortest(case, rng.permutation(case.sites)[:9])


@pytest.mark.parametrize("mirror", list(itertools.product([1, -1], repeat=3)))
def test_of_two_ways_around_a_rock_the_lower_corner_is_taken(mirror):
    def mirrored(points):
        return (np.array(points, float) * mirror[:2])[:, :: mirror[2]]

    walls = [[[1000, 0], [900, -2000], [1100, -2000]], [[3000, 0], [2900, -2000], [3100, -2000]]]
    rock = [[1700, 0], [2000, -300], [2300, 0], [2000, 300]]
    case = tiny(
        substations=[{"x": 0, "y": 0}], routing={"obstacles": [mirrored(o).tolist() for o in (*walls, rock)]}
    )
    ends = mirrored([[500, -1000], [3500, -1000]])
    lower = min(mirrored([[2000, -300], [2000, 300]]).tolist())
    for start, end in (ends, ends[::-1]):
        assert line_between(paths_of(case), start.copy(), end.copy())[2].tolist() == lower
        assert shortest_path(case.network.ground, start, end)[2].tolist() == lower


@pytest.mark.parametrize("seed", seeds(6, quick=2))
def test_the_solvers_and_the_verifier_break_ties_alike_among_blocks_on_a_grid(seed):
    rng = np.random.default_rng(seed)
    cells = np.column_stack(np.divmod(rng.permutation(49)[:14], 7)) + 1
    blocks = [(100 * (cell + [[0, 0], [1, 0], [1, 1], [0, 1]])).tolist() for cell in cells]
    case = tiny(substations=[{"x": 0, "y": 0}], routing={"obstacles": blocks})
    points = np.unique(50.0 * rng.integers(0, 19, (14, 2)), axis=0)
    assert_shortest(case, points[case.network.ground.holds(points)])


def test_the_verifier_refuses_a_cable_that_has_no_path():
    west, east = (
        [[-50, -400], [300, -400], [300, 50], [-50, 50]],
        [[400, -400], [1100, -400], [1100, 50], [400, 50]],
    )
    case = tiny(substations=[{"x": 250, "y": -300}, {"x": 700, "y": -300}], routing={"area": [west, east]})
    assert broken_rules(case, with_cheapest_cables(case, case.sites[:2], [2, 0]))[0].startswith(
        "path: cable T2-T1"
    )
