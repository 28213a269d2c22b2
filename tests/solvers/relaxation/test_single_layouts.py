"""Setting one layout apart, and routing it only as far as the gap needs, against brute force."""

import json
import math

import pytest

from hpcwind.solvers.relaxation import bounder as bounder_module
from hpcwind.solvers.relaxation.bounder import Bounder
from hpcwind.solvers.relaxation.node import Node
from hpcwind.solvers.relaxation.work import Task, level_of
from tests.support import brute_force
from tests.support.cases import random_case
from tests.support.drivers import Recorder, RelaxedProof, model_of
from tests.support.sweeps import seeds
from tests.support.walks import crowded


@pytest.fixture(autouse=True)
def every_farm_counts_as_large(monkeypatch):
    monkeypatch.setattr(bounder_module, "_MOST_QUICKLY_ROUTED", 0)


@pytest.mark.parametrize("turbines", [3, 7])
def test_a_solution_without_doubt_is_set_apart_by_the_fewest_sites(turbines):
    case = crowded(0, 9, turbines, 2)
    npvs = brute_force.all_npvs(case)
    best_layout = max(npvs, key=npvs.get)
    model = model_of(case)
    # Nothing can close the node, and its ceiling has stopped falling.
    bounder = Bounder(model, lambda: min(npvs.values()), print)
    node = Node(turbines, built=best_layout[:1])
    answer = list(bounder.answers(Task(node, math.inf)))[-1]
    while answer.doubtful:
        site = answer.doubtful[0].site
        node = node.split([answer.doubtful[0]._replace(is_built=site in best_layout)])[0]
        answer = list(bounder.answers(Task(node, npvs[best_layout], warm_start=answer.warm_start)))[-1]

    was_built, was_open = node.settled(model)
    lacking = turbines - was_built.sum()
    assert len(answer.plain) == min(lacking, was_open.sum() - lacking) > 0
    is_built, is_open = node.split(answer.plain)[0].settled(model)
    assert tuple(is_built.nonzero()[0]) == best_layout
    assert not is_open.any()


@pytest.mark.parametrize("seed", seeds(5, quick=1))
def test_a_layout_is_routed_down_to_the_gap_and_closed_only_if_nothing_is_left_to_learn(seed):
    case = random_case(seed, sites=7)
    npvs = brute_force.all_npvs(case)
    ranked = sorted(npvs.values())
    best = ranked[len(ranked) // 3]
    gap = (ranked[2 * len(ranked) // 3] - best) / abs(best)
    link = Recorder(case)
    bounder = Bounder(model_of(case), lambda: best, link.submit)
    left_open = 0
    for sites, npv in npvs.items():
        (answer,) = bounder.answers(Task(Node(len(sites), built=sites), math.inf, gap))
        assert npv - 1e-3 <= answer.ceiling <= max(npv + 1e-3, level_of(best, gap))
        assert not answer.is_closed or answer.ceiling <= max(npv, best) + 1e-3
        left_open += not answer.is_closed
    assert left_open
    assert link.npv == pytest.approx(ranked[-1], abs=1e-3)


@pytest.mark.parametrize("seed", seeds(10, quick=1))
def test_a_proof_to_a_wide_gap_goes_on_to_the_optimum(seed):
    case = random_case(seed, sites=7)
    best = brute_force.optimum(case)
    proof = RelaxedProof(case, gap=0.05)
    while not proof.done:
        proof.step()
        assert proof.ledger.bound >= best - 1e-3
    proof.gap = 0.0
    proof.restart(json.loads(json.dumps(proof.ledger.snapshot())))
    assert proof.finish() == pytest.approx(best, abs=1e-3)
