import math
import os
import re
import subprocess
import sys

import pytest

from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.heuristic import racer
from hpcwind.solvers.heuristic.annealer import Annealing, snap
from hpcwind.solvers.heuristic.sites.placement import SitePlacement
from hpcwind.verifier.valuation import verify
from tests.support import brute_force
from tests.support.cases import RULES, random_case, tiny
from tests.support.commands import ROOT
from tests.support.drivers import Recorder, assignment, model_of
from tests.support.sweeps import sweep

CASES = [random_case(seed, features) for seed in range(8) for features in (False, True)]


@pytest.mark.parametrize(
    "case", sweep([case for case in CASES if not why_infeasible(case)], quick=CASES[::3])
)
def test_the_heuristic_finds_the_optimum_of_small_cases_and_stops(case, tmp_path):
    link = Recorder(case)
    racer.race(assignment(case, tmp_path), link)
    assert link.npv == pytest.approx(brute_force.optimum(case), rel=1e-3, abs=2000)
    assert all(bound >= link.npv for bound in link.bounds)


@pytest.mark.parametrize(
    "rules", [{}, RULES, {**RULES, "routing": {**RULES["routing"], "max_cables_per_turbine": 3}}]
)
def test_the_running_score_is_the_verifiers_after_many_moves(rules):
    case = tiny(
        sites={"grid": {"x": [0, 4000], "y": [0, 4000], "nx": 20, "ny": 20}},
        layout={"min_turbines": 10, "max_turbines": 30, "min_spacing_m": 400},
        substations=[{"x": 0, "y": 0, "max_feeders": 5}, {"x": 2000, "y": 2000, "max_feeders": 4}],
        wind__subdivisions=9,
        **rules,
    )
    annealing = Annealing(SitePlacement(model_of(case)), new_rng(0))
    for stage in range(100):
        annealing.advance(2000, stage / 99)
    assert verify(case, annealing.best_design()).npv == pytest.approx(annealing.best_npv, rel=1e-3)


def test_it_untangles_a_case_in_which_few_layouts_keep_the_spacing():
    case = tiny(
        sites={"grid": {"x": [0, 2100], "y": [0, 2100], "nx": 7, "ny": 7}},
        layout={"min_turbines": 16, "max_turbines": 16, "min_spacing_m": 600},
        substations=[{"x": 1000, "y": 1100}],
    )
    annealing = Annealing(SitePlacement(model_of(case)), new_rng(0))
    for stage in range(200):
        annealing.advance(5000, stage / 199)
    assert annealing.best_npv > -math.inf
    assert len(verify(case, annealing.best_design()).design) == 16


def test_snapping_keeps_the_spacing():
    case = tiny(layout__min_spacing_m=550)
    assert snap(Model.of(case), case.sites, case.sites[:2] + [[0, 1], [0, 2]]).tolist() == [0, 2]


WARM_UP = """
import pathlib, hpcwind
from hpcwind.base.compiled import KERNELS
from hpcwind.solvers import warm_up
from tests.support.cases import RULES, random_case, tiny
from tests.support.drivers import Proof

def signatures():
    return {len(kernel.signatures) for kernel in KERNELS}

print(signatures())
warm_up.compile_site_kernels(hpcwind.load_case("paper-small"), pathlib.Path())
warm_up.compile_free_kernels(hpcwind.load_case("paper-small"))
print(signatures())
Proof(random_case(2)).finish(), Proof(tiny(**RULES)).finish()
print(signatures())
"""


@pytest.mark.slow
def test_warming_up_loads_every_kernel_and_each_has_one_signature(tmp_path):
    """Two signatures of one kernel would let concurrent processes mix up its cache files.

    It runs in a new process, in which no other test has used a kernel.
    """
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", WARM_UP], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert re.findall("{.*}", done.stdout) == ["{0}", "{1}", "{1}"], done.stderr
