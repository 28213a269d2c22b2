"""One thread's work on the tasks that the ledger hands out."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hpcwind.base.arrays import Ints
from hpcwind.model.model import RunLayout
from hpcwind.model.sites.turbulence import new_surroundings
from hpcwind.problem.design import Design
from hpcwind.routing.dual_prices import new_relaxation
from hpcwind.routing.exact import ExactRouter, Routing
from hpcwind.routing.feeders import new_cover
from hpcwind.solvers.decomposition.beam import hopeful_layouts
from hpcwind.solvers.decomposition.bounds import Bounds
from hpcwind.solvers.decomposition.nodes import Walk, new_walk
from hpcwind.solvers.decomposition.ordered import OrderedBounds
from hpcwind.solvers.decomposition.sampling import affordable_sample
from hpcwind.solvers.decomposition.subtree import Subtree
from hpcwind.solvers.decomposition.survey import survey
from hpcwind.solvers.decomposition.survivors import LayoutChecks, next_survivor
from hpcwind.solvers.decomposition.tables import rounding_margin
from hpcwind.solvers.decomposition.walk import remainder, seek
from hpcwind.solvers.decomposition.work import BeamSearch, Search, Searched, Survey, Surveyed

_NODES_PER_CALL = 100_000
_BEAM_PER_LAYOUT = 30


class Searcher:
    """Answers one thread's tasks, and submits each design that beats a task's level."""

    def __init__(self, bounds: Bounds, submit: Callable[[Design], None]) -> None:
        model = bounds.model
        self._model = model
        self._bounds = bounds
        self._submit = submit
        relaxation = new_relaxation(model.cables.network, model.counts[-1])
        self._checks = LayoutChecks(
            pairs=model.energy.pairs,
            losses=model.energy.least_losses,
            prices=bounds.prices._replace(dual_price=bounds.prices.dual_price.copy()),
            relaxation=relaxation,
            cover=new_cover(relaxation),
            layout=np.zeros(model.counts[-1], np.int64),
            exposure=np.zeros(len(model.energy.direction_deg)),
            margin=rounding_margin(model),
            turbulence=model.sites.relaxed_turbulence,
            surroundings=new_surroundings(model.sites.relaxed_turbulence, model.counts[-1]),
            points=model.sites.xy,
        )
        self._walks: dict[bool, tuple[OrderedBounds, Walk]] = {}  # by whether the order is reversed

    def answer(self, task: Survey | BeamSearch | Search) -> Surveyed | Searched | None:
        """Does any task. A beam search has no answer."""
        if isinstance(task, BeamSearch):
            self._search_a_beam(task)
            return None
        return survey(self._bounds, task) if isinstance(task, Survey) else self.search(task)

    def _search_a_beam(self, task: BeamSearch) -> None:
        ordered = self._bounds.in_order(task.order)
        level = task.level
        ordered.prepare(task.nodes)
        width = 2 * affordable_sample(ordered.tables, task.nodes)
        prefixes = hopeful_layouts(ordered.tables, task.count, ordered.threshold(task.count, level), width)
        for prefix in prefixes[: width // _BEAM_PER_LAYOUT].tolist():
            only = Subtree.only(tuple(prefix))
            level = self.search(
                Search(
                    order=task.order,
                    count=task.count,
                    level=level,
                    subtree=only,
                    seconds=math.inf,
                    annealing_share=0.0,
                )
            ).ceiling

    def _walk_for(self, task: Search) -> tuple[OrderedBounds, Walk]:
        halves = task.halves
        is_reversed = task.subtree.is_reversed
        if halves and halves.wake_checksum != self._bounds.wake_checksum:
            # This worker might judge the halves differently, so it searches the other end's layouts too.
            halves = None
        order = task.order[::-1] if is_reversed else task.order
        ordered = self._bounds.in_order(order, halves.dual_price if halves else None)
        if is_reversed not in self._walks or self._walks[is_reversed][0] is not ordered:
            self._walks[is_reversed] = ordered, new_walk(ordered.tables)
        walk = self._walks[is_reversed][1]
        ordered.narrow(walk, halves.reversed(task.count) if halves and is_reversed else halves)
        return ordered, walk

    def search(self, task: Search) -> Searched:
        """Walks the task's subtree until it ends, its time is up, or a better design is found."""
        ordered, walk = self._walk_for(task)
        start = time.perf_counter()
        subtree = task.subtree
        ceiling = task.level
        walk.state["nodes"] = 0
        self._checks.prices.dual_price[:] = ordered.dual_price
        threshold = ordered.threshold(task.count, task.level)
        max_cost = task.count * self._model.energy.turbine_value - self._bounds.base_cost - task.level
        # A little more is allowed, because the bounds in double precision are rounded too.
        max_cost += 1e-9 * (abs(max_cost) + abs(self._bounds.base_cost)) + 1e-3
        prefix = np.array(subtree.prefix, np.int64)
        seek(ordered.tables, walk, task.count, prefix, subtree.fixed, subtree.stop, threshold)
        state = walk.state[0]
        # A better design ends the slice, because the ledger will raise the level.
        while state["depth"] >= 0 and ceiling == task.level:
            limit = int(state["nodes"]) + _NODES_PER_CALL
            budget = next_survivor(
                ordered.tables, walk, self._checks, ordered.order, threshold, max_cost, limit
            )
            if not math.isnan(budget):
                ceiling = max(ceiling, self._route(self._checks.layout[: task.count], budget, task.level))
            if time.perf_counter() - start >= task.seconds:
                break
        ordered.spend_on_suffix_bounds(int(state["nodes"]), task.nodes_ahead)
        return Searched(
            ceiling=ceiling,
            rest=remainder(walk, subtree),
            nodes=int(state["nodes"]),
            seconds=time.perf_counter() - start,
        )

    def _route(self, sites: Ints, budget: float, level: float) -> float:
        """If the layout may beat the level, submits its best design and returns a bound on it.

        Its cables may cost at most the `budget` for that.
        """
        model = self._model
        routed = self._bounds.routed
        layout = frozenset(sites.tolist())
        if layout in routed:
            return routed[layout]
        if not model.allows(sites):
            return -math.inf
        run = RunLayout(modes=(), npv=0.0, ceiling=0.0)
        if model.energy.has_operation or model.energy.has_export_limit:  # the tables overstate those
            run = model.run_at_best(sites)
            if run.ceiling <= level or run.npv == -math.inf:
                return run.ceiling if run.ceiling > level else -math.inf
            budget = min(budget, run.ceiling - level + 1e-9 * abs(run.ceiling) + 1e-3)
        if model.cables.are_real:
            routing = ExactRouter(
                model.cables.network, model.cables.nodes(model.sites.xy[sites]), budget
            ).solve()
        else:
            routing = Routing.without_cables(len(sites))
        if routing.wiring is None:
            # With detours, cables may be bounded below the budget though none were found there.
            return model.run_at_best(sites).ceiling - routing.bound if routing.bound < budget else -math.inf
        valuation = model.verify(replace(model.design_on_sites(sites, routing.wiring), modes=run.modes))
        self._submit(valuation.design)
        # The router may stop just short of a proof, and then the cables could be this much cheaper.
        unproved = max(valuation.cable_cost + valuation.cable_loss_cost - routing.bound, 0.0)
        routed[layout] = valuation.npv + unproved + run.ceiling - run.npv
        return routed[layout]
