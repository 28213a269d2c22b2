"""An infeasible case names its true cause, and a feasible one is never called infeasible."""

from dataclasses import replace

import numpy as np
import pytest

from hpcwind import InputError, load_case
from hpcwind.problem.proofs.infeasibility import most_spaced_turbines, why_infeasible
from hpcwind.problem.proofs.quiet_ground import too_loud_in_the_area
from hpcwind.verifier.rules import layout_breaches
from hpcwind.wake.tensor import check_size
from tests.support import brute_force
from tests.support.cases import (
    FAULTS,
    random_case,
    tiny,
)
from tests.support.free_cases import square
from tests.support.onshore import SPECTRUM, TURBINE
from tests.support.reading import with_warnings

AREA = {"area": {"boundary": [[0, 0], [2000, 0], [1500, 1000], [0, 1000]], "spacing_m": 500}}


def noisy(turbines, homes, spacing_m=300, placement="free", ground_factor=0.5):
    return tiny(
        sites=AREA,
        turbine=TURBINE,
        layout={
            "min_turbines": turbines,
            "max_turbines": turbines,
            "min_spacing_m": spacing_m,
            "placement": placement,
        },
        noise={"sound_power_db": SPECTRUM, "receptors": homes, "ground_factor": ground_factor},
        substations__0__max_feeders=None,
    )


@pytest.mark.parametrize("placement", ["free", "rows", "grid"])
@pytest.mark.parametrize(
    ("turbines", "limit_db", "cause"),
    [
        (1, 20, "even one turbine is too loud"),
        (8, 28, "leave room for at most"),
        (8, 32, "break the noise limit"),
    ],
)
def test_noise_is_named_as_the_cause_for_every_placement(placement, turbines, limit_db, cause):
    mill = {"name": "Mill", "x": 0, "y": 500, "limit_db": limit_db}
    text = why_infeasible(noisy(turbines, [mill], spacing_m=500, placement=placement))
    assert cause in text
    assert "Mill" in text


@pytest.mark.parametrize("seed", range(40))
def test_limits_that_a_layout_just_keeps_are_never_said_to_leave_no_room(seed):
    """The layout is the quietest for the first home that a greedy choice among many places finds."""
    rng = np.random.default_rng(seed)
    homes = [
        {"x": x, "y": y, "limit_db": 99, "height_m": float(rng.choice([1.5, 4, 20]))}
        for x, y in rng.uniform(-1500, 3000, (rng.integers(1, 4), 2)).tolist()
    ]
    count = int(rng.integers(1, 7))
    keys = {
        "spacing_m": float(rng.choice([0, 30, 300, 450])),
        "ground_factor": float(rng.choice([0, 0.5, 1])),
    }
    case = noisy(count, homes, **keys)
    places = np.vstack([case.sites, rng.uniform(0, [1500, 1000], (3000, 2))])
    layout = []
    for place in places[np.argsort(case.noise.energies(places)[0])]:
        if len(layout) < count and not any(case.layout.too_close(place - other) for other in layout):
            layout.append(place)
    levels_db = np.array([home.level_db for home in case.receptor_levels(np.array(layout))])
    tight = replace(case, noise=replace(case.noise, limits_db=levels_db))
    assert not list(layout_breaches(tight, np.array(layout)))
    assert too_loud_in_the_area(tight) is None
    assert too_loud_in_the_area(
        replace(case, noise=replace(case.noise, limits_db=(levels_db - 9).clip(min=0)))
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_least_energy_of_a_range_of_distances_is_a_lower_bound(seed):
    rng = np.random.default_rng(seed)
    noise = noisy(1, [{"x": 0, "y": 0, "limit_db": 40}], ground_factor=rng.random()).noise
    near_m = 10 ** rng.uniform(0, 4, 200)
    far_m = near_m + 10 ** rng.uniform(-1, 3, 200)
    height_m = rng.uniform(0, 10)
    sampled = noise.energy_at(np.linspace(near_m, far_m, 50), height_m).min(axis=0)
    assert (noise.least_energy_between(near_m, far_m, height_m) <= sampled * (1 + 1e-12)).all()


def test_the_faults_with_a_wrong_cause():
    on_a_grid, _ = with_warnings(load_case, FAULTS / "all-too-loud-on-a-grid" / "case.yaml")
    assert "the noise limit of 20 dB at Mill" in why_infeasible(on_a_grid)
    fixed, _ = with_warnings(load_case, FAULTS / "fixed-on-only-substation" / "case.yaml")
    assert "fixed turbine 1 at (2000, 1500) stands on S1, the only substation" in why_infeasible(fixed)


def test_too_many_wake_entries_are_refused_without_a_false_figure_for_the_memory():
    grid = {"grid": {"x": [0, 3000], "y": [0, 3000], "nx": 140, "ny": 140}}
    with pytest.raises(InputError, match="million wake entries, and the limit is 2,000 million") as refusal:
        check_size(tiny(sites=grid, wind__subdivisions=90), processes=0)
    assert "GB" not in str(refusal.value)


pytestmark = pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")


def test_an_ellipse_limits_the_count_and_never_below_a_layout_that_fits():
    ellipse = {"along_m": 1000, "across_m": 250, "direction_deg": 90}
    rules = {"min_turbines": 1, "max_turbines": 999, "min_spacing_m": 100, "ellipse": ellipse}
    for placement in ("sites", "free"):
        case = tiny(sites={"area": square(2000, 125)}, layout=rules | {"placement": placement})
        assert 3 * 9 <= most_spaced_turbines(case) <= 40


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
