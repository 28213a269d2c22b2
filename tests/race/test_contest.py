"""Moving the cores between two provers."""

from types import SimpleNamespace

import pytest

from hpcwind.race.contest import Contest
from hpcwind.solvers.portfolio import Entry, Rivalry
from hpcwind.solvers.registry import DECOMPOSITION, RELAXATION
from tests.support.cases import write_case
from tests.support.commands import result_in, run

FIRST, RIVAL = Entry(DECOMPOSITION), Entry(RELAXATION)


def moves(first, rivals, rivals_bound=200.0, seconds_left=100.0):
    """With a design worth 100. The rival gives these forecasts in turn, ten seconds apart."""
    forecasts = iter(rivals)
    ledgers = {
        "decomposition": SimpleNamespace(forecast=lambda *_: first),
        "relaxation": SimpleNamespace(forecast=lambda *_: next(forecasts), bound=rivals_bound),
    }
    contest = Contest(Rivalry(FIRST, RIVAL, trial_seconds=10), ledgers, gap=0.01)
    return [move for step in range(6) if (move := contest.next_move(100.0, seconds_left - 10 * step))]


def test_a_prover_that_expects_to_close_the_gap_keeps_its_cores():
    assert moves(None, []) == moves(100.5, []) == []


def test_the_better_forecast_gets_the_cores():
    assert moves(110, [None, 105]) == [(FIRST, RIVAL)]
    assert moves(110, [None, 115]) == [(FIRST, RIVAL), (RIVAL, FIRST)]


def test_a_rival_without_a_forecast_in_time_is_judged_by_its_bound():
    assert moves(110, [None] * 3) == [(FIRST, RIVAL), (RIVAL, FIRST)]
    assert moves(110, [None] * 3, rivals_bound=109) == [(FIRST, RIVAL)]


def test_a_short_run_has_no_time_for_a_trial():
    assert moves(110, [], seconds_left=30) == []


@pytest.mark.slow
def test_the_relaxation_takes_over_a_case_that_the_walk_cannot_prove(tmp_path):
    case = write_case(
        tmp_path,
        sites={"grid": {"x": [0, 4200], "y": [0, 4200], "nx": 7, "ny": 7}},
        layout={"min_turbines": 24, "max_turbines": 24, "min_spacing_m": 400},
        substations=[{"x": 2130, "y": 1800}],
        cables__1__capacity_kw=18_000,
        economics__turbine_cost=1e6,
        wind__subdivisions=18,
    )
    run("solve", case, "--gap", 0.01, "--time-limit", 120, "--out", "out", cwd=tmp_path, ranks=2)
    result = result_in(tmp_path / "out")
    assert (result["status"], result["proved_by"]) == ("optimal", "relaxation")
    walks = [racer for racer in result["racers"] if racer["name"] == "decomposition"]
    assert [racer["detail"] for racer in walks] == ["its cores went to the relaxation"] * 2
