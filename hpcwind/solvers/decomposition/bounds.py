"""The prices and tables that bound a layout's cost, which the threads of one worker share."""

import functools
import math
import threading
import zlib

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.rng import new_rng
from hpcwind.model.model import Model
from hpcwind.routing.dual_prices import credit_for_substations
from hpcwind.solvers.decomposition.ordered import OrderedBounds
from hpcwind.solvers.decomposition.prices import tune_prices
from hpcwind.solvers.decomposition.steering import steering
from hpcwind.solvers.decomposition.suffix_bounds import SuffixBounds
from hpcwind.solvers.decomposition.tables import build_tables, rounding_margin
from hpcwind.solvers.heuristic.annealer import random_layout
from hpcwind.solvers.protocol import Incumbent

_LEAST_SUFFIX_BOUND_NODES = 200_000


class Bounds:
    """One worker's dual prices, and its tables for the orders of the sites that it is asked for."""

    def __init__(self, model: Model, incumbent: Incumbent | None, seed: tuple[int, ...]) -> None:
        """Tunes the dual prices on layouts like the incumbent's, or like a random one."""
        self.model = model
        monotone = model.energy.monotone_losses
        # What wakes add to the loss of a turbine that has none.
        self._growth = monotone._replace(loss=monotone.loss - monotone.loss[:, :1])
        self.base_cost = steering(model).base_cost - model.energy.credit
        if incumbent and len(incumbent.design) in model.counts:
            sites = model.sites_of(incumbent.design)
            cost_per_turbine = (
                model.energy.best_turbine_value
                - (incumbent.npv + model.base_cost - model.energy.credit) / len(sites)
                - model.sites.costs[sites].mean()
                - (model.energy.sure_losses[sites].mean() if model.energy.credit else 0.0)
            )
        else:
            sites = random_layout(model, model.sites.xy, np.random.default_rng(seed))
            cost_per_turbine = model.cables.rates[1] * math.hypot(*np.ptp(model.sites.xy, axis=0)) / 4
        self._cost_per_turbine = max(cost_per_turbine, 0.0)
        self.prices = tune_prices(model, sites, self._cost_per_turbine, new_rng(*seed))
        self.routed: dict[frozenset[int], float] = {}  # bounds on the layouts whose best design is submitted
        self._kept: list[OrderedBounds] = []
        self._best_merit: tuple[float, ...] = (math.inf,)
        self._building = threading.Lock()

    @functools.cached_property
    def wake_checksum(self) -> int:
        """Tells whether two workers have the same wakes to the bit.

        Another machine may round a wake into the table's next cell, and so see other excesses.
        """
        pairs = self.model.energy.pairs
        growth = self._growth
        whole_loss = growth.loss.sum() * np.count_nonzero(growth.sector == 0)  # over the directions
        checksum = zlib.crc32(f"{growth.cells_per_depth:.9g} {whole_loss:.9g}".encode())
        if self.model.energy.credit:  # the workers may have come to other dual prices for the resources
            checksum = zlib.crc32(self.model.energy.least_losses.loss.data, checksum)
        for array in (pairs.starts, pairs.direction, pairs.strength, pairs.from_neighbours):
            checksum = zlib.crc32(array.ravel().data, checksum)
        return checksum

    def in_order(self, order: tuple[int, ...], dual_price: Floats | None = None) -> OrderedBounds:
        """The tables for an order, which are kept for the next task.

        Dual prices that are given become this worker's own, so that all the workers come to the same.
        """
        with self._building:
            if dual_price is not None and not np.array_equal(dual_price, self.prices.dual_price):
                self.prices = self.prices._replace(dual_price=dual_price.copy())
            ordered = self.on_trial(order)
            self._keep(ordered)
            return ordered

    def on_trial(self, order: tuple[int, ...]) -> OrderedBounds:
        """The tables for an order that may not be chosen. Several threads may each try one."""
        prices = self.prices
        model = self.model
        for kept in self._kept:
            if kept.dual_price is prices.dual_price and np.array_equal(kept.order, order):
                return kept
        ranks = np.array(order, np.int64)
        margin = rounding_margin(model)
        tables = build_tables(self.model, self._growth, prices, ranks)
        suffix_bounds = SuffixBounds(tables, margin, 0.3 * self._cost_per_turbine + 1)
        suffix_bounds.refine(_LEAST_SUFFIX_BOUND_NODES)
        free_npvs = {
            count: count * model.energy.best_turbine_value
            + credit_for_substations(self.model.cables.network, prices.dual_price, count)
            - self.base_cost
            for count in model.counts
        }
        return OrderedBounds(
            order=ranks,
            dual_price=prices.dual_price,
            free_npvs=free_npvs,
            margin=margin,
            tables=tables,
            suffix_bounds=suffix_bounds,
        )

    def keep_if_best(self, tried: list[OrderedBounds], merit: tuple[float, ...]) -> None:
        """Keeps the tables of the trial with the least `merit`, which is the likely choice."""
        with self._building:
            if merit < self._best_merit:
                self._best_merit = merit
                for ordered in tried:
                    self._keep(ordered)

    def _keep(self, ordered: OrderedBounds) -> None:
        """Keeps these tables and those of the reversed order, and drops all others."""
        reverse = (kept for kept in self._kept if np.array_equal(kept.order[::-1], ordered.order))
        self._kept = [ordered, *reverse][:2]
