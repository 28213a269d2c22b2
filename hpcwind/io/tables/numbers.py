"""Numbers as spreadsheets write them, in any country."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_DECORATION = re.compile(r"[\s'’\u200b°%‰\"=]")
# Could be thousands or three decimals.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = r"[+-]?\d{{1,3}}(\{0}\d{{2,3}})*\{0}\d{{3}}(\{1}\d*)?"
# Spaces and apostrophes may only set off thousands, and a sign may only follow the number.
_TWO_NUMBERS = re.compile(r"\d[\s'’]+(?!\d{3}(?!\d))\d|[°%‰]\s*\d")
_PLAIN = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")


def looks_numeric(cell: str) -> bool:
    """Whether the cell could be a number, with either decimal mark."""
    return bool(_PLAIN.fullmatch(cell) or _PLAIN.fullmatch(_bare(cell)))


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The decimal mark that most of a file's numbers reveal, or None if none does."""
    votes = {".": 0, ",": 0}
    has_comma = False
    for cell, count in Counter(cells).items():
        cell = _bare(cell)
        has_comma |= "," in cell
        marks = re.findall("[.,]", cell)
        if marks and _PLAIN.fullmatch(cell) and not _AMBIGUOUS.fullmatch(cell):
            last_groups = marks.count(marks[-1]) > 1
            votes[_other(marks[-1]) if last_groups else marks[-1]] += count
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    # Semicolons suggest a country where "1.234" is a thousand and more.
    return None if has_comma or separator == ";" else "."


def parse_number(cell: str, mark: str | None) -> float:
    """The number, given the file's decimal `mark`. Raises ValueError with the fix."""
    bare = _bare(cell)
    if not _PLAIN.fullmatch(bare):
        raise ValueError(
            f"'{cell:.60}' is not a number. Correct it" if cell else "the value is missing. Add it"
        )
    if _TWO_NUMBERS.search(cell):
        raise ValueError(f"'{cell:.60}' holds more than one number. Give each its own column")
    if mark is None and _AMBIGUOUS.fullmatch(bare):
        raise ValueError(
            f"'{cell}' may have a decimal mark or a thousands separator. "
            "Save the file without thousands separators, or with another number of decimals"
        )
    mark = mark or "."
    if bare.count(mark) > 1 or (
        _other(mark) in bare and not re.fullmatch(_GROUPED.format(_other(mark), mark), bare)
    ):
        raise ValueError(f"'{cell}' does not fit the file's decimal mark '{mark}'. Use one mark throughout")
    number = float(bare.replace(_other(mark), "").replace(mark, "."))
    if not math.isfinite(number):
        raise ValueError(f"'{cell}' is too large. Correct it")
    return number


def _bare(cell: str) -> str:
    return _DECORATION.sub("", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-")


def _other(mark: str) -> str:
    return "," if mark == "." else "."
