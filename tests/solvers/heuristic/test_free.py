import math
from dataclasses import replace

import numba
import numpy as np
import pytest
import shapely

from hpcwind.model.model import Model
from hpcwind.model.sites.land import build_land, foundation_cost, onto_land
from hpcwind.problem.design import Design
from hpcwind.problem.proofs.infeasibility import most_spaced_turbines, why_infeasible
from hpcwind.problem.sites.foundations import Foundations
from hpcwind.problem.sites.siting import barred_places, free_region
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.heuristic.annealer import snap
from hpcwind.verifier.rules import broken_rules
from hpcwind.verifier.valuation import verify
from tests.support import brute_force
from tests.support.cases import BELL_WAKES, RULES, case_of, random_spec, tiny, with_site_features
from tests.support.free_cases import annealed, freed, square
from tests.support.sweeps import seeds

pytestmark = pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")


NO_CABLES = {"cables": None, "substations": None}


TWO_LEASES = {
    "boundary": [
        [[0, 0], [4000, 0], [4000, 1500], [1700, 1700], [1500, 4000], [0, 4000]],
        [[2500, 2500], [4000, 2300], [3500, 4000]],
    ],
    "exclusions": [[[300, 300], [900, 400], [500, 1200]]],
    "spacing_m": 500,
}


def free(area=TWO_LEASES, fewest=10, most=24, spacing=400, **changes):
    layout = {"min_turbines": fewest, "max_turbines": most, "min_spacing_m": spacing, "placement": "free"}
    changes = {"substations": [{"x": -100, "y": 0, "max_feeders": 4}, {"x": 2000, "y": 2000}]} | changes
    return tiny(sites={"area": area}, layout=layout, **changes)


@pytest.mark.parametrize("rules", [{}, RULES, NO_CABLES], ids=["plain", "rules", "no cables"])
@pytest.mark.parametrize("wake", [{"expansion": 0.05}, *BELL_WAKES], ids=["park", "gaussian", "turbopark"])
def test_the_running_score_is_the_verifiers_after_many_moves(wake, rules):
    case = free(wake=wake, turbine__hub_height_m=80, wind__subdivisions=30, **rules)
    annealing = annealed(case)
    valuation = verify(case, annealing.best_design())
    # Power is cubic in coarse bins here, and the search smooths its steps.
    assert annealing.best_npv == pytest.approx(valuation.npv, rel=0.01)


@pytest.mark.parametrize("seed", seeds(24, quick=6))
def test_the_bound_holds_for_brute_force_and_for_the_search(seed):
    data = with_site_features(random_spec(seed, sites=6, most=3), seed)
    on_sites, case = case_of(data), case_of(freed(data))
    optimum = -math.inf if why_infeasible(on_sites) else brute_force.optimum(on_sites)
    if why_infeasible(case):
        assert optimum == -math.inf
        return
    bound, annealing = max(plain_ceilings(Model.of(case)).values()), annealed(case, visits=20)
    assert bound >= optimum - 1e-3
    assert annealing.best_npv > -math.inf or optimum == -math.inf
    if annealing.best_npv > -math.inf:
        assert bound >= verify(case, annealing.best_design()).npv - 1e-3


def test_the_bound_is_not_the_lattices():
    substation = [{"x": 1000, "y": 1000}]
    case = free(square(4000), 3, 3, 300, substations=substation, wind__subdivisions=3)
    lattice = tiny(
        sites={"area": square(4000)}, layout__min_turbines=3, substations=substation, wind__subdivisions=3
    )
    assert np.array_equal(case.sites, lattice.sites)
    npv = verify(case, annealed(case).best_design()).npv
    assert (
        brute_force.optimum(lattice)
        <= plain_ceilings(Model.of(lattice))[3]
        < npv
        <= plain_ceilings(Model.of(case))[3]
    )


def test_more_turbines_fit_than_the_lattice_has_sites():
    case = free(square(1000), 9, 9, 490, **NO_CABLES)
    assert len(case.sites) < 9 <= most_spaced_turbines(case) and not why_infeasible(case)
    assert len(verify(case, annealed(case, visits=300).best_design()).design) == 9
    assert "min_spacing_m" in why_infeasible(free(square(1000), 12, 12, 490, **NO_CABLES))


def test_directions_default_to_steps_of_one_degree():
    assert len(free(wind__subdivisions=None).wind.direction_deg) == 360


def test_the_kernels_see_the_land_as_the_verifier_does():
    case = free(foundations={**RULES["foundations"], "depth_m": [0, 35], "max_distance_m": 2200})
    region = free_region(case)
    land = build_land(case, region)
    numba_onto_land = numba.njit(lambda grid, inside, x, y: onto_land(grid, inside, x, y))
    numba_cost = numba.njit(lambda grid, reach, x, y: foundation_cost(grid, reach, x, y))
    points = np.random.default_rng(0).uniform(0, 4000, (2000, 2)) - case.origin
    moved = np.array([numba_onto_land(land.outline, land.middle_is_inside, x, y) for x, y in points])
    gaps = shapely.distance(region, shapely.points(points))
    assert np.linalg.norm(moved - points, axis=1) == pytest.approx(gaps, abs=1e-6) and gaps.any()
    assert shapely.distance(region, shapely.points(moved)).max() < 1e-9
    costs = [numba_cost(land.soundings, land.sounding_reach_m, x, y) for x, y in moved]
    expected = case.foundations.costs_at(moved + case.origin)
    assert costs == pytest.approx(np.where(np.isnan(expected), np.inf, expected)) and np.inf in costs


@pytest.mark.parametrize(
    ("place", "is_allowed"),
    [
        ([4000, 700], True),
        ([4000.001, 700], False),
        ([600, 350], True),
        ([600, 500], False),
        ([2000, 3000], False),
    ],
)
def test_the_verifier_allows_the_area_with_its_edges(place, is_allowed):
    case = free(fewest=1, **NO_CABLES)
    assert (not broken_rules(case, Design(np.array([place], float), (), ()))) == is_allowed


def test_a_start_layout_stays_where_it_may_and_is_built_on():
    case = free(fewest=4, most=4, **NO_CABLES)
    layout = np.array([[123.4, 2345.6], [4100, 700], [3300.5, 3000], [3301, 3000]])
    model = Model.of(case)
    places = np.vstack([model.sites.free_area.nearest_to(layout - case.origin), model.sites.xy])
    start = places[snap(model, places, layout - case.origin)] + case.origin
    assert {(123.4, 2345.6), (4000, 700)} <= set(map(tuple, start.round(6).tolist()))
    assert not np.any([barred for _, _, barred in barred_places(case, start)])
    design = Design(start, (), ())
    assert verify(case, annealed(case, start=design).best_design()).npv > verify(case, design).npv


@pytest.mark.parametrize("max_distance_m", [None, 3000])
def test_among_very_many_soundings_the_search_finds_the_nearest(max_distance_m):
    rng = np.random.default_rng(0)
    soundings = np.column_stack([rng.uniform(-300, 2300, (80_000, 2)), rng.uniform(0, 60, 80_000)])
    soundings = soundings[np.hypot(*(soundings[:, :2] - 900).T) > 250]  # a hole in the survey
    foundations = Foundations(soundings, np.array([5, 55]), np.array([0, 1e6]), max_distance_m)
    area = {"boundary": [[0, 0], [2000, 0], [2000, 2000], [0, 2000]], "spacing_m": 500}
    case = replace(tiny(sites={"area": area}, layout__placement="free"), foundations=foundations)
    land = build_land(case, free_region(case))
    places = rng.uniform(0, 2000, (3000, 2))
    read = numba.njit(lambda grid, reach_m, x, y: foundation_cost(grid, reach_m, x, y))
    costs = [read(land.soundings, land.sounding_reach_m, x, y) for x, y in places - case.origin]
    assert costs == pytest.approx(np.nan_to_num(foundations.costs_at(places), nan=np.inf))
