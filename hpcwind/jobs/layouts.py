"""A layout that the user gives: as a file, or from Python."""

import itertools
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.case.sources import sources_of
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.points import read_points, usable_names
from hpcwind.problem.case import Case, Layout, Source
from hpcwind.problem.design import Design
from hpcwind.problem.geometry import (
    MAX_COORDINATE_M,
    SPACING_TOLERANCE_M,
    TOUCH_M,
    check_metres,
    close_pairs,
    distances,
    point_text,
    repeats,
)
from hpcwind.problem.result import Result
from hpcwind.problem.siting import ROUNDING_M, onto_allowed_places, onto_the_ground
from hpcwind.verifier.rules import layout_breaches
from hpcwind.wake.tensor import MAX_TURBINES

LayoutLike = ArrayLike | str | os.PathLike[str] | Result | Design
_FAR_M = 100e3


def read_layout(case: Case, given: LayoutLike) -> Layout:
    """Reads a layout in any of its forms. Raises `InputError`; a breach of the case's rules only warns."""
    where = _called(given)
    if isinstance(given, str | os.PathLike):
        points = read_points(InputFile.named(Path(given)), Frame(case.crs, case.datum_place))
        layout = Layout(points.xy, usable_names(where, points.names, len(case.substations)))
    elif isinstance(given, Result | Design):
        if not (design := given.design if isinstance(given, Result) else given):
            raise InputError("the result holds no design, so it gives no layout. Give one that does.")
        layout = Layout(design.turbines, usable_names(where, design.names, len(case.substations)))
    else:
        layout = Layout(_as_places(given))
    if len(layout) > MAX_TURBINES:
        raise InputError(
            f"{where}: has {len(layout):,} turbines, and the limit is {MAX_TURBINES:,}. Use fewer."
        )
    if not len(layout):
        raise InputError(f"{where}: has no turbines. Give at least one.")
    check_metres(where, layout.xy, case.turbine.rotor_diameter_m)
    for later in repeats(layout.xy):
        raise InputError(f"{where}: two turbines stand at {point_text(layout.xy[later])}. Remove one.")
    for concern in _concerns(case, layout.xy):
        warn(f"{where}: {concern}")
    return layout


def start_and_baseline(case: Case, start: LayoutLike | None, baseline: LayoutLike | None) -> dict[str, Any]:
    """Reads the two as options of a race. The start is the baseline too, unless there is another."""
    first, old = (None if given is None else read_layout(case, given) for given in (start, baseline))
    return {
        "start_layout": first.xy if first else None,
        "baseline": old or first,
        "start_is_baseline": bool(first and not old),
        "named_layout": next((layout for layout in (first, old) if layout and layout.names), None),
        "layout_files": _files_among({"start": start, "baseline": baseline}),
    }


def for_routing(case: Case, given: LayoutLike) -> tuple[Case, dict[str, Any]]:
    """The case in which only the cables are open, and the options of its race."""
    if not case.cables:
        raise InputError(
            f"{case.name}: has no cables to route. Add cables and substations, or use `hpcwind evaluate`."
        )
    layout = read_layout(case, given)
    for turbine, substation in close_pairs(layout.xy, case.substation_xy, TOUCH_M).T:
        raise InputError(
            f"{_called(given)}: "
            f"the turbine at {point_text(layout.xy[turbine])} stands on S{substation + 1}. Remove it."
        )
    options = {"fixed_layout": True, "named_layout": layout, "layout_files": _files_among({"layout": given})}
    return case.with_fixed_layout(onto_the_ground(case, layout.xy)), options


def with_names(design: Design, known: Layout | None) -> Design:
    """Each turbine takes a known one's name, so that together they move least. The others get new names."""
    if not known or not known.names:
        return design
    from scipy.optimize import linear_sum_assignment  # takes long to load, and few layouts have names

    taken = dict(zip(*linear_sum_assignment(distances(design.turbines, known.xy)), strict=True))
    spare = (name for number in itertools.count(1) if (name := f"T{number}") not in known.names)
    return replace(
        design, names=tuple(known.names[taken[t]] if t in taken else next(spare) for t in range(len(design)))
    )


def _called(given: LayoutLike) -> str:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else "the layout"


def _files_among(given: dict[str, LayoutLike | None]) -> tuple[Source, ...]:
    """`given` is by role."""
    files = {role: each for role, each in given.items() if isinstance(each, str | os.PathLike)}
    return tuple(
        s for role, each in files.items() for s in sources_of(InputFile.named(Path(each)).path, role)
    )


def _as_places(given: Any) -> Floats:
    form = "Give a row of x and y in metres for each turbine, as np.column_stack([x, y]) does."
    try:
        places = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"the layout is not an array of numbers. {form}") from None
    if places.shape[1:] != (2,):
        raise InputError(f"the layout has the shape {places.shape}. {form}")
    if len(rows := np.flatnonzero(~(np.abs(places) <= MAX_COORDINATE_M).all(axis=1))):
        raise InputError(f"the layout's row {rows[0]} is {point_text(places[rows[0]])}. {form}")
    return places


def broken_layout_rules(case: Case, turbines: Floats) -> Iterator[str]:
    """A sentence for each rule of the case that a user's layout breaks.

    What only rounded coordinates explain is told as that, and not as a breach.
    """
    if case.boundaries and not case.free_area:  # a user's layout need not stand on the candidate sites
        case = replace(case, free_area=(case.boundaries, case.exclusions))
    inside = onto_allowed_places(case, turbines)
    if (moves := np.hypot(*(inside - turbines).T)).any():
        yield (
            f"has {np.count_nonzero(moves)} turbine(s) just beyond an outline, by at most {moves.max():.2g} "
            "m, which is taken for rounding"
        )
    spacing = max(case.layout.min_spacing_m - min(2 * ROUNDING_M, case.layout.min_spacing_m / 100), 0)
    apart = distances(turbines, turbines)[np.triu_indices(len(turbines), 1)]
    if (closest := apart.min(initial=np.inf)) >= spacing:
        if (lack := case.layout.min_spacing_m - closest) > SPACING_TOLERANCE_M:
            yield f"misses the spacing by at most {lack:.2g} m, which is taken for rounding"
        case = replace(case, layout=replace(case.layout, min_spacing_m=spacing))
    for _, same_rule in itertools.groupby(layout_breaches(case, inside), lambda breach: breach.split(":")[0]):
        breaches = list(same_rule)
        more = f" (and {len(breaches) - 1} more)" if len(breaches) > 1 else ""
        yield f"breaks the case's rule on {breaches[0]}{more}"


def _concerns(case: Case, turbines: Floats) -> Iterator[str]:
    yield from broken_layout_rules(case, turbines)
    if (nearest := distances(turbines, case.substation_xy if case.cables else case.sites).min()) > _FAR_M:
        yield (
            f"is {nearest / 1000:,.0f} km from any {'substation' if case.cables else 'site'}; "
            "check that both use the same coordinates"
        )
