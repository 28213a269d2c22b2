"""Giving a design's turbines the user's names."""

import itertools
from dataclasses import replace

from hpcwind.problem.design import Design
from hpcwind.problem.geometry import distances
from hpcwind.problem.layout import Layout


def with_names(design: Design, known: Layout | None, fixed: Layout | None = None) -> Design:
    """Fixed turbines keep their own names. Each other takes a known one's, so that together they move least.

    The rest get new names.
    """
    taken: dict[int, str] = {}
    if fixed and fixed.names:
        taken = dict(
            zip(distances(fixed.xy, design.turbines).argmin(axis=1).tolist(), fixed.names, strict=True)
        )
    if known and known.names:
        from scipy.optimize import linear_sum_assignment  # takes long to load, and few layouts have names

        turbines = [turbine for turbine in range(len(design)) if turbine not in taken]
        unused = [index for index, name in enumerate(known.names) if name not in taken.values()]
        pairs = zip(
            *linear_sum_assignment(distances(design.turbines[turbines], known.xy[unused])), strict=True
        )
        taken |= {turbines[row]: known.names[unused[column]] for row, column in pairs}
    if not taken:
        return design
    in_use = {*taken.values(), *(known.names if known else ())}
    spare = (name for number in itertools.count(1) if (name := f"T{number}") not in in_use)
    return replace(design, names=tuple(taken.get(turbine) or next(spare) for turbine in range(len(design))))
