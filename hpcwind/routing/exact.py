"""The cheapest cables for a fixed layout: a MILP over arcs indexed by load, solved by HiGHS.

A link is an arc with load 0, from its higher node to its lower.
"""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import highspy
import numpy as np

from hpcwind.base.arrays import Flags, Floats, Ints
from hpcwind.base.errors import HpcwindError
from hpcwind.base.rng import new_rng
from hpcwind.routing.anneal import anneal_cables
from hpcwind.routing.cableways import Cableways
from hpcwind.routing.detours import with_detours
from hpcwind.routing.dual_prices import Relaxation, arc_costs, link_regrets, relax
from hpcwind.routing.network import Network
from hpcwind.routing.wiring import Wiring

_ANSWERS = ("kOptimal", "kInfeasible", "kObjectiveBound", "kTimeLimit")
_MOVES_PER_TURBINE = 2000


@dataclass(frozen=True, eq=False)
class Routing:
    """`bound` holds for every tree. Without `wiring`, no tree below the cutoff was found."""

    bound: float
    wiring: Wiring | None = None
    cost: float = math.inf

    @classmethod
    def without_cables(cls, turbines: int) -> "Routing":
        """For a case that has none."""
        return cls(0.0, Wiring(np.zeros(turbines, np.int64)), 0.0)


def cost_ceiling(network: Network, lengths: Floats) -> float:
    """More than any tree costs on its shortest paths, with its links."""
    rate = network.rate[-1] + network.topology.has_rings * network.rate[0]
    return float(np.nan_to_num(lengths, posinf=0).max(axis=1).sum() * rate + 1)


def _regrets(relaxation: Relaxation) -> Floats:
    """[turbine, parent node, load]: a tree with that arc costs at least this more than the relaxed bound."""
    costs = arc_costs(relaxation)
    regrets = costs - np.nan_to_num(costs.min(axis=(1, 2), keepdims=True), posinf=0)
    if relaxation.topology.has_rings:
        # Both ends of a link have load 1.
        as_a_leaf = regrets[:, :, 1].min(axis=1)
        of_links = link_regrets(relaxation) + as_a_leaf + as_a_leaf[:, None]
        is_listed = np.tri(len(regrets), k=-1, dtype=bool)
        regrets[:, len(relaxation.feeder_limits) :, 0] = np.where(is_listed, of_links, np.inf)
    return np.asarray(regrets)


class ExactRouter:
    """Searches the trees that cost less than `cutoff`.

    Each stage leaves some trees out, and knows a least cost for them. Its bound is the smaller of that and
    the MILP's own:

    - trees from the cutoff up cost at least the cutoff;
    - trees with an arc whose regret exceeds `max_regret` cost at least the relaxed bound plus that regret.

    The MILP needs a finite cutoff, so it gets at most `cost_ceiling`. No tree costs that much, so finding
    none below it still proves the cutoff that was asked for, even an infinite one.

    Where cables may detour, the bound is that of the MILP without any row against crossings. The later rounds
    only look for designs, and end at the best one without detours, unless one with them is cheaper.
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
        self._points = points
        self._substations = len(network.feeder_limits)
        self._ways = self._strict_ways = self._ways_of(network)
        if network.paths.may_detour:
            self._strict_ways = self._ways_of(network.without_detours())
        self._cutoff = min(cutoff, cost_ceiling(network, self._ways.lengths))
        self._asked_cutoff = cutoff
        self.relaxed_bound, relaxation = relax(network, points, self._ways.lengths, self._cutoff, iterations)
        self._regret = _regrets(relaxation)
        self._crossings: set[tuple[int, int]] = set()

    def _ways_of(self, network: Network) -> Cableways:
        ways = Cableways(network.paths, self._points)
        ways.build_all(slice(self._substations, None))
        return ways

    @property
    def slack(self) -> float:
        """No tree below the cutoff has an arc with more regret."""
        return self._cutoff - self.relaxed_bound + 1e-9 * self._cutoff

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
        left_out = self._asked_cutoff if max_regret >= self.slack else self.relaxed_bound + max_regret
        arcs = np.argwhere(self._regret <= min(max_regret, self.slack))
        arcs[:, 0] += self._substations
        if len(np.unique(arcs[arcs[:, 2] > 0, 0])) < len(self._regret):
            return Routing(left_out)
        model = _ArcModel(network=self._network, ways=self._ways, arcs=arcs, cutoff=self._cutoff, gap=gap)
        may_detour = self._network.paths.may_detour
        if not may_detour:
            model.forbid(self._crossings)
        deadline = time.monotonic() + seconds
        best = Routing(self.relaxed_bound)
        for round_number in itertools.count():
            # Every round lacks some crossing rows, so it is a relaxation and its bound holds.
            round_bound, chosen = model.solve(deadline - time.monotonic())
            if round_number == 0 or not may_detour:
                bound = left_out if round_bound >= self._cutoff else min(round_bound, left_out)
                best = replace(best, bound=max(best.bound, bound))
                on_bound(best.bound)
            if chosen is None or (cost := float(model.costs[chosen].sum())) >= best.cost:
                break
            wiring = _wiring_of(arcs[chosen])
            crossings = model.faults_near(chosen, self._strict_ways)
            if not crossings:
                best = Routing(best.bound, wiring, cost)
                break
            if may_detour:
                mended_cost, mended = with_detours(self._network, self._points, wiring)
                if mended_cost < min(best.cost, self._asked_cutoff):
                    best = Routing(best.bound, mended, mended_cost)
            self._crossings |= crossings
            if time.monotonic() >= deadline:
                break
            model.forbid(crossings)
        return self._annealed(best)

    def _annealed(self, found: Routing) -> Routing:
        """The rounds pass over most cables with detours, of which some may be cheaper."""
        if not (self._network.paths.may_detour and found.bound < min(found.cost, self._cutoff) - 1e-6):
            return found
        moves = _MOVES_PER_TURBINE * len(self._regret)
        cost, wiring = anneal_cables(self._network, self._points, new_rng(0), moves, found.wiring)
        return Routing(found.bound, wiring, cost) if cost < min(found.cost, self._asked_cutoff) else found


def _wiring_of(arcs: Ints) -> Wiring:
    """From a solution's arcs, which are in the order of their turbines."""
    is_link = arcs[:, 2] == 0
    return Wiring(arcs[~is_link, 1], arcs[is_link, :2])


class _ArcModel:
    """One binary per arc (turbine, parent, load). An edge is named by low node × nodes + high node."""

    def __init__(self, network: Network, ways: Cableways, arcs: Ints, cutoff: float, gap: float) -> None:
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
            leaving = (tails == node) & (loads > 0)
            entering = (heads == node) & (loads > 0)
            if network.topology.has_rings:  # a turbine has a link just if it ends a string
                links = ((tails == node) | (heads == node)) & (loads == 0)
                self._add_row(1 * links - (leaving & (loads == 1)), 0, 0)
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
        if network.topology.has_rings:
            self._add_row(heads < substations, network.topology.least_feeders(turbines, max_load), math.inf)

    def _add_row(self, coefficients: Ints | Flags, low: float, high: float) -> None:
        columns = np.flatnonzero(coefficients).astype(np.int32)
        self._highs.addRow(low, high, len(columns), columns, coefficients[columns].astype(np.float64))

    def forbid(self, crossings: set[tuple[int, int]]) -> None:
        for first, second in sorted(crossings):
            self._add_row((self._edge == first) | (self._edge == second), 0, int(first != second))

    def faults_near(self, chosen: Ints, ways: Cableways) -> set[tuple[int, int]]:
        """If the chosen arcs cross: all the conflicts of the edges at fault, which saves rounds.

        An edge that is barred on these ways is in conflict with itself.
        """
        used = self._edge[chosen]
        edges = np.unique(self._edge)
        at_fault = used[ways.conflicts(self._ends(used), self._ends(used)).any(axis=1)]
        pairs = np.argwhere(ways.conflicts(self._ends(at_fault), self._ends(edges)))
        barred = used[np.isinf(ways.lengths.ravel()[used])].tolist()
        return {(int(at_fault[row]), int(edges[column])) for row, column in pairs} | set(
            zip(barred, barred, strict=True)
        )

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
