"""Giving a design's turbines the user's names."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

from hpcwind.base.arrays import Floats
from hpcwind.problem.case import Case
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import TOUCH_M, distances
from hpcwind.problem.layout import Layout, names_at
from hpcwind.problem.sites.siting import ROUNDING_M


def with_names(case: Case, design: Design, known: Layout | None) -> Design:
    """The design with the user's names for its turbines, if there are any.

    A fixed turbine keeps its own name. Where the positions have names, every other turbine has that of its
    position, since that is what a permit calls it. Otherwise the turbines take the names of the `known`
    layout, so that together they move least. Any that are left get new names.
    """
    taken = names_at(case.fixed, design.turbines, TOUCH_M)
    if case.named_sites and not case.free_area:
        return replace(design, names=_on_positions(case, design.turbines, taken, TOUCH_M))
    if known and known.names:
        taken |= _nearest_names(design.turbines, known, taken)
    return replace(design, names=_completed(case, len(design), taken, known)) if taken else design


def with_position_names(case: Case, layout: Layout) -> Layout:
    """A user's layout that has no names takes those of the positions and fixed turbines that it stands on."""
    if layout.names:
        return layout
    taken = names_at(case.fixed, layout.xy, ROUNDING_M)
    return replace(layout, names=_on_positions(case, layout.xy, taken, ROUNDING_M))


def _on_positions(case: Case, turbines: Floats, taken: Mapping[int, str], within_m: float) -> tuple[str, ...]:
    """The turbines' names, given those that are `taken`; none if no turbine gets one of the user's."""
    positions = names_at(case.named_sites, turbines, within_m)
    names = {turbine: name for turbine, name in positions.items() if name not in taken.values()} | dict(taken)
    return _completed(case, len(turbines), names, case.named_sites) if names else ()


def _nearest_names(turbines: Floats, known: Layout, taken: Mapping[int, str]) -> dict[int, str]:
    from scipy.optimize import linear_sum_assignment  # takes long to load, and few layouts have names

    nameless = [turbine for turbine in range(len(turbines)) if turbine not in taken]
    unused = [index for index, name in enumerate(known.names) if name not in taken.values()]
    rows, columns = linear_sum_assignment(distances(turbines[nameless], known.xy[unused]))
    return {nameless[row]: known.names[unused[column]] for row, column in zip(rows, columns, strict=True)}


def _completed(case: Case, count: int, taken: Mapping[int, str], known: Layout | None) -> tuple[str, ...]:
    """A name for every turbine. The new ones are T1, T2, …, less those that mean something else already."""
    in_use = {*taken.values(), *(known.names if known else ()), *(each.name for each in case.substations)}
    spare = (name for number in itertools.count(1) if (name := f"T{number}") not in in_use)
    return tuple(taken.get(turbine) or next(spare) for turbine in range(count))
