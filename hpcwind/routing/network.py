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
from hpcwind.problem.substations import Choice


class Network(NamedTuple):
    """The prices and the limits of a case's cables. Without cables, `is_real` is false."""

    rate: Floats  # [load]: the cost per metre of the cheapest cable that carries it, losses included
    feeder_limits: Ints  # [substation]
    max_children: int  # cables into one turbine
    is_real: bool
    paths: Paths

    @classmethod
    def of(cls, case: Case, choice: Choice | None = None) -> "Network":
        """The network of a case, with all its substations or with a choice of them."""
        limits = np.array(case.feeder_limits, np.int64)
        children = min(
            (case.routing.max_cables_per_turbine or case.most_turbines + 1) - 1, max(case.max_load, 2)
        )
        return cls(
            case.cable_rates,
            limits if choice is None else limits[list(choice)],
            children,
            bool(case.cables),
            paths_of(case, choice),
        )

    @property
    def has_strings(self) -> bool:
        """Whether cables may not branch."""
        return self.max_children == 1
