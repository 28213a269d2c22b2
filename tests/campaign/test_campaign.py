import signal

import pytest

from hpcwind import InputError
from hpcwind.campaign.plan import load_campaign
from tests.support import brute_force
from tests.support.campaigns import PRICES, summary, write_campaign
from tests.support.cases import tiny, write_case
from tests.support.commands import all_gone, descendants, finish, run, start, wait_for


def test_sweeps_multiply_and_reach_lists_options_and_keys_in_step(tmp_path):
    write_case(tmp_path)
    sweep = {
        "cables.1.cost_per_m": [300, 400],
        "layout.min_turbines, layout.max_turbines": [2, 3],
        "solve.seed": [7],
    }
    runs = load_campaign(write_campaign(tmp_path, sweep, ["case.yaml", "paper-small"])).runs
    assert len({run.name for run in runs}) == 8
    assert (runs[3].case.cables[1].cost_per_m, runs[3].case.counts, runs[3].options.seed) == (
        400,
        range(3, 4),
        7,
    )


def test_prices_that_the_hash_rounds_together_get_runs_of_their_own(tmp_path):
    write_case(tmp_path)
    runs = load_campaign(write_campaign(tmp_path, {"economics.price_per_kwh": [6e-8, 6.004e-8]})).runs
    assert runs[0].name != runs[1].name


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"wake.expansion": [0.04, -1]}, "with wake.expansion = -1: .*must be between"),
        ({"economics.price": [1]}, "Did you mean 'price_per_kwh'"),
        ({"econmics.price_per_kwh": [1]}, "Did you mean 'economics'"),
        ({"cables.5.name": ["a"]}, "Use 0 to 1"),
        ({"wake.expansion": []}, "needs at least one value"),
        ({"wake.expansion": 0.04}, "should be a valid list"),
        ({"solve.gap": [2]}, "gap must be a fraction"),
        ({"solve.portfolio": ["minlp:baron"]}, "no solver of the portfolio can run"),
    ],
)
def test_every_run_is_checked_before_any_starts(tmp_path, sweep, message):
    write_case(tmp_path)
    with pytest.raises(InputError, match=rf"study\.yaml, line \d+: .*{message}"):
        load_campaign(write_campaign(tmp_path, sweep))


@pytest.mark.slow
def test_a_failed_run_stops_nothing_and_a_rerun_does_only_that(tmp_path):
    write_case(tmp_path)
    study = write_campaign(tmp_path, {**PRICES, "layout.min_spacing_m": [300, 9000]}, threads=1)
    blocked = tmp_path / "out" / "runs" / load_campaign(study).runs[0].name / "layout.png"
    blocked.parent.mkdir(parents=True)
    (blocked.parent / ".lock").write_text("in the way")
    assert "4 pending" in run("campaign", study, "--out", "out", "--status", cwd=tmp_path).stdout
    run("campaign", study, "--out", "out", cwd=tmp_path, status=1)
    assert [row["state"] for row in summary(tmp_path / "out")] == [
        "failed",
        "finished",
        "finished",
        "finished",
    ]

    (blocked.parent / ".lock").unlink()
    assert "3 already finished" in run("campaign", study, "--out", "out", cwd=tmp_path).stderr
    rows = summary(tmp_path / "out")
    assert [row["status"] for row in rows] == ["optimal", "infeasible"] * 2
    assert float(rows[2]["npv"]) == pytest.approx(brute_force.optimum(tiny(economics__price_per_kwh=0.09)))
    assert len(list((tmp_path / "out" / "wakes").iterdir())) == 1
    assert len(list((tmp_path / "out").glob("npv-*.png"))) == 2


@pytest.mark.slow
def test_a_worker_that_is_killed_costs_one_run(tmp_path, paper_variant):
    paper_variant(wind__subdivisions=6)
    study = write_campaign(tmp_path, {"layout.max_turbines": [5, 15, 6]})
    process = start("campaign", study, "--out", "out", cwd=tmp_path)
    wait_for(lambda: len(list(tmp_path.glob("out/runs/*/checkpoint.json"))) == 2)
    _, worker = descendants(process, "solve_runs")  # after the one that it was forked from
    left = worker.children(recursive=True)
    worker.kill()
    finish(process, status=1)
    assert [row["state"] for row in summary(tmp_path / "out")] == ["finished", "failed", "finished"]
    wait_for(lambda: all_gone(left))


@pytest.mark.slow
def test_ranks_and_copies_share_the_runs(tmp_path):
    write_case(tmp_path)
    study = write_campaign(tmp_path, {**PRICES, "solve.seed": [1, 2]})
    for copy in [start("campaign", study, "--out", "out", cwd=tmp_path, ranks=ranks) for ranks in (2, None)]:
        finish(copy)
    assert [row["status"] for row in summary(tmp_path / "out")] == ["optimal"] * 4
    assert not list((tmp_path / "out").glob("runs/*/previous"))


@pytest.mark.slow
def test_an_interrupted_run_is_resumed(tmp_path, paper_variant):
    paper_variant(wind__subdivisions=6)
    study = write_campaign(tmp_path, {})
    for expected in ("starting anew", "resuming after"):
        process = start("campaign", study, "--out", "out", cwd=tmp_path)
        wait_for(
            lambda expected=expected: any(
                expected in log.read_text() for log in tmp_path.glob("out/runs/*/run.log")
            )
        )
        wait_for(lambda: list(tmp_path.glob("out/runs/*/checkpoint.json")))
        process.send_signal(signal.SIGUSR1)
        finish(process, status=1)
        assert summary(tmp_path / "out")[0]["state"] == "interrupted"


@pytest.mark.slow
def test_the_table_has_audited_figures_and_the_reason_for_an_infeasible_run(tmp_path):
    write_case(tmp_path)
    write_campaign(tmp_path, {"layout.min_spacing_m": [300, 5000]})
    shown = run("campaign", "study.yaml", "--out", "out", cwd=tmp_path).stdout
    solved, infeasible = summary(tmp_path / "out")
    assert f"{float(solved['audit_npv']):,.0f}" in shown and f"{float(solved['npv']):,.0f}" not in shown
    assert "5000 m" in infeasible["stop_reason"].replace(",", "") and infeasible["stop_reason"][:40] in shown
