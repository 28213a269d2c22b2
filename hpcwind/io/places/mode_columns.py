"""The modes that a layout file gives its turbines, in a column for each period."""

import re
from collections.abc import Sequence

from hpcwind.base.errors import InputError, suggest
from hpcwind.io.files.column_use import ColumnUse, bare_header
from hpcwind.io.places.names import tidy_name
from hpcwind.io.tables.writer import without_apostrophe
from hpcwind.problem.case import Case
from hpcwind.problem.energy.modes import ModeNames

_MODE = r"(noise|sound|operating)?modes?|(betriebs)?modus"


def read_mode_columns(case: Case, columns: ColumnUse) -> ModeNames:
    """Each turbine's mode in each period; none if the file has no column for them.

    A column `mode` holds for every period that has no column of its own.

    Raises:
        InputError: for a mode that the case does not have, or a period without a column.
    """
    if not case.operation:
        if columns.matching(rf"({_MODE}).*|.*({_MODE})"):
            columns.note_default("the standard mode, since the case has no other,")
        return ()
    for_all = columns.first_matching(_MODE)
    indices = []
    for period in case.operation.periods:
        name = re.escape(bare_header(period.name))
        own = columns.first_matching(rf"({_MODE}){name}|{name}({_MODE})", name) if name else None
        indices.append(for_all if own is None else own)
    if all(index is None for index in indices):
        columns.note_default("the best modes", lambda cells: _are_modes(case, cells))
        return ()
    by_period = []
    for period, index in zip(case.operation.periods, indices, strict=True):
        if index is None:
            raise InputError(
                f"{columns.path}: gives modes, but none for the period '{period.name}'. Add a column "
                f"'mode_{period.name}', or leave the modes out to have the best chosen."
            )
        cells = columns.take(index)
        by_period.append(
            [mode_called(case, cell, columns.row_place(row), columns.path) for row, cell in enumerate(cells)]
        )
    return tuple(zip(*by_period, strict=True))


def mode_called(case: Case, text: str, place: str, where: object) -> str:
    """The case's own spelling of a mode's name.

    Args:
        case: the problem.
        text: the name as a user has written it.
        place: where that stands in the file, such as "line 4".
        where: the file.

    Raises:
        InputError: if the case has no such mode.
    """
    names = {mode.name.casefold(): mode.name for mode in case.modes}
    wanted = tidy_name(without_apostrophe(text))
    if wanted.casefold() not in names:
        problem = f"the case has no mode '{wanted:.40}'" if wanted else "a turbine's mode is missing"
        raise InputError(f"{where}, {place}: {problem}. {suggest(wanted, names.values())}")
    return names[wanted.casefold()]


def _are_modes(case: Case, cells: Sequence[str]) -> bool:
    return any(cell.casefold() == mode.name.casefold() for cell in cells for mode in case.modes)
