"""Reading the wanted columns of a table."""

import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hpcwind.base.errors import InputError, suggest, warn
from hpcwind.io.files.column_use import without_unit
from hpcwind.io.files.input_file import InputFile, is_same_value
from hpcwind.io.tables.bulk import Bulk, read_bulk
from hpcwind.io.tables.cells import default_unit, is_missing, read_cell
from hpcwind.io.tables.choice import Form, as_chosen
from hpcwind.io.tables.columns import OTHER_QUANTITIES
from hpcwind.io.tables.header_row import Header, MissingHeaderError, find_header
from hpcwind.io.tables.headers import Column, read_heading
from hpcwind.io.tables.meaning import apply_what_the_file_says
from hpcwind.io.tables.numbers import decimal_mark, looks_numeric
from hpcwind.io.tables.rows import TOTALS, Row, is_comment, is_remark, separators_in, split
from hpcwind.io.tables.sheet import Sheet
from hpcwind.io.tables.sheets import sheets_of
from hpcwind.io.tables.table import Table, lines_named
from hpcwind.io.tables.units import read_units

# They show the decimal mark and the table's form; after them, only odd rows get such care.
CAREFUL_ROWS = 2000


def read_table(
    file: InputFile,
    *forms: Form,
    bare: bool = False,
    gaps: bool = False,
    otherwise: Callable[[Sheet], Table | None] = lambda sheet: None,
) -> Table:
    """Reads a file's table, from the one sheet that has the wanted columns.

    Args:
        file: with the user's choices of sheet, columns, units and rows.
        forms: sets of columns. The first that the file has is read.
        bare: whether the first form's columns may stand alone, with no header.
        gaps: whether a missing value is NaN, and no error.
        otherwise: is tried on a sheet that has none of the forms.

    Raises:
        InputError: with the line and the fix; `MissingHeaderError` if no row names the columns.
    """
    chosen = as_chosen(file, forms)
    sheets = sheets_of(file)
    tables = dict[Path, tuple[Sheet, Table]]()
    misses = list[MissingHeaderError]()
    for sheet in sheets:
        if header := _header_of(sheet, chosen, misses):
            tables[sheet.path] = sheet, _read_below(sheet, header, gaps)
        elif not file.columns and (
            table := (bare and _read_bare(sheet, chosen[0], gaps)) or otherwise(sheet)
        ):
            tables[sheet.path] = sheet, table
    if not tables:
        others = f" No other of its {len(sheets)} sheets has them either." if len(sheets) > 1 else ""
        raise MissingHeaderError(f"{misses[0]}{others}")
    if len(tables) > 1:
        names = [str(path).removeprefix(f"{file.path}#") for path in tables]
        raise InputError(
            f"{file.path}: the sheets {', '.join(map(repr, names))} could each be the table. Choose with "
            f"`sheet:` beside `file`, or write {file.path.name}#{names[0]}."
        )
    ((sheet, table),) = tables.values()
    where = {} if sheet.has_applied_where else file.where
    where_columns = [_where_column(table, key) for key in where]
    for index, (key, value) in zip(where_columns, where.items(), strict=True):
        table = _rows_with(table, index, key, value)
    table.use = file.track(table.column_use())
    table.mark_used(*where_columns)
    apply_what_the_file_says(sheet, table)
    return table


def _where_column(table: Table, key: str) -> int:
    """`key` is a header in lower case, with or without its unit."""
    headers = table.header.cells if table.places else []
    names = [(cell.casefold(), without_unit(cell.casefold())) for cell in headers]
    if not (indices := [index for index, spellings in enumerate(names) if key in spellings]):
        raise InputError(
            f"{table.path}: has no column '{key}' for `where`. {suggest(key, headers or ['none'])}"
        )
    return indices[0]


def _rows_with(table: Table, index: int, key: str, value: str) -> Table:
    cells = table.cells(index)
    seen = list(dict.fromkeys(cells))
    if not (fitting := {cell for cell in seen if is_same_value(cell, value)}):
        raise InputError(f"{table.path}: no row has '{value}' as its {key}. {suggest(value, seen[:50])}")
    table.notes.append(f"only the rows whose {key} is {value}")
    return table.take(np.flatnonzero([cell in fitting for cell in cells]))


def split_whole(path: Path, text: str, separator: str, most: int | None = None) -> list[Row]:
    """The rows of a text.

    Args:
        path: the file, for messages.
        text: the file's content.
        separator: between cells.
        most: how many rows to read; by default all.

    Raises:
        InputError: for broken quotes.
    """
    with _splitting(path):
        return split(text, separator, most)


@contextmanager
def _splitting(path: Path) -> Iterator[None]:
    try:
        yield
    except csv.Error as error:
        raise InputError(f"{path}: cannot be split into cells ({error}). Close every quote.") from None


def _header_of(sheet: Sheet, forms: list[Form], misses: list[MissingHeaderError]) -> Header | None:
    for form in forms:
        try:
            return find_header(sheet.path, sheet.text, form)
        except MissingHeaderError as error:
            misses.append(error)
    return None


def _read_below(sheet: Sheet, header: Header, gaps: bool) -> Table:
    path = sheet.path
    places = {column: found[0].index for column, found in header.places.items()}
    table = Table(
        path=path,
        lines=np.zeros(0, int),
        columns={},
        header=header.row,
        text=sheet.text,
        separator=header.separator,
    )
    for column, (place,) in header.places.items():
        table.places[column.name] = place
        if OTHER_QUANTITIES & set(read_heading(header.row.cells[place.index], column).unknown) - {"id"}:
            warn(
                f"{path}: {header.quote([place])} was chosen, "
                f"but does not look like the {column.title} itself"
            )
    rows = split_whole(path, sheet.text, header.separator, CAREFUL_ROWS)
    body = [row for row in rows if row.line > header.row.line]
    units = read_units(table, header, body)
    width = max(index for index, cell in enumerate(header.row.cells) if cell) + 1
    bulk, mark = _read_the_rest(table, rows, body, width, places, units, gaps)
    body = _data_rows(table, header.row, body + bulk.odd_rows, list(places.values()), gaps)
    if not body and not len(bulk.lines):
        raise InputError(
            f"{path}: has no rows of numbers below the header in line {header.row.line}. Add them."
        )
    if body:
        _check_widths(path, header, body)
    _read_columns(table, body, bulk, mark, places, units, gaps)
    return _without_totals(table, body)


def _read_bare(sheet: Sheet, columns: Form, gaps: bool) -> Table | None:
    def are_bare(rows: list[Row]) -> bool:
        return all(len(row.cells) == len(columns) and all(map(looks_numeric, row.cells)) for row in rows)

    for separator in separators_in(sheet.text):
        rows = split_whole(sheet.path, sheet.text, separator, CAREFUL_ROWS)
        if rows and are_bare(rows):
            table = Table(sheet.path, np.zeros(0, int), {}, text=sheet.text, separator=separator)
            places = {column: index for index, column in enumerate(columns)}
            units = {column: column.stated_unit for column in columns}
            bulk, mark = _read_the_rest(table, rows, rows, len(columns), places, units, gaps)
            if are_bare(bulk.odd_rows):
                named = ", ".join(f"{c.title} in {units[c] or default_unit(c)}" for c in columns)
                table.notes.append(f"no header; the columns are taken as {named}")
                _read_columns(table, rows + bulk.odd_rows, bulk, mark, places, units, gaps)
                return table
    return None


def _read_the_rest(
    table: Table,
    rows: list[Row],
    body: list[Row],
    width: int,
    places: dict[Column, int],
    units: dict[Column, str | None],
    gaps: bool,
) -> tuple[Bulk, str | None]:
    """With the decimal mark that it was read by, unless that plays no part."""
    if len(rows) < CAREFUL_ROWS:
        return Bulk([]), None
    cells = [row.cell(at) for row in body for at in places.values()]
    mark = decimal_mark(cells, table.separator) if any("." in c or "," in c for c in cells) else None
    mark = "." if table.separator == "," and not any("," in cell for cell in cells) else mark
    with _splitting(table.path):
        return read_bulk(table.text, table.separator, rows[-1].line, width, places, units, mark, gaps), mark


def _data_rows(table: Table, header: Row, body: list[Row], wanted: list[int], gaps: bool) -> list[Row]:
    kept = list[Row]()
    remarks = list[Row]()
    commented = list[Row]()
    empty = list[Row]()
    numbered_with_hashes = all(row.cells[0].startswith("#") for row in body)
    for row in body:
        if all(looks_numeric(row.cell(at)) for at in wanted):
            (commented if row.cells[0].startswith("# ") and not numbered_with_hashes else kept).append(row)
        elif row.cells == header.cells or is_remark(row):
            remarks.append(row)
        else:
            (kept if gaps or any(map(row.cell, wanted)) else empty).append(row)
    table.note_left_out([row.line for row in remarks], "of comments, totals or headers", loudly=False)
    table.note_left_out(
        [row.line for row in commented], "with numbers, as comments, since they start with '# '"
    )
    table.note_left_out([row.line for row in empty], "with no value in the wanted columns")
    hashed = [row.line for row in kept if row.cells[0].startswith("#") and is_comment(row)]
    if hashed and not numbered_with_hashes:
        warn(
            f"{table.path}: '#' was read as part of a name ({lines_named(hashed)}); "
            "a comment starts with '# '"
        )
    return kept


def _check_widths(path: Path, header: Header, body: list[Row]) -> None:
    """Values that have slipped under the wrong header must not be read."""
    width = len(header.row.cells)
    if header.separator in ", ":
        wide = next((row for row in body if any(row.cells[width:])), None)
    else:
        wide = body[0] if all(looks_numeric(row.cell(width)) for row in body) else None
    if wide:
        raise InputError(
            f"{path}, line {wide.line}: has more values than the header has columns. Name every column; "
            "if numbers contain commas, separate the columns with semicolons."
        )
    named = sum(map(bool, header.row.cells))
    if header.separator == " " and (short := next((row for row in body if len(row.cells) < named), None)):
        raise InputError(
            f"{path}, line {short.line}: has fewer values than the header has words, so it is unclear "
            "which is which. Separate the columns with commas or tabs."
        )


def _read_columns(
    table: Table,
    body: list[Row],
    bulk: Bulk,
    mark: str | None,
    places: dict[Column, int],
    units: dict[Column, str | None],
    gaps: bool,
) -> None:
    mark = mark or decimal_mark((row.cell(at) for row in body for at in places.values()), table.separator)
    lines = np.append(np.array([row.line for row in body], int), bulk.lines)
    order = np.argsort(lines, kind="stable")
    for column, at in places.items():
        known: dict[str, float] = {}
        for row in body:
            if (cell := row.cell(at)) not in known:
                is_gap = gaps and is_missing(cell, column)
                known[cell] = (
                    np.nan if is_gap else read_cell(table.path, row, at, column, mark, units[column])
                )
        in_bulk = bulk.columns.get(column.name, np.zeros(0))
        signs = {"%" in cell for cell, value in known.items() if value and not np.isnan(value)}
        if len(signs | ({False} if np.nan_to_num(in_bulk).any() else set())) > 1 and not units[column]:
            raise InputError(
                f"{table.path}: only some values of {column.name} are in %. Write them all alike."
            )
        table.columns[column.name] = np.append([known[row.cell(at)] for row in body], in_bulk)[order]
    table.lines = lines[order]


def _without_totals(table: Table, body: list[Row]) -> Table:
    """A row is a total only if it is both named so and is the others' sum or mean."""
    named = np.isin(table.lines, [row.line for row in body if TOTALS.match(row.label)])
    if named.all() or not named.any():
        return table
    values = np.column_stack(list(table.columns.values()))
    total = np.nansum(values[~named], axis=0)
    count = np.isfinite(values[~named]).sum(axis=0).clip(min=1)
    fits = np.isclose(values, total, rtol=1e-4) | np.isclose(values, total / count, rtol=1e-6, atol=0.5)
    is_total = named & fits.all(axis=1)
    table.note_left_out(table.lines[is_total], "with the sum or the mean of the others")
    if len(kept := table.lines[named & ~is_total]):
        warn(f"{table.path}: named like a total, but read as data: {lines_named(kept)}")
    return table.take(np.flatnonzero(~is_total))
