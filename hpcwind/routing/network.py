"""The cable side of a case, as kernels take it.

In this package nodes are numbered substations first, so that the number of turbines may vary.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design, with_cheapest_cables


class Network(NamedTuple):
    rate: Floats  # [load]: the cost per metre of the cheapest cable that carries it
    feeder_limits: Ints  # [substation]

    @classmethod
    def of(cls, case: Case) -> "Network":
        rates = [case.cheapest_cable(load).cost_per_m for load in range(1, case.max_load + 1)]
        return cls(np.array([0.0, *rates]), np.array(case.feeder_limits, np.int64))


def node_points(case: Case, turbines: Floats) -> Floats:
    """Substations and then turbines, measured from the first substation so that UTM loses no digits."""
    return np.vstack([case.substation_xy, turbines]) - case.substation_xy[0]


def to_design(case: Case, turbines: Floats, parent_nodes: Ints) -> Design:
    substations = len(case.substations)
    parents = np.where(parent_nodes < substations, parent_nodes + len(turbines), parent_nodes - substations)
    return with_cheapest_cables(case, turbines, parents)


def parent_nodes_of(case: Case, design: Design) -> Ints:
    parents = np.array(design.parents, np.int64)
    return np.where(parents < len(design), parents + len(case.substations), parents - len(design))
