"""The problem as solvers see it.

    NPV = Σ over turbines of (`energy.turbine_value` − `sites.costs` − its wake loss) − cables − `base_cost`

The tables come in three parts. Each table is built from the case when it is first asked for, and then kept.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.model.cables import CableTables
from hpcwind.model.energy.tables import EnergyTables
from hpcwind.model.sites.tables import SiteTables
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design, with_cheapest_cables
from hpcwind.problem.energy.modes import ModeNames, names_of
from hpcwind.problem.network.substations import Choice
from hpcwind.problem.outcome.valuation import Valuation
from hpcwind.routing.wiring import Wiring
from hpcwind.verifier.energy import modelled_energy
from hpcwind.verifier.modes import USUAL_NODES, ModeProblem
from hpcwind.verifier.rules import layout_breaches, place_breaches
from hpcwind.verifier.valuation import verify


@dataclass(frozen=True)
class RunLayout:
    """A layout in the best modes that were found. Its NPVs are as if cables were free."""

    modes: ModeNames
    npv: float  # minus infinity if no modes were found that keep the limits
    ceiling: float  # no modes give more; minus infinity if none keep the limits


@dataclass(frozen=True, eq=False)
class Model:
    """One case's tables. Solvers read this, and not the case.

    Places are measured from `origin`, so that UTM coordinates lose no digits.
    """

    _case: Case
    sites: SiteTables
    energy: EnergyTables
    cables: CableTables

    @classmethod
    def of(cls, case: Case, wake_file: Path | None = None) -> "Model":
        """The model of a case. Its `wake_file` is needed only for `energy.pairs` and `energy.tensor`."""
        energy = EnergyTables(case, wake_file)
        return cls(case, sites=SiteTables(case, energy), energy=energy, cables=CableTables(case))

    def with_substations(self, choice: Choice) -> "Model":
        """The model in which just these are built and paid for. It shares the other two parts.

        A design of it that leaves one unused is a design of the case too, and is worth more there.
        """
        if not self._case.network.has_optional_substations:
            return self
        return replace(self, cables=CableTables(self._case, choice))

    def with_priced_export(self, like: Design | None = None, count: int | None = None) -> "Model":
        """The model whose tables price the export limit, if the case has one; see `energy/export_limit.py`.

        They suit designs `like` this one, with its own number of turbines or with another `count`. They give
        valid bounds for all designs, once `energy.credit` is added.
        """
        if not self.energy.has_export_limit:
            return self
        count = count or (len(like) if like else (self.counts[0] + self.counts[-1] + 1) // 2)
        energy = self.energy.with_priced_export(like.turbines if like else None, count)
        return replace(self, energy=energy, sites=self.sites.with_energy(energy))

    def with_dual_prices(self, dual_prices: Floats) -> "Model":
        """The model for a prover, in which each turbine pays for the resources that its modes take.

        `dual_prices` has one for each resource of `sites.mode_shares`. Any that are not negative are valid.
        """
        shares, periods = self.sites.mode_shares
        by_period = dual_prices[:, None] * (periods[:, None] == np.arange(len(self.energy.period_shares)))
        payments = (shares @ by_period).transpose(0, 2, 1)
        return replace(self, energy=self.energy.with_priced_modes(payments, float(dual_prices.sum())))

    @cached_property
    def origin(self) -> Floats:
        """In the case's coordinates."""
        return self._case.origin

    @property
    def counts(self) -> range:
        """The numbers of turbines that a design may have."""
        return self.cables.counts

    @property
    def base_cost(self) -> float:
        """The least that any design pays for its substations, with the fixed cost."""
        return self.cables.base_cost

    # Designs

    def design(self, turbines: Floats, wiring: Wiring) -> Design:
        """The design with these places and cables, each of the cheapest type for its load."""
        return self._cabled(turbines + self.origin, wiring)

    def design_on_sites(self, sites: Ints | Sequence[int], wiring: Wiring) -> Design:
        """The same for candidate sites, which keep the case's coordinates to the last bit."""
        return self._cabled(self._case.sites[np.array(sites, np.int64)], wiring)

    def _cabled(self, turbines: Floats, wiring: Wiring) -> Design:
        # A design numbers the turbines first, and then the substations.
        substations = len(turbines) + np.array(self.cables.substation_ids)
        numbers = np.concatenate([substations, np.arange(len(turbines))])
        paths = [path + self.origin for path in wiring.paths]
        return with_cheapest_cables(
            self._case, turbines, numbers[wiring.parents], numbers[wiring.links], paths
        )

    def sites_of(self, design: Design) -> Ints:
        """[turbine]: the nearest site."""
        return design.site_indices(self._case)

    # What the verifier says

    def allows(self, sites: Ints) -> bool:
        """Whether the verifier accepts this layout beside the chosen substations, cables and modes aside."""
        if self.cables.are_taken(self.sites.xy[sites]).any():
            return False
        breaches = place_breaches if self._case.operation else layout_breaches
        return not any(breaches(self._case, self._case.sites[sites]))

    def verify(self, design: Design) -> Valuation:
        """The verifier's figures for a design. Raises `InfeasibleDesignError` if it breaks a rule."""
        return verify(self._case, design)

    def run_at_best(self, sites: Ints, nodes: int = USUAL_NODES) -> RunLayout:
        """These sites in their best modes, by the verifier's energy. HiGHS may search so many nodes."""
        case = self._case
        if not case.operation:
            energy_kwh = modelled_energy(case, case.sites[sites]).sales.paid_kwh
            npv = self.energy.worth_of(sites, energy_kwh) - self.base_cost
            return RunLayout(modes=(), npv=npv, ceiling=npv)
        choice = ModeProblem(case, case.sites[sites]).solve(nodes=nodes)
        npv, ceiling = (
            self.energy.worth_of(sites, energy_kwh) - self.base_cost if energy_kwh > -math.inf else -math.inf
            for energy_kwh in (choice.energy_kwh, choice.most_energy_kwh)
        )
        modes = () if choice.plan is None else names_of(case.modes, choice.plan)
        return RunLayout(modes=modes, npv=npv, ceiling=ceiling)

    def with_plan(self, design: Design, plan: Ints) -> Design:
        """The design with a plan[period, turbine] of modes, if the case has any."""
        return replace(design, modes=names_of(self._case.modes, plan)) if self._case.operation else design

    def plan_of(self, design: Design) -> Ints | None:
        """The reverse; None if the design has no modes."""
        return design.plan(self._case)

    def with_better_modes(self, design: Design, nodes: int) -> Design:
        """A design that keeps its limits, with the best modes that HiGHS finds in so many nodes."""
        plan = ModeProblem(self._case, design.turbines).solve(start=self.plan_of(design), nodes=nodes).plan
        return design if plan is None else self.with_plan(design, plan)

    @property
    def npv_without_cables(self) -> float:
        """The NPV of building every site, as a fixed layout does, if cables were free."""
        return self.energy.worth_of_all_sites - self.base_cost

    @cached_property
    def npv_floor(self) -> float:
        """No design without detours is worth less: it makes no energy, and its cables span the whole farm.

        The bounds hold for any design with its detours taken out. So one below this shows that none exists.
        """
        case = self._case
        span_m = math.hypot(*np.ptp(np.vstack([case.substation_xy, case.sites]), axis=0))
        # A cable could always run straight and go around each outline that it meets.
        for corners in (*case.routing.area, *case.routing.obstacles):
            span_m += np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).sum()
        dearest_turbine = self.energy.turbine_cost + self.sites.foundation_costs.max()
        cables_per_turbine = 1.5 if self.cables.topology.has_rings else 1.0
        dearest_cable = cables_per_turbine * span_m * self.cables.rates[-1]
        other_costs = self.cables.fixed_cost + sum(self.cables.choices.costs)
        return float(-case.counts[-1] * (dearest_turbine + dearest_cable) - other_costs - 1)
