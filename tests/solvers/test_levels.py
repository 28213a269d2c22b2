import math

import pytest

from hpcwind.solvers.decomposition.levels import CountProof


def after_rounds(*nodes):
    """Rounds that each lowered the ceiling by 100."""
    proof = CountProof(ceiling=10_000, step=100)
    for work in nodes:
        proof.record(proof.ceiling - 100, work)
    return proof


def test_a_round_is_several_times_the_last_and_the_final_one_may_be_more():
    proof = after_rounds(1e6, 8e6)
    assert proof.next_level(target=0, affordable_nodes=math.inf) == pytest.approx(proof.ceiling - 100)
    assert proof.next_level(target=proof.ceiling - 200, affordable_nodes=math.inf) == proof.ceiling - 200


def test_the_last_round_is_cut_to_fit_the_time():
    proof = after_rounds(1e6, 8e6)
    assert proof.next_level(target=0, affordable_nodes=16e6) == pytest.approx(proof.ceiling - 100 / 3)


def test_one_cheap_round_does_not_cause_a_leap():
    proof = after_rounds(1e6, 8e6, 9e6)
    assert proof.next_level(target=0, affordable_nodes=math.inf) > proof.ceiling - 110


def test_the_surveys_estimate_allows_the_final_round_only_if_there_is_time():
    proof = after_rounds(1e6, 8e6)
    assert proof.next_level(target=0, affordable_nodes=1e10, surveyed_nodes=3e8) == 0
    assert proof.next_level(target=0, affordable_nodes=4e8, surveyed_nodes=3e8) > 0
