"""What a header cell says: a name, a unit, a height. Every word of it must be understood."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

_LONGEST_HEADER = 120
_SIGNS = {"%": " percent ", "‰": " permille ", "°": " deg ", "º": " deg ", "˚": " deg "}
# A sign of multiplication or division before a number is kept, so that a scaled unit is not understood.
_PIECE = re.compile(r"\d+(?:[.,]\d+)?|[^\W\d_]+|[()]|[*×/](?=\s*\d)")
# It may name a mast's boom.
_HEIGHT = re.compile(r"([1-9]\d{0,3}(?:[.,]\d+)?) (m|ft)( ?(?:[nsew]{1,2}|[ab]))?(?= |$)")
_BARE_HEIGHT = re.compile(r"\d{1,3}(?= |$)")
_LOWEST_BARE_HEIGHT_M = 10  # a smaller number counts sensors


@dataclass(frozen=True, eq=False)
class Column:
    """A wanted column."""

    name: str
    title: str
    headers: tuple[tuple[str, ...], ...]  # in ranks, best first; the last rank could mean other things too
    units: Mapping[str, float]  # with the factor to ours
    remarks: tuple[str, ...] = ()  # harmless words, or patterns
    spelled: Callable[[str], float | None] = lambda cell: None  # the value of a cell that is no plain number
    has_height: bool = False
    named_by_unit: tuple[str, ...] = ()  # units that name the column when they stand alone
    chosen: str | None = None  # the header that the user names
    stated_unit: str | None = None  # by the user

    @cached_property
    def vocabulary(self) -> list[tuple[str, str, re.Pattern[str]]]:
        """The kind, the spelling and the pattern of each word."""
        names = (name for rank in self.headers for name in rank)
        return [
            *(("name", name, _pattern(name, alone=len(name) == 1 and name not in "xy")) for name in names),
            *(("unit", unit, _pattern(unit, alone=False)) for unit in self.units),
            *(("remark", word, _remark_pattern(word)) for word in ("in", "at", "of", *self.remarks)),
        ]

    @property
    def key(self) -> str:
        """What it is called under `columns:`."""
        return re.sub(r"_(ms|kw|deg)$", "", self.name)

    @property
    def unit_choices(self) -> str:
        """One spelling of each unit."""
        spellings = {factor: unit for unit, factor in reversed(list(self.units.items()))}
        return ", ".join(unit for unit in self.units if unit in spellings.values())


class Heading(NamedTuple):
    """A header cell, read as one column's."""

    names: tuple[str, ...]
    unit: str | None
    height_m: float | None
    unknown: tuple[str, ...]  # the words that were not understood

    def rank(self, column: Column) -> int | None:
        """How good a name for the column it is, from 0; None if it does not name it."""
        ranks = [rank for rank, names in enumerate(column.headers) if set(names) & set(self.names)]
        by_unit = self.unit in column.named_by_unit and not self.unknown
        return ranks[0] if ranks else len(column.headers) - 1 if by_unit else None


class _Word(NamedTuple):
    kind: str
    spelling: str
    height_m: float = 0.0


def pieces(text: str) -> list[str]:
    """Words, numbers and brackets, in lower case."""
    text = unicodedata.normalize("NFKC", "".join(_SIGNS.get(letter, letter) for letter in text)).casefold()
    return _PIECE.findall(re.sub(r"[\[{<]", "(", re.sub(r"[\]}>]", ")", text)))


@lru_cache(maxsize=4096)
def read_heading(cell: str, column: Column) -> Heading:
    """Reads a header cell as if it were this column's. Words that are not understood are `unknown`."""
    if len(cell) > _LONGEST_HEADER:
        return Heading(names=(), unit=None, height_m=None, unknown=(cell,))
    words = _segment(" ".join(pieces(cell)), column)
    units = [word.spelling for word in words if word.kind == "unit"]
    unknown = [word.spelling for word in words if word.kind == "unknown"]
    heights = [word.height_m for word in words if word.kind == "height"]
    if len({column.units[unit] for unit in units}) > 1:
        unknown += units
    names = tuple(word.spelling for word in words if word.kind == "name")
    return Heading(
        names=names,
        unit=units[0] if units else None,
        height_m=heights[0] if heights else None,
        unknown=tuple(unknown),
    )


def _pattern(word: str, alone: bool) -> re.Pattern[str]:
    """Words may be run together or torn apart, as in `windspeed` and `m s-1`; short ones must stand alone."""
    letters = " ?".join("".join(pieces(word)))
    return re.compile(rf"(?<![^ ]){letters}(?= |$)" if alone else letters + r"(?!\d)")


def _remark_pattern(word: str) -> re.Pattern[str]:
    return _pattern(word, alone=len(word) < 3) if word.isalnum() else re.compile(rf"(?:{word})(?= |$)")


def _segment(text: str, column: Column) -> list[_Word]:
    """The reading with the fewest unknown words, and then with the fewest words."""
    best: dict[int, tuple[int, int, list[_Word]]] = {len(text): (0, 0, [])}
    for start in range(len(text) - 1, -1, -1):
        if text[start] in " ()":
            best[start] = best[start + 1]
            continue
        readings = [
            (best[end][0] + (word.kind == "unknown"), best[end][1] + 1, [word, *best[end][2]])
            for word, end in _words_at(text, start, column)
            if end in best
        ]
        if readings:
            best[start] = min(readings, key=lambda reading: reading[:2])
    return best[0][2]


def _words_at(text: str, start: int, column: Column) -> Iterator[tuple[_Word, int]]:
    """Each with its end."""
    for kind, spelling, pattern in column.vocabulary:
        if found := pattern.match(text, start):
            yield _Word(kind, spelling), found.end()
    if start and text[start - 1] != " ":
        return
    # In brackets a number may scale the unit, as in (10 m/s), and so may one below 1 anywhere.
    in_brackets = text.count("(", 0, start) > text.count(")", 0, start)
    if column.has_height and (found := _HEIGHT.match(text, start)) and not (in_brackets and found[3]):
        height = float(found[1].replace(",", ".")) * (0.3048 if found[2] == "ft" else 1)
        yield _Word("height", found[0], height), found.end()
    if column.has_height and not in_brackets and (found := _BARE_HEIGHT.match(text, start)):
        kind = "height" if int(found[0]) >= _LOWEST_BARE_HEIGHT_M else "remark"
        yield _Word(kind, found[0], float(found[0])), found.end()
    piece = text[start:].partition(" ")[0]
    yield _Word("unknown", piece), start + len(piece)
