"""How large a formulation will be, known before it is built."""

import math

import numpy as np

from hpcwind.base.machine import gigabytes, memory_limit
from hpcwind.problem.case import Case
from hpcwind.problem.geometry import distances
from hpcwind.wake.tensor import WakeInputs

# Pyomo's objects, the file and the solver's first copy.
_BYTES_PER_VARIABLE = 6000
_BYTES_PER_WAKE_ENTRY = 4000
_BYTES_PER_CROSSING = 1000
_SITES_COUNTED = 500  # far past any licence's limit


def least_variables(case: Case) -> int:
    """Each site has a binary; each possible edge has one too, and a cable and a flow in each direction."""
    if case.ground or case.routing.least_distance_m:  # these may bar any edge
        return len(case.sites)
    counted = case.sites[:_SITES_COUNTED]
    spaced = np.triu(distances(counted, counted) > case.layout.min_spacing_m, 1).sum()
    return len(case.sites) * (1 + 3 * len(case.substations)) + 5 * int(spaced) * (case.max_load > 1)


def memory_refusal(case: Case, with_crossings: bool = False) -> str | None:
    sites = len(case.sites)
    arcs = (
        sites
        * (sites + len(case.substations))
        * (len(set(case.cable_rates[1:].tolist())) + 1)
        * bool(case.cables)
    )
    scenarios = sites * case.wind.probability.size * max(2, len(case.turbine.knots_ms) // 3)
    needed = _BYTES_PER_VARIABLE * (arcs + scenarios)
    needed += int(_BYTES_PER_WAKE_ENTRY * WakeInputs.of(case).estimate_nonzeros())
    # About 7 in 10 sets of four sites give one crossing pair of cables.
    needed += int(_BYTES_PER_CROSSING * 0.7 * math.comb(sites, 4)) if with_crossings and case.cables else 0
    # A cable bars the sites within its clearance, a strip about half as long as the farm is wide.
    width = max(float(np.ptp(case.sites, axis=0).max()), 1.0)
    needed += int(_BYTES_PER_CROSSING * sites**3 / 2 * min(case.routing.least_distance_m / width, 1))
    if needed <= memory_limit():
        return None
    return (
        f"the model would have about {arcs + scenarios:,} variables and need {gigabytes(needed)}, but "
        f"{gigabytes(memory_limit())} is free; use fewer sites, directions or speed bins"
    )
