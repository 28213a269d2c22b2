"""The sites and the cables, (17) to (31) of the paper, which all the formulations share."""

import bisect
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hpcwind.base.arrays import Ints
from hpcwind.model.model import Model
from hpcwind.problem.design import Design, loads_of
from hpcwind.routing.cableways import Cableways
from hpcwind.routing.wiring import Wiring

Edge = tuple[int, int]
Values = Callable[[Any], float]  # a Pyomo variable's value in some solution


class CableBlock:
    """The variables and rows of the layout and the cables.

    Nodes are the sites and then the substations. Flows count turbines, which covers every scenario.
    """

    def __init__(self, program: Any, model: Model) -> None:
        """Adds its variables and rows to the Pyomo `program`."""
        self._program = program
        self._model = model
        self._sites = len(model.sites)
        self._points = (
            np.vstack([model.sites.xy, model.cables.substations]) if model.cables.are_real else model.sites.xy
        )
        self._ways = Cableways(model.cables.network.paths, self._points)
        allowed = self._ways.lengths[: self._sites] < np.inf
        allowed[:, : self._sites] &= ~model.sites.conflicts
        links = np.argwhere(np.triu(allowed[:, : self._sites]) & model.cables.topology.has_rings)
        allowed[:, : self._sites] &= model.cables.max_load > 1
        self._shared_places = model.cables.on_substations(model.sites.xy) + [
            [0],
            [self._sites],
        ]  # [(site, node), pair]
        allowed[tuple(self._shared_places)] = False
        self._arcs = _pairs(np.argwhere(allowed))
        self._edges = np.unique(np.sort(np.vstack([np.argwhere(allowed), links]), axis=1), axis=0).astype(int)
        # A kind is a run of loads with one cost per metre, named by its highest. With losses, each load is
        # one.
        rates = model.cables.rates
        self._tops = [
            load
            for load in range(1, len(rates))
            if load == model.cables.max_load or rates[load + 1] != rates[load]
        ]
        program.built = pyo.Var(range(self._sites), domain=pyo.Binary)
        program.cable = pyo.Var(
            [(*arc, kind) for arc in self._arcs for kind in self._kinds(arc[1])], domain=pyo.Binary
        )
        program.flow = pyo.Var(self._arcs, bounds=(0, model.cables.max_load))
        program.edge = pyo.Var(_pairs(self._edges), domain=pyo.Binary)
        program.link = pyo.Var(_pairs(links), domain=pyo.Binary)
        self._add_layout_rows()
        if model.cables.are_real:
            self._add_tree_rows()
        if model.cables.topology.has_rings:
            self._add_ring_rows()
        self._add_edge_rows()
        self._optional = sorted(
            set(model.cables.substation_ids) - set(model.cables.choices.everything.chosen)
        )
        program.substation = pyo.Var(self._optional, domain=pyo.Binary)
        if self._optional:
            self._add_substation_rows()

    @property
    def cost(self) -> Any:
        """The expression for the cables with their losses, the foundations, and what else is paid once."""
        rates = self._model.cables.rates[self._tops].tolist()
        program = self._program
        cables = sum(
            float(self._ways.lengths[i, j]) * rates[k] * laid for (i, j, k), laid in program.cable.items()
        )
        link_rate = float(self._model.cables.rates[0])
        cables += sum(
            float(self._ways.lengths[ends]) * link_rate * laid for ends, laid in program.link.items()
        )
        costs = self._model.cables.choices.costs
        once = self._model.cables.fixed_cost + sum(
            costs[index] * built for index, built in program.substation.items()
        )
        return (
            cables
            + once
            + sum(
                cost * program.built[site]
                for site, cost in enumerate(self._model.sites.foundation_costs.tolist())
                if cost
            )
        )

    def _kind_for(self, load: int) -> int:
        return bisect.bisect_left(self._tops, load)

    def _kinds(self, head: int) -> range:
        return range(self._kind_for(self._most_load(head)) + 1)

    def _most_load(self, head: int) -> int:
        return self._model.cables.max_load - (head < self._sites)

    def _laid(self, tail: int, head: int) -> Any:
        return sum(self._program.cable[tail, head, kind] for kind in self._kinds(head))

    def _add_layout_rows(self) -> None:
        for row in self._model.sites.layout_rows():
            if self._program.component(row.name) is None:
                self._program.add_component(row.name, pyo.ConstraintList())
            terms = zip(row.sites, row.weights, strict=True)
            total = sum(weight * self._program.built[site] for site, weight in terms)
            self._program.component(row.name).add((row.low, total, row.high))

    def _add_tree_rows(self) -> None:
        program = self._program
        network = self._model.cables.network
        for name in ("capacity", "one_cable_out", "balance", "branches", "feeders"):
            program.add_component(name, pyo.ConstraintList())
        heads = defaultdict(list)
        tails = defaultdict(list)
        for tail, head in self._arcs:
            heads[tail].append(head)
            tails[head].append(tail)
            sizes = {kind: min(self._tops[kind], self._most_load(head)) for kind in self._kinds(head)}
            program.capacity.add(
                program.flow[tail, head]
                <= sum(size * program.cable[tail, head, k] for k, size in sizes.items())
            )
            # A dearer type is laid only for a load that the one before it cannot carry.
            least = sum((sizes.get(kind - 1, 0) + 1) * program.cable[tail, head, kind] for kind in sizes)
            program.capacity.add(program.flow[tail, head] >= least)
        for site, built in program.built.items():
            program.one_cable_out.add(sum(self._laid(site, head) for head in heads[site]) == built)
            inflow = sum(program.flow[tail, site] for tail in tails[site])
            program.balance.add(sum(program.flow[site, head] for head in heads[site]) == inflow + built)
            if (most := network.topology.max_children) < min(
                len(tails[site]), self._model.cables.max_load - 1
            ):
                program.branches.add(sum(self._laid(tail, site) for tail in tails[site]) <= most * built)
        for node, limit in enumerate(network.feeder_limits.tolist(), self._sites):
            if tails[node]:
                program.feeders.add(sum(self._laid(tail, node) for tail in tails[node]) <= limit)

    def _add_ring_rows(self) -> None:
        """Beside its own cable, a turbine has just one other: that of a child, or a link."""
        program = self._program
        others = defaultdict(list)
        for tail, head in self._arcs:
            others[head].append(self._laid(tail, head))
        for ends, link in program.link.items():
            for end in ends:
                others[end].append(link)
        program.rings = pyo.ConstraintList()
        for site, built in program.built.items():
            program.rings.add(sum(others[site]) == built)

    def _add_edge_rows(self) -> None:
        program = self._program
        for name in ("edge_use", "edge_ends", "passing_over", "crossing"):
            program.add_component(name, pyo.ConstraintList())
        for (low, high), edge in program.edge.items():
            arcs = [self._laid(*arc) for arc in ((low, high), (high, low)) if arc in program.flow]
            links = [program.link[low, high]] if (low, high) in program.link else []
            program.edge_use.add(edge == sum(arcs + links))
            if high < self._sites:
                program.edge_ends.add(edge <= program.built[low])
                program.edge_ends.add(edge <= program.built[high])
        for site, built in program.built.items():
            for ends in _pairs(self._edges[self._ways.passing(self._edges, site)]):
                program.passing_over.add(program.edge[ends] + built <= 1)

    def _add_substation_rows(self) -> None:
        """A cable that ends at an optional substation builds it, and then the others keep clear of it."""
        program = self._program
        choices = self._model.cables.choices
        program.substations = rows = pyo.ConstraintList()
        rows.add(sum(program.substation.values()) <= choices.most_built - len(choices.everything.chosen))
        for index, built in program.substation.items():
            node = self._sites + index
            feeders = [program.edge[ends] for ends in _pairs(self._edges[self._edges[:, 1] == node])]
            rows.add(sum(feeders) <= choices.feeder_limits[index] * built)
            for feeder in feeders:
                rows.add(feeder <= built)
            for ends in _pairs(self._edges[self._ways.passing_a_substation(self._edges, node)]):
                rows.add(program.edge[ends] + built <= 1)
            for site in self._shared_places[0, self._shared_places[1] == node].tolist():
                rows.add(program.built[site] + built <= 1)

    def crossings(self, value: Values) -> list[tuple[Any, Any]]:
        """The pairs of edge variables that a solution uses, and that may not both be 1."""
        used = np.array([ends for ends, edge in self._program.edge.items() if value(edge) > 0.5]).reshape(
            -1, 2
        )
        return list(self._conflicting(used, used))

    def all_crossings(self) -> Iterator[tuple[Any, Any]]:
        """Every pair of edge variables that may not both be 1."""
        for start in range(0, len(self._edges), 256):
            yield from self._conflicting(self._edges[start : start + 256], self._edges[start:])

    def _conflicting(self, first: Ints, second: Ints) -> Iterator[tuple[Any, Any]]:
        for row, column in np.argwhere(np.triu(self._ways.conflicts(first, second), 1)):
            yield self._program.edge[tuple(first[row])], self._program.edge[tuple(second[column])]

    def forbid(self, first: Any, second: Any) -> None:
        """Adds the row for such a pair."""
        self._program.crossing.add(first + second <= 1)

    def design(self, value: Values) -> Design:
        """The design of a solution."""
        sites = [site for site, built in self._program.built.items() if value(built) > 0.5]
        heads = {tail: head for (tail, head, _), cable in self._program.cable.items() if value(cable) > 0.5}
        node_of = {node: index for index, node in enumerate(self._nodes_of(sites))}
        # A parent that is not built becomes a loop, which the verifier rejects.
        parents = [node_of.get(heads.get(site, site), node_of[site]) for site in sites]
        linked = (ends for ends, link in self._program.link.items() if value(link) > 0.5)
        links = [[node_of[end] for end in ends] for ends in linked if set(ends) <= node_of.keys()]
        wiring = Wiring(np.array(parents, np.int64), np.array(links, np.int64).reshape(-1, 2))
        return self._model.design_on_sites(sites, wiring)

    def _nodes_of(self, sites: list[int]) -> list[int]:
        """For each node of a layout, as the model numbers them, the block's own number."""
        return [*range(self._sites, self._sites + len(self._model.cables.substations)), *sites]

    def assign(self, design: Design) -> None:
        """Sets the block's variables to a design."""
        program = self._program
        for variables in (program.built, program.cable, program.flow, program.edge, program.link):
            variables.set_values(dict.fromkeys(variables, 0))
        nodes = self._nodes_of(sites := self._model.sites_of(design).tolist())
        program.built.set_values(dict.fromkeys(sites, 1))
        choice = self._model.cables.choice_of(design)
        program.substation.set_values({index: int(index in choice) for index in self._optional})
        for first, second in design.links:
            ends = tuple(sorted((sites[first], sites[second])))
            program.link[ends].value = 1
            program.edge[ends].value = 1
        parents = self._model.cables.wiring_of(design).parents.tolist()
        for tail, parent, load in zip(sites, parents, loads_of(design.parents), strict=False):
            head = nodes[parent]
            kind = self._kind_for(load)
            program.flow[tail, head].value = load
            program.cable[tail, head, kind].value = 1
            program.edge[min(tail, head), max(tail, head)].value = 1


def _pairs(rows: Ints) -> list[Edge]:
    return [(int(first), int(second)) for first, second in rows]
