"""The same program with whole turbines, on candidate sites. HiGHS's cuts and branching lower its bound.

Every design is a solution of it with at least its own value, so HiGHS's bound holds at any time limit.
"""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from hpcwind.base.arrays import Floats
from hpcwind.model.sites.places import Places

_TOLERANCE = 1e-6  # by which HiGHS's bound is raised, as a share of the most that the turbines are worth
_ROW_SLACK = 1e-6  # so that HiGHS's tolerance cuts off no design that just keeps a limit


def branch(
    places: Places,
    cliques: sparse.csr_matrix,
    counts: range,
    period_shares: Floats,
    seconds: float,
    tell: Callable[[float], object],
) -> None:
    """Tells of ever lower bounds on the sum of the turbines' values.

    Its variables are whether each site is built, and then its share in each mode in each period.

    Args:
        places: the sites.
        cliques: [clique, site].
        counts: the numbers of turbines that a design may have.
        period_shares: [period]: of the year.
        seconds: the time limit.
        tell: takes each bound.
    """
    sites, modes = places.values.shape
    unit = max(float(np.abs(places.values).max()), 1e-9)
    costs = np.append(np.zeros(sites), np.outer(period_shares, places.values / unit))
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": seconds, "mip_heuristic_effort": 0.0}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.addVars(len(costs), np.pad(places.is_required * 1.0, (0, len(costs) - sites)), np.ones(len(costs)))
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    highs.changeColsIntegrality(sites, np.arange(sites, dtype=np.int32), np.ones(sites, np.uint8))

    def add(blocks: dict[int, Any], low: float, high: float) -> None:
        """Block 0 has the columns of the sites, and each further one those of a period's modes."""
        height = next(iter(blocks.values())).shape[0]
        widths = [sites, *[sites * modes] * len(period_shares)]
        parts = [sparse.csr_matrix(blocks.get(block, (height, width))) for block, width in enumerate(widths)]
        rows = sparse.hstack(parts, "csr")
        limits = np.full(height, low), np.full(height, high)
        highs.addRows(height, *limits, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    add({0: np.ones((1, sites))}, counts[0], counts[-1])
    add({0: cliques}, -np.inf, 1)
    for period in range(len(period_shares)):
        add({0: -sparse.eye(sites), 1 + period: sparse.kron(sparse.eye(sites), np.ones((1, modes)))}, 0, 0)
        shares = places.shares[..., places.periods == period].reshape(sites * modes, -1)
        add({1 + period: shares.T}, -np.inf, 1 + _ROW_SLACK)

    lowest = np.inf

    def note(bound: float) -> None:
        nonlocal lowest
        if np.isfinite(bound) and bound < lowest - 1e-4:
            lowest = bound
            tell((bound + _TOLERANCE * counts[-1]) * unit)

    highs.cbMipInterrupt.subscribe(lambda event: note(event.data_out.mip_dual_bound))
    highs.run()
    if highs.getModelStatus().name in ("kOptimal", "kTimeLimit"):
        note(highs.getInfo().mip_dual_bound)
