"""A node of the branch and bound: all the layouts of one size that agree on some sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags
from hpcwind.model.model import Model
from hpcwind.problem.network.substations import Shortlist

_FEW_CHOICES = 24  # a bound for several at once has all their substations for the price of one, and is weak


class Decision(NamedTuple):
    """A site, and whether to build it."""

    site: int
    is_built: bool


@dataclass(frozen=True, slots=True)
class Node:
    """The layouts with `count` turbines that have all the sites of `built`, and none of `empty`.

    Their substations are one of the choices of the `shortlist`; without one, any choice.
    """

    count: int
    built: tuple[int, ...] = ()
    empty: tuple[int, ...] = ()
    shortlist: Shortlist | None = None

    @property
    def is_root(self) -> bool:
        """Whether it has decided no site."""
        return not (self.built or self.empty)

    def substations(self, model: Model) -> Shortlist:
        """Its shortlist, or that of all the choices."""
        return self.shortlist or model.cables.choices.everything

    def split_by_substation(self, model: Model, substation: int) -> list["Node"]:
        """Nodes that hold each of its designs once: by choice, or with and without the substation."""
        choices = model.cables.choices
        shortlist = self.substations(model)
        if choices.count_at_most(shortlist) > _FEW_CHOICES:
            parts = choices.split(shortlist, substation)
        else:
            parts = list(map(Shortlist, choices.each(shortlist)))
        return [replace(self, shortlist=part) for part in parts]

    def split(self, decisions: Sequence[Decision]) -> list["Node"]:
        """Nodes that hold each of its layouts once.

        One node follows all the decisions. Each other one follows the first few, and goes against the next.
        """
        following = self
        nodes = []
        for site, is_built in decisions:
            nodes.append(following._with(site, not is_built))
            following = following._with(site, is_built)
        return [following, *nodes]

    def split_by_all(self, decisions: Sequence[Decision]) -> list["Node"]:
        """Nodes that hold each of its layouts once: one for each way to decide all these sites."""
        nodes = [self]
        for decision in decisions:
            nodes = [part for node in nodes for part in node.split([decision])]
        return nodes

    def _with(self, site: int, is_built: bool) -> "Node":
        return (
            replace(self, built=(*self.built, site)) if is_built else replace(self, empty=(*self.empty, site))
        )

    def settled(self, model: Model) -> tuple[Flags, Flags] | None:
        """[site] twice: those that all its layouts build, and those still open. None if it has no layout."""
        is_built = model.sites.required.copy()
        is_open = np.ones(len(model.sites), bool)
        is_built[list(self.built)] = True
        is_open[list(self.empty)] = False
        if model.cables.has_choice:
            shortlist = self.substations(model)
            sites, substations = model.cables.on_substations(model.sites.xy)
            is_open[sites[np.isin(substations, shortlist.chosen)]] = False
            if self.count > model.cables.max_load * model.cables.choices.most_feeders(shortlist):
                return None
        is_open &= ~model.sites.conflicts[is_built].any(axis=0)
        if model.sites.has_turbulence and is_built.any():
            is_open &= ~model.sites.too_turbulent_with(np.flatnonzero(is_built))
        if model.sites.resource_shares.size:
            is_open &= _within_the_limits(model, self.count, is_built, is_open)
        if (is_built & ~is_open).any() or not is_built.sum() <= self.count <= is_open.sum():
            return None
        if is_open.sum() == self.count:
            is_built = is_open
            if model.sites.conflicts[np.ix_(is_built, is_built)].any():
                return None
        return is_built, is_open & ~is_built & (is_built.sum() < self.count)


def _within_the_limits(model: Model, count: int, is_built: Flags, is_open: Flags) -> Flags:
    """[site]: False proves that each layout with it and the built sites exceeds a resource's limit.

    A layout with one further site still lacks others. Those take at least the smallest shares of the open
    sites.
    """
    shares = model.sites.resource_shares
    lacking = count - int(is_built.sum())
    room = 1 + 1e-12 - shares[is_built].sum(axis=0)
    smallest = np.sort(shares[is_open & ~is_built], axis=0)[: max(lacking, 0)]
    if (smallest.sum(axis=0) > room).any():
        return np.zeros(len(shares), bool)
    return is_built | (shares <= room - smallest[:-1].sum(axis=0)).all(axis=1)
