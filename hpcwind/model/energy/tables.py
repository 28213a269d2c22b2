"""The part of the model that says what a turbine earns, and what wakes take of that."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.model.energy import export_limit, losses
from hpcwind.model.energy.power_regions import RegionsBySpeed
from hpcwind.model.energy.priced_modes import PricedModes
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import plan_of
from hpcwind.verifier.energy import modelled_energy
from hpcwind.verifier.modes import modes_for
from hpcwind.wake.models import wake_model
from hpcwind.wake.neighbours import neighbour_exposure
from hpcwind.wake.store import read_wakes
from hpcwind.wake.tensor import DirectionWakes, WakeInputs

if TYPE_CHECKING:
    from hpcwind.model.energy.pairs import PairWakes


class EnergyTables:
    """The wakes between the sites, and their cost over the case's `Scenarios`."""

    def __init__(self, case: Case, wake_file: Path | None) -> None:
        self._case = case
        self._priced: PricedModes | None = None
        self._unweighted = self  # whose wakes and lines by speed serve
        self.has_operation = bool(case.operation)  # designs then name their modes, even if there is only one
        self.has_export_limit = case.economics.export_limit_kw is not None
        # [count]: by how much these tables overstate the NPV of so many turbines. It only guides a search.
        self.overstatements: Floats = np.zeros(case.counts.stop + 1)
        self.mode_count = len(case.modes)
        self.period_shares = case.scenarios.period_shares
        self._wake_file = wake_file
        self.wake = wake_model(case)
        self.direction_deg = case.scenarios.direction_deg
        self.turbine_cost = case.fixed_cost_per_turbine  # its price, and its operation over the lifetime
        site_values = losses.unwaked_values(case, case.scenarios.site_weights)
        # The NPV of a turbine without wakes, cable or foundation, on the windiest site.
        self.turbine_value = float(site_values.max())
        self.site_shortfalls = self.turbine_value - site_values  # [site], or one value for all

    # The modes

    @cached_property
    def mode_costs(self) -> Floats:
        """[site, mode]: what it costs a turbine without wakes to run in that mode all year."""
        costs = losses.unwaked_mode_costs(self._case, self._case.scenarios.site_weights)
        return costs + np.zeros((len(self._case.sites), 1))

    def with_priced_modes(self, payments: Floats, credit: float) -> "EnergyTables":
        """The tables whose least losses include what turbines pay for resources; see `priced_modes.py`."""
        priced = self._for(self._case)
        priced._priced = PricedModes(self._case, payments, credit)
        return priced

    # The export limit

    def with_priced_export(self, turbines: Floats | None, count: int) -> "EnergyTables":
        """The tables whose λ suit so many turbines in a layout like this; see `export_limit.py`."""
        power_kw = export_limit.mean_power_kw(self._case, turbines)
        curtailed = export_limit.curtailed_shares(self._case, power_kw, count)
        priced = self._for(replace(self._case, curtailed=curtailed))
        priced.overstatements = export_limit.overstatements(self._case, power_kw, curtailed)
        return priced

    @property
    def export_limit_in_turbines(self) -> float:
        """The limit over the rated power; infinite if there is none."""
        return (self._case.economics.export_limit_kw or math.inf) / self._case.turbine.rated_kw

    @property
    def most_power_shares(self) -> Floats:
        """[speed]: the most that a turbine makes in any mode and any wake, over the rated power."""
        return losses.most_power_kw(self._case) / self._case.turbine.rated_kw

    def most_revenue(self, count: int) -> float:
        """The present value that so many turbines earn at most."""
        return export_limit.most_revenue(self._case, count)

    def _for(self, case: Case) -> "EnergyTables":
        """New tables for other weights. They share those that do not depend on the weights."""
        other = EnergyTables(case, self._wake_file)
        other._unweighted = self._unweighted
        return other

    @property
    def case(self) -> Case:
        """The case with these tables' weights, for the other parts of the model."""
        return self._case

    @property
    def are_priced_for_export(self) -> bool:
        """Whether they have λ in them. Otherwise they count all the energy as sold."""
        return self._case.curtailed is not None

    @property
    def credit(self) -> float:
        """What a bound that rests on the least losses must add to the NPV, for any prices in them."""
        return self._case.scenarios.export_credit + (self._priced.credit if self._priced else 0.0)

    # The wakes

    @cached_property
    def pairs(self) -> "PairWakes":
        """The wake tensor, by pair of sites."""
        from hpcwind.model.energy.pairs import load_pairs

        assert self._wake_file
        return load_pairs(self._case, self._wake_file) if self._unweighted is self else self._unweighted.pairs

    def tensor(self, directions: Sequence[int] = ()) -> Iterator[DirectionWakes]:
        """Reads the wake tensor one direction at a time: those that are given, or else all."""
        assert self._wake_file
        wanted = directions or range(len(self.direction_deg))
        return read_wakes(self._wake_file, WakeInputs.of(self._case), wanted)

    @property
    def neighbour_exposure(self) -> Floats:
        """[site, direction]: the Σ g² from other farms. It has no rows if there are none."""
        return neighbour_exposure(self._case)

    # What they cost

    @cached_property
    def sampled_losses(self) -> losses.LossTable:
        """A coarse loss table, for a search to interpolate. It bounds nothing."""
        return losses.sampled_losses(self._case)

    @cached_property
    def least_losses(self) -> losses.LossTable:
        """A lower bound on the loss in each cell, for a turbine whose wakes are all known."""
        return self._priced.least_losses() if self._priced else losses.least_losses(self._case)

    @cached_property
    def monotone_losses(self) -> losses.LossTable:
        """A lower bound that further wakes cannot undo, for a turbine of which only some are known."""
        return self.least_losses.monotone()

    @property
    def all_sites_lose_alike(self) -> bool:
        """Whether `least_loss_lines` are the same for every site."""
        return not (self._priced or self._case.scenarios.vary_by_place)

    def least_loss_lines(self, site: int) -> losses.LossLines:
        """A tighter lower bound, which reaches as deep as the wakes of all the sites together."""
        if self._priced:
            return self._priced.lines_at(site, self._unweighted._lines_by_mode)
        return self._lines_at(site) if self._case.scenarios.vary_by_place else self._lines_of_all_sites

    @cached_property
    def _lines_of_all_sites(self) -> losses.LossLines:
        return self._lines_at(0)

    def _lines_at(self, site: int) -> losses.LossLines:
        scenarios = self._case.scenarios
        return self._unweighted._lines_by_speed.weighted(
            scenarios.site_weights[site], scenarios.sector_of_direction
        )

    @cached_property
    def _lines_by_speed(self) -> losses.LossLines:
        return losses.least_loss_lines(self._case, self._deepest)

    @cached_property
    def _lines_by_mode(self) -> list[losses.LossLines]:
        return [losses.least_loss_lines(self._case, self._deepest, [mode]) for mode in self._case.modes]

    @cached_property
    def _deepest(self) -> float:
        pairs = self.pairs
        waked = np.repeat(np.arange(pairs.site_count**2) % pairs.site_count, np.diff(pairs.starts))
        exposure = np.bincount(waked * len(self.direction_deg) + pairs.direction, pairs.strength, minlength=1)
        return math.sqrt(exposure.max() + pairs.from_neighbours.max(initial=0))

    @cached_property
    def best_turbine_value(self) -> float:
        """A turbine's worth under the kindest wakes, which with storm de-rating is more than with none."""
        if self._case.free_area:
            return losses.best_free_value(self._case)
        return self.turbine_value - float(self.monotone_losses.unwaked().min())

    @cached_property
    def sure_losses(self) -> Floats:
        """[site]: the least by which its wakes, with those of other farms, are worse than the kindest."""
        table = self.monotone_losses
        return np.zeros(len(self._case.sites)) + losses.sure_losses(self._case, table) - table.unwaked().min()

    @cached_property
    def power_regions(self) -> list[RegionsBySpeed]:
        """Each mode's power curve in pieces, for the paper's formulations."""
        return [RegionsBySpeed(self._case, mode) for mode in self._case.modes]

    # Whole layouts

    def worth_of(self, sites: Ints, energy_kwh: float) -> float:
        """The NPV of these sites if paid for this energy, before cables, substations and the fixed cost."""
        case = self._case
        cost = len(sites) * self.turbine_cost + case.placement.site_foundation_costs[sites].sum()
        return case.economics.npv(energy_kwh, opex_per_year=0, capex=cost)

    @cached_property
    def worth_of_all_sites(self) -> float:
        """The same for a turbine on every site, with the verifier's energy."""
        case = self._case
        modes = modes_for(case, case.sites, case.given_modes)
        energy = modelled_energy(case, case.sites, plan_of(case.modes, modes) if modes else None)
        return self.worth_of(np.arange(len(case.sites)), energy.sales.paid_kwh)
