"""How much of a farm's power can still be exported after one cable has failed."""

import numpy as np

from hpcwind.problem.case import Case
from hpcwind.problem.design import Design

_UNITS = 100_000  # of flow in one turbine's rated power, since the flows must be whole numbers


def share_after_the_worst_fault(case: Case, design: Design) -> float:
    """Of the rated power, once every link is closed. No cable may carry more than its `capacity_kw`."""
    from scipy.sparse import csr_array  # takes long to load
    from scipy.sparse.csgraph import maximum_flow

    turbines = len(design)
    # All the substations are one node, and a further one feeds every turbine.
    sink = turbines
    source = turbines + 1
    starts, ends = np.minimum(design.cable_ends, sink).T
    carried = {cable.name: min(cable.capacity_kw / case.turbine.rated_kw, turbines) for cable in case.cables}
    capacities = np.round([_UNITS * carried[name] for name in design.all_cable_types]).astype(np.int32)
    tails = np.concatenate([starts, ends, np.full(turbines, source)])
    heads = np.concatenate([ends, starts, np.arange(turbines)])
    flows = []
    for failed in range(len(capacities)):
        left = np.where(np.arange(len(capacities)) == failed, 0, capacities)
        limits = np.concatenate([left, left, np.full(turbines, _UNITS)]).astype(np.int32)
        graph = csr_array(
            (limits, (tails.astype(np.int32), heads.astype(np.int32))), (source + 1, source + 1)
        )
        flows.append(maximum_flow(graph, source, sink).flow_value)
    return float(min(flows) / (_UNITS * turbines))
