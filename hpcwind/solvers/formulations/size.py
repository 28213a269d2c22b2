"""How large a formulation will be, known before it is built."""

import math

import numpy as np

from hpcwind.base.machine import gigabytes, memory_limit
from hpcwind.problem.case import Case
from hpcwind.wake.tensor import WakeInputs

# Pyomo's objects, the file and the solver's first copy.
_BYTES_PER_VARIABLE = 6000
_BYTES_PER_WAKE_ENTRY = 4000
_BYTES_PER_CROSSING = 1000


def least_variables(case: Case) -> int:
    """Every site has its own binary, and a flow and a cable to each substation."""
    return len(case.sites) * (1 + 2 * len(case.substations)) + 2 * _spaced_pairs_at_least(case)


def _spaced_pairs_at_least(case: Case) -> int:
    """Ordered pairs that the spacing allows, counted along one axis."""
    if case.max_load < 2:
        return 0
    east = np.sort(case.sites[:, 0])
    return 2 * int(np.sum(len(east) - np.searchsorted(east, east + case.layout.min_spacing_m, side="right")))


def memory_refusal(case: Case, with_crossings: bool = False) -> str | None:
    sites = len(case.sites)
    arcs = sites * (sites + len(case.substations)) * (len(case.cables) + 1)
    scenarios = sites * case.wind.probability.size * max(2, len(case.turbine.knots_ms) // 3)
    needed = _BYTES_PER_VARIABLE * (arcs + scenarios)
    needed += int(_BYTES_PER_WAKE_ENTRY * WakeInputs.of(case).estimate_nonzeros())
    # About 7 in 10 sets of four sites give one crossing pair of cables.
    needed += int(_BYTES_PER_CROSSING * 0.7 * math.comb(sites, 4)) if with_crossings else 0
    if needed <= memory_limit():
        return None
    return (
        f"the model would have about {arcs + scenarios:,} variables and need {gigabytes(needed)}, but "
        f"{gigabytes(memory_limit())} is free; use fewer sites, directions or speed bins"
    )
