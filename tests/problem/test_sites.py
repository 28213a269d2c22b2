import numpy as np
import pytest

from hpcwind import InputError, InputWarning, load_case
from hpcwind.problem.infeasibility import most_spaced_turbines, why_infeasible
from hpcwind.problem.lattice import area_sites, grid_sites
from tests.support import brute_force
from tests.support.cases import random_case, tiny, write_case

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


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"substations__0__max_feeders": 0}, "Raise max_feeders"),
        ({"cables": [{"name": "a", "capacity_kw": 100, "cost_per_m": 1}]}, "larger than every cable"),
        ({"layout__min_spacing_m": 5000}, "spacing of 5000 m"),
        ({"layout__min_turbines": 6, "layout__max_turbines": 6}, "only 5 candidate sites"),
    ],
)
def test_infeasibility_names_its_cause(changes, cause):
    assert cause in why_infeasible(tiny(**changes))


@pytest.mark.parametrize("seed", range(30))
def test_the_spacing_never_allows_more_than_its_bound(seed):
    case = random_case(seed)
    assert not list(brute_force.layouts(case, most_spaced_turbines(case) + 1))


def test_turbines_in_a_line_at_exactly_the_spacing_fit():
    case = tiny(
        sites__points=[[300 * i, 0] for i in range(4)], layout__min_turbines=4, layout__max_turbines=4
    )
    assert why_infeasible(case) is None


def test_the_hash_follows_the_problem_and_not_its_name():
    assert tiny(name="other").fingerprint == tiny().fingerprint != tiny(wake__expansion=0.06).fingerprint
