"""The report gives one set of figures, and they add up."""

import csv
import hashlib
from dataclasses import replace
from types import SimpleNamespace

import pytest

import hpcwind
from hpcwind.report.numbers import percent
from hpcwind.report.sensitivity import sensitivity
from hpcwind.report.summary import summary
from hpcwind.verifier.valuation import audit, verify
from tests.support.cases import write_case
from tests.support.commands import result_in
from tests.support.reading import TURBINE, with_warnings

pytestmark = pytest.mark.xdist_group("figures")  # so that the run is made once


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    losses = {"routing": {"voltage_kv": 11}, "cables__0__resistance_ohm_per_km": 0.2}
    path = write_case(folder, turbine=TURBINE, made_up={"economics.price_per_kwh": 0.06}, **losses)
    case = with_warnings(hpcwind.load_case, path)[0]
    result = hpcwind.solve(case, out=folder / "out")
    page = (folder / "out" / "report.html").read_text()
    return SimpleNamespace(path=path, case=case, result=result, out=folder / "out", page=page)


def test_the_turbines_and_the_cables_add_up_to_the_headline(run):
    stored = result_in(run.out)
    assert stored["audit"]["aep_kwh"] != pytest.approx(stored["aep_kwh"], rel=1e-4)
    assert sum(row["audit_aep_kwh"] for row in stored["turbines"]) == pytest.approx(
        stored["audit"]["aep_kwh"]
    )
    assert sum(row["cost"] for row in stored["cable_types"]) == pytest.approx(stored["cable_cost"])


def test_the_terminal_and_the_page_give_the_same_wake_loss(run):
    loss = percent(run.result.audit.wake_loss)
    assert f"({loss} lost to wakes)" in summary(run.case, run.result)
    assert f"Wake loss</dt><dd>{loss}" in run.page.replace("\N{NO-BREAK SPACE}", " ")


@pytest.mark.parametrize("name", ["turbines", "cables"])
def test_a_csv_file_has_the_results_list(run, name):
    with (run.out / f"{name}.csv").open(encoding="utf-8-sig") as table:
        assert csv.DictReader(table).fieldnames == [
            key for key in result_in(run.out)[name][0] if key != "path"
        ]


def test_the_page_has_the_date_the_checksums_and_made_up_prices_by_the_headline(run):
    assert hashlib.sha256(run.path.read_bytes()).hexdigest() in run.page
    assert run.page.index(result_in(run.out)["created"][:10]) < run.page.index("Audited NPV")
    assert run.page.index("made up") < run.page.index("Capacity factor")


def test_the_npv_at_other_prices_and_rates_is_the_verifiers(run):
    table = sensitivity(run.case, run.result.valuation, run.result.audit)
    for rate, npvs in table.npvs.items():
        economics = replace(run.case.economics, price_per_kwh=table.prices_per_kwh[0], discount_rate=rate)
        other = replace(run.case, economics=economics)
        assert npvs[0] == pytest.approx(audit(other, verify(other, run.result.design)).npv)
