"""The best designs with another number of turbines or other substations, and what is said of the proof."""

import json

import pytest

import hpcwind
from hpcwind import VerificationError, load_case
from hpcwind.report.summary import summary
from hpcwind.verifier.valuation import audit_warning
from tests.support.cases import FAULTS, tiny
from tests.support.sweeps import sweep

AREA = {"area": {"boundary": [[0, 0], [2000, 0], [2000, 1500], [0, 1500]], "spacing_m": 500}}
OPTIONAL = [
    {"x": 250, "y": -300, "cost": 1e5, "name": "South"},
    {"x": 2300, "y": 900, "cost": 3e6, "name": "East"},
]


def test_the_summary_and_the_page_name_a_design_that_is_better_under_the_audit(tmp_path):
    folder = FAULTS / "proof-vs-audit"
    case = load_case(folder / "case.yaml")
    result = hpcwind.solve(case, gap=1e-5, out=tmp_path)
    better = max(result.alternatives, key=lambda alternative: alternative.audit.npv)
    # Alternatives are annealed and not proved, so a run may end on a layout that is nearly as good.
    assert better.audit.npv == pytest.approx(
        hpcwind.evaluate(case, folder / "better.csv").audit.npv, rel=1e-3
    )
    assert better.npv < result.npv
    for text in (" ".join(summary(case, result).split()), (tmp_path / "report.html").read_text()):
        assert "has a higher NPV in the optimized model" in text
        assert (
            f"with {len(better.design)} turbines in place of {len(result.design)}, the audited NPV is "
            f"{better.audit.npv:,.0f}" in text
        )
    warning = audit_warning(case, result.design.turbines, result.npv, result.audit.npv)
    assert "3.2% below the modelled one. All of it comes from the thrust" in warning

    resumed = hpcwind.solve(case, gap=1e-5, out=tmp_path, resume=True)
    assert [each.npv for each in resumed.alternatives] == pytest.approx(
        [each.npv for each in result.alternatives]
    )
    assert hpcwind.load_result(tmp_path).alternatives[0].differs == result.alternatives[0].differs
    hpcwind.verify(case, tmp_path)
    stored = json.loads((tmp_path / "result.json").read_text())
    stored["alternatives"][0]["audit"]["npv"] += 100
    (tmp_path / "changed.json").write_text(json.dumps(stored))
    with pytest.raises(VerificationError, match="alternative .*audit.npv is given as"):
        hpcwind.verify(case, tmp_path / "changed.json")


VARIANTS = [("sites", "npv", "auto"), ("sites", "lcoe", "auto"), ("sites", "npv", "heuristic")]
VARIANTS += [(placement, "npv", "auto") for placement in ("free", "rows", "grid")]


@pytest.mark.parametrize(("placement", "objective", "portfolio"), sweep(VARIANTS, VARIANTS[:1]))
def test_a_run_meets_the_next_count_and_each_other_substation(placement, objective, portfolio):
    case = tiny(sites=AREA, substations=OPTIONAL, layout__placement=placement, economics__objective=objective)
    result = hpcwind.solve(case, portfolio=portfolio, gap=1e-6 if placement == "sites" else 0.5)
    count = len(result.design)
    differences = [alternative.differs for alternative in result.alternatives]
    assert f"{5 - count} turbines in place of {count}" in differences
    assert any("East" in text for text in differences)
    assert len(set(differences)) == len(differences)
    hpcwind.verify(case, result)


def test_a_case_with_nothing_else_to_choose_has_none():
    assert hpcwind.solve(tiny(layout__min_turbines=3)).alternatives == ()
