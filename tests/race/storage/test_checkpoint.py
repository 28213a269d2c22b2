import json

import pytest

from hpcwind import HpcwindError, InputError
from hpcwind.problem.design import with_cheapest_cables
from hpcwind.race.board import Board
from hpcwind.race.storage.checkpoint import NEWEST, PREVIOUS, load_checkpoint, save_checkpoint
from hpcwind.race.storage.checkpoint_format import Checkpoint
from hpcwind.race.storage.writer import CheckpointWriter
from tests.support.cases import tiny


def test_a_design_that_comes_back_from_a_checkpoint_keeps_its_numbers_and_its_last_digits():
    case = tiny()
    boards = Board(case, print), Board(case, print)
    boards[0].submit(with_cheapest_cables(case, case.sites[[3, 1, 0]], [2, 3, 3]), "finder")
    boards[1].submit(boards[0].best.design, "finder")
    assert [board.best.design.parents for board in boards] == [(3, 3, 1)] * 2
    assert boards[0].npv == boards[1].npv


def test_the_writer_keeps_what_the_race_knew_when_it_saved_and_tells_of_a_failure(tmp_path):
    writer, checkpoint = CheckpointWriter(tmp_path), checkpoint_at(1.0)
    assert writer.is_due(1.0)
    writer.save(checkpoint, 1.0)
    checkpoint.claims["relaxation"] = 7.0
    writer.wait()
    assert list(load_checkpoint(tmp_path, tiny(), print).claims) == ["decomposition"]
    assert not writer.is_due(1.1)
    writer.note_news()
    assert writer.is_due(1.1)

    writer = CheckpointWriter(tmp_path / NEWEST)  # which is no folder
    writer.save(checkpoint, 1.0)
    with pytest.raises(HpcwindError, match=NEWEST):
        writer.wait()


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
