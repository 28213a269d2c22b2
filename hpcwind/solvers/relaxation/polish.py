"""Turning the relaxation's solutions into designs.

A node's solution, rounded, is within a few sites of a very good layout. An ordinary annealing run would melt
that. So the layout gets good cables first, and then a short run at the coldest useful temperature.
"""

import time
from collections.abc import Callable
from dataclasses import replace

from hpcwind.base.arrays import Floats
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.problem.design import Design
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.wedges import wedge_tree
from hpcwind.solvers.heuristic.annealer import Annealing
from hpcwind.solvers.heuristic.restarts import Restarts, SharedBest
from hpcwind.solvers.relaxation.node import Node

_CABLE_MOVES_PER_TURBINE = 1500
_MOVES_PER_TURBINE = 3000
_STAGES = 40


class Polisher:
    """One thread's short runs."""

    def __init__(
        self,
        restarts: Restarts,
        best: SharedBest,
        latest_solution: Callable[[], tuple[Node, Floats] | None],
        seed: tuple[int, ...],
    ) -> None:
        """Prepares the runs.

        Args:
            restarts: the thread's ordinary runs, which have learnt the temperatures.
            best: the best design, which the threads share.
            latest_solution: gives a node, and how much of a turbine its solution has on each site.
            seed: of this thread's random numbers.
        """
        self._restarts = restarts
        self._best = best
        self._latest_solution = latest_solution
        self._rng = new_rng(*seed)
        self._annealing: Annealing | None = None
        self._moves_per_stage = 0
        self._stage = 0

    def advance(self) -> float | None:
        """One short stage. Returns the seconds that it took, or None if there is no layout to work on."""
        started = time.perf_counter()
        if self._annealing:
            self._stage += 1
            self._annealing.advance(self._moves_per_stage, self._stage / _STAGES)
            if self._stage == _STAGES:
                self._best.offer(self._annealing)
                self._annealing = None
        elif not self._start():
            return None
        return time.perf_counter() - started

    def _start(self) -> bool:
        solution = self._latest_solution()
        window = self._restarts.window
        if not solution or not window:
            return False
        node, chances = solution
        chosen, undecided = node.substations(self._restarts.placement.model)
        if undecided:
            return False
        placement = self._restarts.placement.with_substations(chosen)
        if design := self._rounded(placement.model, chances, node.count):
            self._annealing = Annealing(placement, self._rng, replace(window, hot=window.cold), design)
            self._moves_per_stage = _MOVES_PER_TURBINE * node.count // _STAGES
            self._stage = 0
        return design is not None

    def _rounded(self, model: Model, chances: Floats, count: int) -> Design | None:
        """The sites that the solution builds most, with cables; None if they break a rule."""
        sites = model.sites.strict_spacing.choose(model.sites.xy, [-chances - model.sites.required] * count)
        if len(sites) < count or not model.allows(sites):
            return None
        network = model.cables.network.without_detours()
        nodes = model.cables.nodes(model.sites.xy[sites])
        wiring = None
        if network.is_real:
            _, wiring = anneal_cables(network, nodes, self._rng, _CABLE_MOVES_PER_TURBINE * count)
        return model.design_on_sites(sites, wiring or wedge_tree(network, nodes))
