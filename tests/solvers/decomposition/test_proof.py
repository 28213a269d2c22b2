import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from hpcwind import load_case
from hpcwind.model.model import Model
from hpcwind.problem.network.substations import Substation
from hpcwind.problem.proofs.infeasibility import why_infeasible
from hpcwind.solvers.bounds.convex import convex_bound, may_beat_the_plain_bound, pair_losses
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.decomposition import searcher, tables
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.halves import Halves
from hpcwind.solvers.decomposition.ledger import Ledger
from hpcwind.solvers.decomposition.orders import CANDIDATES, site_order
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.work import Search, Searched, Surveyed
from hpcwind.solvers.shared_proof import Ticket
from tests.support import brute_force
from tests.support.cases import SMALL_CASES, SMALL_OPTIMA, random_case, tiny
from tests.support.drivers import Proof, always_halve, model_of, survey
from tests.support.sweeps import random_sweep, sweep

DRAWN = {
    **{f"plain-{seed}": random_case(seed, most=4 + (seed > 36)) for seed in range(42)},
    **{f"site-{seed}": random_case(seed, features=True, sites=7) for seed in range(48)},
}
CASES = {name: case for name, case in DRAWN.items() if not why_infeasible(case)}


@pytest.fixture(params=random_sweep(CASES, quick=list(CASES)[::7], group="decomposition"))
def case(request):
    return CASES[request.param]


def test_the_drawn_cases_have_every_feature():
    for feature in ("area", "obstacles", "clearance_m", "max_cables_per_turbine", "voltage_kv"):
        assert sum(bool(getattr(case.routing, feature)) for case in CASES.values()) >= 5
    for feature in ("foundations", "neighbours"):
        assert sum(bool(getattr(case, feature)) for case in CASES.values()) >= 5
    assert {case.wake.model for case in CASES.values()} == {"park", "gaussian", "turbopark"}
    assert not all(case.cables for case in CASES.values())


@pytest.mark.filterwarnings("ignore::hpcwind.InputWarning")
@pytest.mark.parametrize("name", sweep(SMALL_OPTIMA, quick=list(SMALL_OPTIMA)[::3]))
def test_the_small_cases(name):
    expected = -math.inf if SMALL_OPTIMA[name] is None else SMALL_OPTIMA[name]
    assert Proof(load_case(SMALL_CASES / f"{name}.yaml")).finish() == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("from_both_ends", [False, True])
def test_the_bound_holds_at_every_step_through_lost_workers_and_restarts(case, from_both_ends, monkeypatch):
    if from_both_ends:
        always_halve(monkeypatch)
    monkeypatch.setattr(searcher, "_NODES_PER_CALL", 2)
    monkeypatch.setattr("hpcwind.solvers.decomposition.planner._SLICE_SECONDS", 0)
    best, proof, rng = (
        brute_force.optimum(case),
        Proof(case, as_ranks=from_both_ends),
        np.random.default_rng(0),
    )
    while not proof.done:
        proof.step(int(rng.integers(10)))
        assert proof.ledger.bound >= best - 1e-3
        if rng.random() < 0.05:
            proof.restart(json.loads(json.dumps(proof.ledger.snapshot())))
        elif rng.random() < 0.05:
            proof.ledger.leave(0)
            proof.running = [task for task in proof.running if task[0] != 0]
            proof.ledger.join(0, 1)
    assert proof.link.npv == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("with_overlaps", [True, False])
def test_no_layout_above_a_level_is_pruned(case, with_overlaps, monkeypatch):
    """Stronger than finding the optimum: every layout passes every bound at its own value, in one drawn
    order.
    """
    monkeypatch.setattr(tables, "MAX_SITES_WITH_OVERLAPS", 400 if with_overlaps else 0)
    found, bounds = [], Bounds(model_of(case), None, (0,))
    order = site_order(bounds.model, int(case.fingerprint, 16) % CANDIDATES)
    npvs = {sites: npv for sites, npv in brute_force.all_npvs(case).items() if npv > -math.inf}
    for sites, npv in npvs.items():
        only = Subtree.only(tuple(sorted(map(order.index, sites))))
        searched = Searcher(bounds, found.append).search(
            Search(order, len(sites), npv - 0.01, only, math.inf, 0)
        )
        assert searched.ceiling == pytest.approx(npv, abs=1e-3)
    assert len(found) == len(npvs)


@pytest.mark.parametrize("with_overlaps", [True, False])
def test_each_layout_is_found_from_one_end_at_least(case, with_overlaps, monkeypatch):
    """By workers that began with different dual prices, whatever the halves are measured against."""
    monkeypatch.setattr(tables, "MAX_SITES_WITH_OVERLAPS", 400 * with_overlaps)
    space, rng = model_of(case), np.random.default_rng(2)
    ends, order = (
        [Bounds(space, None, (seed,)) for seed in range(2)],
        site_order(Model.of(case), int(rng.integers(CANDIDATES))),
    )
    dual_price = ends[0].prices.dual_price + rng.normal(0, 1e4, ends[0].prices.dual_price.shape) * bool(
        case.cables
    )
    for sites, npv in brute_force.all_npvs(case).items():
        if npv > -math.inf and len(sites) > 1 and rng.random() < 0.25:
            references = rng.normal(0, 10 ** rng.uniform(3, 6), (2, len(order)))
            halves = Halves(int(rng.integers(1, len(sites))), references, dual_price, ends[0].wake_checksum)
            ceilings = []
            for bounds, ranks, is_reversed in zip(ends, (order, order[::-1]), (False, True), strict=True):
                only = replace(Subtree.only(tuple(sorted(map(ranks.index, sites)))), is_reversed=is_reversed)
                task = Search(order, len(sites), npv - 0.01, only, math.inf, 0, halves=halves)
                ceilings.append(Searcher(bounds, lambda _: None).search(task).ceiling)
            assert max(ceilings) == pytest.approx(npv, abs=1e-3)


def test_the_bounds_that_need_no_search(case, monkeypatch):
    monkeypatch.setattr("hpcwind.solvers.bounds.convex._DESCENT_STEPS", 200)  # plenty for a few sites
    npvs = {sites: npv for sites, npv in brute_force.all_npvs(case).items() if npv > -math.inf}
    plain, surveyed = plain_ceilings(Model.of(case)), survey(Bounds(model_of(case), None, (0,))).ceilings
    convex, (pairs, own) = convex_bound(model_of(case)), pair_losses(model_of(case))
    floor = Model.of(case).npv_floor
    for sites, npv in npvs.items():
        assert floor < npv <= min(plain[len(sites)], surveyed[len(sites)], convex) + 1e-3
        assert (
            pairs[np.ix_(sites, sites)].sum() + own[list(sites)].sum()
            <= brute_force.wake_loss(case, sites) + 1e-3
        )


@pytest.mark.parametrize(("turbines", "spacing_m"), [(3, 300), (60, 700)])
def test_the_convex_bound_is_forecast_to_help_only_a_crowded_farm(turbines, spacing_m):
    layout = {"min_turbines": turbines, "max_turbines": turbines, "min_spacing_m": spacing_m}
    grid = {"x": [0, 6000], "y": [0, 6000], "nx": 18, "ny": 18}
    case = tiny(sites={"grid": grid}, layout=layout, wind__subdivisions=15, cables=None, substations=None)
    helps = convex_bound(model_of(case)) < plain_ceilings(Model.of(case))[turbines]
    assert may_beat_the_plain_bound(model_of(case)) == helps == (turbines == 60)


@pytest.mark.parametrize("seed", [2, 4, 12])
def test_pruning_across_many_lanes(seed):
    """With more than 16 sites the walk works in several blocks, and leaves the later ones out."""
    case = random_case(seed, sites=35, most=2)
    assert Proof(case).finish() == pytest.approx(brute_force.optimum(case), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3, 8])
def test_turning_shifting_and_shuffling_change_nothing(seed):
    case, degrees = random_case(seed, sites=24, most=6), 37.0
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))

    def move(points):
        return (points - case.sites[0]) @ np.array([[cos, -sin], [sin, cos]]) + [712_345.6, 9_876_543.2]

    moved = replace(
        case,
        sites=np.random.default_rng(seed).permutation(move(case.sites)),
        substations=tuple(
            Substation(*xy, s.max_feeders)
            for xy, s in zip(move(case.substation_xy), case.substations, strict=True)
        ),
        wind=replace(case.wind, sector_deg=(case.wind.sector_deg + degrees) % 360),
    )
    assert Proof(moved).finish() == pytest.approx(Proof(case).finish(), abs=0.1)


def members(subtree, sites, count):
    return [
        layout
        for layout in itertools.combinations(range(sites), count)
        if layout[: subtree.fixed] == subtree.prefix[: subtree.fixed]
        and layout[subtree.fixed] < subtree.stop
        and layout >= subtree.prefix
    ]


@pytest.mark.parametrize(
    "start", [Subtree.everything(8), Subtree((1, 3, 6), 0, 4, True), Subtree((0, 2, 3, 5), 1, 3)]
)
def test_splitting_keeps_every_layout_once(start):
    pending, leaves = [start], []
    while pending:
        parts = pending.pop().split(8, 4)
        assert {part.is_reversed for part in parts} == {start.is_reversed}
        if len(parts) == 1:
            leaves += members(parts[0], 8, 4)
        else:
            pending += parts
    assert sorted(leaves) == members(start, 8, 4)


def test_a_silent_workers_task_goes_to_another_and_its_late_answer_counts_for_nothing():
    case = load_case("paper-small")
    ledger = Ledger(Model.of(case), 0.0, {5: plain_ceilings(Model.of(case))[5]})
    ledger.join(0, 1)
    ((_, first),) = ledger.hand_out(None, 0, 1e9)
    ledger.accept(0, Ticket(first.number, Surveyed(site_order(Model.of(case), 0), -math.inf, 0, {})))
    held = [ticket for _, ticket in ledger.hand_out(None, 0, 1e9)]
    ledger.join(1, 1)
    assert not list(ledger.hand_out(None, 1, 1e9))
    again = list(ledger.hand_out(None, 1000, 1e9))
    assert {(worker, ticket.content.subtree) for worker, ticket in again} == {
        (1, t.content.subtree) for t in held
    }
    before = ledger.bound
    for ticket in held:
        ledger.accept(0, Ticket(ticket.number, Searched(0.0, None, 1, 1)))
    assert ledger.bound == before
    for worker, ticket in again:
        ledger.accept(worker, Ticket(ticket.number, Searched(0.0, None, 1, 1)))
    assert ledger.bound == 0
