"""One run of simulated annealing, from hot to cold, which its owner advances in stages.

The run keeps the temperature, the penalty for broken rules and the cables. A *placement* says where turbines
may stand, and supplies their moves and wakes.
"""

import copy
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np

from hpcwind.base.arrays import Floats, Ints, Records
from hpcwind.model.model import Model
from hpcwind.model.sites.turbulence import TurbulenceTables
from hpcwind.paths.tables import Paths
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import distances
from hpcwind.problem.network.substations import Choice
from hpcwind.problem.sites.patterns import Pattern
from hpcwind.routing.anneal import Penalty
from hpcwind.routing.detours import with_detours
from hpcwind.routing.pricing import fill_tree
from hpcwind.routing.tree import UNUSED, new_tree, wiring_of
from hpcwind.routing.wedges import wedge_tree
from hpcwind.routing.wiring import Wiring
from hpcwind.solvers.heuristic.farm import SCORE, Farm
from hpcwind.solvers.heuristic.resources import adapt_penalties, exceeded_limits, new_usage
from hpcwind.solvers.heuristic.schedule import Heat, Tuning, Window
from hpcwind.solvers.heuristic.turbulence import new_fatigue

_PACKING_TRIES = 24


class Placement(ABC):
    """One way of placing turbines. All the runs and threads of a racer share it."""

    model: Model
    places: Floats  # [place, xy]: from which a random layout is drawn
    resource_periods: Ints  # [resource], for those whose limits may bind
    turbulence: TurbulenceTables
    tuning: Tuning

    def __init__(self, model: Model) -> None:
        """Without prices on an export limit, the model gets those of a guess."""
        self.model = model if model.energy.are_priced_for_export else model.with_priced_export()

    def suited_to(self, design: Design) -> Self:
        """The same placement, with the export limit priced for designs like this one."""
        model = self.model.with_priced_export(design)
        return self if model is self.model else type(self)(model)

    @abstractmethod
    def new_wakes(self) -> Any:
        """An empty account of the wake loss, for a `Farm`."""

    @abstractmethod
    def anneal(self, paths: Paths | None, farm: Farm, rng: Ints, moves: int, heat: Heat) -> None:
        """Runs one stage of the annealing. A farm that has no score yet is scored first.

        Args:
            paths: the tables of the ground; None if cables run straight.
            farm: the layout and its cables, which are changed in place.
            rng: the state of the random numbers.
            moves: how many to try.
            heat: the stage's temperature and penalty.
        """

    @abstractmethod
    def loss_scale(self, farm: Farm) -> float:
        """How much of a random layout's loss counts toward the scale of the temperatures."""

    @abstractmethod
    def design(self, turbines: Records, wiring: Wiring) -> Design:
        """The design of these nodes of a tree."""

    def with_substations(self, choice: Choice) -> Self:
        """The same placement for a run that builds these."""
        chosen = copy.copy(self)
        chosen.model = self.model.with_substations(choice)
        return chosen

    @abstractmethod
    def with_count(self, count: int) -> Self:
        """The same placement for a run that keeps to this number of turbines."""

    def lattice_of(self, pattern: Pattern | None) -> Floats:
        """A design's pattern as the kernels take it; empty if the placement has none."""
        return np.zeros((0, 2))

    def pattern_of(self, lattice: Floats) -> Pattern | None:
        """The reverse of `lattice_of`."""
        return None


class Annealing:
    """A run on any placement."""

    def __init__(
        self,
        placement: Placement,
        rng: Ints,
        window: Window | None = None,
        start: Design | None = None,
        may_detour: bool = True,
    ) -> None:
        """Sets up the first design.

        Args:
            placement: where the turbines may stand.
            rng: the thread's random numbers.
            window: the temperatures. Without it, the run tries a wide range and learns them.
            start: a design that is warmed only part of the way. Without it, the layout is random.
            may_detour: False keeps all the cables on their shortest paths, even if the case allows detours.
        """
        model = placement.model
        self.model = model
        self.is_warm = start is not None
        self._placement = placement
        self._rng = rng
        self._network = model.cables.network if may_detour else model.cables.network.without_detours()
        self._paths = self._network.paths_for_a_search(model.counts[-1])
        if start:
            sites = model.sites_of(start)
            places: Floats = start.turbines - model.origin if model.sites.is_free else model.sites.xy[sites]
            wiring = model.cables.wiring_of(start)
        else:
            sites = random_layout(model, placement.places, np.random.default_rng(rng))
            places = placement.places[sites]
            wiring = wedge_tree(model.cables.network, model.cables.nodes(places))
        tree = new_tree(model.cables.network, model.cables.substations, model.counts[-1])
        tree.nodes["is_fixed"][tree.substations : tree.substations + len(places)] = model.sites.are_fixed(
            places
        )
        fill_tree(tree, self._paths, places, sites, wiring)
        lattices = np.array([placement.lattice_of(start.pattern if start else None)] * 2)
        wakes = placement.new_wakes()
        energy = model.energy
        usage = new_usage(
            len(tree.nodes), energy.mode_count, placement.resource_periods, energy.period_shares
        )
        if start and (plan := model.plan_of(start)) is not None:
            usage.modes[tree.substations : tree.substations + len(start)] = plan.T
        self._farm = Farm(
            tree=tree,
            wakes=wakes,
            score=np.zeros(1, SCORE),
            best_nodes=tree.nodes.copy(),
            lattices=lattices,
            usage=usage,
            fatigue=new_fatigue(placement.turbulence, len(tree.nodes)),
            count_costs=energy.overstatements,
        )
        self._score = self._farm.score[0]
        self._score["best_npv"] = -np.inf
        placement.anneal(self._paths, self._farm, rng, 0, Heat(0.0, 0.0, 1.0))
        typical = float(tree.totals["cost"][0] + placement.loss_scale(self._farm)) / len(places)
        self._scale = max(typical, 1e-4 * abs(model.energy.turbine_value), 1e-9)
        self._window = window or Window.widest(self._scale, placement.tuning)
        self._is_learning = window is None
        self._penalty = Penalty(self._scale)
        self._adapt_the_limits_penalties()
        self._acceptance: list[tuple[float, float]] = []  # temperature, and the share of moves made

    def advance(self, moves: int, progress: float) -> None:
        """Tries this many moves. `progress` runs from 0, which is hot, to 1."""
        temperature = self._window.temperature(progress, self.is_warm)
        score = self._score
        score["tried"] = 0
        score["made"] = 0
        heat = Heat(temperature, self._penalty.value, self._scale)
        self._placement.anneal(self._paths, self._farm, self._rng, moves, heat)
        if self._is_learning:
            self._acceptance.append((temperature, score["made"] / max(score["tried"], 1)))
        totals = self._farm.tree.totals[0]
        self._penalty.adapt(totals["overloads"] or totals["crossings"] or score["crowding"])
        self._adapt_the_limits_penalties()

    def _adapt_the_limits_penalties(self) -> None:
        usage = self._farm.usage
        fatigue = self._farm.fatigue
        adapt_penalties(usage.penalties, exceeded_limits(usage), self._scale)
        adapt_penalties(fatigue.penalty, fatigue.total > 0, self._scale)

    def cool_between(self, hot: float, cold: float) -> None:
        """Sets the temperatures, as shares of what one turbine's cable and wakes typically cost."""
        self._window = Window(hot * self._scale, cold * self._scale, self._placement.tuning.quenched)
        self._is_learning = False
        self.is_warm = False

    def window_for_next_run(self) -> Window:
        """The temperatures that this run was given, or has learnt."""
        if not self._is_learning:
            return self._window
        return self._window.narrowed(self._acceptance, self._placement.tuning)

    @property
    def best_npv(self) -> float:
        """An estimate from the search's tables; minus infinity until a design keeps every rule."""
        return float(self._score["best_npv"]) + self.model.energy.credit - self.model.base_cost

    def best_design(self) -> Design:
        """The design that `best_npv` is of, but without its detours."""
        return self._design_with(wiring_of(self._farm.best_nodes, self._farm.tree.substations))

    def mended_design(self) -> Design | None:
        """The same with its detours; None if no paths are found for them."""
        if not self._network.paths.may_detour:
            return self.best_design()
        nodes = self._farm.best_nodes
        turbines = nodes[nodes["parent"] != UNUSED]
        points = self.model.cables.nodes(np.column_stack([turbines["x"], turbines["y"]]))
        _, wiring = with_detours(self._network, points, wiring_of(nodes, self._farm.tree.substations))
        return self._design_with(wiring) if wiring else None

    def _design_with(self, wiring: Wiring) -> Design:
        nodes = self._farm.best_nodes
        is_turbine = nodes["parent"] != UNUSED
        design = self._placement.design(nodes[is_turbine], wiring)
        design = self.model.with_plan(design, self._farm.usage.best_modes[:-1][is_turbine].T)
        return replace(design, pattern=self._placement.pattern_of(self._farm.lattices[1]))


def random_layout(model: Model, places: Floats, generator: np.random.Generator) -> Ints:
    """Chooses the fixed turbines' places, and spaced ones for as many more as pay.

    If too few fit, annealing pushes the rest apart.
    """
    least = model.counts[0]
    spacing = model.sites.strict_spacing
    counts = np.array(model.counts)
    wanted = int(counts[np.argmax(counts * model.energy.turbine_value - model.energy.overstatements[counts])])
    usable = np.flatnonzero(~model.cables.are_taken(places))
    is_fixed = model.sites.are_fixed(places[usable])
    places = places[usable]

    def in_order_of(preference: Floats) -> Ints:
        return spacing.choose(places, [np.where(is_fixed, -np.inf, preference)] * wanted)

    chosen = in_order_of(generator.random(len(places)))
    # Filling the farm from one side packs more tightly than chance does.
    for angle in generator.uniform(0, 2 * np.pi, _PACKING_TRIES):
        if len(chosen) < least:
            chosen = max(chosen, in_order_of(places @ [np.cos(angle), np.sin(angle)]), key=len)
    spare = generator.permutation(np.setdiff1d(np.arange(len(places)), chosen))
    return usable[np.concatenate([chosen, spare[: max(least - len(chosen), 0)]])]


def snap(model: Model, places: Floats, layout: Floats) -> Ints:
    """Gives each turbine the nearest place that keeps the spacing. Those that are nearest to one go first.

    Each fixed turbine takes the place of the turbine that is nearest to it.
    """
    to_places = distances(layout, places)
    to_fixed = distances(model.sites.fixed, layout)
    is_kept = np.ones(len(layout), bool)
    for apart in to_fixed:
        is_kept[np.where(is_kept, apart, np.inf).argmin()] = False
    to_places = to_places[is_kept]
    in_turn = [
        *distances(model.sites.fixed, places),
        *to_places[np.argsort(to_places.min(axis=1), kind="stable")],
    ]
    return model.sites.strict_spacing.choose(places, in_turn)
