"""A run's alternatives in words: designs with another number of turbines, or with other substations."""

from typing import NamedTuple

from hpcwind.problem.case import Case
from hpcwind.problem.result import Result
from hpcwind.problem.valuation import Alternative
from hpcwind.report.words import money
from hpcwind.verifier.valuation import audited_indicators


class AlternativeRow(NamedTuple):
    """A row of the page's table. The audited figures are None if there was no time for the audit."""

    differs: str
    npv: float
    audited_npv: float | None
    audited_lcoe_per_mwh: float | None


def alternative_row(case: Case, alternative: Alternative) -> AlternativeRow:
    """Its figures for that table."""
    if not (audit := alternative.audit):
        return AlternativeRow(alternative.differs, alternative.npv, None, None)
    lcoe_per_mwh = audited_indicators(case, alternative.valuation, audit).lcoe_per_mwh
    return AlternativeRow(alternative.differs, alternative.npv, audit.npv, lcoe_per_mwh)


def better_under_the_audit(case: Case, result: Result) -> str | None:
    """A sentence on the alternative that beats the design under the audit by most; None if none does."""
    if not (result.audit and result.indicators):
        return None
    rows = [alternative_row(case, alternative) for alternative in result.alternatives]
    advice = "To get it, set the case's number of turbines or its substations to match, and solve again."
    if result.objective == "lcoe":
        own_lcoe = result.indicators.lcoe_per_mwh or 0.0
        lcoes = {row.differs: row.audited_lcoe_per_mwh for row in rows if row.audited_lcoe_per_mwh}
        differs = min(lcoes, key=lcoes.__getitem__, default=None)
        if differs is None or lcoes[differs] >= own_lcoe:
            return None
        return (
            f"Under the audit an alternative is better: with {differs}, the LCOE is {lcoes[differs]:,.3f} "
            f"per MWh, against this design's {own_lcoe:,.3f}. {advice}"
        )
    npvs = {row.differs: row.audited_npv for row in rows if row.audited_npv is not None}
    differs = max(npvs, key=npvs.__getitem__, default=None)
    if differs is None or npvs[differs] < result.audit.npv + 1:
        return None
    return (
        f"Under the audit an alternative is better: with {differs}, the audited NPV is "
        f"{money(case, npvs[differs])}, which is {money(case, npvs[differs] - result.audit.npv)} more. "
        f"{advice}"
    )
