import math

import pytest

from hpcwind import load_case
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.levels import Sweep, next_budget
from hpcwind.solvers.decomposition.sampling import lowest_level
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.work import Search
from tests.support import brute_force
from tests.support.cases import tiny
from tests.support.drivers import Proof, search_space, survey


@pytest.mark.parametrize("seconds", [30, 100, 600, 1e4, 1e5])
def test_sweeps_grow_and_the_last_ends_late_but_in_time(seconds):
    rate, last, spent = 1e7, 0, 0
    while (step := next_budget(last, rate, seconds - spent).step) < rate * (seconds - spent):
        assert step > last
        last, spent = step, spent + step / rate
    assert spent > 0.65 * seconds and last / rate > 0.35 * seconds


def test_a_sweep_that_overruns_or_is_late_is_eased():
    sweep = Sweep.opened(100, {3: 130, 4: 90, 5: 120}, 1e8, 2e7, spare_seconds=10)
    sweep.nodes = 3e8
    sweep.ease_if_overrun(50)
    assert (sweep.counts, sweep.level) == ([5, 3], 100)
    sweep.nodes = 4.5e8
    for _ in range(2):
        sweep.ease_if_overrun(50)
    assert sweep.level == 106
    sweep.ease_if_overrun(9)
    assert 106 < sweep.level < 130


def test_a_proof_whose_sweeps_all_overrun_stays_valid_and_ends(monkeypatch):
    monkeypatch.setattr("hpcwind.solvers.decomposition.levels._NEGLIGIBLE_NODES", 1)
    monkeypatch.setattr("hpcwind.solvers.decomposition.levels._FIRST_NODES", 3)
    monkeypatch.setattr("hpcwind.solvers.decomposition.levels._SHORT_SECONDS", 0)
    monkeypatch.setattr(
        "hpcwind.solvers.decomposition.bounds.estimate_nodes", lambda *task: 1 + max(task[2], 0) / 1e6
    )
    proof, best, bounds = Proof(tiny()), brute_force.optimum(tiny()), set()
    while not proof.done:
        proof.step()
        bounds.add(proof.ledger.bound)
    assert len(bounds) > 2 and min(bounds) == pytest.approx(best)


@pytest.mark.parametrize("budget", [1e3, 1e6, 1e12])
def test_the_level_fits_the_budget(budget):
    level, nodes = lowest_level(lambda level: math.exp(min(100 - level, 50)), -900, 100, budget)
    assert 0.8 * budget < nodes == math.exp(100 - level) <= budget


@pytest.mark.slow
def test_the_estimate_is_near_the_searchs_work():
    case = load_case("paper-large")
    bounds = Bounds(search_space(case), None, (0,))
    plan, searcher = survey(bounds, target=10.3e6, budget=4e7), Searcher(bounds, print)
    everything = Subtree.everything(81)
    nodes = sum(
        searcher.search(Search(plan.order, n, plan.level, everything, math.inf, 0)).nodes for n in case.counts
    )
    assert 3e7 < plan.nodes == pytest.approx(nodes, rel=0.3)
