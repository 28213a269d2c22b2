"""Searching from both ends, against the energy of every layout."""

import json
import math

import numpy as np
import pytest
from numba import njit

from hpcwind import load_case
from hpcwind.model.model import Model
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.excess import is_the_other_ends
from hpcwind.solvers.decomposition.halves import Halves
from hpcwind.solvers.decomposition.nodes import new_walk
from hpcwind.solvers.decomposition.orders import site_order
from hpcwind.solvers.decomposition.planner import Planner
from hpcwind.solvers.decomposition.searcher import Searcher
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.work import Search
from tests.support import brute_force
from tests.support.cases import PAPER_OPTIMA, tiny
from tests.support.drivers import Proof, always_halve, model_of, survey
from tests.support.sweeps import seeds
from tests.support.walks import crowded_losses, passing

leaves_it = njit(lambda tables, walk, margin: is_the_other_ends(tables, walk, margin))


def reached(ordered, count, level, halves):
    return {
        tuple(sorted(ordered.order[list(prefix)].tolist()))
        for prefix in passing(ordered, count, level, halves)
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "sites", "count", "rows"),
    [
        (0, 10, 5, 2),
        (1, 11, 6, 2),
        (2, 11, 7, 2),
        (3, 12, 8, 1),
        (4, 18, 3, 3),
        (5, 21, 19, 2),
        (6, 12, 6, 3),
    ],
)
def test_the_two_ends_together_reach_every_layout_and_one_alone_does_not(seed, sites, count, rows):
    bounds, losses = crowded_losses(seed, sites, count, rows)
    order, random, missed = site_order(bounds.model, 0), np.random.default_rng(seed), 0
    first, second = bounds.in_order(order), bounds.in_order(order[::-1])
    for size in range(1, count):
        suffix_bounds = (
            second.tables.starting_at[size, :sites][::-1],
            first.tables.starting_at[count - size, :sites],
        )
        for noise in (0, 0.1 * min(losses.values())):
            halves = Halves(
                size,
                np.minimum(suffix_bounds, 1e8) + random.normal(0, noise, (2, sites)),
                first.dual_price,
                0,
            )
            for limit in np.quantile(list(losses.values()), [0, 0.01, 0.05, 0.2, 0.6]) + 0.01:
                level = count * bounds.model.energy.turbine_value - limit
                wanted = {layout for layout, loss in losses.items() if loss < limit}
                forward = reached(first, count, level, halves)
                assert wanted <= forward | reached(second, count, level, halves.reversed(count))
                missed += len(wanted - forward)
    assert missed


@pytest.mark.parametrize("seed", seeds(2, quick=1))
def test_a_layout_is_left_by_one_end_at_most_however_near_the_tie(seed):
    bounds, losses = crowded_losses(seed, 10, 5, 2)
    order, left_by_one = site_order(bounds.model, 0), 0
    ends = bounds.in_order(order), bounds.in_order(order[::-1])
    walks = [new_walk(end.tables) for end in ends]

    def leaves(end, layout, lead):
        halves = Halves(2, np.outer([0, lead], np.ones(10)), ends[0].dual_price, 0)
        ends[end].narrow(walks[end], halves.reversed(5) if end else halves)
        walks[end].state["size"] = 5
        walks[end].site[:5] = np.flatnonzero(np.isin(ends[end].order, layout))
        return leaves_it(ends[end].tables, walks[end], ends[end].margin)

    for layout in list(losses)[::5]:
        low, high = -1e8, 1e8
        for _ in range(45):  # to the least lead at which the forward walk leaves it
            middle = (low + high) / 2
            low, high = (low, middle) if leaves(0, layout, middle) else (middle, high)
        assert leaves(0, layout, high) and not leaves(1, layout, high)
        left_by_one += leaves(1, layout, high - losses[layout])
    assert left_by_one > 40


def test_a_worker_whose_wakes_differ_leaves_nothing_to_the_other_end():
    bounds, order, best = (
        Bounds(model_of(tiny()), None, (0,)),
        site_order(Model.of(tiny()), 0),
        brute_force.optimum(tiny()),
    )
    references = np.outer([-1e9, 0], np.ones(len(order)))  # every first half has the larger excess
    ceilings = []
    for checksum in (bounds.wake_checksum, bounds.wake_checksum + 1):
        halves, searcher = Halves(1, references, bounds.prices.dual_price, checksum), Searcher(bounds, print)
        tasks = (
            Search(order, count, best - 0.01, Subtree.everything(len(order)), math.inf, 0, halves=halves)
            for count in tiny().counts
            if count > 1
        )
        ceilings.append(max(searcher.search(task).ceiling for task in tasks))
    assert ceilings == [best - 0.01, pytest.approx(best, abs=1e-3)]


def test_the_checksum_sees_one_wake_that_is_rounded_otherwise():
    bounds = [Bounds(model_of(tiny()), None, (seed,)) for seed in range(3)]
    strength = bounds[2].model.energy.pairs.strength
    strength[0] = np.nextafter(strength[0], 1)
    assert bounds[0].wake_checksum == bounds[1].wake_checksum != bounds[2].wake_checksum


def test_a_round_from_both_ends_is_restored_with_its_dual_prices(monkeypatch):
    always_halve(monkeypatch)
    proof = Proof(load_case("paper-small"), as_ranks=True)
    while not (saved := proof.ledger.snapshot())["round"]:
        proof.step()
    assert {subtree["is_reversed"] for subtree in saved["subtrees"]} == {False, True}
    proof.restart(json.loads(json.dumps(saved)))
    assert saved["round"]["halves"] and proof.ledger.snapshot() | {"subtrees": []} == saved | {"subtrees": []}


@pytest.mark.slow
def test_a_second_end_is_planned_only_where_it_pays():
    bounds = Bounds(model_of(load_case("paper-large")), None, (0,))
    one, both = (survey(bounds, target=10.27e6, may_halve=may_halve) for may_halve in (False, True))
    assert not one.halves and 15 in both.halves and both.nodes < 0.7 * one.nodes
    assert not survey(Bounds(model_of(tiny()), None, (0,)), may_halve=True).halves


@pytest.mark.slow
def test_the_two_walks_alone_meet_the_large_optimum_from_just_below(monkeypatch):
    """In a race the annealer or the beam search finds it first, which would hide a bound that prunes too
    much.
    """
    monkeypatch.setattr(Planner, "beam_searches", lambda *_: iter(()))
    optimum, was_halved = PAPER_OPTIMA["paper-large"], False
    proof = Proof(load_case("paper-large"), workers=1, to_beat=optimum - 1)
    while not proof.done:
        proof.step()
        was_halved |= any(getattr(ticket.content, "halves", None) for _, ticket in proof.running)
    assert was_halved and proof.link.npv == pytest.approx(optimum, abs=0.01)
