"""The problem as solvers see it.

    NPV = Σ over turbines of (`turbine_value` − the site's cost − its wake loss) − cables − `base_cost`

Every table is built from the case when it is first asked for, and then kept. The imports within functions
load numba, which takes a second, and which rank 0 does not need.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
import shapely

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.model import losses
from hpcwind.model.noise import site_shares
from hpcwind.model.power_regions import RegionsBySpeed
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design, with_cheapest_cables
from hpcwind.problem.geometry import TOUCH_M, close_pairs
from hpcwind.problem.noise import ReceptorLevel
from hpcwind.problem.spacing import Spacing
from hpcwind.problem.substations import Choice, Shortlist
from hpcwind.problem.valuation import Valuation
from hpcwind.verifier.energy import turbine_energy_kwh
from hpcwind.verifier.rules import layout_breaches, too_close_together
from hpcwind.verifier.valuation import verify
from hpcwind.wake.models import wake_model
from hpcwind.wake.neighbours import neighbour_exposure
from hpcwind.wake.store import read_wakes
from hpcwind.wake.tensor import DirectionWakes, WakeInputs

if TYPE_CHECKING:
    from hpcwind.model.free_area import FreeArea
    from hpcwind.model.pairs import PairWakes
    from hpcwind.routing.network import Network

_SITES_PER_BLOCK = 500  # whose distances to all the others are in memory at once
_NOISE_SCALE = 1000.0  # of its rows, so that a solver's absolute tolerance is within the verifier's


Table = TypeVar("Table")


class _shared_table(cached_property[Table]):  # noqa: N801  (it is used as a decorator)
    """A cached property that the models of all the choices of substations have in common."""

    if not TYPE_CHECKING:  # the types are those of `cached_property`

        def __get__(self, model, owner=None):
            return super().__get__(model and (model._whole or model), owner)


class LinearRow(NamedTuple):
    """A rule on the layout: `low` ≤ Σ of the `weights` of the built `sites` ≤ `high`. None is no limit."""

    name: str
    sites: Sequence[int]
    weights: Sequence[float]
    low: float | None
    high: float | None


class Model:
    """One case's tables. Solvers read this, and not the case.

    Places are measured from `origin`, so that UTM coordinates lose no digits. The *nodes* of the cable
    network are the substations and then the turbines, or the sites. A case with no cables has one imaginary
    substation, to which every turbine is joined for nothing.

    While it `has_choice`, its network has all the substations for the price of the cheapest choice, and keeps
    clear only of the standing ones. That is a relaxation, good for bounds. Designs come from the model
    `with_substations`.
    """

    def __init__(self, case: Case, wake_file: Path | None = None) -> None:
        """`wake_file` holds the case's wake tensor. It is read only for `pairs` and `tensor`."""
        self._case, self._wake_file = case, wake_file
        self.origin, self.is_free = case.origin, bool(case.free_area)
        self.sites = case.sites - case.origin  # [site, xy]
        self.substations = case.substation_xy - case.origin if case.cables else np.zeros((1, 2))
        self.counts, self.most_layouts = case.counts, case.most_layouts  # the numbers of turbines allowed
        self.relaxed_spacing, self.strict_spacing = Spacing.relaxed(case.layout), Spacing.strict(case.layout)
        self.turbine_cost = case.fixed_cost_per_turbine  # its price, and its operation over the lifetime
        self._site_values = losses.unwaked_values(case, case.site_climates)
        # The NPV of one without wakes, cable or foundation, on the windiest site.
        self.turbine_value = float(self._site_values.max())
        self.has_cables, self.max_load = bool(case.cables), case.max_load
        self.wake, self.direction_deg = wake_model(case), case.wind.direction_deg
        self.pattern, self.fixed_cost = case.pattern, case.economics.fixed_cost
        self.choices, self.has_choice = case.choices, case.has_optional_substations
        self.substation_ids: Choice = tuple(range(len(self.substations)))  # as the case numbers them
        self.base_cost = self.base_cost_of(self.choices.everything)
        self._whole: Model | None = None

    # The substations

    def with_substations(self, choice: Choice) -> "Model":
        """The model in which just these are built and paid for.

        A design of it that leaves one unused is a design of the case too, and is worth more there.
        """
        whole = self._whole or self
        if not whole.has_choice:
            return whole
        model = copy.copy(whole)
        vars(model).pop("network", None)
        model._whole, model.has_choice, model.substation_ids = whole, False, choice
        model.substations, model.base_cost = (
            whole.substations[list(choice)],
            self.base_cost_of(Shortlist(choice)),
        )
        most = min(whole.counts[-1], self.max_load * self.choices.feeders_of(choice))
        model.counts = range(whole.counts[0], most + 1)
        return model

    def base_cost_of(self, shortlist: Shortlist) -> float:
        """The least that a design with one of these choices pays for its substations, with the fixed cost."""
        return self.fixed_cost + self.choices.least_cost(shortlist)

    def choice_of(self, design: Design) -> Choice:
        """The substations that a design builds."""
        return tuple(design.built_substations(self._case)) if self.has_cables else (0,)

    def on_substations(self, places: Floats) -> Ints:
        """[2, pair]: a place, and the node of a substation there. At most one of the two is built."""
        return close_pairs(places, self.substations if self.has_cables else np.zeros((0, 2)), TOUCH_M)

    def are_taken(self, places: Floats) -> Flags:
        """[place]: whether a substation that was chosen stands there."""
        is_taken = np.zeros(len(places), bool)
        if self._whole:
            is_taken[self.on_substations(places)[0]] = True
        return is_taken

    # The sites

    @_shared_table
    def site_costs(self) -> Floats:
        """[site]: by how much a turbine there is worth less than `turbine_value`, wakes and cables aside."""
        return self.foundation_costs + (self.turbine_value - self._site_values)

    @property
    def foundation_costs(self) -> Floats:
        """[site]: the part of `site_costs` that is not for lack of wind."""
        return self._case.site_costs

    @_shared_table
    def noise_shares(self) -> Floats:
        """[site, receptor]: over a layout, each receptor's sum to at most 1; see `model/noise.py`."""
        return site_shares(self._case)

    @_shared_table
    def conflicts(self) -> Flags:
        """[site, site]: whether the spacing forbids building both, exactly as the verifier decides it."""
        blocks = np.array_split(self._case.sites, len(self.sites) // _SITES_PER_BLOCK + 1)
        conflicts = np.vstack([too_close_together(self._case, block, self._case.sites) for block in blocks])
        np.fill_diagonal(conflicts, False)
        return conflicts

    @property
    def required(self) -> Flags:
        """[site]: whether every design builds it."""
        return self._case.are_fixed(self._case.sites) | (self.counts[0] == len(self.sites))

    @property
    def fixed(self) -> Floats:
        """[fixed turbine, xy]"""
        return self._case.fixed_xy - self.origin

    def are_fixed(self, places: Floats) -> Flags:
        """[place]: whether it is that of a fixed turbine."""
        return self._case.are_fixed(places + self.origin)

    def layout_rows(self) -> Iterator[LinearRow]:
        """All the rules on which sites are built, for solvers that take linear rows."""
        yield LinearRow(
            "count", range(len(self.sites)), [1] * len(self.sites), self.counts[0], self.counts[-1]
        )
        for site in np.flatnonzero(self.required).tolist():
            yield LinearRow("required", [site], [1], 1, None)
        for pair in np.argwhere(np.triu(self.conflicts)).tolist():
            yield LinearRow("spacing", pair, [1, 1], None, 1)
        for shares in self.noise_shares.T:
            yield LinearRow(
                "noise", range(len(self.sites)), (_NOISE_SCALE * shares).tolist(), None, _NOISE_SCALE
            )

    @_shared_table
    def free_area(self) -> "FreeArea":
        """Where free turbines may stand. Only a model that `is_free` has one."""
        from hpcwind.model.free_area import FreeArea

        return FreeArea(self._case, self.turbine_value)

    # The wakes

    @_shared_table
    def pairs(self) -> "PairWakes":
        """The wake tensor, by pair of sites."""
        from hpcwind.model.pairs import load_pairs

        assert self._wake_file
        return load_pairs(self._case, self._wake_file)

    def tensor(self, directions: Sequence[int] = ()) -> Iterator[DirectionWakes]:
        """Reads the wake tensor one direction at a time: those that are given, or else all."""
        assert self._wake_file
        wanted = directions or range(len(self.direction_deg))
        return read_wakes(self._wake_file, WakeInputs.of(self._case), wanted)

    @_shared_table
    def sampled_losses(self) -> losses.LossTable:
        """A coarse loss table, for a search to interpolate. It bounds nothing."""
        return losses.sampled_losses(self._case)

    @_shared_table
    def least_losses(self) -> losses.LossTable:
        """A lower bound on the loss in each cell, for a turbine whose wakes are all known."""
        return losses.least_losses(self._case)

    def least_loss_lines(self, site: int) -> losses.LossLines:
        """A tighter lower bound, which reaches as deep as the wakes of all the sites together."""
        if self._case.wind.resource:
            return self._lines_in(self._case.site_climates[site])
        return self._lines_of_one_climate

    @_shared_table
    def _lines_of_one_climate(self) -> losses.LossLines:
        return self._lines_in(self._case.site_climates[0])

    def _lines_in(self, climate: Floats) -> losses.LossLines:
        return self._lines_by_speed.in_climate(climate, self._case.wind.sector_of_direction)

    @_shared_table
    def _lines_by_speed(self) -> losses.LossLines:
        pairs = self.pairs
        waked = np.repeat(np.arange(pairs.site_count**2) % pairs.site_count, np.diff(pairs.starts))
        exposure = np.bincount(waked * len(self.direction_deg) + pairs.direction, pairs.strength, minlength=1)
        deepest = math.sqrt(exposure.max() + pairs.from_neighbours.max(initial=0))
        return losses.least_loss_lines(self._case, deepest)

    @_shared_table
    def monotone_losses(self) -> losses.LossTable:
        """A lower bound that further wakes cannot undo, for a turbine of which only some are known."""
        return self.least_losses.monotone()

    @_shared_table
    def best_turbine_value(self) -> float:
        """A turbine's worth under the kindest wakes, which with storm de-rating is more than with none."""
        if self.is_free:
            return losses.best_free_value(self._case)
        return self.turbine_value - float(self.monotone_losses.unwaked().min())

    @property
    def neighbour_exposure(self) -> Floats:
        """[site, direction]: the Σ g² from other farms. It has no rows if there are none."""
        return neighbour_exposure(self._case)

    @_shared_table
    def sure_losses(self) -> Floats:
        """[site]: the least by which its wakes, with those of other farms, are worse than the kindest."""
        table = self.monotone_losses
        return np.zeros(len(self.sites)) + losses.sure_losses(self._case, table) - table.unwaked().min()

    @_shared_table
    def power_regions(self) -> RegionsBySpeed:
        """The power curve in pieces, for the paper's formulations."""
        return RegionsBySpeed(self._case)

    # The cables

    @property
    def cable_rates(self) -> Floats:
        """[load]: what a metre of its cheapest cable costs, losses included."""
        return self._case.cable_rates

    @cached_property
    def network(self) -> "Network":
        """The cables' prices, limits and paths."""
        from hpcwind.routing.network import Network

        return Network.of(self._case, self.substation_ids if self._whole else None)

    def nodes(self, turbines: Floats) -> Floats:
        """[node, xy]: the substations and then these places."""
        return np.vstack([self.substations, turbines])

    # Designs

    def design(self, turbines: Floats, parent_nodes: Ints) -> Design:
        """The design with these places, each cabled to its parent node by the cheapest type of cable."""
        return self._cabled(turbines + self.origin, parent_nodes)

    def design_on_sites(self, sites: Ints | Sequence[int], parent_nodes: Ints) -> Design:
        """The same for candidate sites, which keep the case's coordinates to the last bit."""
        return self._cabled(self._case.sites[np.array(sites, np.int64)], parent_nodes)

    def _cabled(self, turbines: Floats, parent_nodes: Ints) -> Design:
        # A design numbers the turbines first, and then the substations.
        numbers = np.concatenate([len(turbines) + np.array(self.substation_ids), np.arange(len(turbines))])
        parents = numbers[parent_nodes]
        return with_cheapest_cables(self._case, turbines, parents)

    def sites_of(self, design: Design) -> Ints:
        """[turbine]: the nearest site."""
        return design.site_indices(self._case)

    def parent_nodes_of(self, design: Design) -> Ints:
        """[turbine]: the node at which its cable ends."""
        if not self.has_cables:
            return np.zeros(len(design), np.int64)
        nodes = {len(design) + number: node for node, number in enumerate(self.substation_ids)}
        return np.array([nodes.get(end, end + len(self.substations)) for end in design.parents], np.int64)

    def allows(self, sites: Ints) -> bool:
        """Whether the verifier accepts this layout beside the chosen substations, cables aside."""
        if self.are_taken(self.sites[sites]).any():
            return False
        return not any(layout_breaches(self._case, self._case.sites[sites]))

    def homes_too_loud(self, places: Floats) -> list[ReceptorLevel]:
        """Those whose limits turbines on these places would break."""
        homes = self._case.receptor_levels(places + self.origin) if self._case.noise_limits else ()
        return [home for home in homes if home.is_too_loud]

    def verify(self, design: Design) -> Valuation:
        """The verifier's figures for a design. Raises `InfeasibleDesignError` if it breaks a rule."""
        return verify(self._case, design)

    @property
    def npv_without_cables(self) -> float:
        """The NPV of building every site, as a fixed layout does, if cables were free."""
        return self._worth_of_all_sites - self.base_cost

    @_shared_table
    def _worth_of_all_sites(self) -> float:
        return self._worth_of(np.arange(len(self.sites)))

    def layout_npv(self, sites: Ints) -> float:
        """The verifier's NPV of building these sites, if cables were free."""
        return self._worth_of(sites) - self.base_cost

    def _worth_of(self, sites: Ints) -> float:
        energy_kwh = float(turbine_energy_kwh(self._case, self._case.sites[sites]).sum())
        return self._case.economics.npv(
            energy_kwh, 0, len(sites) * self.turbine_cost + self.foundation_costs[sites].sum()
        )

    @_shared_table
    def npv_floor(self) -> float:
        """No design is worth less: it makes no energy, and all its cables span the whole farm."""
        span = math.hypot(*np.ptp(self.nodes(self.sites), axis=0))
        # A cable could always run straight and go around each outline that it meets.
        for corners in (*self._case.routing.area, *self._case.routing.obstacles):
            span += np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).sum()
        dearest = self.turbine_cost + self.foundation_costs.max() + span * self.cable_rates[-1]
        return float(-self.counts[-1] * dearest - self.fixed_cost - sum(self.choices.costs) - 1)

    @property
    def least_way_to_a_substation_m(self) -> float:
        """From any place in a free case's area."""
        assert self._case.free_area
        areas = [shapely.Polygon(corners) for corners in self._case.free_area[0]]
        areas += list(shapely.points(self._case.fixed_xy))  # which may lie just outside
        return max(shapely.distance(areas, shapely.MultiPoint(self._case.substation_xy)).min() - TOUCH_M, 0.0)
