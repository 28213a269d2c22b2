"""The columns and units that a user names beside a file."""

from collections.abc import Sequence
from dataclasses import replace

from hpcwind.base.errors import InputError, suggest
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.tables.headers import Column, read_heading

Form = Sequence[Column]  # the columns that together say what is wanted


def as_chosen(file: InputFile, forms: Sequence[Form]) -> list[Form]:
    """The forms that have all the named columns, with the user's headers and units in them."""
    keys = [*file.columns, *file.units]
    known = dict.fromkeys(column.key for form in forms for column in form)
    for key in keys:
        if not any(_means(key, column) for form in forms for column in form):
            raise InputError(f"{file.path}: no column '{key}' is read from it. {suggest(key, known)}")
    fitting = [form for form in forms if all(any(_means(key, column) for column in form) for key in keys)]
    if not fitting:
        choices = "; or ".join(", ".join(column.key for column in form) for form in forms)
        raise InputError(f"{file.path}: {' and '.join(keys)} do not go together. Name either {choices}.")
    return [[_with_choice(file, column) for column in form] for form in fitting]


def _means(key: str, column: Column) -> bool:
    clear_names = [name for rank in column.headers for name in rank if name not in ("u", "v")]
    return key in (column.key, column.name) or key.replace("_", "") in clear_names


def _with_choice(file: InputFile, column: Column) -> Column:
    header, unit = (
        next((value for key, value in given.items() if _means(key, column)), None)
        for given in (file.columns, file.units)
    )
    if unit:
        heading = read_heading(unit, column)
        if heading.unknown or not heading.unit:
            raise InputError(
                f"{file.path}: '{unit}' is no unit of the {column.title}. Choose from: {column.unit_choices}."
            )
        unit = heading.unit
    return replace(column, chosen=header, stated_unit=unit) if header or unit else column
