"""The cable side of a case, as kernels take it.

In this package nodes are numbered substations first, so that the number of turbines may vary. A case with no
cables has one imaginary substation, to which every turbine is joined for nothing.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats, Ints
from hpcwind.paths.build import paths_of
from hpcwind.paths.tables import Paths
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design, with_cheapest_cables


class Network(NamedTuple):
    rate: Floats  # [load]: the cost per metre of the cheapest cable that carries it, losses included
    feeder_limits: Ints  # [substation]
    max_children: int  # cables into one turbine
    is_real: bool
    paths: Paths

    @classmethod
    def of(cls, case: Case) -> "Network":
        children = min(
            (case.routing.max_cables_per_turbine or case.most_turbines + 1) - 1, max(case.max_load, 2)
        )
        return cls(
            case.cable_rates,
            np.array(case.feeder_limits, np.int64),
            children,
            bool(case.cables),
            paths_of(case),
        )

    @property
    def has_strings(self) -> bool:
        """Whether cables may not branch."""
        return self.max_children == 1


def node_points(case: Case, turbines: Floats) -> Floats:
    """Substations and then turbines, measured from the case's origin."""
    return np.vstack([case.substation_xy if case.cables else case.origin, turbines]) - case.origin


def to_design(case: Case, turbines: Floats, parent_nodes: Ints) -> Design:
    substations = len(case.substations)
    parents = np.where(parent_nodes < substations, parent_nodes + len(turbines), parent_nodes - substations)
    return with_cheapest_cables(case, turbines, parents)


def parent_nodes_of(case: Case, design: Design) -> Ints:
    if not case.cables:
        return np.zeros(len(design), np.int64)
    parents = np.array(design.parents, np.int64)
    return np.where(parents < len(design), parents + len(case.substations), parents - len(design))
