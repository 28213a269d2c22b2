"""A solver runs only on what it declares, and is right on all that it declares."""

import math
from dataclasses import fields, replace
from pkgutil import resolve_name

import numpy as np
import pytest

import hpcwind
from hpcwind import InputError
from hpcwind.problem.case import Case
from hpcwind.problem.identity.features import Feature
from hpcwind.race.lineup import plan_lineup
from hpcwind.race.options import Options
from hpcwind.solvers.registry import ALTERNATIVES, ROUTING, START_LAYOUT, racers
from tests.support import brute_force, faulty_racers
from tests.support.cases import RULES, case_of, tiny, write_case
from tests.support.commands import result_in, run
from tests.support.drivers import Proof, Recorder, RelaxedProof, assignment
from tests.support.feature_cases import BASE, case_with
from tests.support.sweeps import sweep


def test_a_case_lists_the_features_that_it_uses():
    assert not tiny().features
    assert tiny(**RULES).features == {Feature.CABLE_RULES, Feature.FOUNDATIONS, Feature.NEIGHBOURS}
    assert (
        Feature.CABLE_LOSSES
        in tiny(routing={"voltage_kv": 33}, cables__1__resistance_ohm_per_km=0.1).features
    )


ALL_SOLVERS = [*racers().values(), ROUTING, START_LAYOUT, ALTERNATIVES]
# BARON and ANTIGONE need a commercial licence. They get the very program that `minlp:scip` solves here.
TESTED = [solver for solver in ALL_SOLVERS if solver.name not in ("minlp:baron", "minlp:antigone")]
OFF_THE_SITES = (Feature.FREE_PLACEMENT, Feature.PATTERN)
QUICK = [
    ("decomposition", Feature.RESOURCES),
    ("relaxation", Feature.ELLIPSE),
    ("routing", Feature.CABLE_RULES),
]


@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.name)
def test_each_feature_has_a_case_in_which_it_matters(feature):
    case = case_with(feature)
    assert feature in case.features
    if feature not in (*OFF_THE_SITES, Feature.LCOE):
        assert (
            -math.inf
            < brute_force.optimum(case)
            != pytest.approx(brute_force.optimum(case_of(BASE)), abs=100)
        )


@pytest.mark.parametrize(
    ("name", "feature"),
    sweep([(solver.name, feature) for solver in TESTED for feature in sorted(solver.features)], QUICK),
)
def test_a_solver_is_right_on_each_feature_that_it_lists(name, feature, tmp_path):
    solver = next(solver for solver in ALL_SOLVERS if solver.name == name)
    case = case_with(feature)
    if feature == Feature.DETOURS:
        check_with_detours(solver, case, tmp_path)
    elif solver is ROUTING:
        check_the_cables_of_a_layout(case, tmp_path)
    elif feature in OFF_THE_SITES:
        check_off_the_sites(solver, case, tmp_path)
    elif solver is START_LAYOUT:
        check_the_best_layout_as_a_start(case, tmp_path)
    elif solver is ALTERNATIVES:
        check_the_best_designs_neighbours(case, tmp_path)
    elif feature == Feature.LCOE:
        check_the_lowest_lcoe(solver, case)
    else:
        check_the_optimum(solver, case, tmp_path)


def run_here(solver, case, folder, link=None, **changes):
    link = link or Recorder(case)
    resolve_name(solver.target)(replace(assignment(case, folder), **changes), link)
    return link


def best_layout(case):
    npvs = brute_force.all_npvs(case)
    return case.sites[list(max(npvs, key=npvs.get))]


def check_the_optimum(solver, case, folder):
    best = brute_force.optimum(case)
    if solver.ledger:
        proof = {"decomposition": Proof, "relaxation": RelaxedProof}[solver.name](case, workers=1)
        assert proof.finish() == pytest.approx(best, abs=0.01)
        assert proof.ledger.bound >= best - 1e-3
    else:
        link = run_here(solver, case, folder)
        assert link.npv == pytest.approx(best, abs=50)  # an outside solver works to its tolerances
        assert min(link.bounds, default=math.inf) >= best - 20


def check_with_detours(solver, case, folder):
    """No enumeration reaches these designs. They lie between the best without detours and with free ones."""
    best = brute_force.all_npvs(case, may_cross=True)
    layout = case.sites[list(max(best, key=best.get))]
    if solver.ledger:
        proof = {"decomposition": Proof, "relaxation": RelaxedProof}[solver.name](case, workers=1)
        npv, bounds = proof.finish(), [proof.ledger.bound]
    else:
        searched = case.with_fixed_layout(layout) if solver is ROUTING else case
        link = run_here(
            START_LAYOUT if solver is ALTERNATIVES else solver, searched, folder, start_layout=layout
        )
        if solver is ALTERNATIVES:
            run_here(solver, case, folder, link, seconds=0.05)
        npv, bounds = link.npv, link.bounds
    assert brute_force.optimum(case) + 100 < npv < max(best.values()) <= min(bounds, default=math.inf) + 1e-3


def check_the_lowest_lcoe(solver, case):
    # The heuristic proves little, and ends by itself.
    result = hpcwind.solve(case, portfolio=solver.name, gap=1e-6, threads=1)
    at_that_price = replace(case, economics=replace(case.economics, price_per_kwh=result.lcoe_per_kwh))
    assert brute_force.optimum(at_that_price) == pytest.approx(0, abs=50)
    assert result.lcoe_bound <= result.lcoe_per_kwh * (1 + 1e-9)


def check_the_cables_of_a_layout(case, folder):
    fixed = case.with_fixed_layout(best_layout(case))
    link = run_here(ROUTING, fixed, folder, gap=0)
    assert link.npv == pytest.approx(brute_force.optimum(fixed), abs=0.01)
    assert min(link.bounds) == pytest.approx(link.npv, abs=0.01)


def check_the_best_layout_as_a_start(case, folder):
    link = run_here(START_LAYOUT, case, folder, start_layout=best_layout(case))
    assert link.npv == pytest.approx(brute_force.optimum(case), abs=0.01)


def check_the_best_designs_neighbours(case, folder):
    link = run_here(START_LAYOUT, case, folder, start_layout=best_layout(case))
    run_here(ALTERNATIVES, case, folder, link, seconds=0.05)
    counts = {len(sites) for sites, npv in brute_force.all_npvs(case).items() if npv > -math.inf}
    assert (len(link.npvs) > 1) == (len(counts) > 1 or case.network.has_optional_substations)
    assert max(link.npvs) <= brute_force.optimum(case) + 0.01


def check_off_the_sites(solver, case, folder):
    """No enumeration reaches these designs.

    They must pass the verifier, and the bound must hold for those on sites.
    """
    on_sites = replace(case, free_area=None, pattern=None)
    if solver.scales:
        result = hpcwind.solve(case, portfolio=solver.name, gap=1, threads=1)
        hpcwind.verify(case, result)
        assert result.bound >= brute_force.optimum(on_sites)
        return
    link = run_here(START_LAYOUT, case, folder, start_layout=np.array([[0.0, 0], [600, 0], [600, 700]]))
    if solver is ALTERNATIVES:
        run_here(ALTERNATIVES, case, folder, link, seconds=0.05)
    assert len(link.npvs) == (2 if solver is ALTERNATIVES else 1)


def test_every_solver_steps_aside_for_a_new_rule():
    class CaseWithCurfew(Case):
        features = frozenset(["a curfew"])

    case = CaseWithCurfew(**{part.name: getattr(tiny(), part.name) for part in fields(Case)})
    assert {solver.why_unavailable(case) for solver in ALL_SOLVERS} == {"it does not support a curfew"}
    with pytest.raises(InputError, match="no solver of the portfolio can run"):
        plan_lineup(case, Options(), [2])


@pytest.mark.slow
def test_in_a_race_the_others_go_on_without_it(tmp_path):
    case, env = write_case(tmp_path, neighbours=RULES["neighbours"]), faulty_racers.install(tmp_path)
    done = run("solve", case, "--portfolio", "denier,decomposition", "--out", "out", cwd=tmp_path, env=env)
    assert "denier is unavailable: it does not support neighbours" in done.stderr
    assert result_in(tmp_path / "out")["status"] == "optimal"
