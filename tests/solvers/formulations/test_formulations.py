import math

import pyomo.environ as pyo
import pyscipopt
import pytest

from hpcwind import HpcwindError, InputError, load_case
from hpcwind.jobs.export import export_model
from hpcwind.problem.design import with_cheapest_cables
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.formulations import rounds, scip, size
from hpcwind.solvers.formulations.formulation import Formulation
from hpcwind.solvers.protocol import UnavailableError
from hpcwind.solvers.registry import racers
from hpcwind.verifier.rules import broken_rules
from hpcwind.verifier.valuation import verify
from tests.support import brute_force
from tests.support.cases import PAPER_OPTIMA, random_case, tiny
from tests.support.commands import needs
from tests.support.drivers import Proof, Recorder, assignment, model_of

FORMS = ("gdp", "minlp", "miqcp")
# Cubic, curve and de-rating turbines, each on a grid and off it.
CASES = [random_case(seed, sites=6, most=3) for seed in (3, 6, 1, 4, 5, 8)]
SITE_CASES = [
    case for seed in range(14) if not why_infeasible(case := random_case(seed, True, sites=5, most=3))
]


def crossing_case():
    """Its cheapest tree crosses, so the crossing rows decide the optimum."""
    for seed in range(0, 400, 2):
        case = random_case(seed, sites=5)
        case = case.with_fixed_layout(case.sites)
        if (
            case.counts
            and brute_force.trees_by_cost(case, case.sites)[0][0] + 100
            < brute_force.cheapest_cables(case, case.sites)
            < math.inf
        ):
            return case
    raise AssertionError("no such case")


def assert_proves(link, best):
    assert link.npv == pytest.approx(best, abs=20)
    assert min(link.bounds) == pytest.approx(best, abs=1e-4 * abs(best) + 200)
    assert min(link.bounds) >= best - 20


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", CASES)
def test_every_design_is_feasible_in_the_model_at_its_own_npv(case, form):
    assert check_every_design(case, form)


def check_every_design(case, form):
    """So no bound of the model can be below any design. Returns how many there were."""
    formulation, checked = Formulation(model_of(case), form), 0
    for pair in formulation.cables.all_crossings():
        formulation.cables.forbid(*pair)
    rows = list(formulation.program.component_data_objects(pyo.Constraint, active=True))
    for sites in brute_force.layouts(case, case.counts[-1]):
        turbines = case.sites[list(sites)]
        for _, parents in brute_force.trees_by_cost(case, turbines)[::5]:
            if not broken_rules(case, design := with_cheapest_cables(case, turbines, parents)):
                formulation.assign(design)
                assert min(min(row.lslack(), row.uslack()) for row in rows) > -1e-7
                assert pyo.value(formulation.program.npv) == pytest.approx(verify(case, design).npv, abs=5)
                checked += 1
    return checked


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", CASES)
def test_scip_agrees_with_brute_force(case, form, tmp_path):
    link = Recorder(case)
    scip.solve(assignment(case, tmp_path), link, form)
    assert_proves(link, brute_force.optimum(case))


@pytest.mark.slow
@pytest.mark.parametrize("number", range(len(SITE_CASES)))
def test_scip_agrees_with_brute_force_under_the_sites_rules(number, tmp_path):
    case, form = SITE_CASES[number], FORMS[number % 3]
    link, best = Recorder(case), brute_force.optimum(case)
    check_every_design(case, form)
    scip.solve(assignment(case, tmp_path), link, form)
    if best > -math.inf:
        assert_proves(link, best)
    assert (min(link.bounds) == -math.inf) == (best == -math.inf)


def through_pyomo(model, gap, seconds):
    options = {"nlp/disable": True, "limits/gap": gap, "display/verblevel": 0}
    results = pyo.SolverFactory("scip_direct").solve(model, options=options, load_solutions=False)
    return rounds.Answer(results.problem.upper_bound, results)


@pytest.mark.parametrize(
    "driver", [scip.race_miqcp, lambda *given: rounds.solve_in_rounds(*given, through_pyomo)]
)
def test_crossing_rows_are_added_when_needed(driver, tmp_path):
    case = crossing_case()
    link = Recorder(case)
    driver(assignment(case, tmp_path), link)
    assert_proves(link, brute_force.optimum(case))


def test_scip_proves_that_nothing_can_be_built(tmp_path):
    in_line = {"sites__points": [[100, 0], [500, 0]], "substations": [{"x": 0, "y": 0}]}
    case = tiny(**in_line, cables=[{"name": "one", "capacity_kw": 3000, "cost_per_m": 1}])
    link = Recorder(case)
    scip.race_miqcp(assignment(case, tmp_path), link)
    assert (link.bounds[-1], brute_force.optimum(case)) == (-math.inf, -math.inf)


@pytest.mark.slow
def test_scip_takes_the_races_design_as_its_start(tmp_path):
    case = load_case("paper-small")
    proof = Proof(case)
    proof.finish()
    proof.link.npvs.clear()
    scip.race_miqcp(assignment(case, tmp_path, gap=1.0), proof.link)
    assert proof.link.npvs[0] == pytest.approx(PAPER_OPTIMA["paper-small"], abs=0.01)


@pytest.mark.parametrize("case", [tiny(), crossing_case()], ids=["tiny", "crossing"])
def test_gurobi_agrees_with_brute_force(case, tmp_path):
    gurobi = needs("hpcwind.solvers.formulations.gurobi")
    link = Recorder(case)
    try:
        gurobi.race(assignment(case, tmp_path), link)
    except UnavailableError as error:
        pytest.fail(f"the case should fit the size-limited licence: {error}")
    assert_proves(link, brute_force.optimum(case))


@pytest.mark.parametrize("status", ["SUBOPTIMAL", "NUMERIC"])
def test_gurobis_designs_are_taken_however_it_ends_but_not_its_bound(status, tmp_path, monkeypatch):
    gurobi = needs("hpcwind.solvers.formulations.gurobi")

    class Troubled:
        """A real model that tells of nothing while it runs, and then reports that status."""

        Status = getattr(gurobi.GRB, status)

        def __init__(self, model):
            assert model.Params.SoftMemLimit < 1e5
            self._model = model

        def __getattr__(self, name):
            return getattr(self._model, name)

        def optimize(self, _):
            self._model.optimize()

    driver, link = gurobi._Driver, Recorder(tiny())
    monkeypatch.setattr(gurobi, "_Driver", lambda model, *rest: driver(Troubled(model), *rest))
    with pytest.raises(HpcwindError, match="numerical trouble|tolerances"):
        gurobi.race(assignment(link.case, tmp_path), link)
    assert link.incumbent and not link.bounds


@pytest.mark.parametrize(
    ("form", "name"), [("miqcp", "model.lp"), ("miqcp", "model.nl"), ("minlp", "model.nl"), ("gdp", "m.NL")]
)
def test_an_exported_file_has_the_same_optimum(form, name, tmp_path):
    case = crossing_case()
    export_model(case, form, tmp_path / name)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / name), extension=name[-2:].lower())
    model.setParam("nlp/disable", True)
    model.optimize()
    assert model.getObjVal() == pytest.approx(brute_force.optimum(case), rel=1e-4)


def test_what_cannot_be_exported_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"ending in \.nl"):
        export_model(tiny(), "minlp", tmp_path / "model.lp")


def test_a_model_too_large_for_the_memory_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr(size, "memory_limit", lambda: 1e8)
    assert "GB is free" in racers()["miqcp:scip"].why_unavailable(load_case("paper-large"))
    assert racers()["miqcp:scip"].why_unavailable(tiny()) is None


@pytest.mark.parametrize("case", CASES)
def test_the_licence_is_asked_for_no_more_than_the_model_has(case, tmp_path):
    assert size.least_variables(case) <= len(Formulation(model_of(case), "miqcp").write(tmp_path / "m.lp"))
