"""The export limit, the price factors and the uncertainty in a line each, for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Protocol

from hpcwind.problem.case import Case
from hpcwind.problem.money.exceedance import Exceedance
from hpcwind.report.numbers import percent, whole


class MarketFigures(Protocol):
    """What an `Audit` and the audit of an `Evaluation` both have."""

    @property
    def aep_kwh(self) -> float: ...

    @property
    def export_loss_kwh(self) -> float | None: ...

    @property
    def capture_rate(self) -> float | None: ...


def market_figures(
    case: Case, audited: MarketFigures, levels: Mapping[str, Exceedance] | None
) -> Iterator[tuple[str, str]]:
    """A name and a text for each of the three that the case has."""
    if limit_kw := case.economics.export_limit_kw:
        lost_kwh = audited.export_loss_kwh or 0.0
        share = percent(lost_kwh / audited.aep_kwh if audited.aep_kwh else 0.0)
        yield (
            "Export limit",
            f"{limit_kw / 1000:,.6g} MW, which takes {whole(lost_kwh / 1000)} MWh a year ({share})",
        )
    if case.has_price_factors:
        yield "Capture rate", f"{percent(audited.capture_rate)} of the plain price"
    if levels:
        npvs = (f"{whole(level.npv)} at {name.upper()}" for name, level in levels.items() if name != "p50")
        yield "Exceedance", f"the audited NPV is {', '.join(npvs)}"
