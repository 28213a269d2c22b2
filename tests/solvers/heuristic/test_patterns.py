"""Placement on a grid and in rows, checked here without the verifier."""

import itertools
import math
from dataclasses import asdict, replace

import numpy as np
import pytest

import hpcwind
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.design import Design
from hpcwind.problem.sites.patterns import Grid, Rows
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.patterns.fitting import steps_between
from hpcwind.solvers.heuristic.patterns.placement import PatternPlacement
from hpcwind.solvers.heuristic.patterns.starts import Starts
from hpcwind.verifier.rules import broken_rules
from hpcwind.verifier.valuation import verify
from tests.support.cases import case_of, spec, write_case
from tests.support.commands import result_in, run
from tests.support.sweeps import sweep

UTM = np.array([431_000, 6_120_000])
AREA = {
    "boundary": (UTM + [[0, 0], [3000, 200], [3200, 2500], [1500, 1900], [-200, 2800]]).tolist(),
    "exclusions": [(UTM + [[900, 900], [1300, 900], [1100, 1300]]).tolist()],
    "spacing_m": 300,
    "setback_m": 50,
}
OLD_GRID = (
    UTM + [500, 400] + np.array([[0, 0], [1, 0], [2, 0], [0, 1], [3, 1]]) @ [[612.3, 41.7], [-55.1, 1203.9]]
)
VARIANTS = {
    "plain": {},
    "lanes": {"layout__lanes": {"min_width_m": 600, "direction_deg": [350, 10]}},
    "due east": {"layout__lanes": {"direction_deg": [90, 90]}, "routing": {"clearance_m": 40}},
    "one fixed": {"layout__fixed": {"points": OLD_GRID[:1].tolist()}},
    "two fixed": {"layout__fixed": {"points": OLD_GRID[2:4].tolist()}, "cables": None, "substations": None},
    "extension": {"layout__fixed": {"points": OLD_GRID.tolist()}},
    "choice": {
        "substations": [{"x": 431_000 + 900 * n, "y": 6_120_700, "cost": 2e5} for n in range(3)],
        "layout__max_substations": 1,
    },
}


def farm(kind, **changes):
    layout = {"min_turbines": 8, "max_turbines": 10, "min_spacing_m": 400, "placement": kind}
    keys = {"sites": {"area": AREA}, "layout": layout, "substations": [{"x": 432_500, "y": 6_120_650}]}
    return spec(spec(**keys, wind__subdivisions=6), **changes)


def check_by_hand(case, design):
    lanes, pattern = case.pattern, design.pattern
    if isinstance(pattern, Grid):
        a, b = steps = np.array(pattern.steps)
        indices = np.linalg.solve(steps.T, (design.turbines - pattern.origin).T).T
        assert np.abs((indices - indices.round()) @ steps).max() < 1e-3
        assert (
            min(math.hypot(*(i * a + j * b)) for i, j in itertools.product(range(-6, 7), repeat=2) if i or j)
            > 399.999
        )
        width, direction = abs(np.linalg.det(steps)) / np.hypot(*steps.T).max(), math.degrees(math.atan2(*a))
    else:
        width, direction = pattern.distance_m, pattern.direction_deg
        across = (design.turbines - pattern.origin) @ [
            math.cos(math.radians(direction)),
            -math.sin(math.radians(direction)),
        ]
        assert np.abs(across - width * (across / width).round()).max() < 1e-3 and width > 399.999
    assert width > lanes.min_width_m - 1e-3
    if lanes.direction_deg:
        first, last = lanes.direction_deg
        assert (direction - first + 1e-4) % 360 <= (last - first) % 360 + 2e-4


@pytest.mark.parametrize("kind", ["grid", "rows"])
@pytest.mark.parametrize("variant", sweep(VARIANTS, quick=["lanes"]))
def test_every_start_anneals_to_a_design_that_is_worth_what_the_search_says(kind, variant):
    case = case_of(farm(kind, **VARIANTS[variant]))
    model, rng = Model.of(case), new_rng(1)
    placement = PatternPlacement(model).with_substations((1,))
    source = Starts(placement, rng)
    starts = [start for _ in range(30) if (start := source.fine(placement))][:2]
    starts += [found[1] for _ in range(2) if (found := source.full(placement, 200))]
    starts += filter(None, [source.near(placement, starts[0])])
    for start in starts:
        annealing = Annealing(placement, rng, start=start)
        annealing.cool_between(0.05, 0.003)
        for stage in range(20):
            annealing.advance(100, stage / 19)
        check_by_hand(case, design := annealing.best_design())
        assert verify(case, design).npv == pytest.approx(annealing.best_npv, rel=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_the_steps_of_scattered_nodes_are_found(seed):
    rng = np.random.default_rng(seed)
    steps = np.array([[900, 100], [-200, 1300]]) + rng.uniform(-90, 90, (2, 2))
    indices = rng.permutation(np.argwhere(np.ones((9, 9))))[:25]
    found = steps_between(
        (UTM + indices @ steps).round(0 if seed % 2 else 6), 500, 0.75 if seed % 2 else 1e-3
    )
    assert abs(np.linalg.det(found)) == pytest.approx(abs(np.linalg.det(steps)), rel=1e-3)
    assert steps_between(rng.uniform(0, 9000, (9, 2)), 500, 1e-3) is None


@pytest.mark.parametrize(
    ("kind", "pattern", "breach"),
    [
        ("grid", Grid((0, 0), ((0, 700), (700, 0))), None),
        ("grid", None, "does not give its `grid`"),
        ("grid", Grid((0, 0), ((0, 700), (0, 1400))), "does not give its `grid`"),
        ("grid", Grid((0, 0.002), ((0, 700), (700, 0))), "T1 is 0.002 m off"),
        ("grid", Grid((0, 0), ((0, 700), (350, 700))), "neighbouring nodes are 350 m apart"),
        ("grid", Grid((0, 0), ((0, 700), (700, 700))), "494.975 m wide"),
        ("grid", Grid((0, 0), ((700, 0), (0, 700))), "they run at 90°"),
        ("rows", Rows((0, 55), 180, 700), None),
        ("rows", Rows((0.002, 55), 0, 700), "T1 is 0.002 m off"),
        ("rows", Rows((0, 0), 0, 350), "neighbouring rows are 350 m apart"),
    ],
)
def test_the_verifier(kind, pattern, breach):
    area = {"boundary": [[0, 0], [900, 0], [0, 900]], "spacing_m": 300}
    keys = {"sites": {"area": area}, "cables": None, "substations": None, "layout__min_turbines": 3}
    case = case_of(farm(kind, **keys, **VARIANTS["lanes"]))
    broken = broken_rules(case, Design([[0, 0], [700, 0], [0, 700]], (), (), pattern=pattern))
    assert breach in " ".join(broken) if breach else not broken


@pytest.mark.slow
def test_impossible_patterns_name_their_cause():
    result = hpcwind.solve(case_of(farm("grid", layout__lanes={"min_width_m": 3000})))
    assert result.status == "infeasible" and "layout.lanes.min_width_m" in result.stop_reason
    rounded = case_of(farm("grid", layout__fixed={"points": OLD_GRID.round().tolist()}))
    assert "all of layout.fixed stand to 1 mm" in str(hpcwind.solve(rounded, threads=1).warnings)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["grid", "rows"])
def test_a_start_with_rounded_coordinates_is_snapped(kind):
    case = case_of(farm(kind, layout__min_turbines=5, layout__max_turbines=5))
    result = hpcwind.solve(case, start=OLD_GRID.round(), gap=1, threads=1)
    assert result.found_by == "start layout" and result.gain == pytest.approx(0, abs=2e4)
    check_by_hand(case, result.design)


@pytest.mark.slow
def test_a_grid_is_found_on_two_ranks_and_then_its_nodes_are_proved(tmp_path):
    case = write_case(tmp_path, farm("grid", **VARIANTS["lanes"], crs="EPSG:32632"))
    done = run("solve", case, "--gap", 1, "--out", "found", cwd=tmp_path, ranks=2)
    run("solve", case, "--gap", 1, "--out", "found", "--resume", cwd=tmp_path)
    run("verify", case, "found/result.json", cwd=tmp_path)
    found = hpcwind.load_result(tmp_path / "found")
    assert (
        "a grid with steps of" in done.stdout and '"lane"' in (tmp_path / "found/design.geojson").read_text()
    )
    assert result_in(tmp_path / "found")["grid"]["steps"] == list(map(list, found.grid.steps))
    nodes = hpcwind.load_case(farm("sites", sites={"area": AREA | {"grid": asdict(found.grid)}}))
    proved = hpcwind.solve(nodes, start=tmp_path / "found")
    assert proved.status == "optimal" and found.npv - 0.01 <= proved.npv <= found.bound
    verify(hpcwind.load_case(case), replace(proved.design, pattern=found.grid))
