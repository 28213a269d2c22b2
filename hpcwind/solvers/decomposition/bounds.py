"""The prices and tables that bound a layout's cost, which the threads of one worker share."""

import functools
import math
import threading
import zlib

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.rng import new_rng
from hpcwind.routing.tolls import credit_for_substations
from hpcwind.solvers.decomposition.dolls import Dolls
from hpcwind.solvers.decomposition.ordered import Ordered
from hpcwind.solvers.decomposition.prices import tune_prices
from hpcwind.solvers.decomposition.tables import build_tables, rounding_margin
from hpcwind.solvers.heuristic.space import SearchSpace
from hpcwind.solvers.protocol import Incumbent
from hpcwind.wake.losses import LossTable, least_losses

_LEAST_DOLL_NODES = 200_000


class Bounds:
    def __init__(self, space: SearchSpace, incumbent: Incumbent | None, seed: tuple[int, ...]) -> None:
        self.space, case = space, space.case
        self.losses = least_losses(case)
        monotone = self.losses.monotone()
        self._free_value = space.candidates.turbine_value - float(monotone.loss[:, 0].sum())
        self._growth = LossTable(monotone.cells_per_depth, monotone.loss - monotone.loss[:, :1])
        if incumbent:
            sites = incumbent.design.site_indices(case)
            cost_per_turbine = self._free_value - incumbent.npv / len(sites) - case.site_costs[sites].mean()
        else:
            sites = space.random_layout(np.random.default_rng(seed))
            cost_per_turbine = space.network.rate[1] * math.hypot(*np.ptp(case.sites, axis=0)) / 4
        self._cost_per_turbine = max(cost_per_turbine, 0.0)
        self.prices = tune_prices(space, sites, self._cost_per_turbine, new_rng(*seed))
        self.routed: dict[frozenset[int], float] = {}  # bounds on the layouts whose best design is submitted
        self._kept: list[Ordered] = []
        self._best_merit: tuple[float, ...] = (math.inf,)
        self._building = threading.Lock()

    @functools.cached_property
    def wake_checksum(self) -> int:
        """Another machine may round a wake into the table's next cell, and so see other excesses."""
        pairs, table = self.space.pairs, f"{self._growth.cells_per_depth:.9g} {self._growth.loss.sum():.9g}"
        checksum = zlib.crc32(table.encode())
        for array in (pairs.starts, pairs.direction, pairs.strength, pairs.from_neighbours):
            checksum = zlib.crc32(array.ravel().data, checksum)
        return checksum

    def in_order(self, order: tuple[int, ...], toll: Floats | None = None) -> Ordered:
        """Tolls that are given become this worker's own, so that all the workers come to the same."""
        with self._building:
            if toll is not None and not np.array_equal(toll, self.prices.toll):
                self.prices = self.prices._replace(toll=toll.copy())
            ordered = self.on_trial(order)
            self._keep(ordered)
            return ordered

    def on_trial(self, order: tuple[int, ...]) -> Ordered:
        """Several threads may each try one."""
        prices, case = self.prices, self.space.case
        for kept in self._kept:
            if kept.toll is prices.toll and np.array_equal(kept.order, order):
                return kept
        ranks, margin = np.array(order, np.int64), rounding_margin(case)
        tables = build_tables(self.space, self._growth, prices, ranks)
        dolls = Dolls(tables, margin, 0.3 * self._cost_per_turbine + 1)
        dolls.refine(_LEAST_DOLL_NODES)
        free_npvs = {
            count: count * self._free_value + credit_for_substations(self.space.network, prices.toll, count)
            for count in case.counts
        }
        return Ordered(ranks, prices.toll, free_npvs, margin, tables, dolls)

    def keep_if_best(self, tried: list[Ordered], merit: tuple[float, ...]) -> None:
        """The likely choice, with the least merit, need then not be built again."""
        with self._building:
            if merit < self._best_merit:
                self._best_merit = merit
                for ordered in tried:
                    self._keep(ordered)

    def _keep(self, ordered: Ordered) -> None:
        """With its reverse, and no other."""
        reverse = (kept for kept in self._kept if np.array_equal(kept.order[::-1], ordered.order))
        self._kept = [ordered, *reverse][:2]
