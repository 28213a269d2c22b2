import json

import pytest

import hpcwind
from hpcwind.campaign.state import is_finished
from hpcwind.io.results.stored import StoredResult, read_result
from tests.support.commands import ROOT

RELEASED = ROOT / "tests" / "stored" / "v1" / "whole" / "run" / "result.json"
DESIGN = {"turbines": [{"id": "A", "x": 0, "y": 0}]}


def test_a_released_result_is_written_back_as_it_was():
    written = read_result(RELEASED).as_document()
    released = json.loads(RELEASED.read_text())
    assert {key: written[key] for key in released} == released


def test_another_programs_notes_may_have_any_form_but_its_design_may_not(tmp_path):
    path = tmp_path / "result.json"
    notes = {"racers": "ours", "crs": {"epsg": 25832}, "rated_kw": [1, 2], "seconds": None, "case_hash": None}
    path.write_text(json.dumps(DESIGN | notes))
    assert hpcwind.load_result(path).design.names == ("A",)
    path.write_text(json.dumps({"turbines": [{"id": "A", "x": "east", "y": 0}]}))
    with pytest.raises(hpcwind.InputError, match="turbines.0.x"):
        hpcwind.load_result(path)


@pytest.mark.parametrize("reason", ["every racer has ended", "every solver has ended"])
def test_a_campaigns_run_whose_solvers_all_failed_is_not_finished(reason, tmp_path):
    (tmp_path / "report.html").touch()
    assert not is_finished(tmp_path, StoredResult(turbines=[], status="no_solution", stop_reason=reason))
    assert is_finished(tmp_path, StoredResult(turbines=[], status="no_solution", stop_reason="time"))
