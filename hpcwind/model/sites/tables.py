"""The part of the model that says where turbines may stand, and what each site costs."""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.model.energy.tables import EnergyTables
from hpcwind.model.sites.places import Places, cells_as_places, sites_as_places
from hpcwind.model.sites.resources import ModeShares, site_shares, site_shares_by_mode
from hpcwind.problem.case import Case
from hpcwind.problem.sites.spacing import Spacing
from hpcwind.problem.sites.turbulence import HIGHEST_RATIO
from hpcwind.problem.sites.turbulence_ratios import turbulence_ratios
from hpcwind.verifier.rules import too_close_together

if TYPE_CHECKING:
    from hpcwind.model.sites.free_area import FreeArea
    from hpcwind.model.sites.turbulence import TurbulenceTables

_SITES_PER_BLOCK = 500  # whose distances to all the others are in memory at once
RESOURCE_SCALE = 1000.0  # of their rows, so that a solver's absolute tolerance is within the verifier's


class LinearRow(NamedTuple):
    """A rule on the layout: `low` ≤ Σ of the `weights` of the built `sites` ≤ `high`. None is no limit."""

    name: str
    sites: Sequence[int]
    weights: Sequence[float]
    low: float | None = None
    high: float | None = None


class SiteTables:
    """The candidate sites and the rules on layouts. Its length is the number of sites."""

    def __init__(self, case: Case, energy: EnergyTables) -> None:
        self._case = case
        self._energy = energy
        self.xy = case.sites - case.origin  # [site, xy]
        self.is_free = bool(case.free_area)  # turbines may then stand off the sites
        self.pattern = case.pattern
        self.has_turbulence = bool(case.turbulence_limit)
        self.most_layouts = case.most_layouts
        self.relaxed_spacing = Spacing.relaxed(case.layout)
        self.strict_spacing = Spacing.strict(case.layout)

    def with_energy(self, energy: EnergyTables) -> "SiteTables":
        """The same sites for other weights of the scenarios. It keeps the tables that those leave alone."""
        other = copy.copy(self)
        other._case = energy.case
        other._energy = energy
        for name in ("costs", "places", "free_area"):
            vars(other).pop(name, None)
        return other

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def costs(self) -> Floats:
        """[site]: by how much a turbine there is worth less than `turbine_value`, wakes and cables aside."""
        return self.foundation_costs + self._energy.site_shortfalls

    @property
    def foundation_costs(self) -> Floats:
        """[site]: the part of `costs` that is not for lack of wind."""
        return self._case.placement.site_foundation_costs

    @cached_property
    def conflicts(self) -> Flags:
        """[site, site]: whether no design has both.

        The spacing is decided exactly as the verifier does. The turbulence adds the pairs that surely break
        it.
        """
        sites = self._case.sites
        blocks = np.array_split(sites, len(sites) // _SITES_PER_BLOCK + 1)
        conflicts = np.vstack([too_close_together(self._case, block, sites) for block in blocks])
        if self._case.turbulence_limit:
            conflicts |= np.array([self.too_turbulent_with([site]) for site in range(len(sites))])
        np.fill_diagonal(conflicts, False)
        return conflicts

    @cached_property
    def strict_turbulence(self) -> "TurbulenceTables":
        """For a search on the sites."""
        from hpcwind.model.sites.turbulence import tables_for_sites

        return tables_for_sites(self._case, is_strict=True)

    @cached_property
    def relaxed_turbulence(self) -> "TurbulenceTables":
        """For a proof."""
        from hpcwind.model.sites.turbulence import tables_for_sites

        return tables_for_sites(self._case, is_strict=False)

    def too_turbulent_with(self, built: Sequence[int] | Ints) -> Flags:
        """[site]: True proves that a further turbine there brings one of them all above its class."""
        exceeds = np.zeros(len(self), bool)
        if self._case.turbulence_limit:
            from hpcwind.model.sites.turbulence import mark_sites_that_exceed, new_surroundings

            around = new_surroundings(self.relaxed_turbulence, len(built) + 1)
            sites = np.array([*built, 0], np.int64)
            mark_sites_that_exceed(self.relaxed_turbulence, around, self.xy, sites, exceeds)
        return exceeds

    @property
    def required(self) -> Flags:
        """[site]: whether every design builds it."""
        return self._case.placement.are_fixed(self._case.sites) | (self._case.counts[0] == len(self))

    @property
    def fixed(self) -> Floats:
        """[fixed turbine, xy]"""
        return self._case.fixed_xy - self._case.origin

    def are_fixed(self, places: Floats) -> Flags:
        """[place]: whether it is that of a fixed turbine."""
        return self._case.placement.are_fixed(places + self._case.origin)

    @cached_property
    def resource_shares(self) -> Floats:
        """[site, resource]: over a layout, each resource's sum to at most 1; see `resources.py`."""
        return site_shares(self._case)

    @cached_property
    def mode_shares(self) -> ModeShares:
        """The same for each mode. `resource_shares` has only the least of those."""
        if len(self._case.modes) > 1:
            return site_shares_by_mode(self._case)
        shares = self.resource_shares
        return ModeShares(shares=shares[:, None].copy(), periods=np.zeros(shares.shape[1], np.int64))

    @property
    def are_on_land(self) -> bool:
        """Whether the case has what the bound on land sees and the others do not."""
        return bool(self._case.resource_rules) or self._case.scenarios.vary_by_place

    @cached_property
    def places(self) -> Places:
        """For the bound on land."""
        if self.is_free:
            return cells_as_places(self._case)
        return sites_as_places(self._case, self.mode_shares, self.required)

    def excess_text(self, places: Floats) -> str | None:
        """How turbines on these places would break a limit, to follow the word "it"; or None."""
        case = self._case
        turbulence = case.turbulence_limit
        if turbulence and (ratio := turbulence_ratios(case, places + case.origin).max()) > HIGHEST_RATIO:
            return f"has a turbine with {ratio:.4g} times the turbulence that {turbulence.class_text} allows"
        texts = (rule.excess_text(places + case.origin) for rule in case.resource_rules)
        return next(filter(None, texts), None)

    def layout_rows(self) -> Iterator[LinearRow]:
        """All the rules on which sites are built, for solvers that take linear rows."""
        counts = self._case.counts
        all_sites = range(len(self))
        yield LinearRow("count", all_sites, [1] * len(self), low=counts[0], high=counts[-1])
        for site in np.flatnonzero(self.required).tolist():
            yield LinearRow("required", [site], [1], low=1)
        for pair in np.argwhere(np.triu(self.conflicts)).tolist():
            yield LinearRow("spacing", pair, [1, 1], high=1)
        for shares in self.resource_shares.T:
            yield LinearRow("resource", all_sites, (RESOURCE_SCALE * shares).tolist(), high=RESOURCE_SCALE)

    @cached_property
    def free_area(self) -> "FreeArea":
        """Where free turbines may stand. There is one only if `is_free`."""
        from hpcwind.model.sites.free_area import FreeArea

        return FreeArea(self._case, self._energy.turbine_value)
