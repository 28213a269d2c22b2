"""The sites and the cables, (17) to (31) of the paper, which all the formulations share."""

import bisect
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hpcwind.base.arrays import Ints
from hpcwind.paths.build import paths_of
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design, loads_of, with_cheapest_cables
from hpcwind.problem.geometry import SPACING_TOLERANCE_M, distances
from hpcwind.routing.cableways import Cableways

Edge = tuple[int, int]
Values = Callable[[Any], float]  # a Pyomo variable's value in some solution


class CableBlock:
    """Nodes are the sites and then the substations. Flows count turbines, which covers every scenario."""

    def __init__(self, model: Any, case: Case) -> None:
        self._model, self._case, self._sites = model, case, len(case.sites)
        self._points = np.vstack([case.sites, case.substation_xy]) - case.origin
        self._ways = Cableways(paths_of(case), self._points)
        # From the coordinates as given, as the verifier measures it.
        self._too_close = distances(case.sites, case.sites) < case.layout.min_spacing_m - SPACING_TOLERANCE_M
        allowed = self._ways.lengths[: self._sites] < np.inf
        allowed[:, : self._sites] &= ~self._too_close & (case.max_load > 1)
        self._arcs = _pairs(np.argwhere(allowed))
        self._edges = np.unique(np.sort(np.reshape(self._arcs, (-1, 2)), axis=1), axis=0).astype(int)
        # A kind is a run of loads with one cost per metre, named by its highest. With losses, each load is
        # one.
        rates = case.cable_rates
        self._tops = [
            load for load in range(1, len(rates)) if load == case.max_load or rates[load + 1] != rates[load]
        ]
        model.built = pyo.Var(range(self._sites), domain=pyo.Binary)
        model.cable = pyo.Var(
            [(*arc, kind) for arc in self._arcs for kind in self._kinds(arc[1])], domain=pyo.Binary
        )
        model.flow = pyo.Var(self._arcs, bounds=(0, case.max_load))
        model.edge = pyo.Var(_pairs(self._edges), domain=pyo.Binary)
        self._add_layout_rows()
        if case.cables:
            self._add_tree_rows()
        self._add_edge_rows()

    @property
    def cost(self) -> Any:
        """Of the cables with their losses, and of the foundations."""
        rates, model = self._case.cable_rates[self._tops].tolist(), self._model
        cables = sum(
            float(self._ways.lengths[i, j]) * rates[k] * laid for (i, j, k), laid in model.cable.items()
        )
        return cables + sum(
            cost * model.built[site] for site, cost in enumerate(self._case.site_costs.tolist()) if cost
        )

    def _kind_for(self, load: int) -> int:
        return bisect.bisect_left(self._tops, load)

    def _kinds(self, head: int) -> range:
        return range(self._kind_for(self._most_load(head)) + 1)

    def _most_load(self, head: int) -> int:
        return self._case.max_load - (head < self._sites)

    def _laid(self, tail: int, head: int) -> Any:
        return sum(self._model.cable[tail, head, kind] for kind in self._kinds(head))

    def _add_layout_rows(self) -> None:
        model, counts = self._model, self._case.counts
        model.count = pyo.Constraint(expr=(counts[0], sum(model.built.values()), counts[-1]))
        model.spacing = pyo.ConstraintList()
        for first, second in _pairs(np.argwhere(np.triu(self._too_close, 1))):
            model.spacing.add(model.built[first] + model.built[second] <= 1)

    def _add_tree_rows(self) -> None:
        model, case = self._model, self._case
        for name in ("capacity", "one_cable_out", "balance", "branches", "feeders"):
            model.add_component(name, pyo.ConstraintList())
        heads, tails = defaultdict(list), defaultdict(list)
        for tail, head in self._arcs:
            heads[tail].append(head)
            tails[head].append(tail)
            sizes = {kind: min(self._tops[kind], self._most_load(head)) for kind in self._kinds(head)}
            model.capacity.add(
                model.flow[tail, head] <= sum(size * model.cable[tail, head, k] for k, size in sizes.items())
            )
            # A dearer type is laid only for a load that the one before it cannot carry.
            least = sum((sizes.get(kind - 1, 0) + 1) * model.cable[tail, head, kind] for kind in sizes)
            model.capacity.add(model.flow[tail, head] >= least)
        for site, built in model.built.items():
            model.one_cable_out.add(sum(self._laid(site, head) for head in heads[site]) == built)
            inflow = sum(model.flow[tail, site] for tail in tails[site])
            model.balance.add(sum(model.flow[site, head] for head in heads[site]) == inflow + built)
            if (most := case.routing.max_cables_per_turbine) and len(tails[site]) >= most:
                model.branches.add(sum(self._laid(tail, site) for tail in tails[site]) <= (most - 1) * built)
        for node, limit in enumerate(case.feeder_limits, self._sites):
            if tails[node]:
                model.feeders.add(sum(self._laid(tail, node) for tail in tails[node]) <= limit)

    def _add_edge_rows(self) -> None:
        model = self._model
        for name in ("edge_use", "edge_ends", "passing_over", "crossing"):
            model.add_component(name, pyo.ConstraintList())
        for (low, high), edge in model.edge.items():
            model.edge_use.add(
                edge == self._laid(low, high) + (self._laid(high, low) if high < self._sites else 0)
            )
            for end in (low, high) if high < self._sites else ():
                model.edge_ends.add(edge <= model.built[end])
        for site, built in model.built.items():
            for ends in _pairs(self._edges[self._ways.passing(self._edges, site)]):
                model.passing_over.add(model.edge[ends] + built <= 1)

    def crossings(self, value: Values) -> list[tuple[Any, Any]]:
        """The pairs of edge variables that a solution uses, and that may not both be 1."""
        used = np.array([ends for ends, edge in self._model.edge.items() if value(edge) > 0.5]).reshape(-1, 2)
        return list(self._conflicting(used, used))

    def all_crossings(self) -> Iterator[tuple[Any, Any]]:
        for start in range(0, len(self._edges), 256):
            yield from self._conflicting(self._edges[start : start + 256], self._edges[start:])

    def _conflicting(self, first: Ints, second: Ints) -> Iterator[tuple[Any, Any]]:
        for row, column in np.argwhere(np.triu(self._ways.conflicts(first, second), 1)):
            yield self._model.edge[tuple(first[row])], self._model.edge[tuple(second[column])]

    def forbid(self, first: Any, second: Any) -> None:
        self._model.crossing.add(first + second <= 1)

    def design(self, value: Values) -> Design:
        if not self._case.cables:
            return Design(
                self._case.sites[[value(built) > 0.5 for built in self._model.built.values()]], (), ()
            )
        parent_of = {tail: head for (tail, head, _), cable in self._model.cable.items() if value(cable) > 0.5}
        sites = sorted(parent_of)
        node_of = {node: index for index, node in enumerate([*sites, *range(self._sites, len(self._points))])}
        # A parent that is not built becomes a loop, which the verifier rejects.
        parents = [node_of.get(parent_of[site], node_of[site]) for site in sites]
        return with_cheapest_cables(self._case, self._case.sites[sites], parents)

    def assign(self, design: Design) -> None:
        model = self._model
        for variables in (model.built, model.cable, model.flow, model.edge):
            variables.set_values(dict.fromkeys(variables, 0))
        nodes = [*design.site_indices(self._case).tolist(), *range(self._sites, len(self._points))]
        model.built.set_values(dict.fromkeys(nodes[: len(design)], 1))
        for tail, parent, load in zip(nodes, design.parents, loads_of(design.parents), strict=False):
            head, kind = nodes[parent], self._kind_for(load)
            model.flow[tail, head].value = load
            model.cable[tail, head, kind].value = 1
            model.edge[min(tail, head), max(tail, head)].value = 1


def _pairs(rows: Ints) -> list[Edge]:
    return [(int(first), int(second)) for first, second in rows]
