"""The linear program, and the bound that any of its dual prices give.

A *column* is a turbine on one place, with a mode for each period. Its rows limit the number of turbines, each
resource, and each clique. Both the columns and the cliques are added as they are needed.

HiGHS only supplies the prices. Take any that are not negative, for the resources and the cliques. A design
keeps all those rows, so it pays no more than the sum of the prices, and

    NPV ≤ Σ prices + Σ over its turbines of (value − what it pays).

The last sum is at most that of the best places in their best modes.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Floats, Ints
from hpcwind.model.sites.places import Places
from hpcwind.problem.sites.spacing import Spacing
from hpcwind.solvers.bounds.land.cliques import Cliques

_COLUMNS_AT_ONCE = 300
_SHORTFALL_COST = 1000.0  # of a missing turbine, in units of the largest value
_LEAST_GAIN = 1e-6  # of a new column, in the same units
_ROUNDING = 1e-9  # of the sum of all the terms' sizes


@dataclass(frozen=True, eq=False)
class Priced:
    """What one set of dual prices proves. All is in money."""

    bound: float  # on the sum of the turbines' values
    resource_prices: Floats


class LandProgram:
    """The program for some places."""

    def __init__(self, places: Places, spacing: Spacing, counts: range, period_shares: Floats) -> None:
        """A program with no columns yet.

        Args:
            places: where turbines may stand, and what they are worth there.
            spacing: one that every design keeps.
            counts: the numbers of turbines that a design may have.
            period_shares: [period]: of the year.
        """
        self._places = places
        self._counts = counts
        self._period_shares = period_shares
        self._unit = max(float(np.abs(places.values).max()), 1e-9)  # HiGHS gets numbers near 1
        self._finder = Cliques(spacing, places.xy, places.half_side_m)
        self.cliques = sparse.csr_matrix((0, len(places.xy)))  # [clique, place]
        self._column_places = np.zeros(0, np.int64)
        self._required = np.flatnonzero(places.is_required)
        self._first_clique = 1 + len(self._required) + len(places.periods)
        self._highs = self._with_the_first_rows()

    def _with_the_first_rows(self) -> highspy.Highs:
        """The count, the required places and the resources. Dear stand-ins keep them feasible."""
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        nothing = np.zeros(0, np.int32), np.zeros(0)
        highs.addRow(self._counts[0], self._counts[-1], 0, *nothing)
        for _ in self._required:
            highs.addRow(1, 1, 0, *nothing)
        for _ in self._places.periods:
            highs.addRow(-np.inf, 1, 0, *nothing)
        for row in range(1 + len(self._required)):
            highs.addCol(-_SHORTFALL_COST, 0, np.inf, 1, np.array([row], np.int32), np.ones(1))
        self._stand_ins = 1 + len(self._required)
        return highs

    def step(self, seconds: float) -> tuple[Priced, bool]:
        """Solves the program as it is, and extends it. Also returns whether there was nothing to add."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)
        self._highs.run()
        solution = self._highs.getSolution()
        duals = np.nan_to_num(np.array(solution.row_dual), posinf=0, neginf=0) * self._unit
        resource_prices = duals[self._stand_ins : self._first_clique].clip(min=0)
        clique_prices = duals[self._first_clique :].clip(min=0)
        net_values, modes = self._net_values(resource_prices, clique_prices)
        prices = float(resource_prices.sum() + clique_prices.sum())
        bound = prices + self._best_sum(net_values) + _ROUNDING * (prices + self._counts[-1] * self._unit)

        gains = net_values - duals[0]
        gains[self._required] -= duals[1 : self._stand_ins]
        amounts = np.bincount(self._column_places, solution.col_value[self._stand_ins :], len(gains))
        cliques = self._finder.violated(np.where(self._places.holds_several, 0.0, amounts))
        cliques = [clique[~self._places.holds_several[clique]] for clique in cliques]
        worthwhile = np.flatnonzero(gains > _LEAST_GAIN * self._unit)
        chosen = self._spread_over_the_best(worthwhile, gains)
        self._add_cliques(cliques)
        self._add_columns(chosen, modes[chosen])
        return Priced(bound, resource_prices), not (cliques or len(chosen))

    def _net_values(self, resource_prices: Floats, clique_prices: Floats) -> tuple[Floats, Ints]:
        """[place]: a turbine's value less what it pays, in its best modes; and those, as [place, period]."""
        places = self._places
        net_values = -(self.cliques.T @ clique_prices)
        modes = []
        for period, share in enumerate(self._period_shares):
            by_mode = share * places.values - places.shares @ (resource_prices * (places.periods == period))
            net_values += by_mode.max(axis=1)
            modes.append(by_mode.argmax(axis=1))
        return net_values, np.column_stack(modes)

    def _best_sum(self, net_values: Floats) -> float:
        """The most that the turbines of any layout have together."""
        places = self._places
        most = self._counts[-1]
        room = np.where(places.holds_several, most, 1) - places.is_required
        best_first = np.argsort(-net_values)[: most + len(self._required)]
        further = np.cumsum(np.append(0, np.repeat(net_values[best_first], room[best_first])))
        allowed = further[max(self._counts[0] - len(self._required), 0) : most - len(self._required) + 1]
        return float(net_values[self._required].sum() + allowed.max(initial=-np.inf))

    def _spread_over_the_best(self, worthwhile: Ints, gains: Floats) -> Ints:
        """The very best often lie side by side, and only one of them will be built. So others come too."""
        best_first = worthwhile[np.argsort(-gains[worthwhile])]
        if len(best_first) <= _COLUMNS_AT_ONCE:
            return best_first
        ranks = np.linspace(0, len(best_first) ** 0.5 - 1, _COLUMNS_AT_ONCE) ** 2
        return best_first[np.unique(ranks.astype(int))]

    def _add_cliques(self, cliques: list[Ints]) -> None:
        if not cliques:
            return
        starts = np.cumsum([0, *map(len, cliques)])
        shape = len(cliques), len(self._places.xy)
        rows = sparse.csr_matrix((np.ones(starts[-1]), np.concatenate(cliques), starts), shape)
        self.cliques = sparse.vstack([self.cliques, rows], "csr")
        entries = rows[:, self._column_places]
        lows = np.full(len(cliques), -np.inf)
        indices = entries.indices + self._stand_ins
        self._highs.addRows(
            len(cliques), lows, np.ones(len(cliques)), entries.nnz, entries.indptr[:-1], indices, entries.data
        )

    def _add_columns(self, chosen: Ints, modes: Ints) -> None:
        if not len(chosen):
            return
        places = self._places
        values = places.values[chosen[:, None], modes] @ self._period_shares
        shares = places.shares[chosen[:, None], modes[:, places.periods], np.arange(len(places.periods))]
        dense = np.vstack([np.ones(len(chosen)), self._required[:, None] == chosen, shares.T])
        entries = sparse.vstack([sparse.csr_matrix(dense), self.cliques[:, chosen]], "csc")
        lows = np.zeros(len(chosen))
        highs = np.full(len(chosen), np.inf)
        self._highs.addCols(
            len(chosen),
            values / self._unit,
            lows,
            highs,
            entries.nnz,
            entries.indptr[:-1],
            entries.indices,
            entries.data,
        )
        self._column_places = np.append(self._column_places, chosen)
