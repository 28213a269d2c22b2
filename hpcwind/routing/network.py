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
from hpcwind.problem.network.substations import Choice
from hpcwind.problem.network.topology import Topology


class Network(NamedTuple):
    """The prices and the limits of a case's cables. Without cables, `is_real` is false."""

    rate: Floats  # [load]: what a metre of its cheapest cable costs, losses included. A link has load 0.
    feeder_limits: Ints  # [substation]
    topology: Topology
    is_real: bool
    paths: Paths

    @classmethod
    def of(cls, case: Case, choice: Choice | None = None) -> "Network":
        """The network of a case, with all its substations or with a choice of them."""
        limits = np.array(case.network.feeder_limits, np.int64)
        return cls(
            rate=case.network.cable_rates,
            feeder_limits=limits if choice is None else limits[list(choice)],
            topology=case.network.topology,
            is_real=bool(case.cables),
            paths=paths_of(case, choice),
        )

    def without_detours(self) -> "Network":
        """The network in which every cable takes its shortest path. Its designs are this one's too."""
        return self._replace(paths=self.paths._replace(may_detour=False))

    def paths_for_a_search(self, turbines: int) -> Paths | None:
        """The tables for one annealing run. None for plain trees, which have quicker kernels."""
        if self.paths.are_plain and not self.topology.has_rings:
            return None
        return self.paths.for_a_search(len(self.feeder_limits) + turbines)
