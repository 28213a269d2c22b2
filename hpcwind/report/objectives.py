"""How each objective is shown. The rest of the report does not ask which one a case has."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hpcwind.problem.case import Case
from hpcwind.problem.money.objective import LCOE, NPV, Objective
from hpcwind.problem.outcome.result import Result
from hpcwind.report.numbers import money, per_mwh, percent, whole


class AlternativeRow(NamedTuple):
    """A row of the page's table. The audited figures are None if there was no time for the audit."""

    differs: str
    npv: float
    audited_npv: float | None
    audited_lcoe_per_mwh: float | None


class ObjectiveWords(ABC):
    """The names, units and sentences of one objective."""

    label: str
    column_title: str
    axis_title: str
    axis_scale: float  # from the objective's value to the unit of that axis
    better: str  # completes "a design with a …"
    # Only an objective other than the usual one needs these.
    as_read: str | None = None  # for `hpcwind check`
    assumption: str | None = None  # for the page

    @abstractmethod
    def text(self, value: float | None) -> str:
        """A value or a bound; a dash for None."""

    @abstractmethod
    def what_no_design_does(self, result: Result) -> str:
        """What the bound proves, to follow the words "no design"."""

    @abstractmethod
    def proof_figures(self, result: Result) -> Iterator[tuple[str, str]]:
        """The summary's lines on the design's value and on the bound."""

    @abstractmethod
    def better_alternative(self, case: Case, result: Result, rows: Sequence[AlternativeRow]) -> str | None:
        """The alternative that beats the design under the audit by most, in words; None if none does."""


class _NpvWords(ObjectiveWords):
    label = "NPV"
    column_title = "NPV"
    axis_title = "NPV (millions)"
    axis_scale = 1e-6
    better = "higher NPV"

    def text(self, value: float | None) -> str:
        return whole(value)

    def what_no_design_does(self, result: Result) -> str:
        room = whole((result.bound or 0) - (result.npv or 0))
        return "has a higher NPV" if room == "0" else f"is worth more than {room} above this one"

    def proof_figures(self, result: Result) -> Iterator[tuple[str, str]]:
        yield "NPV", f"{whole(result.npv)} as optimized (found by {result.found_by})"
        proof = f"(gap {percent(result.proof_gap)}, proved by {result.proved_by})"
        if result.fixed_layout:
            yield "Cable bound", f"{whole(result.cable_bound)} {proof}"
        else:
            yield "Bound", f"{whole(result.bound)} {proof}"

    def better_alternative(self, case: Case, result: Result, rows: Sequence[AlternativeRow]) -> str | None:
        npvs = {row.differs: row.audited_npv for row in rows if row.audited_npv is not None}
        differs = max(npvs, key=npvs.__getitem__, default=None)
        if differs is None or not result.audit or npvs[differs] < result.audit.npv + 1:
            return None
        gain = money(case, npvs[differs] - result.audit.npv)
        return f"with {differs}, the audited NPV is {money(case, npvs[differs])}, which is {gain} more"


class _LcoeWords(ObjectiveWords):
    label = "LCOE"
    column_title = "LCOE per MWh"
    axis_title = "LCOE per MWh"
    axis_scale = 1000
    better = "lower LCOE"
    as_read = "the objective is the lowest LCOE, which does not depend on the price"
    assumption = "The lowest LCOE. The NPV is that of the same design at the price above."

    def text(self, value: float | None) -> str:
        return per_mwh(value)

    def what_no_design_does(self, result: Result) -> str:
        if (result.gap or 0.0) < 1e-6:
            return "has a lower LCOE"
        return f"breaks even below {per_mwh(result.lcoe_bound)} per MWh"

    def proof_figures(self, result: Result) -> Iterator[tuple[str, str]]:
        value = f"{per_mwh(result.lcoe_per_kwh)} per MWh as optimized"
        if result.baseline:
            value += f", against the baseline's {per_mwh(result.baseline.valuation.lcoe_per_kwh)}"
        yield "LCOE", f"{value} (found by {result.found_by})"
        yield (
            "Bound",
            f"{per_mwh(result.lcoe_bound)} (gap {percent(result.gap)}, proved by {result.proved_by})",
        )

    def better_alternative(self, case: Case, result: Result, rows: Sequence[AlternativeRow]) -> str | None:
        own = (result.indicators and result.indicators.lcoe_per_mwh) or 0.0
        lcoes = {row.differs: row.audited_lcoe_per_mwh for row in rows if row.audited_lcoe_per_mwh}
        differs = min(lcoes, key=lcoes.__getitem__, default=None)
        if differs is None or lcoes[differs] >= own:
            return None
        return f"with {differs}, the LCOE is {lcoes[differs]:,.3f} per MWh, against this design's {own:,.3f}"


def words_for(objective: Objective) -> ObjectiveWords:
    """How this objective is shown."""
    return {NPV: _NpvWords(), LCOE: _LcoeWords()}[objective]
