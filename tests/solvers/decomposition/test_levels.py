import math

import pytest

from hpcwind import load_case
from hpcwind.model.model import Model
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.levels import Iteration, Pace, next_budget
from hpcwind.solvers.decomposition.nodes import new_walk
from hpcwind.solvers.decomposition.orders import CANDIDATES, OrderChoice, site_order
from hpcwind.solvers.decomposition.planner import Planner
from hpcwind.solvers.decomposition.sampling import forecast, lowest_level
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.subtree import Forecast, Subtree
from hpcwind.solvers.decomposition.work import BeamSearch, Search, Surveyed
from tests.support import brute_force
from tests.support.cases import tiny
from tests.support.drivers import Proof, Recorder, model_of, survey


@pytest.mark.parametrize("seconds", [30, 100, 600, 1e4, 1e5])
def test_iterations_grow_and_the_last_ends_late_but_in_time(seconds):
    rate, last, spent = 1e7, 0, 0
    while (step := next_budget(last, rate, seconds - spent).step) < rate * (seconds - spent):
        assert step > last
        last, spent = step, spent + step / rate
    assert spent > 0.65 * seconds and last / rate > 0.35 * seconds


@pytest.mark.parametrize(
    ("level", "nodes", "foreseen"), [(120, 1e7, None), (120, 1e9, 120), (100, 1e9, None)]
)
def test_the_last_iteration_that_has_time_is_a_forecast_if_it_leaves_the_gap_open(level, nodes, foreseen):
    planner = Planner(Model.of(tiny()))
    planner.order, planner.threads = (0, 1, 2, 3, 4), 1
    planner.note_survey(Surveyed(planner.order, level, nodes, {3: 130}, {}, {}))
    assert planner.next_count({3: 130}, target=100, seconds_left=100) == 3
    assert planner.level_within_reach == foreseen


def test_an_iteration_that_overruns_is_eased():
    iteration = Iteration.opened(100, {3: 130, 4: 90, 5: 120}, 1e8, 2e7)
    iteration.nodes = 3e8
    iteration.ease_if_overrun()
    assert (iteration.counts, iteration.level) == ([5, 3], 100)
    iteration.nodes = 4.5e8
    for _ in range(2):
        iteration.ease_if_overrun()
    assert iteration.level == 106


@pytest.mark.parametrize("slowdown", [0.5, 1, 1.2, 1.5, 2, 3])
def test_a_last_iteration_that_goes_slower_than_planned_still_ends_in_time(slowdown):
    """In a search whose work grows fourfold from the bound 130 to the level 100."""
    iteration = Iteration.opened(100, {5: 130}, 4e9, 1e9)
    pace, share_left, seconds_left = Pace(iteration, 1e9, 400), 1.0, 400
    while share_left > 0:
        seconds_left -= 1
        share_left -= 1 / (300 * slowdown * 4 ** ((100 - iteration.level) / 30))
        if pace.is_due(seconds_left):
            pace.keep(4e9 * max(share_left, 0), seconds_left)
    assert seconds_left > 0
    assert iteration.level == 100 if slowdown < 1.3 else 100 < iteration.level < 127 and seconds_left < 100


def test_only_a_long_search_has_its_best_orders_tried_again():
    case = load_case("paper-large")
    for nodes, trials, finalists in ((1e4, 1, 0), (1e8, 6, 0), (1e10, CANDIDATES + 1, 4)):
        choice, efforts = OrderChoice(Model.of(case)), []
        while order := choice.next_order():
            efforts.append(choice.effort)
            # Quick trials favour the first order, and careful ones the last.
            misjudged = 1 + 0.01 * len(efforts) * (-1 if choice.effort > 1e9 else 1)
            choice.note(last := Surveyed(order, 0, nodes * misjudged, {}))
        assert (len(efforts), sum(effort > 1e9 for effort in efforts)) == (trials + finalists, finalists)
        assert choice.best.order == (last.order if finalists else site_order(Model.of(case), 0))


def test_a_proof_whose_iterations_all_overrun_stays_valid_and_ends(monkeypatch):
    monkeypatch.setattr("hpcwind.solvers.decomposition.levels._NEGLIGIBLE_NODES", 1)
    monkeypatch.setattr("hpcwind.solvers.decomposition.levels._FIRST_NODES", 3)
    monkeypatch.setattr("hpcwind.solvers.decomposition.levels._SHORT_SECONDS", 0)
    monkeypatch.setattr(
        "hpcwind.solvers.decomposition.survey.forecast", lambda *task: Forecast(1 + max(task[3], 0) / 1e6)
    )
    proof, best, bounds = Proof(tiny()), brute_force.optimum(tiny()), set()
    while not proof.done:
        proof.step()
        bounds.add(proof.ledger.bound)
    assert len(bounds) > 2 and min(bounds) == pytest.approx(best)


@pytest.mark.parametrize("budget", [1e3, 1e6, 1e12])
def test_the_level_fits_the_budget(budget):
    level = lowest_level(lambda level: math.exp(min(100 - level, 50)), -900, 100, budget)
    assert 0.8 * budget < math.exp(100 - level) <= budget


@pytest.mark.slow
def test_the_forecast_is_near_the_searchs_work_in_each_part():
    case = load_case("paper-large")
    bounds = Bounds(model_of(case), None, (0,))
    plan, searcher = survey(bounds, target=10.3e6, budget=4e7), Searcher(bounds, print)
    parts = Subtree((0,), 0, 1), Subtree((1, 2), 1, 9), Subtree((1, 9), 1, 81), Subtree((2,), 0, 81)
    ordered = bounds.in_order(plan.order)
    tables, threshold = ordered.tables, ordered.threshold(15, plan.level)
    careful = forecast(tables, new_walk(tables), 15, threshold, 6000, math.inf)
    assert 3e7 < plan.nodes == pytest.approx(careful.nodes, rel=0.3)
    for part in parts:
        searched = searcher.search(Search(plan.order, 15, plan.level, part, math.inf, 0))
        assert careful.nodes_in(part) == pytest.approx(searched.nodes, rel=0.3, abs=1e6)


@pytest.mark.slow
def test_a_beam_search_finds_the_optimum_and_proves_nothing():
    case = load_case("paper-large")
    link = Recorder(case)
    searcher = Searcher(Bounds(model_of(case), None, (0,)), link.submit)
    assert searcher.answer(BeamSearch(site_order(Model.of(case), 0), 15, 10.1e6, 4e8)) is None
    assert round(link.npv) == 10_276_324
