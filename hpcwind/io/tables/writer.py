"""CSV files that spreadsheets open safely."""

import csv
import io
import re
from collections.abc import Mapping, Sequence


def csv_text(rows: Sequence[Mapping[str, object]]) -> str:
    """The rows as CSV, with all their keys as the header.

    Text that looks like a formula gets an apostrophe.
    """
    columns = list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_as_text, columns))
    writer.writerows([_as_text(row.get(name)) for name in columns] for row in rows)
    # Excel reads UTF-8 only after a byte-order mark, and plain ASCII needs none.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def without_apostrophe(cell: str) -> str:
    """A name as it was before `csv_text` wrote it."""
    return re.sub(r"^'(?=[=+@-])", "", cell)


def _as_text(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r")) else value
    )
