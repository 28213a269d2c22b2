"""A layout that the user gives, with any cables: as a file, as an earlier result, or from Python."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hpcwind.advice.given_layouts import concerns_about, one_for_each_rule
from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.case.sources import sources_of
from hpcwind.io.files.input_file import InputFile, given_file
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places.cable_links import Link, read_links
from hpcwind.io.places.mode_columns import read_mode_columns
from hpcwind.io.places.names import usable_names
from hpcwind.io.places.points import read_points
from hpcwind.io.results.loaded import load_result
from hpcwind.io.results.stored import read_result
from hpcwind.jobs.arguments import refuse
from hpcwind.jobs.layouts.cable_plans import cable_plan
from hpcwind.jobs.run.names import with_position_names
from hpcwind.problem.case import Case, Source
from hpcwind.problem.design import Design
from hpcwind.problem.energy.modes import ModeNames
from hpcwind.problem.geometry import (
    MAX_COORDINATE_M,
    TOUCH_M,
    check_metres,
    close_pairs,
    point_text,
    repeats,
)
from hpcwind.problem.layout import Layout, place_text
from hpcwind.problem.outcome.result import Result
from hpcwind.problem.sites.siting import onto_the_ground
from hpcwind.verifier.modes import modes_for
from hpcwind.verifier.rules import unknown_modes
from hpcwind.verifier.valuation import breaches_as_given
from hpcwind.wake.tensor import MAX_TURBINES

LayoutLike = ArrayLike | str | os.PathLike[str] | Result | Design
CablesLike = str | os.PathLike[str] | Result | Sequence[Sequence[str]]
Given = TypeVar("Given")


def read_layout(case: Case, given: LayoutLike) -> Layout:
    """Reads a layout in any of its forms. Raises `InputError`; a breach of the case's rules only warns."""
    where = _called(given)
    given = _loaded(given)
    if isinstance(given, str | os.PathLike):
        with given_file(Path(given)) as file:
            points = read_points(file, Frame(case.crs, case.datum_place))
            modes = read_mode_columns(case, points.columns) if points.columns else ()
        layout = Layout(points.xy, usable_names(where, points.names, case.substations), modes=modes)
    elif isinstance(given, Result | Design):
        if not (design := given.design if isinstance(given, Result) else given):
            raise InputError("the result holds no design, so it gives no layout. Give one that does.")
        layout = Layout(
            xy=design.turbines,
            names=usable_names(where, design.names, case.substations),
            cables=None,
            pattern=design.pattern,
            modes=_modes_that_fit(case, given, design, where),
        )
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
        raise InputError(
            f"{where}: two turbines stand at {place_text(layout.xy[later], layout)}. Remove one."
        )
    layout = replace(layout, modes=modes_for(case, layout.xy, layout.modes))
    for concern in concerns_about(case, layout.xy, with_position_names(case, layout).names, layout.modes):
        warn(f"{where}: {concern}")
    return layout


def _modes_that_fit(case: Case, given: Result | Design, design: Design, where: str) -> ModeNames:
    """An earlier design's modes, which may be those of another case."""
    periods = [period.name for period in case.scenarios.periods]
    has_the_periods = isinstance(given, Design) or all(list(modes) == periods for modes in given.modes)
    if has_the_periods and not any(unknown_modes(case, design)):
        return design.modes if case.operation else ()
    instead = "the best are chosen" if case.operation else "all its turbines run in the standard mode"
    warn(f"{where}: its modes or periods are not those of the case, so {instead}")
    return ()


def with_cables(case: Case, layout: Layout, given: LayoutLike, cables: CablesLike | None) -> Layout:
    """The layout with the user's cables. A breach of the case's rules only warns.

    Args:
        case: the problem.
        layout: as it was read.
        given: what it was read from. If that is a result, its cables serve when there are no others.
        cables: the user's own, if any.

    Raises:
        InputError: for cables that cannot be valued.
    """
    where = _called(given if cables is None else cables, "the cables")
    if cables is not None:
        links = _links_in(case, _loaded(cables))
        if not _calls_turbines_by_row(links, len(layout)):
            layout = with_position_names(case, layout)
        plan = cable_plan(case, layout, links, where)
    elif isinstance(result := _loaded(given), Result) and result.cable_paths and case.cables:
        try:
            plan = cable_plan(case, layout, _links_in(case, result), where)
        except InputError as error:
            warn(f"the result's own cables are not used, since they do not fit the case: {error}")
            return layout
    else:
        return layout
    layout = replace(layout, cables=plan)
    for concern in one_for_each_rule(breaches_as_given(case, layout)):
        warn(f"{where}: {concern}")
    return layout


def _calls_turbines_by_row(links: Sequence[Link], turbines: int) -> bool:
    """Whether the cables have T1, T2, … for all the turbines, as they may where a layout has no names."""
    ends = {end.upper() for link in links if isinstance(link.ends, tuple) for end in link.ends}
    return all(f"T{turbine + 1}" in ends for turbine in range(turbines))


def _links_in(case: Case, cables: object) -> list[Link]:
    if isinstance(cables, str | os.PathLike):
        with given_file(Path(cables)) as file:
            return read_links(file, Frame(case.crs, case.datum_place), [cable.name for cable in case.cables])
    if isinstance(cables, Result):
        kinds = cables.design.all_cable_types if cables.design else ()
        laid = enumerate(zip(cables.all_cable_paths, kinds, strict=True), 1)
        return [
            Link(f"cable {number}", path, kind, is_drawn=True, is_one_cable=True)
            for number, (path, kind) in laid
        ]
    rows: list[Any] = list(cables) if isinstance(cables, Iterable) else [cables]
    if not all(isinstance(row, tuple | list | np.ndarray) and len(row) in (2, 3) for row in rows):
        refuse("cables", "a file, an earlier result, or rows of from, to and optionally type", cables)
    return [
        Link(f"row {n}", (str(row[0]), str(row[1])), "".join(map(str, row[2:]))) for n, row in enumerate(rows)
    ]


def _result_file(given: object) -> Path | None:
    """The `result.json` that a path stands for, if it is one or an output folder."""
    if not isinstance(given, str | os.PathLike):
        return None
    if (path := Path(given)).is_dir():
        return path / "result.json"
    if path.suffix.lower() == ".json" and path.is_file():
        with suppress(InputError):
            read_result(path)
            return path
    return None


def _loaded(given: Given) -> Given | Result:
    return load_result(path) if (path := _result_file(given)) else given


def start_and_baseline(
    case: Case, start: LayoutLike | None, baseline: LayoutLike | None, cables: CablesLike | None = None
) -> dict[str, Any]:
    """Reads the user's layouts. The start is the baseline too, unless there is another.

    Args:
        case: the problem.
        start: a layout to start from.
        baseline: a layout to measure the gain against.
        cables: those of whichever is the baseline.

    Returns:
        Values under their names in `Options`.

    Raises:
        InputError: for a layout or cables that cannot be read.
    """
    first = None if start is None else read_layout(case, start)
    old = None if baseline is None else read_layout(case, baseline)
    if old and baseline is not None:
        old = with_cables(case, old, baseline, cables)
    elif first and start is not None and cables is not None:
        first = with_cables(case, first, start, cables)
    elif cables is not None:
        raise InputError("the baseline's cables need its layout too. Give that as the baseline.")
    compared = old or first
    return {
        "start_layout": first.xy if first else None,
        "baseline": compared if compared is None or compared.cables else with_position_names(case, compared),
        "start_is_baseline": bool(first and not old),
        "named_layout": next((layout for layout in (first, old) if layout and layout.names), None),
        "layout_files": _files_among({"start": start, "baseline": baseline, "baseline cables": cables}),
    }


def for_routing(case: Case, given: LayoutLike) -> tuple[Case, dict[str, Any]]:
    """The case in which only the cables are open, and the options of its race."""
    if not case.cables:
        raise InputError(
            f"{case.name}: has no cables to route. Add cables and substations, or use `hpcwind evaluate`."
        )
    layout = with_position_names(case, read_layout(case, given))
    for turbine, substation in close_pairs(layout.xy, case.substation_xy, TOUCH_M).T:
        if substation not in case.network.standing_substations:
            continue
        raise InputError(
            f"{_called(given)}: the turbine at {place_text(layout.xy[turbine], layout)} stands on "
            f"{case.network.substation_name(substation)}. Remove it."
        )
    options = {"fixed_layout": True, "named_layout": layout, "layout_files": _files_among({"layout": given})}
    places = onto_the_ground(case, layout.xy)
    # The layout's turbines are the only positions of that case, so they keep their names.
    named_sites = Layout(places, layout.names) if layout.names else None
    return replace(case.with_fixed_layout(places, layout.modes), named_sites=named_sites), options


def _called(given: object, otherwise: str = "the layout") -> str:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else otherwise


def _files_among(given: dict[str, object]) -> tuple[Source, ...]:
    """`given` is by role."""
    files = {role: each for role, each in given.items() if isinstance(each, str | os.PathLike)}
    paths = {role: _result_file(each) or InputFile.named(Path(each)).path for role, each in files.items()}
    return tuple(source for role, path in paths.items() for source in sources_of(path, role))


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
