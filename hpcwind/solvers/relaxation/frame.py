"""The linear rows that all the nodes with one number of turbines share."""

import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Flags, Floats
from hpcwind.model.model import Model
from hpcwind.solvers.relaxation.cables import CableRows

_MOST_RESOURCE_ENTRIES = 500_000  # in the rows that are multiplied, for the first resources


class Frame:
    """The rows are `on_products @ y` plus the arcs' part ≤ `limits`, or = where `is_equality`.

    Here y[i × sites + k] stands for z[i] × z[k]. The rows come in named `blocks`, and the cables' are first.
    """

    def __init__(self, model: Model, count: int) -> None:
        self.count = count
        self.cables = CableRows(model, count) if model.cables.are_real else None
        sites = len(model.sites)
        products = sparse.eye(sites**2, format="csr")
        built = products[:: sites + 1]
        pairs = products[np.flatnonzero(np.triu(np.ones((sites, sites)), 1))]
        tree_limits = self.cables.limits if self.cables else np.zeros(0)
        shares = sparse.csr_matrix(model.sites.resource_shares.T)
        parts = {
            "trees": sparse.csr_matrix((len(tree_limits), sites**2)),
            # A built site has one arc, and the edge between two sites needs them both.
            "one cable": -built if self.cables else built[:0],
            "edges": -pairs if self.cables else pairs[:0],
            # Sites that are too close together are never both built.
            "spacing": products[np.flatnonzero(np.triu(model.sites.conflicts, 1))],
            # The built sites' shares of a resource sum to at most 1.
            "resources": shares @ built,
            "resource products": _resource_products(shares, built),
        }
        ends = np.cumsum([0, *(part.shape[0] for part in parts.values())]).tolist()
        self.blocks = {name: slice(*ends[index : index + 2]) for index, name in enumerate(parts)}
        self.on_products = sparse.vstack(list(parts.values()), "csr")
        self.limits: Floats = np.zeros(ends[-1])
        self.limits[self.blocks["trees"]] = tree_limits
        self.limits[self.blocks["resources"]] = 1
        self.is_equality: Flags = np.zeros(ends[-1], bool)
        self.is_equality[: self.cables.equalities if self.cables else 0] = True
        self.is_equality[self.blocks["one cable"]] = True
        self.is_for_cables: Flags = np.arange(ends[-1]) < self.blocks["edges"].stop


def _resource_products(shares: sparse.csr_matrix, built: sparse.csr_matrix) -> sparse.csr_matrix:
    """A resource's row times z[i] holds too. Those halve the gap where the limits bind."""
    sites = built.shape[0]
    multiplied = shares[: _MOST_RESOURCE_ENTRIES // sites**2]
    return sparse.kron(sparse.eye(sites), multiplied) - sparse.kron(built, np.ones((multiplied.shape[0], 1)))
