"""The part of the model that says what a turbine earns, and what wakes take of that."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.model.energy import losses
from hpcwind.model.energy.power_regions import RegionsBySpeed
from hpcwind.model.energy.priced_modes import PricedModes
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import plan_of
from hpcwind.verifier.energy import planned_energies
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
        self.has_operation = bool(case.operation)  # designs then name their modes, even if there is only one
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
        priced = EnergyTables(self._case, self._wake_file)
        priced._priced = PricedModes(self._case, payments, credit)
        vars(priced).update(pairs=self.pairs, sampled_losses=self.sampled_losses)
        return priced

    @property
    def credit(self) -> float:
        """What a bound that rests on the least losses must add to the NPV: the sum of any dual prices."""
        return self._priced.credit if self._priced else 0.0

    # The wakes

    @cached_property
    def pairs(self) -> "PairWakes":
        """The wake tensor, by pair of sites."""
        from hpcwind.model.energy.pairs import load_pairs

        assert self._wake_file
        return load_pairs(self._case, self._wake_file)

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

    def least_loss_lines(self, site: int) -> losses.LossLines:
        """A tighter lower bound, which reaches as deep as the wakes of all the sites together."""
        if self._priced:
            return self._priced.lines_at(site, self._lines_by_mode)
        return self._lines_at(site) if self._case.scenarios.vary_by_place else self._lines_of_all_sites

    @cached_property
    def _lines_of_all_sites(self) -> losses.LossLines:
        return self._lines_at(0)

    def _lines_at(self, site: int) -> losses.LossLines:
        scenarios = self._case.scenarios
        return self._lines_by_speed.weighted(scenarios.site_weights[site], scenarios.sector_of_direction)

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
        """The NPV of these sites with this energy, before cables, substations and the fixed cost."""
        case = self._case
        cost = len(sites) * self.turbine_cost + case.placement.site_foundation_costs[sites].sum()
        return case.economics.npv(energy_kwh, opex_per_year=0, capex=cost)

    @cached_property
    def worth_of_all_sites(self) -> float:
        """The same for a turbine on every site, with the verifier's energy."""
        case = self._case
        modes = modes_for(case, case.sites, case.given_modes)
        energies = planned_energies(case, case.sites, plan_of(case.modes, modes) if modes else None)
        return self.worth_of(np.arange(len(case.sites)), float(energies.aep_kwh.sum()))
