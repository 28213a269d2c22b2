"""The part of the model that says where turbines may stand, and what each site costs."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags, Floats
from hpcwind.model.energy.tables import EnergyTables
from hpcwind.model.sites.resources import site_shares
from hpcwind.problem.case import Case
from hpcwind.problem.sites.spacing import Spacing
from hpcwind.verifier.rules import too_close_together

if TYPE_CHECKING:
    from hpcwind.model.sites.free_area import FreeArea

_SITES_PER_BLOCK = 500  # whose distances to all the others are in memory at once
_RESOURCE_SCALE = 1000.0  # of their rows, so that a solver's absolute tolerance is within the verifier's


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
        self.most_layouts = case.most_layouts
        self.relaxed_spacing = Spacing.relaxed(case.layout)
        self.strict_spacing = Spacing.strict(case.layout)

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
        """[site, site]: whether the spacing forbids building both, exactly as the verifier decides it."""
        sites = self._case.sites
        blocks = np.array_split(sites, len(sites) // _SITES_PER_BLOCK + 1)
        conflicts = np.vstack([too_close_together(self._case, block, sites) for block in blocks])
        np.fill_diagonal(conflicts, False)
        return conflicts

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

    def resource_excess(self, places: Floats) -> str | None:
        """How turbines on these places would break a resource rule, to follow the word "it"; or None."""
        texts = (rule.excess_text(places + self._case.origin) for rule in self._case.resource_rules)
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
            yield LinearRow("resource", all_sites, (_RESOURCE_SCALE * shares).tolist(), high=_RESOURCE_SCALE)

    @cached_property
    def free_area(self) -> "FreeArea":
        """Where free turbines may stand. There is one only if `is_free`."""
        from hpcwind.model.sites.free_area import FreeArea

        return FreeArea(self._case, self._energy.turbine_value)
