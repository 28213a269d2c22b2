"""Every solver and every bound values the export limit, the prices and Park2 as enumeration does."""

import math
from dataclasses import replace

import numpy as np
import pytest

import hpcwind
from hpcwind.model.model import Model
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.bounds.convex import convex_bound, is_affordable
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.formulations import scip
from hpcwind.verifier.valuation import verify
from tests.support import brute_force
from tests.support.cases import SMALL_CASES, case_of, random_spec, spec, with_site_features
from tests.support.drivers import Proof, Recorder, RelaxedProof, assignment, model_of
from tests.support.free_cases import annealed, freed, square
from tests.support.market import market_cases, market_spec
from tests.support.modes import NUMBERED_OPTIMA
from tests.support.onshore import TURBINE
from tests.support.reading import with_warnings
from tests.support.sweeps import seeds, sweep


def feasible_cases(seed, **keys):
    return (case for case in market_cases(seed, **keys) if not why_infeasible(case))


@pytest.mark.parametrize("seed", seeds(40, quick=0))
def test_no_bound_is_below_the_optimum_and_both_provers_find_it(seed):
    for case in feasible_cases(seed):
        best = brute_force.optimum(case)
        for model in (model_of(case), model_of(case).with_priced_export(None)):
            assert max(plain_ceilings(model).values()) >= best - 1e-3
            assert not is_affordable(model) or convex_bound(model) >= best - 1e-3
        for prover in (Proof, RelaxedProof):
            assert prover(case, workers=1).finish() == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("seed", sweep([0, 1, 3, 5, 7, 9, 13], [1]))
def test_the_free_bound_holds_for_every_design_on_sites(seed):
    data = market_spec(seed)
    ceilings = plain_ceilings(Model.of(case_of(freed(data))))
    assert max(ceilings.values()) >= brute_force.optimum(case_of(data)) - 1e-3


@pytest.mark.parametrize("seed", sweep([0, 1, 2, 4, 5, 9], []))
def test_the_miqcp_finds_the_optimum(seed, tmp_path):
    for case in feasible_cases(seed, sites=4):
        best = brute_force.optimum(case)
        scip.solve(assignment(case, tmp_path), link := Recorder(case), "miqcp")
        assert min(link.bounds) >= best - 50 and link.npv == pytest.approx(best, rel=1e-3, abs=50)


@pytest.mark.parametrize("seed", sweep([1, 4, 5], []))
def test_no_design_pays_at_the_lowest_lcoe(seed):
    (case,) = feasible_cases(seed, objective="lcoe")
    result = hpcwind.solve(case, threads=1, gap=0)
    hpcwind.verify(case, result)
    assert result.status == "optimal"
    flat = replace(case.economics, price_per_kwh=result.lcoe_per_kwh, price_factors=None, objective="npv")
    assert brute_force.optimum(replace(case, economics=flat)) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("name", sweep(list(NUMBERED_OPTIMA)[::5], []))
def test_auto_proves_the_optima_of_an_independent_enumeration(name):
    case = with_warnings(hpcwind.load_case, SMALL_CASES / name)[0]
    result = hpcwind.solve(case, threads=1, gap=0)
    assert result.status == "optimal" and result.npv == pytest.approx(NUMBERED_OPTIMA[name], abs=0.02)
    hpcwind.verify(case, result)


@pytest.mark.slow
@pytest.mark.parametrize("placement", ["sites", "free", "grid", "rows"])
def test_every_placement_builds_only_as_far_beyond_the_limit_as_pays(placement):
    """Without the limit all six turbines would pay. With it, a fifth earns only in light wind."""
    layout = {"min_turbines": 2, "max_turbines": 6, "min_spacing_m": 300, "placement": placement}
    data = spec(sites={"area": square(3000, 750)}, layout=layout, cables=None, substations=None)
    rated_kw = case_of(data).turbine.rated_kw
    case = case_of(spec(data, economics__export_limit_kw=3 * rated_kw))
    far_apart = 1e5 * np.array([[count, count**2] for count in range(1, 7)])
    unwaked = {count: hpcwind.evaluate(case, far_apart[:count]).npv for count in case.counts}
    result = hpcwind.solve(case, portfolio="heuristic", time_limit=5, threads=1)
    hpcwind.verify(case, result)
    assert len(result.design.turbines) == max(unwaked, key=unwaked.get) < 6
    assert 0.99 * max(unwaked.values()) < result.npv <= result.bound < math.inf


@pytest.mark.parametrize("seed", seeds(8, quick=0))
def test_park2_beside_neighbours_and_the_sites_other_rules(seed):
    data = with_site_features(random_spec(seed, sites=6, most=3), seed)
    upwind = np.array(data["sites"]["points"][:2]) + [[-1900, 30], [40, 2100]]
    case = case_of(
        data | {"wake": {"model": "park2", "expansion": 0.05}, "neighbours": {"points": upwind.tolist()}}
    )
    for prover in (Proof, RelaxedProof) if not why_infeasible(case) else ():
        assert prover(case, workers=1).finish() == pytest.approx(brute_force.optimum(case), abs=0.01)


@pytest.mark.parametrize(
    "changes", sweep([{"wake__model": "park2"}, {"economics__export_limit_kw": 20e3}], [])
)
def test_the_free_annealers_estimate_is_near_the_verifiers_figure(changes):
    layout = {"min_turbines": 8, "max_turbines": 8, "min_spacing_m": 200, "placement": "free"}
    crowded = spec(sites={"area": square(900, 300)}, layout=layout, neighbours={"points": [[-400, 450]]})
    factors = {"speed_ms": [4, 13], "factor": [1.3, 0.7]}
    data = spec(crowded, cables=None, substations=None, turbine=TURBINE, wind__subdivisions=30, **changes)
    case = case_of(spec(data, economics__price_factors=factors, wake__strength_factors=factors))
    annealing = annealed(case)
    valuation = verify(case, annealing.best_design())
    assert annealing.best_npv == pytest.approx(valuation.npv, abs=0.02 * 8 * case.economics.turbine_cost)
