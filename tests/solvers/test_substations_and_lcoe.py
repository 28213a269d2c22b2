"""Fixed turbines, substations to choose from, losses and the LCOE: every racer against brute force."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

import hpcwind
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.layout import Layout
from hpcwind.problem.money.break_even import at_price, lcoe_bound, least_lifetime_cost
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers import substation_search
from hpcwind.solvers.bounds.convex import convex_bound
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.decomposition.planner import Planner
from hpcwind.solvers.formulations import scip
from hpcwind.solvers.given_layout import route
from hpcwind.solvers.relaxation import node
from tests.support import brute_force
from tests.support.cases import OFFSHORE_OPTIMA, SMALL_CASES, permit_case, tiny
from tests.support.drivers import Proof, Recorder, RelaxedProof, always_halve, assignment, model_of
from tests.support.reading import with_warnings
from tests.support.sweeps import seed_range, sweep
from tests.support.walks import crowded


def drawn(count, quick=3, **keys):
    cases = {seed: case for seed in seed_range(count, quick) if (case := permit_case(seed, **keys))}
    return [
        pytest.param(case, id=str(seed), marks=[pytest.mark.slow] if seed >= quick else [])
        for seed, case in cases.items()
    ]


def at_the_price(case, price):
    return replace(case, economics=replace(case.economics, price_per_kwh=price, objective="npv"))


@pytest.mark.parametrize("case", drawn(28))
def test_both_provers_find_the_optimum_and_never_claim_less(case, monkeypatch):
    best = brute_force.optimum(case)
    if why_infeasible(case):
        assert best == -math.inf
        return
    assert min(max(plain_ceilings(Model.of(case)).values()), convex_bound(model_of(case))) >= best - 1e-3
    monkeypatch.setattr(node, "_FEW_CHOICES", 2)  # so that both ways of splitting are used
    for prover in (Proof, RelaxedProof):
        proof = prover(case, workers=2)
        for step in itertools.takewhile(lambda _, proof=proof: not proof.done, itertools.count(1)):
            proof.step(step)
            assert proof.ledger.bound >= best - 1e-3
            if step in (3, 9, 30):
                proof.restart(json.loads(json.dumps(proof.ledger.snapshot())))
        assert proof.link.npv == pytest.approx(best, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_deep_walk_from_both_ends_keeps_the_best_layout_with_fixed_turbines(seed, monkeypatch):
    always_halve(monkeypatch)
    monkeypatch.setattr(Planner, "beam_searches", lambda *_: iter(()))
    case = crowded(seed, 14, 7, 2)
    case = replace(
        case, fixed=Layout(case.sites[np.random.default_rng(seed).permutation(14)[: 1 + seed % 3]])
    )
    best = brute_force.optimum(case)
    assert Proof(case, to_beat=best - 1).finish() == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("case", drawn(14, quick=1))
def test_the_miqcp_has_them_too(case, tmp_path):
    best = brute_force.optimum(case)
    if why_infeasible(case):
        assert best == -math.inf
        return
    scip.solve(assignment(case, tmp_path), link := Recorder(case), "miqcp")
    assert min(link.bounds) >= best - 20 and link.npv == pytest.approx(best, rel=1e-3, abs=50)


@pytest.mark.parametrize("case", drawn(16, quick=2))
def test_route_chooses_the_substations(case, tmp_path):
    fixed = case.with_fixed_layout(case.sites[1:4])
    best = brute_force.optimum(fixed)
    if why_infeasible(fixed) or not case.cables:
        assert best == -math.inf or not case.cables
        return
    route.race(assignment(fixed, tmp_path, gap=0), link := Recorder(fixed))
    assert link.npv == pytest.approx(best, abs=0.01) and min(link.bounds) == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("case", drawn(10, quick=1, objective="lcoe"))
def test_no_design_pays_at_the_lowest_lcoe(case):
    result = hpcwind.solve(case, threads=1, gap=0)
    if not result.design:
        assert result.status == "infeasible" and brute_force.optimum(case) == -math.inf
        return
    hpcwind.verify(case, result)
    assert (result.status, result.bound) == ("optimal", None)
    assert result.lcoe_bound == pytest.approx(result.lcoe_per_kwh, rel=1e-6)
    assert brute_force.optimum(at_the_price(case, result.lcoe_per_kwh)) == pytest.approx(0, abs=0.05)
    for factor in (0.5, 1.001, 2):  # a bound from any other price is valid too
        price = factor * result.lcoe_per_kwh
        bound = lcoe_bound(least_lifetime_cost(case), price, brute_force.optimum(at_price(case, price)))
        assert 0 < bound <= result.lcoe_per_kwh * (1 + 1e-12)


@pytest.mark.parametrize(
    ("name", "portfolio"),
    sweep(itertools.product(OFFSHORE_OPTIMA, ["auto", "relaxation"]), quick=[("offshore-2", "auto")]),
)
def test_the_offshore_cases(name, portfolio):
    case = with_warnings(hpcwind.load_case, SMALL_CASES / "offshore" / f"{name}.yaml")[0]
    result = hpcwind.solve(case, portfolio=portfolio, gap=0.001 if portfolio == "auto" else 1e-8, threads=1)
    ((objective, best),) = OFFSHORE_OPTIMA[name].items()
    assert result.status == "optimal"
    if objective == "npv":
        assert result.npv == pytest.approx(best, abs=0.01)
    else:
        assert result.lcoe_per_kwh == pytest.approx(best, abs=1e-9) and result.lcoe_bound <= best + 1e-9
    hpcwind.verify(case, result)


MANY = {
    "sites": {"points": [[600 * column, 600 * row] for column in range(4) for row in range(4)]},
    "substations": [
        {"x": 600 * column, "y": 600 * row, "cost": 3e5} for column in range(4) for row in range(4)
    ],
    "layout": {"min_turbines": 6, "max_turbines": 6, "min_spacing_m": 300},
}


def test_among_many_choices_a_descent_finds_the_likely_best(monkeypatch):
    model = Model.of(tiny(**MANY, layout__max_substations=2))
    everything = substation_search.likely_choices(model, model.sites.xy[:6] + 20, new_rng(0))
    monkeypatch.setattr(substation_search, "_MOST_RANKED", 10)
    assert substation_search.likely_choices(model, model.sites.xy[:6] + 20, new_rng(0))[0] in everything[:2]


@pytest.mark.slow
def test_choices_too_many_to_list_still_give_a_design_and_a_bound():
    case = tiny(**MANY)
    result = hpcwind.solve(case, gap=0.2, threads=1)
    assert result.status == "optimal" and result.substation_cost >= 3e5
    assert hpcwind.route(case, result, gap=1, threads=1).substation_cost >= 3e5
    with pytest.raises(hpcwind.InputError, match="sets of substations"):
        hpcwind.solve(case, portfolio="decomposition")
