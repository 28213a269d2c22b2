"""The cheapest cables for a fixed layout: a MILP over arcs indexed by load, solved by HiGHS."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.errors import HpcwindError
from hpcwind.routing.cableways import Cableways
from hpcwind.routing.dual_prices import arc_costs, relax
from hpcwind.routing.network import Network

_ANSWERS = ("kOptimal", "kInfeasible", "kObjectiveBound", "kTimeLimit")


@dataclass(frozen=True, eq=False)
class Routing:
    """`bound` holds for every tree. Without `parents`, no tree below the cutoff was found."""

    bound: float
    parents: Ints | None = None
    cost: float = math.inf


def cost_ceiling(network: Network, lengths: Floats) -> float:
    """More than any tree costs."""
    return float(np.nan_to_num(lengths, posinf=0).max(axis=1).sum() * network.rate[-1] + 1)


class ExactRouter:
    """Searches the trees that cost less than `cutoff`.

    Each stage leaves some trees out, and knows a least cost for them. Its bound is the smaller of that and
    the MILP's own:

    - trees from the cutoff up cost at least the cutoff;
    - trees with an arc whose regret exceeds `max_regret` cost at least the relaxed bound plus that regret.

    The MILP needs a finite cutoff, so it gets at most `cost_ceiling`. No tree costs that much, so finding
    none below it still proves the cutoff that was asked for, even an infinite one.
    """

    def __init__(self, network: Network, points: Floats, cutoff: float, iterations: int = 400) -> None:
        """Bounds the layout's cable cost, and gives each arc its regret: its reduced cost under that bound.

        Args:
            network: the cables' prices and limits.
            points: [node, xy]: the substations, and then the turbines.
            cutoff: only cables that cost less are of interest.
            iterations: how many steps to tune the dual prices for.
        """
        self._network = network
        self._ways = Cableways(network.paths, points)
        self._substations = len(network.feeder_limits)
        self._ways.build_all(slice(self._substations, None))
        self._cutoff = min(cutoff, cost_ceiling(network, self._ways.lengths))
        self._asked_cutoff = cutoff
        self.relaxed_bound, relaxation = relax(network, points, self._ways.lengths, self._cutoff, iterations)
        # A tree that uses an arc costs at least the relaxed bound plus the arc's regret.
        costs = arc_costs(relaxation)
        self._regret = costs - np.nan_to_num(costs.min(axis=(1, 2), keepdims=True), posinf=0)
        self._crossings: set[tuple[int, int]] = set()

    def regret_of_best(self, arcs: int) -> float:
        """The regret up to which there are this many arcs."""
        regrets = np.sort(self._regret, axis=None)
        return float(regrets[min(arcs, len(regrets) - 1)])

    def lower_cutoff(self, cost: float) -> None:
        """Takes note of a tree that costs this much, so that only cheaper ones are searched."""
        self._cutoff = min(self._cutoff, cost)
        self._asked_cutoff = min(self._asked_cutoff, cost)

    def solve(
        self,
        max_regret: float = math.inf,
        seconds: float = math.inf,
        gap: float = 0.0,
        on_bound: Callable[[float], None] = lambda bound: None,
    ) -> Routing:
        """Solves the MILP, adding rows against crossings in rounds.

        Args:
            max_regret: only arcs up to this regret are tried, and the bound allows for the others.
            seconds: the time limit.
            gap: the MILP's own relative gap.
            on_bound: is called with the bound after each round.

        Raises:
            HpcwindError: if HiGHS fails.
        """
        slack = self._cutoff - self.relaxed_bound + 1e-9 * self._cutoff
        left_out = self._asked_cutoff if max_regret >= slack else self.relaxed_bound + max_regret
        arcs = np.argwhere(self._regret <= min(max_regret, slack))
        arcs[:, 0] += self._substations
        if len(np.unique(arcs[:, 0])) < len(self._regret):
            return Routing(left_out)
        model = _ArcModel(network=self._network, ways=self._ways, arcs=arcs, cutoff=self._cutoff, gap=gap)
        model.forbid(self._crossings)
        deadline = time.monotonic() + seconds
        bound = self.relaxed_bound
        while True:
            # Every round lacks some crossing rows, so it is a relaxation and its bound holds.
            round_bound, chosen = model.solve(deadline - time.monotonic())
            bound = max(bound, left_out if round_bound >= self._cutoff else min(round_bound, left_out))
            on_bound(bound)
            if chosen is None:
                return Routing(bound)
            crossings = model.crossings_near(chosen)
            if not crossings:
                return Routing(bound, arcs[chosen, 1], float(model.costs[chosen].sum()))
            self._crossings |= crossings
            if time.monotonic() >= deadline:
                return Routing(bound)
            model.forbid(crossings)


class _ArcModel:
    """One binary per arc (turbine, parent, load). An edge is named by low node × nodes + high node."""

    def __init__(self, network: Network, ways: Cableways, arcs: Ints, cutoff: float, gap: float) -> None:
        self._ways = ways
        self._nodes = len(ways.lengths)
        self._cutoff = cutoff
        tails, heads, loads = arcs.T
        self.costs = network.rate[loads] * ways.lengths[tails, heads]
        self._edge = np.minimum(tails, heads) * self._nodes + np.maximum(tails, heads)
        self._highs = highspy.Highs()
        # HiGHS fails if `threads` changes within a process, so it is always 1.
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": gap, "objective_bound": cutoff}
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        columns = np.arange(len(arcs), dtype=np.int32)
        self._highs.addVars(len(arcs), np.zeros(len(arcs)), np.ones(len(arcs)))
        self._highs.changeColsCost(len(arcs), columns, self.costs)
        self._highs.changeColsIntegrality(len(arcs), columns, np.ones(len(arcs), np.uint8))
        self._add_tree_rows(network, tails, heads, loads)

    def _add_tree_rows(self, network: Network, tails: Ints, heads: Ints, loads: Ints) -> None:
        substations = len(network.feeder_limits)
        max_load = len(network.rate) - 1
        for substation, limit in enumerate(network.feeder_limits):
            self._add_row(heads == substation, 0, limit)
        for node in range(substations, self._nodes):
            leaving = tails == node
            entering = heads == node
            self._add_row(leaving, 1, 1)
            self._add_row(loads * leaving - loads * entering, 1, 1)
            if not network.topology.branches:  # the one child brings just one turbine less
                for load in range(1, max_load):
                    self._add_row(1 * (leaving & (loads == load + 1)) - (entering & (loads == load)), 0, 0)
                continue
            if network.topology.limits_children(max_load):
                self._add_row(entering, 0, network.topology.max_children)
            # Rounding: children that carry L − 1 in all hold at most (L − 1) // size whole lots of `size`.
            for size in range(2, max_load):
                self._add_row((loads - 1) // size * leaving - loads // size * entering, 0, math.inf)
        turbines = self._nodes - substations
        for size in range(2, max_load + 1):
            self._add_row(-(-loads // size) * (heads < substations), math.ceil(turbines / size), math.inf)

    def _add_row(self, coefficients: Ints | Flags, low: float, high: float) -> None:
        columns = np.flatnonzero(coefficients).astype(np.int32)
        self._highs.addRow(low, high, len(columns), columns, coefficients[columns].astype(np.float64))

    def forbid(self, crossings: set[tuple[int, int]]) -> None:
        for first, second in sorted(crossings):
            self._add_row((self._edge == first) | (self._edge == second), 0, 1)

    def crossings_near(self, chosen: Ints) -> set[tuple[int, int]]:
        """If the chosen arcs cross: all the conflicts of the edges at fault, which saves rounds."""
        used = self._edge[chosen]
        edges = np.unique(self._edge)
        at_fault = used[self._ways.conflicts(self._ends(used), self._ends(used)).any(axis=1)]
        pairs = np.argwhere(self._ways.conflicts(self._ends(at_fault), self._ends(edges)))
        return {(int(at_fault[row]), int(edges[column])) for row, column in pairs}

    def _ends(self, edges: Ints) -> Ints:
        return np.column_stack(np.divmod(edges, self._nodes))

    def solve(self, seconds: float) -> tuple[float, Ints | None]:
        """A bound, and the arcs of a solution below the cutoff."""
        self._highs.setOptionValue("time_limit", max(seconds, 0.01))
        self._highs.run()
        status = self._highs.getModelStatus()
        info = self._highs.getInfo()
        if status.name not in _ANSWERS:
            raise HpcwindError(f"HiGHS could not route a layout: {self._highs.modelStatusToString(status)}")
        found = info.primal_solution_status == 2 and info.objective_function_value < self._cutoff
        if not found:
            exhausted = status.name in ("kInfeasible", "kObjectiveBound")
            return (math.inf if exhausted else info.mip_dual_bound), None
        return info.mip_dual_bound, np.flatnonzero(np.array(self._highs.getSolution().col_value) > 0.5)
