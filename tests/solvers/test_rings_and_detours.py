"""Every solver on rings, and on cables that may detour."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import hpcwind
from hpcwind.base.rng import new_rng
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.formulations import scip
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.solvers.relaxation.certificate import least_cost
from hpcwind.solvers.relaxation.node import Node
from hpcwind.solvers.relaxation.point import cold_point
from hpcwind.solvers.relaxation.solver import Solver
from hpcwind.verifier.valuation import verify
from tests.support import brute_force
from tests.support.cases import SMALL_CASES, routed_case, tiny
from tests.support.drivers import Proof, Recorder, RelaxedProof, assignment, model_of, relaxed_program
from tests.support.reading import with_warnings
from tests.support.sweeps import seeds, sweep

OPTIMA = json.loads((SMALL_CASES / "rings" / "optima.json").read_text())


@pytest.mark.parametrize("name", sweep(list(OPTIMA), ["rings-1"]))
def test_both_provers_reach_the_known_optimum(name):
    case, _ = with_warnings(hpcwind.load_case, SMALL_CASES / "rings" / f"{name}.yaml")
    for prover in (Proof, RelaxedProof):
        proof = prover(case, workers=1)
        assert proof.finish() == pytest.approx(OPTIMA[name]["npv"], abs=0.01) == proof.ledger.bound


@pytest.mark.parametrize("seed", seeds(30, quick=2))
def test_every_solver_agrees_with_brute_force_on_rings(seed, tmp_path):
    case = routed_case(seed, rings=True, sites=6)
    best = brute_force.optimum(case)
    if why_infeasible(case):
        assert best == -math.inf
        return
    for prover in (Proof, RelaxedProof):
        assert prover(case, workers=1).finish() == pytest.approx(best, abs=0.01)
    assert max(plain_ceilings(model_of(case)).values()) >= best - 1e-3
    if seed % 3 == 0:
        scip.solve(assignment(case, tmp_path), link := Recorder(case), "miqcp")
        assert min(link.bounds) >= best - 20 and link.npv == pytest.approx(best, rel=1e-3, abs=50)


@pytest.mark.parametrize("seed", seeds(20, quick=2))
def test_any_prices_of_the_relaxation_bound_the_rings(seed):
    case = routed_case(3 * seed, rings=True, sites=6)
    rng = np.random.default_rng(seed)
    for count in case.counts:
        npvs = [npv for sites, npv in brute_force.all_npvs(case).items() if len(sites) == count]
        model = model_of(case)
        settled = Node(count).settled(model)
        if not settled or not settled[1].any():
            continue
        program = relaxed_program(model, Node(count))
        solver = Solver(program, cold_point(program))
        for noise in (0, 1e5, 0, 1e3, 0):
            solver.run(60)
            prices = solver.point.prices
            noisy = prices._replace(rows=prices.rows + rng.normal(0, noise, len(prices.rows)))
            ceiling = count * model.energy.turbine_value - least_cost(
                program, replace(solver.point, prices=noisy)
            )
            assert ceiling >= max(npvs, default=-math.inf) - 1e-3


@pytest.mark.parametrize("seed", seeds(30, quick=2))
def test_with_detours_the_provers_end_between_the_optimum_without_and_with_free_ones(seed):
    case = routed_case(seed // 2, rings=bool(seed % 2), detours=True, sites=6)
    ceiling = brute_force.optimum_with_free_detours(case)
    if why_infeasible(case):
        assert ceiling == -math.inf
        return
    for prover in (Proof, RelaxedProof):
        proof = prover(case, workers=1)
        assert brute_force.optimum(case) - 0.01 <= proof.finish() <= ceiling + 0.01
        assert proof.ledger.bound == pytest.approx(ceiling, abs=0.01)


@pytest.mark.parametrize("detours", [False, True])
@pytest.mark.parametrize("seed", seeds(5, quick=1))
def test_the_annealers_account_of_rings_stays_true(seed, detours):
    sites = np.random.default_rng(seed).uniform(0, 4000, (40, 2))
    case = tiny(
        sites={"points": sites.tolist()},
        layout={"min_turbines": 10, "max_turbines": 16, "min_spacing_m": 300},
        substations=[{"x": 1000, "y": 2000}, {"x": 3000, "y": 2000, "max_feeders": 3}],
        routing={
            "rings": True,
            "detours": detours,
            "clearance_m": 40,
            "obstacles": [[[1900, 1500], [2100, 1500], [2000, 2500]]],
        },
    )
    placement = SitePlacement(model_of(case))
    annealing = Annealing(placement, new_rng(seed))
    for stage in range(100):
        annealing.advance(500, stage / 99)
    afresh = Annealing(placement, new_rng(0), start=annealing.best_design())
    assert afresh.best_npv == pytest.approx(annealing.best_npv, rel=1e-6)
    assert verify(case, annealing.mended_design()).npv == pytest.approx(annealing.best_npv, rel=3e-3)
