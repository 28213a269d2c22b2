"""Angles that are not written as plain numbers. Each function gives degrees, or None for any other text."""

import re

_POINTS = ("n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw")
COMPASS_DEG = {point: 22.5 * index for index, point in enumerate(_POINTS)}
# A rose of twelve sectors borrows these names for its steps of 30°.
TWELVE_POINTS = tuple(point for point in _POINTS if len(point) != 2)
_NUMBER = r"\d{1,3}(?:[.,]\d+)?"
_RANGE = re.compile(rf"[\[(]?\s*(-?{_NUMBER})\s*°?\s*(?:[-–—;]|to|\.\.|,\s)\s*({_NUMBER})\s*°?\s*[\])]?")
_SEXAGESIMAL = re.compile(
    rf"""(?P<before>[nsew-]|\+)?\s*(?P<degrees>{_NUMBER})\s*[°º˚]?
    (?:(?:(?<=[°º˚\s])|:)\s*(?P<minutes>\d\d?(?:[.,]\d+)?)\s*['′’]?
    (?:(?:(?<=['′’\s])|:)\s*(?P<seconds>\d\d?(?:[.,]\d+)?)\s*(?:["″”]|''|′′)?)?)?
    \s*(?P<after>[nsew])?""",
    re.VERBOSE,
)


def direction_deg(cell: str) -> float | None:
    """A point of the compass, or the middle of a range such as 345-15, which runs clockwise."""
    if (text := cell.casefold()) in COMPASS_DEG:
        return COMPASS_DEG[text]
    if not (found := _RANGE.fullmatch(text)):
        return None
    start, end = map(_number, found.groups())
    return (
        (start + ((end - start) % 360 or 360) / 2) % 360 if max(start, end) <= 375 and start != end else None
    )


def longitude_deg(cell: str) -> float | None:
    """From degrees, minutes and seconds, or with E or W."""
    return _coordinate_deg(cell, "e", "w")


def latitude_deg(cell: str) -> float | None:
    """From degrees, minutes and seconds, or with N or S."""
    return _coordinate_deg(cell, "n", "s")


def _coordinate_deg(cell: str, positive: str, negative: str) -> float | None:
    """In degrees, minutes and seconds, or with the letter of its hemisphere."""
    if not (found := _SEXAGESIMAL.fullmatch(cell.casefold().replace("\N{MINUS SIGN}", "-"))):
        return None
    marks = [mark for mark in (found["before"], found["after"]) if mark]
    parts = [_number(part) for part in found.group("degrees", "minutes", "seconds") if part]
    is_plain = len(parts) == 1 and not any(map(str.isalpha, marks))
    if is_plain or len(marks) > 1 or set(marks) - {positive, negative, "+", "-"}:
        return None
    if max(parts[1:], default=0) > 60 or any(part % 1 for part in parts[:-1]):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if {negative, "-"} & set(marks) else degrees


def _number(text: str) -> float:
    return float(text.replace(",", "."))
