import json
import os
import subprocess
import sys
import time

import pytest

from hpcwind import InputError, load_case
from hpcwind.problem.design import with_cheapest_cables
from hpcwind.race import lineup
from hpcwind.race.board import Board
from hpcwind.race.checkpoint import NEWEST, PREVIOUS, Checkpoint, load_checkpoint, save_checkpoint
from hpcwind.race.lock import FolderBusyError, FolderLock
from hpcwind.race.options import Options
from hpcwind.race.team import Seat, idle_core_advice, share_cores
from hpcwind.solvers import registry
from tests.support.cases import tiny


def allocations(portfolio, cores, case=None):
    planned = lineup.plan_lineup(case or tiny(), Options(portfolio=portfolio), cores)
    return [
        (str(allocation.entry), allocation.rank, allocation.threads) for allocation in planned.allocations
    ]


@pytest.fixture
def licensed(monkeypatch):
    """The sessions that were opened."""
    sessions = []
    monkeypatch.setattr(registry.Racer, "why_unavailable", lambda racer, case: None)
    monkeypatch.setattr(registry, "gurobi_refusal", lambda variables, asked_for: sessions.append(asked_for))
    return sessions


@pytest.mark.parametrize(
    ("portfolio", "cores", "expected"),
    [
        ("auto", [1], [("decomposition", 0, 1)]),
        ("auto", [4], [("miqcp:gurobi", 0, 2), ("decomposition", 0, 2)]),
        ("auto", [12, 12], [("miqcp:gurobi", 0, 8), ("decomposition", 0, 4), ("decomposition", 1, 12)]),
        ("minlp:scip,decomposition,miqcp:scip", [2], [("decomposition", 0, 1), ("miqcp:scip", 0, 1)]),
        (
            "minlp:scip,miqcp:gurobi@0.01,miqcp:gurobi@0.001",
            [8, 8, 8],
            [("miqcp:gurobi@0.01", 0, 8), ("miqcp:gurobi@0.001", 1, 8), ("minlp:scip", 2, 1)],
        ),
    ],
)
def test_who_gets_which_cores(licensed, portfolio, cores, expected):
    assert allocations(portfolio, cores) == expected


def test_auto_takes_no_licence_token_without_a_core_for_gurobi(licensed):
    planned = lineup.plan_lineup(tiny(), Options(), [1])
    assert (licensed, planned.waiting) == ([], [])
    allocations("auto", [2])
    allocations("miqcp:gurobi", [1])
    assert licensed == [False, True]


def test_the_heuristic_gets_the_cores_when_no_proof_is_in_reach():
    grid = {"grid": {"x": [0, 5000], "y": [0, 5000], "nx": 30, "ny": 30}}
    case = tiny(sites=grid, layout__max_turbines=50, substations__0__max_feeders=None)
    assert allocations("auto", [2, 2], case) == [("heuristic", 0, 2), ("heuristic", 1, 2)]
    assert allocations("auto", [2], load_case("paper-large")) == [("decomposition", 0, 2)]


def test_ranks_share_the_cores_that_they_are_not_bound_away_from():
    four, other = frozenset(range(4)), frozenset(range(4, 8))
    assert share_cores([Seat("a", four, 4)] * 3 + [Seat("a", other, 2), Seat("b", four, 4)]) == [
        2,
        1,
        1,
        2,
        4,
    ]


def test_cores_that_mpiexec_leaves_idle_are_told_of():
    eight = frozenset(range(8))
    bound = [Seat("a", frozenset([cpu]), 1, eight) for cpu in (0, 1)]
    assert "2 core(s), which leaves 6 idle" in idle_core_advice(bound, None)
    assert idle_core_advice(bound, 1) is idle_core_advice([Seat("a", eight, 8, eight)] * 2, None) is None


def test_a_bound_below_a_verified_design_discredits_its_prover():
    case, faults = tiny(), []
    board = Board(case, faults.append)
    board.claim(9e9, "honest")
    board.claim(1.0, "liar")
    npv = board.submit(with_cheapest_cables(case, case.sites[:2], [2, 2]), "finder").npv
    board.claim(npv + 1, "liar")
    assert (board.bound, board.proved_by, len(faults)) == (9e9, "honest", 1)
    board.claim(npv - 0.01, "honest")  # a solver's rounding
    assert (board.bound, board.within(0), len(faults)) == (npv, True, 1)


def test_a_design_that_comes_back_from_a_checkpoint_keeps_its_numbers_and_its_last_digits():
    case = tiny()
    boards = Board(case, print), Board(case, print)
    boards[0].submit(with_cheapest_cables(case, case.sites[[3, 1, 0]], [2, 3, 3]), "finder")
    boards[1].submit(boards[0].best.design, "finder")
    assert [board.best.design.parents for board in boards] == [(3, 3, 1)] * 2
    assert boards[0].npv == boards[1].npv


def checkpoint_at(seconds):
    return Checkpoint(
        tiny().fingerprint,
        seconds,
        None,
        None,
        {"decomposition": float("-inf")},
        [],
        {},
        tiny().exact_fingerprint,
    )


@pytest.mark.parametrize(
    "damage", [lambda text: text[:40], lambda text: text.replace("2.0", "3.0"), lambda text: "[]"]
)
def test_a_damaged_checkpoint_is_reported_and_the_one_before_used(tmp_path, damage):
    for seconds in (1.0, 2.0):
        save_checkpoint(tmp_path, checkpoint_at(seconds))
    (tmp_path / NEWEST).write_text(damage((tmp_path / NEWEST).read_text()))
    notices = []
    assert load_checkpoint(tmp_path, tiny(), notices.append).seconds == 1
    assert "damaged" in notices[0]
    save_checkpoint(tmp_path, checkpoint_at(5.0))
    assert json.loads((tmp_path / PREVIOUS).read_text())["state"]["seconds"] == 1


def test_a_checkpoint_of_another_case_is_refused(tmp_path):
    save_checkpoint(tmp_path, checkpoint_at(1.0))
    with pytest.raises(InputError, match="another case"):
        load_checkpoint(tmp_path, tiny(wake__expansion=0.06), print)


@pytest.mark.parametrize("has_exact_hash", [True, False])
def test_a_resume_tells_prices_apart_that_the_hash_does_not(tmp_path, has_exact_hash):
    case, other = (
        tiny(economics__price_per_kwh=price, economics__turbine_cost=5, economics__opex_per_rated_kwh=0)
        for price in (6e-8, 6.004e-8)
    )
    board = Board(case, print)
    board.submit(with_cheapest_cables(case, case.sites[:2], [2, 2]), "finder")
    board.record(1.0)
    exact = case.exact_fingerprint if has_exact_hash else None
    save_checkpoint(
        tmp_path, Checkpoint(case.fingerprint, 1.0, board.best.design, "", {}, board.history, {}, exact)
    )
    assert case.fingerprint == other.fingerprint
    assert load_checkpoint(tmp_path, case, print).design
    with pytest.raises(InputError, match="another case"):
        load_checkpoint(tmp_path, other, print)


def test_a_folder_has_one_owner_until_it_leaves_or_dies(tmp_path):
    with (
        FolderLock(tmp_path),
        pytest.raises(FolderBusyError, match=f"process {os.getpid()}"),
        FolderLock(tmp_path),
    ):
        pass
    die = "import pathlib, hpcwind.race.lock as lock; lock.FolderLock(pathlib.Path()).__enter__()"
    subprocess.run([sys.executable, "-c", die], check=True, cwd=tmp_path)
    assert list(tmp_path.glob(".lock/*"))
    with FolderLock(tmp_path):
        assert FolderLock(tmp_path).owner()
    assert not list(tmp_path.iterdir())


def test_an_owner_on_another_machine_counts_until_it_falls_silent(tmp_path):
    (tmp_path / ".lock").mkdir()
    (tmp_path / ".lock" / "0").write_text(json.dumps({"machine": ["node7", ""], "pid": 1, "born": 0}))
    assert FolderLock(tmp_path).owner() == "process 1 on node7"
    os.utime(tmp_path / ".lock" / "0", (0, time.time() - 100))
    assert FolderLock(tmp_path).owner() is None
