"""The linear relaxation of the cables, for all the layouts of one size at once.

An *arc* is a cable from a site to a parent node with a given load. The rows are those that every real tree
keeps, as in `routing/exact.py`. Crossings, and turbines in a cable's way, are ignored; they only forbid.

A link is two arcs, one in each direction, that each cost half of it and take half of its edge. Both its ends
have load 1, so no other cable can lie on that edge.
"""

import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Floats
from hpcwind.model.model import Model
from hpcwind.routing.cableways import Cableways
from hpcwind.routing.dual_prices import starting_dual_prices
from hpcwind.routing.tree_rows import turbine_rows
from hpcwind.solvers.relaxation.arcs import Arcs, SparseRows


class CableRows:
    """Rows of the form `leaving @ out + entering @ into ≤ limits`, or = for the first `equalities` of them.

    `out[site, load]` sums the arcs that leave a site with that load, and `into[node, load]` those that enter
    a node. Both are flattened, and their loads count from 1. Any links come after the highest load.
    """

    def __init__(self, model: Model, count: int) -> None:
        network = model.cables.network
        sites = len(model.sites)
        substations = len(model.cables.substations)
        lengths = Cableways(network.paths, model.cables.nodes(model.sites.xy)).lengths[substations:]
        lengths[:, substations:][model.sites.conflicts] = np.inf
        lengths[tuple(model.cables.on_substations(model.sites.xy))] = np.inf  # only one of the two is built
        # [site, parent node, load]. A turbine adds itself to its load, so it never receives a full one.
        max_load = model.cables.max_load
        has_rings = network.topology.has_rings
        rates = np.append(network.rate[1:], [network.rate[0] / 2] * has_rings)
        costs = np.where(
            lengths[..., None] < np.inf, np.nan_to_num(lengths, posinf=0)[..., None] * rates, np.inf
        )
        costs[:, substations:, max_load - 1] = np.inf
        costs[:, :substations, max_load:] = np.inf
        self.costs = np.ascontiguousarray(costs)
        self.typical_cost = float(np.median(np.nan_to_num(costs[..., :max_load].min(axis=(1, 2)), posinf=0)))
        self.substations = substations

        balances, caps = turbine_rows(network.topology, max_load)
        # Every site gets the same rows. The sites' nodes follow those of the substations.
        each_site = sparse.eye(sites)
        each_sites_node = sparse.eye(sites, sites + substations, substations)
        leaving = [sparse.kron(each_site, rows[:, 0]) for rows in (balances, caps)]
        entering = [sparse.kron(each_sites_node, rows[:, 1]) for rows in (balances, caps)]
        sizes = np.arange(1, max_load + 1)
        loads = np.pad(sizes, (0, int(has_rings)))
        is_substation = np.arange(sites + substations) < substations
        feeders = sparse.kron(sparse.eye(substations, sites + substations), np.ones((1, len(loads))))
        # Rounding: feeders that carry all the turbines hold at least ceil(count / size) begun lots of `size`.
        lots = sparse.kron(is_substation[None] * 1.0, -np.ceil(loads / sizes[:, None]))
        least_lots = np.append(np.ceil(count / sizes[:-1]), network.topology.least_feeders(count, max_load))
        self.entering = sparse.vstack([*entering, feeders, lots], "csr")
        self.leaving = sparse.vstack(leaving, "csr")
        self.limits: Floats = np.concatenate(
            [np.zeros(self.leaving.shape[0]), network.feeder_limits, -least_lots]
        )
        self.leaving.resize(len(self.limits), self.leaving.shape[1])
        self.equalities = sites * len(balances)
        # A start for the solver: the balances' prices that charge for carrying each load to a substation.
        dual_prices = starting_dual_prices(network, model.cables.nodes(model.sites.xy))[substations:, 1:-1]
        self.first_prices = np.zeros(len(self.limits))
        self.first_prices[: self.equalities] = (
            dual_prices @ np.linalg.pinv(balances[:, 1, : max_load - 1])
        ).ravel()
        # [site], in rings: the row that has each of its own halves of links once, and no other such half.
        self.link_rows = len(balances) * np.arange(1, sites + 1) - 1 if has_rings else None

        # In a frame these rows are followed by one for each site, and then by one for each pair of sites.
        edge_row = np.zeros((sites, sites), np.int64)
        edge_row[np.triu_indices(sites, 1)] = len(self.limits) + sites + np.arange(sites * (sites - 1) // 2)
        self.arcs = Arcs(
            costs=self.costs,
            max_load=max_load,
            leaving=_by_column(self.leaving),
            entering=_by_column(self.entering),
            one_cable_row=len(self.limits) + np.arange(sites),
            edge_row=np.hstack([np.full((sites, substations), -1), edge_row + edge_row.T]),
        )


def _by_column(rows: sparse.csr_matrix) -> SparseRows:
    columns = rows.T.tocsr()
    columns.eliminate_zeros()
    return SparseRows.of(columns)
