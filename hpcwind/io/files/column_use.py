"""Which columns of a table, or attributes of a GIS layer, were used.

Every table and layer that is read gets a `ColumnUse`, and readers reach optional columns only through it.
What nobody asked for is reported afterwards by `unused_columns.py`. So a reader cannot drop a column in
silence by forgetting it.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hpcwind.base.errors import InputError, suggest

_SHAPEFILE_LETTERS = 10  # a shapefile cuts its attributes' names to this length
_WORDS_OFTEN_CUT = ("limit", "height", "diameter", "length", "name", "type", "buffer", "richtwert")


class Default(NamedTuple):
    """A value that a reader had to assume, and that an unused column may hold."""

    what: str  # such as "the cables' types"
    could_be_in: Callable[[Sequence[str]], bool]  # tests a column's cells


@dataclass(eq=False)
class ColumnUse:
    """The columns of one table or layer, with a record of those that were used."""

    path: Path
    headers: Sequence[str]
    cells: Callable[[int], Sequence[str]]  # the text of one column; looking at it does not count as a use
    row_place: Callable[[int], str]  # where a row stands in the file, such as "line 4"
    sample: Callable[[int], Sequence[str]] | None = None  # some of `cells`, where all would take too long
    units: Sequence[str] = ()  # what a row of units says under each header
    separator: str = ""  # between a table's columns, which hints at its decimal mark
    noun: str = "column"
    ignored: Sequence[str] = ()  # the user's `ignore`
    used: set[int] = field(default_factory=set)
    defaults: list[Default] = field(default_factory=list)
    advice: str = ""  # how the user can have a further column applied

    def take(self, index: int) -> Sequence[str]:
        """The cells of a column, which now counts as used."""
        self.used.add(index)
        return self.cells(index)

    def is_ignored(self, index: int) -> bool:
        """Whether `ignore` names the column, with or without its unit. A * there stands for any text."""
        header = self.headers[index].casefold()
        spellings = (header, without_unit(header))
        patterns = [re.escape(name.casefold()).replace(r"\*", ".*") for name in self.ignored]
        return any(re.fullmatch(pattern, spelling) for pattern in patterns for spelling in spellings)

    def unused(self) -> list[int]:
        """The columns that are neither used nor ignored."""
        indices = range(len(self.headers))
        return [index for index in indices if index not in self.used and not self.is_ignored(index)]

    def matching(self, pattern: str) -> list[int]:
        """The `unused` columns of which one of the `spellings` fits the pattern."""
        return [
            index
            for index in self.unused()
            if any(re.fullmatch(pattern, spelling) for spelling in self.spellings(index))
        ]

    def first_matching(self, *patterns: str) -> int | None:
        """The first column that fits the first pattern that any fits, or None."""
        return next((index for pattern in patterns for index in self.matching(pattern)), None)

    def spellings(self, index: int) -> list[str]:
        """The `bare_header`; and if a shapefile may have cut it short, the names that it could have had."""
        header = self.headers[index]
        bare = bare_header(header)
        if len(header) != _SHAPEFILE_LETTERS:
            return [bare]
        endings = [
            word[kept:]
            for word in _WORDS_OFTEN_CUT
            for kept in range(1, len(word))
            if bare.endswith(word[:kept])
        ]
        return [bare, *(bare + ending for ending in endings)]

    def called(self, name: str) -> int:
        """The column that the user names. Raises `InputError` if there is none."""
        for index, header in enumerate(self.headers):
            if name.casefold() in (header.casefold(), without_unit(header.casefold())):
                return index
        raise InputError(f"{self.path}: has no column '{name}'. {suggest(name, self.headers)}")

    def set_aside(self, pattern: str) -> None:
        """Counts as used the columns that fit the pattern, which the reader knows to change nothing."""
        self.used.update(self.matching(pattern))

    def note_default(self, what: str, could_be_in: Callable[[Sequence[str]], bool] = any) -> None:
        """Records that `what` was assumed. Any unused column that could hold it is then warned of."""
        self.defaults.append(Default(what, could_be_in))


def bare_header(header: str) -> str:
    """The header in lower case, without its spaces and signs."""
    return re.sub(r"[\W_]+", "", header.casefold().replace("²", "2"))


def without_unit(header: str) -> str:
    """The header up to its first bracket."""
    return re.sub(r"\s*[(\[].*", "", header)
