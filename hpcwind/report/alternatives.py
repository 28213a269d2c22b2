"""A run's alternatives in words: designs with another number of turbines, or with other substations."""

from hpcwind.problem.case import Case
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.outcome.valuation import Alternative
from hpcwind.report.objectives import AlternativeRow, words_for
from hpcwind.verifier.valuation import audited_indicators


def alternative_row(case: Case, alternative: Alternative) -> AlternativeRow:
    """Its figures for that table."""
    if not (audit := alternative.audit):
        return AlternativeRow(
            differs=alternative.differs, npv=alternative.npv, audited_npv=None, audited_lcoe_per_mwh=None
        )
    lcoe_per_mwh = audited_indicators(case, alternative.valuation, audit).lcoe_per_mwh
    return AlternativeRow(
        differs=alternative.differs,
        npv=alternative.npv,
        audited_npv=audit.npv,
        audited_lcoe_per_mwh=lcoe_per_mwh,
    )


def better_under_the_audit(case: Case, result: Result) -> str | None:
    """A sentence on the alternative that beats the design under the audit by most; None if none does."""
    if not (result.audit and result.indicators):
        return None
    rows = [alternative_row(case, alternative) for alternative in result.alternatives]
    if not (better := words_for(result.goal).better_alternative(case, result, rows)):
        return None
    return (
        f"Under the audit an alternative is better: {better}. To get it, set the case's number of turbines "
        "or its substations to match, and solve again."
    )
