import numpy as np
import pytest

from hpcwind import InputError, InputWarning, load_case
from hpcwind.problem.sites.lattice import area_sites, grid_sites
from tests.support.cases import write_case

SQUARE = np.array([[0, 0], [200, 0], [200, 200], [0, 200.0]])


def as_set(points):
    return set(map(tuple, points.tolist()))


def test_grid_sites_are_cell_centres():
    assert as_set(grid_sites([0, 100], [0, 40], 2, 1)) == {(25, 20), (75, 20)}


def test_area_has_a_lattice_and_a_rim():
    lattice = {(50, 50), (150, 50), (50, 150), (150, 150)}
    rim = {(0, 0), (100, 0), (200, 0), (200, 100), (200, 200), (100, 200), (0, 200), (0, 100)}
    assert as_set(area_sites([SQUARE], 100, [])) == lattice | rim


def test_exclusion_takes_only_what_is_inside_it():
    kept = as_set(area_sites([SQUARE], 100, [SQUARE * 0.6 - 10]))
    assert as_set(area_sites([SQUARE], 100, [])) - kept == {(0, 0), (100, 0), (0, 100), (50, 50)}


def test_a_closed_ring_gives_the_same_sites():
    assert (
        area_sites([np.vstack([SQUARE, SQUARE[:1]])], 100, []).tolist()
        == area_sites([SQUARE], 100, []).tolist()
    )


def test_a_crossed_boundary_is_refused():
    with pytest.raises(InputError, match="not a simple polygon"):
        area_sites([SQUARE[[0, 2, 1, 3]]], 100, [])


def test_repeats_and_sites_on_a_substation_are_dropped_with_a_warning(tmp_path):
    path = write_case(tmp_path, sites__points=[[0, 0], [500, 0], [0, 0], [250, -300]])
    with pytest.warns(InputWarning) as caught:
        assert load_case(path).sites.tolist() == [[0, 0], [500, 0]]
    assert ["repeated" in str(caught[0].message), "on a substation" in str(caught[1].message)] == [True, True]
