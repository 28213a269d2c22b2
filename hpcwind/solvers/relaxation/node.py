"""A node of the branch and bound: all the layouts of one size that agree on some sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Flags
from hpcwind.model.model import Model
from hpcwind.problem.substations import Shortlist

_FEW_CHOICES = 24  # a bound for several at once has all their substations for the price of one, and is weak


class Decision(NamedTuple):
    """A site, and whether to build it."""

    site: int
    is_built: bool


@dataclass(frozen=True)
class Node:
    """The layouts with `count` turbines that have all the sites of `built`, and none of `empty`.

    Their substations are one of the choices of the `shortlist`; without one, any choice.
    """

    count: int
    built: tuple[int, ...] = ()
    empty: tuple[int, ...] = ()
    shortlist: Shortlist | None = None

    def substations(self, model: Model) -> Shortlist:
        """Its shortlist, or that of all the choices."""
        return self.shortlist or model.choices.everything

    def split_by_substation(self, model: Model, substation: int) -> list["Node"]:
        """Nodes that hold each of its designs once: by choice, or with and without the substation."""
        choices, shortlist = model.choices, self.substations(model)
        if choices.count_at_most(shortlist) > _FEW_CHOICES:
            parts = choices.split(shortlist, substation)
        else:
            parts = list(map(Shortlist, choices.each(shortlist)))
        return [replace(self, shortlist=part) for part in parts]

    def split(self, decisions: Sequence[Decision]) -> list["Node"]:
        """Nodes that hold each of its layouts once.

        One follows all the decisions. For each decision, one follows those before it and then goes against
        it.
        """
        following, nodes = self, []
        for site, is_built in decisions:
            nodes.append(following._with(site, not is_built))
            following = following._with(site, is_built)
        return [following, *nodes]

    def _with(self, site: int, is_built: bool) -> "Node":
        return (
            replace(self, built=(*self.built, site)) if is_built else replace(self, empty=(*self.empty, site))
        )

    def settled(self, model: Model) -> tuple[Flags, Flags] | None:
        """[site] twice: those that all its layouts build, and those still open. None if it has no layout."""
        is_built, is_open = model.required.copy(), np.ones(len(model.sites), bool)
        is_built[list(self.built)], is_open[list(self.empty)] = True, False
        if model.has_choice:
            shortlist, (sites, substations) = self.substations(model), model.on_substations(model.sites)
            is_open[sites[np.isin(substations, shortlist.chosen)]] = False
            if self.count > model.max_load * model.choices.most_feeders(shortlist):
                return None
        is_open &= ~model.conflicts[is_built].any(axis=0)
        if model.noise_shares.size:
            is_open &= _quiet_enough(model, self.count, is_built, is_open)
        if (is_built & ~is_open).any() or not is_built.sum() <= self.count <= is_open.sum():
            return None
        if is_open.sum() == self.count:
            is_built = is_open
            if model.conflicts[np.ix_(is_built, is_built)].any():
                return None
        return is_built, is_open & ~is_built & (is_built.sum() < self.count)


def _quiet_enough(model: Model, count: int, is_built: Flags, is_open: Flags) -> Flags:
    """[site]: False proves that each layout with it and the built sites breaks a noise limit.

    Beside a further site, a layout has at least the quietest of the open ones that it still lacks.
    """
    shares, lacking = model.noise_shares, count - int(is_built.sum())
    room = 1 + 1e-12 - shares[is_built].sum(axis=0)
    quietest = np.sort(shares[is_open & ~is_built], axis=0)[: max(lacking, 0)]
    if (quietest.sum(axis=0) > room).any():
        return np.zeros(len(shares), bool)
    return is_built | (shares <= room - quietest[:-1].sum(axis=0)).all(axis=1)
