"""No open racer may claim less than brute force finds, least of all where wakes can gain energy."""

import itertools
import math

import pytest

import hpcwind
from hpcwind.model.model import Model
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.bounds.convex import convex_bound
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.formulations import scip
from tests.support import brute_force
from tests.support.cases import FAULTS, jagged_case
from tests.support.drivers import Proof, Recorder, RelaxedProof, assignment, model_of
from tests.support.reading import with_warnings
from tests.support.sweeps import seeds


def check_every_open_racer(case, folder):
    best = brute_force.optimum(case)
    if why_infeasible(case):
        assert best == -math.inf
        return
    for prover in (Proof, RelaxedProof):
        assert prover(case, workers=1).finish() == pytest.approx(best, abs=0.01)
    assert min(max(plain_ceilings(Model.of(case)).values()), convex_bound(model_of(case))) >= best - 1e-3
    for form in ("minlp", "miqcp"):
        scip.solve(assignment(case, folder), link := Recorder(case), form)
        # At a jump of the curve, the solver's tolerance may take a design for better than it is.
        assert min(link.bounds) >= best - 20 and link.npv == pytest.approx(best, rel=1e-3, abs=50)


@pytest.mark.parametrize("seed", seeds(16, quick=2))
def test_every_open_racer_on_a_curve_that_is_not_monotone(seed, tmp_path):
    check_every_open_racer(jagged_case(seed), tmp_path)


def fault(name):
    return with_warnings(hpcwind.load_case, FAULTS / name / "case.yaml")[0]


@pytest.mark.slow
def test_the_case_in_which_scips_cone_handler_cuts_off_the_optimum(tmp_path):
    case = fault("minlp-scip-false-optimum")
    assert brute_force.optimum(case) == pytest.approx(8_480_394.36, abs=0.01)
    check_every_open_racer(case, tmp_path)


@pytest.mark.slow
def test_a_free_turbine_may_stand_where_the_area_only_touches_the_ground():
    assert hpcwind.solve(fault("free-edge-false-infeasible"), threads=1, gap=1).design


@pytest.mark.slow
def test_a_tie_between_paths_goes_by_the_middle_corners_too():
    case = fault("path-tie-false-infeasible")
    result = hpcwind.solve(case, threads=1)
    assert result.status == "optimal"
    assert [2000, -300] in list(itertools.chain(*(path.tolist() for path in result.cable_paths)))
