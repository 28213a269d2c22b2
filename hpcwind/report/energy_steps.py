"""The steps from the gross energy to the energy sold, for the page's first chart."""

from dataclasses import replace
from typing import NamedTuple

from hpcwind.problem.case import Case
from hpcwind.problem.outcome.valuation import Audit, Valuation
from hpcwind.verifier.energy import audited_energy_kwh
from hpcwind.verifier.valuation import MOST_TURBINES_REVALUED


class Step(NamedTuple):
    """A bar of the chart. It runs between two yearly energies."""

    name: str
    from_kwh: float
    to_kwh: float
    is_a_total: bool = False

    @property
    def kwh(self) -> float:
        """Negative for a loss."""
        return self.to_kwh - self.from_kwh


def energy_steps(case: Case, valuation: Valuation, audit: Audit) -> list[Step]:
    """The gross energy, each loss that the case has, and what is sold."""
    gross_kwh = float(valuation.unwaked_aeps_kwh.sum())
    after = {}  # what is left after each loss
    has_time_to_tell_apart = len(valuation.design) <= MOST_TURBINES_REVALUED  # that takes one more audit
    if case.neighbours and has_time_to_tell_apart:
        alone = replace(case, neighbours=None)
        after["Own wakes"] = float(audited_energy_kwh(alone, valuation.design.turbines).sum())
    wakes = "Neighbours' wakes" if after else "Own and neighbours' wakes" if case.neighbours else "Own wakes"
    after[wakes] = audit.aep_kwh + (audit.noise_loss_kwh or 0.0)
    if len(case.modes) > 1:
        after["Noise"] = audit.aep_kwh
    if case.economics.export_limit_kw:
        after["Export limit"] = audit.sales.exported_kwh
    sold_kwh = case.economics.net_kwh(audit.sales.exported_kwh)
    if case.economics.energy_losses:
        after["Losses"] = sold_kwh
    before_kwh = [gross_kwh, *after.values()]
    losses = [
        Step(name, before, left) for (name, left), before in zip(after.items(), before_kwh, strict=False)
    ]
    return [Step("Gross energy", 0.0, gross_kwh, True), *losses, Step("Energy sold", 0.0, sold_kwh, True)]
