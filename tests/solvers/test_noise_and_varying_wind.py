"""Wind that varies, noise limits and elliptical spacing: every racer and every bound against brute force."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

import hpcwind
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.bounds.convex import convex_bound
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.planner import Planner
from hpcwind.solvers.formulations import scip
from hpcwind.solvers.given_layout import start
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.solvers.relaxation.certificate import least_cost
from hpcwind.solvers.relaxation.node import Node
from hpcwind.solvers.relaxation.point import cold_point
from hpcwind.solvers.relaxation.solver import Solver
from hpcwind.verifier.valuation import verify
from tests.support import brute_force
from tests.support.cases import DERATING, ONSHORE_OPTIMA, SMALL_CASES, case_of, spec, tiny
from tests.support.drivers import (
    Proof,
    Recorder,
    RelaxedProof,
    always_halve,
    assignment,
    model_of,
    relaxed_program,
)
from tests.support.free_cases import annealed, freed, square
from tests.support.onshore import SPECTRUM, TURBINE, onshore_spec, random_resource
from tests.support.reading import with_warnings
from tests.support.sweeps import seeds, sweep
from tests.support.walks import passing

pytestmark = pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")


def drawn(seed, **size):
    """The first draw from this seed's own series that is a case at all."""
    return next(filter(None, (onshore_spec(seed + 1000 * turn, **size) for turn in itertools.count())))


@pytest.mark.parametrize("seed", seeds(40, quick=3))
def test_both_provers_find_the_optimum_and_never_claim_less(seed):
    best = brute_force.optimum(case := case_of(drawn(seed)))
    if why_infeasible(case):
        assert best == -math.inf
        return
    assert min(max(plain_ceilings(Model.of(case)).values()), convex_bound(model_of(case))) >= best - 1e-3
    for prover in (Proof, RelaxedProof):
        proof = prover(case, workers=2)
        for step in itertools.takewhile(lambda _, proof=proof: not proof.done, itertools.count(1)):
            proof.step(step)
            assert proof.ledger.bound >= best - 1e-3
            if step in (3, 9):
                proof.restart(json.loads(json.dumps(proof.ledger.snapshot())))
        assert proof.link.npv == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("seed", seeds(12, quick=1))
def test_the_miqcp_has_them_too(seed, tmp_path):
    best = brute_force.optimum(case := case_of(drawn(seed, sites=5, most=3)))
    if why_infeasible(case):
        assert best == -math.inf
        return
    scip.solve(assignment(case, tmp_path), link := Recorder(case), "miqcp")
    assert min(link.bounds) >= best - 20 and link.npv == pytest.approx(best, rel=1e-3, abs=50)


def strip_among_homes(seed, sites=13, count=6):
    """Deep enough for the suffix bounds and the halves. The limits rule out most layouts."""
    rng = np.random.default_rng(seed)
    points = np.column_stack(np.divmod(np.arange(sites), 2)) * [320, 260] + rng.uniform(-20, 20, (sites, 2))
    homes = [{"x": x, "y": y, "limit_db": 60} for x, y in [(100, -500), (1000, 800), (2100, -450)]]
    case = tiny(
        sites__points=points.tolist(),
        layout={"min_turbines": count, "max_turbines": count, "min_spacing_m": 200},
        turbine=TURBINE | ({"curve": DERATING} if seed % 2 else {}),
        wind={"resource": random_resource(seed, (-20, -20), (2000, 300)), "subdivisions": 4},
        noise={"sound_power_db": SPECTRUM, "receptors": homes},
        cables=None,
        substations=None,
    )
    heard = case.receptor_levels(points[rng.permutation(sites)[:count]])
    return replace(
        case, noise=replace(case.noise, limits_db=np.array([home.level_db + 0.3 for home in heard]))
    )


@pytest.mark.parametrize("seed", seeds(4, quick=0))
def test_a_deep_walk_reaches_every_quiet_layout_above_a_level_and_no_loud_one(seed, monkeypatch):
    npvs = brute_force.all_npvs(case := strip_among_homes(seed))
    assert 0 < len(npvs) < math.comb(13, 6) / 2
    order = np.random.default_rng(seed).permutation(13)
    ordered = Bounds(model_of(case), None, (0,)).in_order(tuple(order.tolist()))
    for level in np.quantile(list(npvs.values()), [0, 0.9]) - 1:
        reached = {tuple(sorted(order[list(ranks)].tolist())) for ranks in passing(ordered, 6, level)}
        assert {sites for sites, npv in npvs.items() if npv > level} <= reached <= set(npvs)
    always_halve(monkeypatch)
    monkeypatch.setattr(Planner, "beam_searches", lambda *_: iter(()))
    best = max(npvs.values())
    assert Proof(case, to_beat=best - 1).finish() == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("seed", seeds(4, quick=0))
def test_a_node_of_the_relaxation_keeps_every_quiet_layout_and_bounds_it(seed):
    npvs, rng = brute_force.all_npvs(case := strip_among_homes(seed)), np.random.default_rng(seed)
    model = model_of(case)
    for decided in (0, 1, 2, 3, 4, 5):
        sites = rng.permutation(13)[:decided].tolist()
        node = Node(6, tuple(sites[::2]), tuple(sites[1::2]))
        inside = {each: npv for each, npv in npvs.items() if set(each) & set(sites) == set(node.built)}
        if (settled := node.settled(model)) is None:
            assert not inside
            continue
        assert all((settled[0] | settled[1])[list(each)].all() for each in inside)
        if not settled[1].any():
            continue
        program = relaxed_program(model, node)
        solver = Solver(program, cold_point(program))
        solver.run(300)
        ceiling = 6 * model.energy.turbine_value - least_cost(program, solver.point)
        assert ceiling >= max(inside.values(), default=-math.inf)


@pytest.mark.parametrize("seed", seeds(12, quick=4))
def test_the_annealer_on_sites_scores_as_the_verifier_does_and_finds_the_optimum(seed):
    best = brute_force.optimum(case := case_of(drawn(seed)))
    if best == -math.inf or case.network.has_optional_substations:
        return
    annealing = Annealing(placement := SitePlacement(model_of(case)), new_rng(0))
    for stage in range(200):
        annealing.advance(500, stage / 199)
    npv, revenue = verify(case, annealing.best_design()).npv, 4 * case.fixed_cost_per_turbine
    afresh = Annealing(placement, new_rng(0), start=annealing.best_design())
    assert annealing.best_npv == pytest.approx(afresh.best_npv, abs=1)
    # Its table smooths the jumps of a power curve, on which some of these speeds lie.
    assert (annealing.best_npv, npv) == pytest.approx((best, best), abs=0.01 * revenue)


@pytest.mark.parametrize("seed", seeds(16, quick=4))
def test_the_free_bound_holds_for_brute_force_and_for_the_search(seed):
    data = drawn(seed, sites=6, most=3)
    data["layout"].pop("fixed", None)
    best, case = brute_force.optimum(case_of(data)), case_of(freed(data))
    if why_infeasible(case):
        assert best == -math.inf
        return
    ceiling = max(plain_ceilings(Model.of(case)).values())
    assert ceiling >= best
    if best > -math.inf and not case.network.has_optional_substations:
        annealing = annealed(case, visits=40)
        assert ceiling >= verify(case, annealing.best_design()).npv


HILLS = {
    "sites": {"area": square(2000, 250)},
    "layout": {"min_turbines": 6, "max_turbines": 12, "min_spacing_m": 250},
    "layout__ellipse": {"along_m": 600, "across_m": 300, "direction_deg": 70},
    "turbine": TURBINE,
    "cables__1__capacity_kw": 30_000,
    "noise": {
        "sound_power_db": SPECTRUM,
        "receptors": [{"x": 1000, "y": 1000, "limit_db": 43}, {"x": -200, "y": 0, "limit_db": 39}],
    },
    "neighbours": {"points": [[2200, 2100]]},
    "economics__turbine_cost": 2e6,
}


@pytest.mark.parametrize("scattered", [False, True])
def test_the_free_search_keeps_them_and_scores_as_the_verifier_does(scattered):
    resource = random_resource(2, (0, 0), (2000, 2000), scattered, holes=2)
    case = tiny(**HILLS, layout__placement="free", wind={"resource": resource, "subdivisions": 20})
    valuation = verify(case, (annealing := annealed(case)).best_design())
    assert annealing.best_npv == pytest.approx(valuation.npv, rel=0.03 if scattered else 0.005)
    assert min(home.margin_db for home in valuation.receptors) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("placement", ["sites", "free", "grid", "rows"])
@pytest.mark.parametrize("objective", ["npv", "lcoe"])
def test_every_placement_gives_a_design_that_keeps_them(placement, objective):
    wind = {"resource": random_resource(2, (0, 0), (2000, 2000), holes=1)}
    case = case_of(spec(**HILLS, layout__placement=placement, wind=wind, economics__objective=objective))
    result = hpcwind.solve(case, time_limit=60, gap=1 if objective == "npv" else 0.6, threads=1)
    hpcwind.verify(case, result)
    assert len(result.receptors) == 2 and not [text for text in result.warnings if "verifier" in text]


@pytest.mark.parametrize(
    ("name", "portfolio"),
    sweep(itertools.product(ONSHORE_OPTIMA, ["auto", "relaxation"]), quick=[("onshore-9", "auto")]),
)
def test_the_onshore_cases(name, portfolio):
    case = with_warnings(hpcwind.load_case, SMALL_CASES / "onshore" / f"{name}.yaml")[0]
    result = hpcwind.solve(case, portfolio=portfolio, gap=0.001 if portfolio == "auto" else 1e-8, threads=1)
    if (best := ONSHORE_OPTIMA[name]) is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal" and result.npv == pytest.approx(best, abs=0.01)
    hpcwind.verify(case, result)


def test_a_start_layout_that_is_too_loud_is_not_used(tmp_path):
    case, notes = tiny(**HILLS, layout__placement="free"), []
    link, layout = Recorder(case), np.array([[x, y] for x in (300.0, 1000, 1700) for y in (650, 1350)])
    link.notify = notes.append
    start.race(replace(assignment(case, tmp_path), start_layout=layout), link)
    assert not link.incumbent and "above its limit of 43 dB" in notes[0]
