"""How the relaxation's ledger shares its tree among workers."""

import math
from dataclasses import replace

import pytest

from hpcwind.solvers.relaxation import ledger as ledger_module
from hpcwind.solvers.relaxation import subtree
from hpcwind.solvers.relaxation.bounder import Bounder
from hpcwind.solvers.relaxation.ledger import Ledger
from hpcwind.solvers.relaxation.node import Decision, Node
from hpcwind.solvers.relaxation.work import Answer, Task
from hpcwind.solvers.shared_proof import Ticket
from tests.support import brute_force
from tests.support.cases import tiny
from tests.support.drivers import RelaxedProof, model_of
from tests.support.walks import crowded

DOUBTFUL = tuple(Decision(site, True) for site in range(6))


def ledger_with(workers):
    ledger = Ledger(model_of(crowded(0, 9, 7, 2)), 0.0, {7: 100.0})
    for worker in range(workers):
        ledger.join(worker, 1)
    return ledger


def lent(ledger, now=0.0):
    return list(ledger.hand_out(0.0, now, 1e9))


def answer(ledger, loan, ceiling, **rest):
    worker, ticket = loan
    ledger.accept(worker, Ticket(ticket.number, Answer(ceiling, doubtful=DOUBTFUL, **rest)))


def test_progress_lowers_the_bound_but_no_number_and_a_late_answer_do_not():
    ledger = RelaxedProof(tiny(layout__min_turbines=3), workers=1).ledger
    ((_, ticket),) = ledger.hand_out(None, 0, 1e9)
    lower = ledger.bound - 1
    for ceiling in (lower, math.nan):
        ledger.accept(0, Ticket(ticket.number, Answer(ceiling), is_progress=True))
    ledger.leave(0)
    ledger.accept(0, replace(ticket, content=Answer(0.0, is_closed=True)))
    assert ledger.bound == lower


@pytest.mark.parametrize(("workers", "children"), [(1, 2), (2, 2), (5, 8), (16, 16), (200, 64)])
def test_the_root_is_split_so_many_ways_that_every_worker_gets_a_node(workers, children):
    ledger = ledger_with(workers)
    (root,) = lent(ledger)
    assert root[1].content.is_urgent == (workers > 1)
    answer(ledger, root, 90.0)
    busy = {worker for worker, _ in lent(ledger)}
    assert len(busy) == min(workers, children)
    assert len(ledger.snapshot()["nodes"]) == children
    assert ledger.bound == 90.0


def test_a_node_within_the_gap_is_not_split_and_waits_for_a_smaller_gap():
    ledger = ledger_with(4)
    answer(ledger, *lent(ledger), -1.0)
    assert not lent(ledger)
    assert [node["ceiling"] for node in ledger.snapshot()["nodes"]] == [-1.0]


def test_warm_starts_go_to_the_children_until_there_is_no_room(monkeypatch):
    monkeypatch.setattr(ledger_module, "_MOST_WARM_START_BYTES", 10)
    ledger = ledger_with(2)
    answer(ledger, *lent(ledger), 90.0, warm_start=b"root")
    first, second = lent(ledger)
    assert {(each.content.warm_start, each.content.wants_warm_start) for _, each in (first, second)} == {
        (b"root", True)
    }
    answer(ledger, first, 80.0, warm_start=b"its child")
    grandchild = lent(ledger)[0]
    assert (grandchild[1].content.warm_start, grandchild[1].content.wants_warm_start) == (b"its child", False)

    # The root's is dropped with the last node that needs it, which makes room again.
    answer(ledger, second, 0.0, is_closed=True)
    assert lent(ledger)[0][1].content.wants_warm_start


def test_a_silent_workers_node_goes_to_another_and_the_bound_waits_for_it():
    ledger = ledger_with(2)
    answer(ledger, *lent(ledger), 90.0)
    silent, working = lent(ledger)
    answer(ledger, working, 0.0, is_closed=True)
    assert not lent(ledger, now=10.0)
    assert ledger.bound == 90.0
    (again,) = lent(ledger, now=31.0) + lent(ledger, now=31.1)
    assert (again[0], again[1].content.node) == (working[0], silent[1].content.node)
    answer(ledger, again, 0.0, is_closed=True)
    assert ledger.bound == 0.0


def test_a_full_ledger_asks_for_whole_subtrees_and_splits_one_that_is_too_large(monkeypatch):
    monkeypatch.setattr(ledger_module, "_MOST_NODES", 0)
    ledger = ledger_with(1)
    answer(ledger, *lent(ledger), 90.0)
    (search,) = lent(ledger)
    assert search[1].content.node == Node(7)
    answer(ledger, search, search[1].content.aim)
    assert 0 < ledger.bound < 90.0
    assert len(ledger.snapshot()["nodes"]) == 1
    answer(ledger, *lent(ledger), ledger.bound)
    assert len(ledger.snapshot()["nodes"]) == 2


@pytest.mark.parametrize("seconds", [0, math.inf])
def test_every_ceiling_of_a_subtrees_search_holds(seconds, monkeypatch):
    monkeypatch.setattr(subtree, "_LONGEST_SECONDS", seconds)
    npvs = sorted(brute_force.all_npvs(case := crowded(1, 9, 5, 2)).values())
    bounder = Bounder(model_of(case), lambda: npvs[-5], lambda design: None)
    answers = list(bounder.answers(Task(Node(5), math.inf, aim=npvs[-5])))
    assert min(each.ceiling for each in answers) >= npvs[-1] - 1e-3
    if seconds:
        assert answers[-1].ceiling == pytest.approx(npvs[-1], abs=1e-3)
    else:
        assert len(answers) == 2 and (answers[-1].doubtful or answers[-1].plain)
