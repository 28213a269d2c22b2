"""The audit of a large farm keeps to the time limit, and gives way to a signal."""

from dataclasses import replace

import pytest

import hpcwind
from hpcwind.advice.short_searches import doubts_about_the_search
from hpcwind.jobs.run import appraisal
from hpcwind.race.coordinator import TIME_LIMIT
from hpcwind.race.processes.signals import StopRequest
from hpcwind.report.page import report_html
from hpcwind.solvers.protocol import Clock
from tests.support.cases import tiny


def test_time_is_kept_back_but_never_most_of_it():
    grid = {"grid": {"x": [0, 8000], "y": [0, 8000], "nx": 15, "ny": 15}}
    large = tiny(sites=grid, layout__max_turbines=210, cables=None, substations=None)
    for case in (tiny(), large):
        assert 0 < appraisal.Appraisal(case, Clock(10), StopRequest(), print).seconds_to_keep(2) <= 5


@pytest.mark.slow
def test_a_result_whose_audit_was_cut_off_or_whose_search_found_nothing_says_so(monkeypatch):
    case, stop, warnings = tiny(), StopRequest(), []
    result, stop.reason = replace(hpcwind.solve(case), audit=None), "SIGINT"
    monkeypatch.setattr(appraisal, "_SECONDS_AFTER_A_SIGNAL", -1)
    monkeypatch.setattr("hpcwind.verifier.energy._SPEEDS_PER_BATCH", 100)
    cut_off = appraisal.Appraisal(case, Clock(10), stop, warnings.append).audited(result, None)
    assert cut_off.interrupted and not cut_off.audit and "--resume adds it" in warnings[0]
    assert "not audited" in report_html(case, cut_off, None)
    idle = replace(result, stop_reason=TIME_LIMIT, found_by="start layout", search_seconds=result.seconds)
    assert "found nothing better" in next(doubts_about_the_search(idle, 0))


def test_a_missing_table_of_wake_models_is_warned_of_and_a_resumed_run_adds_it(tmp_path, monkeypatch):
    monkeypatch.setattr(appraisal.Appraisal, "_has_time_for", lambda *_: False)
    hurried = hpcwind.solve(tiny(), out=tmp_path)
    assert not hurried.wake_models
    assert "other wake models, since the time ran out; --resume adds that" in " ".join(hurried.warnings)
    assert "1 alternative(s) were not audited" in " ".join(hurried.warnings)
    resumed = hpcwind.solve(tiny(), out=tmp_path, resume=True)
    assert len(resumed.wake_models) == 4
    assert resumed.alternatives[0].audit
