import itertools
import math

import numpy as np
import pytest
import shapely

from hpcwind.paths.build import line_between, paths_of
from tests.support import brute_force
from tests.support.cases import random_case, tiny

WALL = [[100, -100], [200, -100], [200, 100], [100, 100]]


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
        assert length == pytest.approx(brute_force.shortest_length(case.ground.shape, start, end), abs=1e-5)
        assert line is None or case.ground.covers(line)


@pytest.mark.parametrize("case", [c for seed in range(30) if (c := random_case(seed, True)).ground])
def test_paths_are_the_shortest(case):
    assert_shortest(case, case.sites[case.ground.holds(case.sites)])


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
    assert case.ground.holds(outline).all()
    assert_shortest(case, rng.permutation(case.sites)[:9])
