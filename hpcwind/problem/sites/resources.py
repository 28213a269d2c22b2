"""Rules that share something out among the turbines, as a home's noise limit does.

A *resource* is anything of which there is a limited amount. Each turbine takes a *share* of it, which depends
only on the turbine's own place, and on its mode in the resource's period. A design keeps the rule if its
shares of each resource sum to at most 1.

The solvers see only these shares, so they keep every such rule without knowing what it means.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import shapely

from hpcwind.base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class SharesByMode:
    """One resource."""

    by_mode: Floats  # [mode, place]; a single row stands for all the modes
    period: int = 0  # whose modes count


class ResourceRule(ABC):
    """One kind of resource. The verifier checks the rule in its own terms, and has the last word."""

    key: str  # in the case file

    @abstractmethod
    def site_shares(self, sites: Floats, most_turbines: int) -> Iterator[Floats]:
        """Yields [site] for each resource: the least share that a turbine there takes, in any mode.

        No share is negative, and the shares of every layout that the verifier accepts sum to at most 1. The
        proofs rest on both. Resources that `most_turbines` cannot use up may be left out.

        A search stays a little below 1, for rounding. So a limit of k turbines gives each 1 / (k + ½).
        """

    def shares_by_mode(self, sites: Floats, most_turbines: int) -> Iterator[SharesByMode]:
        """The same for each mode. Only a rule on which the modes bear needs to say more than this."""
        return (SharesByMode(shares[None]) for shares in self.site_shares(sites, most_turbines))

    @abstractmethod
    def excess_text(self, turbines: Floats) -> str | None:
        """How these turbines break the rule at best, to follow the word "it"; None if they can keep it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SharesByDistance:
    """A turbine's share of each resource is its `factor` times a curve of the distance to its `centre`."""

    centres: Floats  # [resource, xy]
    factors: Floats  # [resource]
    periods: Ints  # [resource]
    curve_numbers: Ints  # [resource]: its index in `curves`
    curves: list[list[Callable[[Floats], Floats]]]  # each with one for every mode, of the distance in metres


class DistanceRule(ResourceRule):
    """A rule whose shares depend on distances alone. Only such a rule can be kept off the candidate sites."""

    @abstractmethod
    def shares_by_distance(self, places: shapely.Geometry, most_turbines: int) -> SharesByDistance:
        """The resources that `most_turbines` anywhere in `places` might use up."""

    @abstractmethod
    def least_shares_near(
        self, points: Floats, reach_m: Floats, most_turbines: int
    ) -> Iterator[SharesByMode]:
        """Lower bounds on the shares of a turbine within `reach_m` of each point. Any may be left out."""
