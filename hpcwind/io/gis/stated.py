"""What a table of points says of its own coordinates: in its headers, its titles or a column."""

import re

from hpcwind.base.errors import InputError, warn
from hpcwind.io.gis.crs import parse_crs
from hpcwind.io.gis.projection import Frame
from hpcwind.io.tables.columns import LONGITUDE
from hpcwind.io.tables.meaning import titles_of
from hpcwind.io.tables.table import Table

_SYSTEM_HEADER = re.compile(r"epsg(code)?|crs|srid|utmzone")
_CODE = re.compile(r"(?i)(?:epsg|srid|crs)\D{0,8}(\d{4,5})(?!\d)")
_ZONE = re.compile(r"(?i)utm[\W_]*(?:zone[\W_]*)?(\d\d?)(?!\d)")
# Datums that lie 100 m or more from WGS 84, each with a word of its name in PROJ.
_OLD_DATUMS = {
    r"ed[\W_]?(19)?50": "1950",
    r"nad[\W_]?(19)?27": "1927",
    r"osgb[\W_]?(19)?36": "1936",
    "dhdn": "Deutsches",
}


def stated_projection(table: Table, frame: Frame) -> str | None:
    """The EPSG code that the table names, if it needs one. Metres in a case with no `crs` do not."""
    is_in_degrees = LONGITUDE.name in table.places
    if not (frame.crs or is_in_degrees):
        return None
    for code in _CODE.findall(_statements(table)):
        try:
            if parse_crs(f"EPSG:{code}", table.path).is_geographic == is_in_degrees:
                return f"EPSG:{code}"
        except InputError:  # that of the heights, perhaps
            continue
    return None


def doubt_the_stated_system(table: Table, crs: str | None) -> None:
    """Warns if the table speaks of another zone or datum than `crs`, in which it is read."""
    text = _statements(table)
    zone = _ZONE.search(text)
    datums = [(re.search(f"(?i)(?<![a-z]){name}", text), word) for name, word in _OLD_DATUMS.items()]
    if not crs or not (zone or any(found for found, _ in datums)):
        return
    used = parse_crs(crs, table.path)
    stated = [found[0] for found, word in datums if found and word not in used.datum.name]
    if zone and used.is_projected and (used.utm_zone or "")[:-1] != str(int(zone[1])):
        stated.append(zone[0])
    if stated:
        warn(f"{table.path}: speaks of {stated[0]}, but is read in {used.name}; give its `crs` beside `file`")


def _statements(table: Table) -> str:
    texts = [titles_of(table), *(table.header.cells[place.index] for place in table.places.values())]
    for at, header in table.other_columns().items():
        if _SYSTEM_HEADER.fullmatch(re.sub(r"[\W_]+", "", header.casefold())):
            if len(values := sorted(set(table.cells(at)) - {""})) > 1:
                raise InputError(
                    f"{table.path}: its rows are in several systems ('{header}' is "
                    f"{' and '.join(values[:3]):.60}). Project them to one."
                )
            texts += [f"{header} {value}" for value in values]
            table.mark_used(at)
    return "\n".join(texts)
