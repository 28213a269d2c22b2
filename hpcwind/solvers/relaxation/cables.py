"""The linear relaxation of the cables, for all the layouts of one size at once.

An *arc* is a cable from a site to a parent node with a given load. The rows are those that every real tree
keeps, as in `routing/exact.py`. Crossings, and turbines in a cable's way, are ignored; they only forbid.
"""

import math

import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Floats, Ints
from hpcwind.model.model import Model
from hpcwind.routing.cableways import Cableways
from hpcwind.routing.tolls import starting_tolls

_NEAR_TURBINES = 12  # the solver has the arcs to about this many; the certificate prices all the others


class CableRows:
    """Rows of the form `leaving @ out + entering @ into ≤ limits`, or = for the first `equalities` of them.

    `out[site, load]` sums the arcs that leave a site with that load, and `into[node, load]` those that enter
    a node. Both are flattened, and their loads count from 1.
    """

    def __init__(self, model: Model, count: int) -> None:
        network, sites, substations = model.network, len(model.sites), len(model.substations)
        lengths = Cableways(network.paths, model.nodes(model.sites)).lengths[substations:]
        lengths[:, substations:][model.conflicts] = np.inf
        lengths[tuple(model.on_substations(model.sites))] = np.inf  # only one of the two is built
        # [site, parent node, load]. A turbine adds itself to its load, so it never receives a full one.
        self.costs = np.where(
            lengths[..., None] < np.inf,
            np.nan_to_num(lengths, posinf=0)[..., None] * network.rate[1:],
            np.inf,
        )
        self.costs[:, substations:, -1] = np.inf
        near = math.ceil(_NEAR_TURBINES * sites / count)
        is_listed = lengths[:, substations:].argsort(axis=1).argsort(axis=1) < near
        is_listed = np.hstack([np.ones((sites, substations), bool), is_listed | is_listed.T])
        self.arcs: Ints = np.argwhere((self.costs < np.inf) & is_listed[..., None])  # [arc, index in `costs`]
        self.substations = substations

        balances, caps = _rows_of_a_turbine(model)
        at_each = [
            (
                sparse.kron(sparse.eye(sites), rows[:, 0]),
                sparse.kron(sparse.eye(sites, sites + substations, substations), rows[:, 1]),
            )
            for rows in (balances, caps)
        ]
        loads, is_substation = np.arange(1, model.max_load + 1), np.arange(sites + substations) < substations
        feeders = sparse.kron(sparse.eye(substations, sites + substations), np.ones((1, len(loads))))
        # Rounding: feeders that carry all the turbines hold at least ceil(count / size) begun lots of `size`.
        lots = sparse.kron(is_substation[None] * 1.0, -np.ceil(loads / loads[:, None]))
        self.entering = sparse.vstack([at_each[0][1], at_each[1][1], feeders, lots], "csr")
        self.leaving = sparse.vstack([at_each[0][0], at_each[1][0]], "csr")
        self.limits: Floats = np.concatenate(
            [np.zeros(self.leaving.shape[0]), network.feeder_limits, -np.ceil(count / loads)]
        )
        self.leaving.resize(len(self.limits), self.leaving.shape[1])
        self.equalities = sites * len(balances)
        # A start for the solver: the balances' prices that charge for carrying each load to a substation.
        tolls = starting_tolls(network, model.nodes(model.sites))[substations:, 1:-1]
        self.first_prices = np.zeros(len(self.limits))
        self.first_prices[: self.equalities] = (tolls @ np.linalg.pinv(balances[:, 1, :-1])).ravel()

    def on_arcs(self) -> sparse.csr_matrix:
        """The rows' coefficients for the listed `arcs`."""
        site, parent, load = self.arcs.T
        loads = self.costs.shape[2]
        return self.leaving[:, site * loads + load] + self.entering[:, parent * loads + load]

    def cheapest_arcs(self, row_prices: Floats, edge_prices: Floats, barred: Ints) -> Floats:
        """[site]: the least reduced cost of any arc that leaves it, listed or not.

        `edge_prices[site, site]` is what a cable between two sites pays besides; infinity bars it.
        No cable ends at the `barred` substations.
        """
        loads = self.costs.shape[2]
        credit, toll = ((rows.T @ row_prices).reshape(-1, loads) for rows in (self.leaving, self.entering))
        reduced = (self.costs + credit[:, None] + toll).min(axis=2)
        reduced[:, self.substations :] += edge_prices
        reduced[:, barred] = np.inf
        return reduced.min(axis=1)


def _rows_of_a_turbine(model: Model) -> tuple[Floats, Floats]:
    """[row, (leaving, entering), load] twice: a site's rows that equal 0, and those that are at most 0."""
    loads, network = np.arange(1, model.max_load + 1), model.network
    if network.has_strings:  # the one child brings just one turbine less
        balances, caps = [(loads == load + 1, -1 * (loads == load)) for load in loads[:-1]], []
    else:
        balances = [(loads - 1, -loads)]
        # Rounding: children that carry L − 1 in all hold at most (L − 1) // size whole lots of `size`.
        caps = [(-((loads - 1) // size), loads // size) for size in loads[1:-1]]
        if network.max_children < model.max_load - 1:
            caps.append((-np.minimum(loads - 1, network.max_children), loads > 0))
    return np.array(balances, float).reshape(-1, 2, len(loads)), np.array(caps, float).reshape(
        -1, 2, len(loads)
    )
