"""The part of the model that concerns cables and substations."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import TOUCH_M, close_pairs
from hpcwind.problem.network.substations import Choice, Shortlist
from hpcwind.routing.wiring import Wiring

if TYPE_CHECKING:
    from hpcwind.routing.network import Network


class CableTables:
    """The cable network of a case, with all its substations or with one choice of them.

    Its *nodes* are the substations and then the turbines, or the sites. A case with no cables has one
    imaginary substation, to which every turbine is joined for nothing.

    While it `has_choice`, it has all the substations for the price of the cheapest choice, and keeps clear
    only of the standing ones. That is a relaxation, good for bounds. Designs need a choice.
    """

    def __init__(self, case: Case, choice: Choice | None = None) -> None:
        self._case = case
        self._choice = choice
        self.are_real = bool(case.cables)
        self.topology = case.network.topology
        self.may_detour = self.are_real and case.routing.detours
        self.max_load = case.network.max_load
        self.choices = case.network.choices
        self.fixed_cost = case.economics.fixed_cost
        self.has_choice = choice is None and case.network.has_optional_substations
        places = case.substation_xy - case.origin if case.cables else np.zeros((1, 2))
        # As the case numbers them.
        self.substation_ids: Choice = tuple(range(len(places))) if choice is None else choice
        self.substations = places[list(self.substation_ids)]  # [substation, xy]
        self.base_cost = self.base_cost_of(self.choices.everything if choice is None else Shortlist(choice))
        self.counts = case.counts  # the numbers of turbines that the feeders can carry
        if choice is not None:
            self.counts = self.topology.counts_among(
                self.counts, self.choices.feeders_of(choice), self.max_load
            )

    @property
    def rates(self) -> Floats:
        """[load]: what a metre of its cheapest cable costs, losses included. A link has load 0."""
        return self._case.network.cable_rates

    @cached_property
    def network(self) -> "Network":
        """The cables' prices, limits and paths, as kernels take them."""
        from hpcwind.routing.network import Network

        return Network.of(self._case, self._choice)

    def nodes(self, turbines: Floats) -> Floats:
        """[node, xy]: the substations and then these places."""
        return np.vstack([self.substations, turbines])

    def wiring_of(self, design: Design) -> Wiring:
        """Which nodes its cables join."""
        if not self.are_real:
            return Wiring(np.zeros(len(design), np.int64))
        nodes = {len(design) + number: node for node, number in enumerate(self.substation_ids)}
        parents = [nodes.get(end, end + len(self.substations)) for end in design.parents]
        links = np.array(design.links, np.int64).reshape(-1, 2) + len(self.substations)
        return Wiring(np.array(parents, np.int64), links)

    def base_cost_of(self, shortlist: Shortlist) -> float:
        """The least that a design with one of these choices pays for its substations, with the fixed cost."""
        return self.fixed_cost + self.choices.least_cost(shortlist)

    def choice_of(self, design: Design) -> Choice:
        """The substations that a design builds."""
        return tuple(design.built_substations(self._case)) if self.are_real else (0,)

    def on_substations(self, places: Floats) -> Ints:
        """[2, pair]: a place, and the node of a substation there. At most one of the two is built."""
        return close_pairs(places, self.substations if self.are_real else np.zeros((0, 2)), TOUCH_M)

    def are_taken(self, places: Floats) -> Flags:
        """[place]: whether a substation that was chosen stands there."""
        is_taken = np.zeros(len(places), bool)
        if self._choice is not None:
            is_taken[self.on_substations(places)[0]] = True
        return is_taken

    @property
    def least_way_to_a_substation_m(self) -> float:
        """From any place in a free case's area."""
        case = self._case
        assert case.free_area
        places = [shapely.Polygon(corners) for corners in case.free_area[0]]
        places += list(shapely.points(case.fixed_xy))  # which may lie just outside
        return max(shapely.distance(places, shapely.MultiPoint(case.substation_xy)).min() - TOUCH_M, 0.0)
