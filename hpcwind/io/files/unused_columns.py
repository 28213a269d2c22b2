"""Telling the user of the columns that no reader used; see `column_use.py`."""

import re
from collections.abc import Sequence

from hpcwind.base.errors import warn
from hpcwind.io.files.column_use import ColumnUse, bare_header, without_unit

# A number, perhaps with a short unit after it.
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?\s*([^\W\d]{1,3}[2²]?(\(a\)|/\w+)?|[%°€$£])?", re.I)
# Row numbers, and what GIS programs add to every layer. They say nothing about the farm.
_BOOKKEEPING = re.compile(
    r"(f|object|ogcf|g|osm|row)?id|no|nr|number|index|row|unnamed0|shape(length|leng|area)"
    r"|tessellate|extrude|visibility|draworder|altitudemode"
)
_MOST_NAMED = 30


def report_unused(use: ColumnUse, other_uses: Sequence[ColumnUse] = ()) -> list[str]:
    """Warns of the unused columns that could change the answer.

    Args:
        use: a table or a layer that has been read.
        other_uses: all the readings of the same case. One file may serve two purposes, such as the sites
            and their depths, so a column that another reading has used is not reported.

    Returns:
        A note for `hpcwind check` that lists all the unused columns, or no note if there are none.
    """
    cells_of = use.sample or use.cells
    settled = _settled_elsewhere(use, other_uses)
    cells = {index: cells_of(index) for index in use.unused() if use.headers[index] not in settled}
    unused = [index for index in cells if any(cells[index])]
    telling = [index for index in unused if not _is_bookkeeping(use.headers[index], cells[index])]

    with_numbers = [index for index in telling if any(map(_NUMBER.fullmatch, cells[index]))]
    _warn_of(use, with_numbers, "numbers")
    telling = [index for index in telling if index not in with_numbers]
    for default in use.defaults:
        suspects = [index for index in telling if default.could_be_in(cells[index])]
        _warn_of(use, suspects, f"text, and {default.what} had to be assumed")
        telling = [index for index in telling if index not in suspects]

    listed = sorted({*unused, *filter(use.is_ignored, range(len(use.headers)))} - use.used)
    return [f"not used: {_quoted(use, listed)}"] if listed else []


def _settled_elsewhere(use: ColumnUse, other_uses: Sequence[ColumnUse]) -> set[str]:
    return {
        header
        for other in other_uses
        if other is not use and other.path == use.path
        for index, header in enumerate(other.headers)
        if header and (index in other.used or other.is_ignored(index))
    }


def _is_bookkeeping(header: str, cells: Sequence[str]) -> bool:
    if bare := bare_header(header):
        return bool(_BOOKKEEPING.fullmatch(bare))
    # pandas writes the rows' numbers under no header, and people write them under a #.
    return all(map(str.isdigit, cells)) and len(set(cells)) == len(cells) and min(map(int, cells)) <= 1


def _warn_of(use: ColumnUse, indices: list[int], content: str) -> None:
    if not indices:
        return
    subject = f"the {use.noun} {_quoted(use, indices)} is not used, but holds"
    if len(indices) > 1:
        subject = f"the {use.noun}s {_quoted(use, indices)} are not used, but hold"
    advice = f"{use.advice}; " if use.advice else ""
    example = without_unit(use.headers[indices[0]]) or "*"
    warn(
        f'{use.path}: {subject} {content}; {advice}to accept that, add `ignore: ["{example:.40}"]` beside '
        "`file`, or take it out of the file"
    )


def _quoted(use: ColumnUse, indices: list[int]) -> str:
    names = [
        f"'{use.headers[index]:.40}'" if use.headers[index] else f"number {index + 1} (with no header)"
        for index in indices[:_MOST_NAMED]
    ]
    more = f" and {len(indices) - _MOST_NAMED} more" if len(indices) > _MOST_NAMED else ""
    return ", ".join(names) + more
